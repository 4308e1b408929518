"""GeoTIFF and GDAL: map coordinates, pixels with no data, and overviews."""

import contextlib
import re
from typing import Any

import numpy as np
import tifffile

from redve_cli.files.formats.grid import PixelMap

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _KEYS = 33550, 33922, 34264, 34735
_GDAL_METADATA, _NO_DATA, _CAMERA_MODEL = 42112, 42113, 50844
MAP_TAGS = (
    *(_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _KEYS, 34736, 34737),
    *(_GDAL_METADATA, _NO_DATA, _CAMERA_MODEL),
)
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2
_STATISTICS = re.compile(rb"<Item name=\"STATISTICS_[^>]*>[^<]*</Item>\s*")


def no_data_value(directory: tifffile.TiffPage) -> float | None:
    """As the page's own type holds it."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        value = float(str(directory.tags.valueof(_NO_DATA)).replace(",", "."))
        assert directory.dtype is not None
        if directory.dtype.kind == "f":
            return float(directory.dtype.type(value))
        limits = np.iinfo(directory.dtype)
        return int(value) if value.is_integer() and limits.min <= value <= limits.max else None
    return None


def no_data_tags(tags: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(tag for tag in tags if tag[0] == _NO_DATA)


def regridded(tags: tuple[Any, ...], grid: PixelMap) -> tuple[Any, ...]:
    """The tags for new pixels on ``grid``: the same ground, and none of the old statistics."""
    keys = next((tag[3] for tag in tags if tag[0] == _KEYS and isinstance(tag[3], tuple)), ())
    is_point = (_RASTER_TYPE, 0, 1, _PIXEL_IS_POINT) in zip(*[iter(keys)] * 4, strict=False)
    centre = 0.0 if is_point else 0.5  # The first pixel's, in raster coordinates.
    scales = np.array([grid.x, grid.y])
    shifts = np.array([grid.moved(-centre, scale) + centre for scale in scales])

    def changed(code: int, kind: int, count: int, value: Any) -> tuple[Any, ...]:
        if code == _GDAL_METADATA and isinstance(value, bytes):
            return code, kind, count, _STATISTICS.sub(b"", value)
        if grid.changed and code in (_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _CAMERA_MODEL):
            with contextlib.suppress(ValueError, IndexError):  # A malformed tag is carried through.
                numbers = moved(code, value)
                return code, tifffile.DATATYPE.DOUBLE, len(numbers), numbers
        return code, kind, count, value

    def moved(code: int, value: Any) -> tuple[float, ...]:
        numbers = np.array(value, float)
        if code == _PIXEL_SCALE:
            numbers[:2] /= scales
        elif code == _TIE_POINTS:
            points = numbers.reshape(-1, 6)
            points[:, :2] = points[:, :2] * scales + shifts
        elif code == _TRANSFORMATION:
            matrix = numbers.reshape(4, 4)
            matrix[:, :2] /= scales
            matrix[:, 3] -= matrix[:, :2] @ shifts
        else:  # The offsets of line and sample, then their scales.
            numbers[2:4] = grid.moved(numbers[2], grid.y), grid.moved(numbers[3], grid.x)
            numbers[7:9] *= scales[::-1]
        return tuple(numbers.ravel())

    return tuple(changed(*tag) for tag in tags)


def overview(
    pixels: np.ndarray, size: tuple[int, int], missing: np.ndarray | None, blank: float | None
) -> np.ndarray:
    """The mean of the pixels that hold data under each of ``size`` larger ones."""
    planes = np.atleast_3d(pixels)
    known = np.isfinite(planes) & (True if missing is None else ~np.atleast_3d(missing))
    sums, counts = (_summed(each, size) for each in (np.where(known, planes, 0), known))
    empty = blank if blank is not None else np.nan if pixels.dtype.kind == "f" else 0
    means = np.where(counts > 0, sums / np.maximum(counts, 1), empty)
    means = means if pixels.dtype.kind == "f" else np.rint(means)
    return means.astype(pixels.dtype).reshape(*size, *pixels.shape[2:])


def mask_overview(valid: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return _summed(valid, size) > 0


def _summed(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    for axis, side in enumerate(size):
        starts = np.arange(side) * values.shape[axis] // side
        values = np.add.reduceat(values, starts, axis, np.float64)
    return values
