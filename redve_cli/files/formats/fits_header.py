"""Keeps a FITS header true of pixels that were resized: their place on the sky, and their unit."""

import math
import re
from collections.abc import Sequence
from typing import Any

from redve_cli.files.formats.grid import Grid

_WORLD = re.compile(r"(?:CTYPE|CRVAL|CRPIX|CDELT)[12]([A-Z]?)|(?:CD|PC)[12]_[12]([A-Z]?)")
_MATRIX = re.compile(r"(CD|PC)(?:(\d)_(\d)[A-Z]?|00(\d)00(\d))")
_SIP_TERM = re.compile(r"([AB])P?_(\d\d?)_(\d\d?)")
_PIXEL_SIDE = (
    re.compile(r"XPIXSZ|XPIXELSZ|(PIXSIZE|PIXSCAL|SECPIX)1|PIXSCALE|PIXSCL|SECPIX|SCALE|PIXSIZE"),
    re.compile(r"YPIXSZ|YPIXELSZ|(PIXSIZE|PIXSCAL|SECPIX)2"),
)
_PIXEL_AREA = ("PIXAR_SR", "PIXAR_A2")
# Distortion tables, which are dropped with their units, and sections of the old grid.
_OF_THE_OLD_GRID = re.compile(
    r"(CPDIS|CQDIS|CPERR|CQERR|DP|DQ)\d.*|D2IM.*|NPOLEXT|AXISCORR|(DATA|TRIM|BIAS)SEC"
)
SATURATION_KEYS = ("SATURATE", "SATLEVEL")


def first_positive(keys: Sequence[str], *headers: Any) -> float | None:
    values = (header.get(key) for header in headers for key in keys)
    return next((v for v in values if type(v) in (int, float) and 0 < v < math.inf), None)


def pitch(header: Any) -> float | None:
    """Arcseconds to a pixel, from the coordinates if they are on the sky, or else as stated."""

    def number(key: str, default: float = 0.0) -> float:
        return header[key] if type(header.get(key)) in (int, float) else default

    if re.match(r"RA--|.LON", str(header.get("CTYPE1", ""))):
        degrees = math.hypot(number("CD1_1"), number("CD2_1")) or math.hypot(
            number("CDELT1", 1) * number("PC1_1", 1), number("CDELT2", 1) * number("PC2_1")
        )
        if 0 < degrees < 1:
            return 3600 * degrees
    return first_positive(("PIXSCALE", "PIXELSCL", "SECPIX", "SECPIX1"), header)


def regrid(header: Any, grid: Grid) -> None:
    """Change the header in place."""
    for key in set(filter(_OF_THE_OLD_GRID.fullmatch, header)):
        header.remove(key, ignore_missing=True, remove_all=True)
    _state_defaults(header)
    for key in set(header):
        if type(header[key]) in (int, float):
            value = _regridded(key, header[key], grid)
            if value != header[key] and math.isfinite(value):
                header[key] = value


def _state_defaults(header: Any) -> None:
    """A keyword that is left out still has a value, which must change with the rest."""
    for version in {found[1] or found[2] or "" for found in map(_WORLD.fullmatch, header) if found}:
        has_cd = any(f"CD{i}_{j}{version}" in header for i in (1, 2) for j in (1, 2))
        for axis in (1, 2):
            header.setdefault(f"CRPIX{axis}{version}", 0.0)
            if not has_cd:
                header.setdefault(f"CDELT{axis}{version}", 1.0)
    if any(key in header for key in ("LTV1", "LTV2", "LTM1_1", "LTM2_2")):
        for axis in (1, 2):
            header.setdefault(f"LTV{axis}", 0.0)
            header.setdefault(f"LTM{axis}_{axis}", 1.0)


def _regridded(key: str, value: float, grid: Grid) -> float:
    def scale(axis: str) -> float:
        return {"1": grid.x, "2": grid.y}.get(axis, 1.0)

    if found := re.fullmatch(r"(?:CRPIX|LTV)([12])[A-Z]?", key):  # FITS counts pixels from 1.
        return grid.moved(value - 1, scale(found[1])) + 1
    if found := re.fullmatch(r"CNPIX([12])", key):  # A plate scan's corner, in pixels.
        return value * scale(found[1]) - grid.moved(-0.5, scale(found[1])) - 0.5
    if found := re.fullmatch(r"CDELT([12])[A-Z]?", key):
        return value / scale(found[1])
    if found := re.fullmatch(r"LTM([12])_[12]", key):
        return value * scale(found[1])
    if found := _MATRIX.fullmatch(key):
        row, column = found[2] or found[4], found[3] or found[5]
        return value * (scale(row) if found[1] == "PC" else 1) / scale(column)
    if found := _SIP_TERM.fullmatch(key):
        along = grid.x if found[1] == "A" else grid.y
        return value * along / grid.x ** int(found[2]) / grid.y ** int(found[3])
    for pattern, factor in zip(_PIXEL_SIDE, (grid.x, grid.y), strict=True):
        if pattern.fullmatch(key):
            return value / factor
    return value / grid.area if key in _PIXEL_AREA else value
