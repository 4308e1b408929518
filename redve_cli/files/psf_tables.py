"""Tables of numbers that are not all values: numbered rows or columns, and lists of pixels.

One that could also be a kernel as it stands is refused, with both readings.
"""

import re
from collections.abc import Sequence

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_PSF_SIDE, TooManyPixelsError

_AXIS = r"(d|pos|pixel|px)?[ _.]?(%s)([ _.(\[].*|pos|pix(el)?)?"
_VALUE = r"(val(ue)?|weight|psf|kernel|intensity|amplitude|counts?)\b.*"
_NAMES = (_AXIS % "y|row|i", _AXIS % "x|col|column|j", _VALUE)
_AS_IT_STANDS = "If they are all values, put the table in [ ] or save it as .npy."
INDEX_NAMES = ("", "index", "Unnamed: 0")  # Of a column of row numbers, from pandas, R or ImageJ.
_LONG = 8  # Rows: too many for a kernel that is only a few columns wide.


def named_columns(names: Sequence[str]) -> list[int] | None:
    """Which columns hold the row, the column and the value. Of three, any name marks the value."""
    down, across, value = (
        [index for index, name in enumerate(names) if re.fullmatch(pattern, name, re.IGNORECASE)]
        for pattern in _NAMES
    )
    if len(names) == 3 and down and across and names[0] not in INDEX_NAMES:
        return [down[0], across[0], 3 - down[0] - across[0]]
    return down + across + value if len(down) == len(across) == len(value) == 1 else None


def counts_up(values: Sequence[float] | np.ndarray) -> bool:
    """Whether they go up by one, from 0, 1 or the offset of a kernel's edge."""
    firsts = (0, 1, -(len(values) // 2))
    return any(np.array_equal(values, first + np.arange(len(values))) for first in firsts)


def kernel_from_table(table: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The kernel that a 2-D table gives. ``names`` are those of its columns, if it has any."""
    if not np.isfinite(table).all():
        return table
    height, width = table.shape
    has_index = width == 4 and height > 1 and counts_up(table[:, 0])
    listed = table[:, int(has_index) :]
    order = named_columns(names[-3:]) if listed.shape[1] == 3 else None
    if order and (table.shape != (3, 3) or _are_distinct(table[:, order[:2]])):  # Else mere labels.
        return _from_list(listed[:, order[:2]], listed[:, order[2]])
    is_list = listed.shape[1] == 3 and _is_list(listed) and (height >= _LONG or not has_index)
    if is_list and _is_grid(listed[:, :2]):
        kernel = _from_list(listed[:, :2], listed[:, 2])
        is_square = len(set(kernel.shape)) == 1
        if not (is_square and np.allclose(kernel, kernel.T, atol=1e-6 * kernel.max())):
            raise ImageError(
                "it lists pixels, and the order of its first two columns matters. "
                "Add a first line that says which: x, y, value or row, column, value."
            )
        return kernel
    lacks_values = width == 2 and named_columns([*names, "value"])
    if is_list or ((height >= _LONG or lacks_values) and width > 1 and _is_grid(table[:, :2])):
        each = "" if is_list else f" with {width - 2} values each"
        raise ImageError(
            f"it could be a list of pixels{each}, or a kernel {width} wide and {height} high. "
            f"For a list, give three columns under a first line x, y, value. {_AS_IT_STANDS}"
        )
    return _without_numbering(table)


def _is_whole(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all())


def _sums_to_one(values: np.ndarray) -> bool:
    return bool(abs(values.sum() - 1) < 0.02)


def _are_distinct(places: np.ndarray) -> bool:
    return len(np.unique(places, axis=0)) == len(places)


def _is_grid(places: np.ndarray) -> bool:
    rows, columns = (len(np.unique(axis)) for axis in places.T)
    return min(rows, columns) > 1 and rows * columns == len(places) and _are_distinct(places)


def _is_list(table: np.ndarray) -> bool:
    places, values = table[:, :2], table[:, 2]
    if _is_grid(places):
        return _is_whole(places) or not _sums_to_one(table)
    is_unlike_a_kernel = len(table) >= (_LONG if _is_whole(values) else 3)
    return is_unlike_a_kernel and _is_whole(places) and _are_distinct(places)


def _without_numbering(table: np.ndarray) -> np.ndarray:
    # Small whole kernels, such as 0 1 2 over 1 2 1 over 2 1 0, count by chance.
    is_small_and_whole = table.shape == (3, 3) and _is_whole(table)
    if min(table.shape) == 1 or is_small_and_whole or (table.min() >= 0 and _sums_to_one(table)):
        return table
    if min(table.shape) > 3 and counts_up(table[0, 1:]) and counts_up(table[1:, 0]):
        return table[1:, 1:]
    for numbers, rest, first, what in (
        (table[:, 0], table[:, 1:], "column", "row"),
        (table[0], table[1:], "row", "column"),
    ):
        is_square = len(numbers) > 2 and len(set(rest.shape)) == 1
        if counts_up(numbers) and min(rest.shape) > 1 and (is_square or _sums_to_one(rest)):
            return rest
        if counts_up(numbers) and len(numbers) > 2:
            raise ImageError(
                f"its first {first} counts from {numbers[0]:g} to {numbers[-1]:g}. It could be "
                f"{what} numbers, or a {first} of values in a {table.shape[1]}x{len(table)} "
                f"kernel. If they are {what} numbers, delete them. {_AS_IT_STANDS}"
            )
    return table


def _from_list(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Coordinates below 0 make 0 the centre, and then pixels that are left out are empty."""
    if not _are_distinct(places):
        raise ImageError("it lists a pixel more than once. Give each x and y one value.")
    if not _is_whole(places):  # In other units, such as microns: one step is one pixel.
        axes = [np.unique(axis, return_inverse=True) for axis in places.T]
        if not all(np.allclose(np.diff(at), np.diff(at[:2]), rtol=0.05, atol=0) for at, _ in axes):
            raise ImageError("its coordinates are not evenly spaced. Give them in whole pixels.")
        places = np.column_stack([index for _, index in axes])
    is_centred = places.min() < 0
    first = -np.abs(places).max(axis=0) if is_centred else places.min(axis=0)
    shape = 1 - 2 * first if is_centred else np.ptp(places, axis=0) + 1
    if not is_centred and shape.prod() != len(places):
        raise ImageError(
            "its list leaves pixels out, so its centre is unknown. List every pixel, or give "
            "x and y as offsets from the centre."
        )
    if shape.max() > MAX_PSF_SIDE:
        raise TooManyPixelsError("it spans too many pixels.", f"{shape[1]:.0f}x{shape[0]:.0f}")
    kernel = np.zeros(shape.astype(int))
    kernel[tuple((places - first).astype(int).T)] = values
    return kernel
