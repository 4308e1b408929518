"""Tables of numbers that are not all values: numbered rows or columns, and lists of pixels.

A table that is plainly one of these is read as such. One that could also be a kernel as it stands
is refused, with both readings.
"""

import re
from collections.abc import Sequence

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_PSF_SIDE, TooManyPixelsError

_ACROSS = re.compile(r"(d|pos|pixel|px)?[ _.]?(x|col|column|j)([ _.(\[].*|pos|pix(el)?)?", re.I)
_DOWN = re.compile(r"(d|pos|pixel|px)?[ _.]?(y|row|i)([ _.(\[].*|pos|pix(el)?)?", re.I)
_VALUE = re.compile(r"(val(ue)?|weight|psf|kernel|intensity|amplitude|counts?)\b.*", re.I)
_AS_IT_STANDS = "If they are all values, put the table in [ ] or save it as .npy."
_FEWEST_NUMBERED = 3
_LONG_FOR_THREE_WIDE = 8
_SUM_TOLERANCE = 0.02


def kernel_from_table(table: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """``names`` are those of the columns, where there are any."""
    if not np.isfinite(table).all():
        return table
    is_numbered_list = table.shape[1] == 4 and _counts(table[:, 0])
    listed = table[:, 1:] if is_numbered_list else table
    if listed.shape[1] == 3:
        if (order := _named_order(names[-3:])) and not _is_three_by_three(table, order):
            return _from_list(*listed.T[order])
        if _is_list(listed) and not (is_numbered_list and len(table) < _LONG_FOR_THREE_WIDE):
            return _from_unnamed_list(listed)
    if len(table) >= _LONG_FOR_THREE_WIDE and table.shape[1] > 1 and _spans_a_grid(table[:, :2]):
        raise ImageError(
            f"it could be a list of pixels with {table.shape[1] - 2} values each, or a kernel "
            f"{table.shape[1]} wide and {len(table)} high. For a list, give three columns named "
            f"x, y, value. {_AS_IT_STANDS}"
        )
    return _without_numbering(table)


def list_columns(names: Sequence[str]) -> list[int] | None:
    """Which columns are named as the row, the column and the value, if one is named as each."""
    found = [
        [index for index, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (_DOWN, _ACROSS, _VALUE)
    ]
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else None


def _counts(values: np.ndarray) -> bool:
    """Whether they go up by one, from 0, 1 or the offset of a kernel's edge."""
    firsts = (0, 1, -(len(values) // 2))
    return len(values) > 1 and values[0] in firsts and bool((np.diff(values) == 1).all())


def _is_whole(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all())


def _sums_to_one(values: np.ndarray) -> bool:
    return bool(abs(values.sum() - 1) < _SUM_TOLERANCE)


def _without_numbering(table: np.ndarray) -> np.ndarray:
    # Small whole kernels, such as 0 1 2 over 1 2 1 over 2 1 0, count by chance.
    is_small_and_whole = table.shape == (3, 3) and _is_whole(table)
    if min(table.shape) == 1 or is_small_and_whole or (table.min() >= 0 and _sums_to_one(table)):
        return table
    if min(table.shape) > _FEWEST_NUMBERED and _counts(table[0, 1:]) and _counts(table[1:, 0]):
        return table[1:, 1:]
    height, width = table.shape
    for numbers, rest, first, what in (
        (table[:, 0], table[:, 1:], "column", "row"),
        (table[0], table[1:], "row", "column"),
    ):
        if not _counts(numbers):
            continue
        is_long = len(numbers) >= _FEWEST_NUMBERED
        if min(rest.shape) > 1 and (_sums_to_one(rest) or (is_long and len(set(rest.shape)) == 1)):
            return rest
        if is_long:
            raise ImageError(
                f"its first {first} counts from {numbers[0]:g} to {numbers[-1]:g}. It could be "
                f"{what} numbers, or a {first} of values in a {width}x{height} kernel. If they "
                f"are {what} numbers, delete them. {_AS_IT_STANDS}"
            )
    return table


def _named_order(names: Sequence[str]) -> list[int] | None:
    """Which columns hold the row, the column and the value."""
    down, across = (
        [index for index, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (_DOWN, _ACROSS)
    )
    if len(names) != 3 or not down or not across:
        return None
    return [down[0], across[0], 3 - down[0] - across[0]]


def _is_three_by_three(table: np.ndarray, order: list[int]) -> bool:
    """Whether x, y and z only name the columns of a kernel."""
    return table.shape == (3, 3) and not _are_distinct(table[:, order[:2]])


def _are_distinct(places: np.ndarray) -> bool:
    return len(np.unique(places, axis=0)) == len(places)


def _fills_a_grid(places: np.ndarray) -> bool:
    return len(np.unique(places[:, 0])) * len(np.unique(places[:, 1])) == len(places)


def _spans_a_grid(places: np.ndarray) -> bool:
    return _are_distinct(places) and _fills_a_grid(places) and bool(np.ptp(places, axis=0).all())


def _is_list(table: np.ndarray) -> bool:
    places, values = table[:, :2], table[:, 2]
    if len(table) < 3 or not _are_distinct(places):
        return False
    if len(table) > 3 and _spans_a_grid(places):
        return _is_whole(places) or not _sums_to_one(table)
    return _is_whole(places) and (len(table) >= _LONG_FOR_THREE_WIDE or not _is_whole(values))


def _from_unnamed_list(table: np.ndarray) -> np.ndarray:
    cure = "Add a first line that says which: x, y, value or row, column, value."
    if not _spans_a_grid(table[:, :2]):
        raise ImageError(
            f"it could be a list of pixels, or a kernel 3 wide and {len(table)} high. For a list, "
            f"add a first line: x, y, value. {_AS_IT_STANDS}"
        )
    kernel = _from_list(*table.T)
    if len(set(kernel.shape)) > 1 or not np.allclose(kernel, kernel.T, atol=1e-6 * kernel.max()):
        raise ImageError(f"it lists pixels, and the order of its first two columns matters. {cure}")
    return kernel


def _from_list(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Coordinates below 0 make 0 the centre, and then pixels that are left out are empty."""
    places = np.column_stack([rows, columns])
    if not _are_distinct(places):
        raise ImageError("it lists a pixel more than once. Give each x and y one value.")
    if not _is_whole(places):
        places = np.column_stack([_in_steps(axis) for axis in places.T])
    if places.min() < 0:
        first = -np.abs(places).max(axis=0)
        shape = 1 - 2 * first
    else:
        first, shape = places.min(axis=0), np.ptp(places, axis=0) + 1
        if shape.prod() != len(places):
            raise ImageError(
                "its list leaves pixels out, so its centre is unknown. List every pixel, or give "
                "x and y as offsets from the centre."
            )
    if shape.max() > MAX_PSF_SIDE:
        raise TooManyPixelsError("it spans too many pixels.", f"{shape[1]:.0f}x{shape[0]:.0f}")
    kernel = np.zeros(shape.astype(int))
    kernel[tuple((places - first).astype(int).T)] = values
    return kernel


def _in_steps(axis: np.ndarray) -> np.ndarray:
    """Coordinates in other units, such as microns: one step is one pixel."""
    levels, index = np.unique(axis, return_inverse=True)
    steps = np.diff(levels)
    if not np.allclose(steps, steps[:1], rtol=0.05, atol=0):
        raise ImageError("its coordinates are not evenly spaced. Give them in whole pixels.")
    return index
