"""The descriptions from which ImageJ, Bio-Formats and tifffile rebuild a stack's axes."""

import json
import math
import re
import uuid
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from redve_cli.files.formats.grid import Grid

_FILE_REFERENCE = re.compile(r"(<(?:\w+:)?UUID\b)([^>]*)>([^<]*)")
_ROOT_UUID = re.compile(r"""(<(?:\w+:)?OME\b[^>]*?\sUUID\s*=\s*["'])([^"']*)""")
_FILE_NAME = re.compile(r"""FileName\s*=\s*("[^"]*"|'[^']*')""")
_PIXELS = re.compile(r"<(?:\w+:)?Pixels\b[^>]*>")
_OF_INTEGERS = re.compile(r"""\s(Type|SignificantBits)\s*=\s*["'](u?int)?\d+["']""")
_ORIGIN = re.compile(r"^([xy])origin=(-?\d+\.?\d*(?:[eE][-+]?\d+)?)$", re.MULTILINE)
_REGIONS = re.compile(r"<((?:\w+:)?ROI(?:Ref)?)\b(?:[^>]*/>|.*?</\1>)", re.DOTALL)


class Place(NamedTuple):
    """Where a directory lies: its volume, its slice in that, and its channel if that is known."""

    stack: tuple[int, ...]
    depth: int
    channel: int | None


def places(description: str, count: int) -> dict[int, Place]:
    """By directory, of which there are ``count``. Empty if the description gives no axes."""
    try:
        if description.startswith("ImageJ="):
            given = dict(re.findall(r"^(frames|slices|channels)=(\d+)$", description, re.MULTILINE))
            sizes = [int(given.get(key, 1)) for key in ("frames", "slices", "channels")]
            return _in_order("TZC", sizes, count)
        if description.startswith("{"):
            return _shaped(json.loads(description), count)
        return _ome(ElementTree.fromstring(description), count) if description else {}
    except (ValueError, KeyError, TypeError, ZeroDivisionError, ElementTree.ParseError):
        return {}


def _place(axes: str, sizes: list[int], plane: int, series: int = 0) -> Place:
    index = [int(each) for each in np.unravel_index(plane, sizes)]
    others = [each for axis, each in zip(axes, index, strict=True) if axis != "Z"]
    at = dict(zip(axes, index, strict=True))
    return Place((series, *others), at.get("Z", 0), at.get("C", 0))


def _in_order(axes: str, sizes: list[int], count: int) -> dict[int, Place]:
    if math.prod(sizes) != count:
        return {}
    return {plane: _place(axes, sizes, plane) for plane in range(count)}


def _shaped(described: dict, count: int) -> dict[int, Place]:
    """tifffile's own. Without labels, the last axis over the pages is taken for depth."""
    shape = described["shape"]
    sizes: list[int] = next(
        (shape[:n] for n in range(1, len(shape)) if math.prod(shape[:n]) == count), []
    )
    axes = str(described.get("axes", ""))[: len(sizes)].upper()
    if len(axes) == len(sizes) and set(axes) & set("ZCT"):
        return _in_order(axes, sizes, count)
    found = _in_order("Q" * (len(sizes) - 1) + "Z", sizes, count) if sizes else {}
    return {plane: place._replace(channel=None) for plane, place in found.items()}


def _ome(root: ElementTree.Element, count: int) -> dict[int, Place]:
    found: dict[int, Place] = {}
    for series, pixels in enumerate(root.iterfind("{*}Image/{*}Pixels")):
        axes = pixels.attrib["DimensionOrder"][:1:-1]
        channel = pixels.find("{*}Channel")
        samples = 1 if channel is None else int(channel.get("SamplesPerPixel", 1))
        sizes = [int(pixels.attrib[f"Size{a}"]) // (samples if a == "C" else 1) for a in axes]
        for run in pixels.iterfind("{*}TiffData"):
            first = int(np.ravel_multi_index([int(run.get(f"First{a}", 0)) for a in axes], sizes))
            length = int(run.get("PlaneCount", 1 if "IFD" in run.attrib else count))
            for step in range(min(length, count, math.prod(sizes) - first)):
                found[int(run.get("IFD", 0)) + step] = _place(axes, sizes, first + step, series)
    return found


def spans_files(description: str) -> bool:
    """Whether OME metadata reach into other files, which would be the unrestored ones."""
    references = {found[3].strip() for found in _FILE_REFERENCE.finditer(description)}
    return len(references) > 1 or bool(re.search(r"<(\w+:)?BinaryOnly\b", description))


def redescribed(
    description: str, old: tuple[int, ...], new: tuple[int, ...], grid: Grid, name: str
) -> tuple[str, list[str]]:
    """For pages of (height, width) ``new`` in a file called ``name``; and what that cost."""
    if description.startswith("ImageJ="):  # Its pixel size is the TIFF's resolution.
        return _ORIGIN.sub(lambda found: _moved(found, grid), description), []
    if description.startswith(("{", "shape=")):
        pattern = rf"\b{old[0]},\s*{old[1]}(?=(,\s*\d+)?[\])])"
        last = [*re.finditer(pattern, description)][-1:]
        if not last:
            return "", []
        start, end = last[0].span()
        return f"{description[:start]}{new[0]}, {new[1]}{description[end:]}", []
    if spans_files(description):
        return "", [
            "The OME metadata describe a set of several files, and would lead to the unrestored "
            "ones: they were dropped. Export the set as one OME-TIFF to keep them."
        ]
    description = _renamed(description, name)
    if old == new:
        return description, []
    description = _PIXELS.sub(lambda found: _resized(found[0], grid), description)
    description, regions = _REGIONS.subn("", description)
    return description, ["The OME regions no longer fit the image: dropped."] * bool(regions)


def retyped(description: str, dtype: np.dtype) -> str:
    """OME states the pixels' type, and a result in floats may have come from integers."""
    if dtype != np.float32:
        return description
    return _PIXELS.sub(lambda found: _OF_INTEGERS.sub(_as_float, found[0]), description)


def _as_float(found: re.Match[str]) -> str:
    return ' Type="float"' if found[1] == "Type" else ""


def _renamed(xml: str, name: str) -> str:
    """A new identity too, or a reader that has seen the original takes this file for it."""
    fresh = uuid.uuid5(uuid.NAMESPACE_URL, name + xml).urn
    attribute = 'FileName="{}"'.format(escape(name, {'"': "&quot;"}))
    xml = _ROOT_UUID.sub(lambda found: found[1] + fresh, xml, count=1)
    return _FILE_REFERENCE.sub(
        lambda found: f"{found[1]}{_FILE_NAME.sub(lambda _: attribute, found[2])}>{fresh}", xml
    )


def _moved(origin: re.Match[str], grid: Grid) -> str:
    """ImageJ counts pixels from the first one's outer edge."""
    scale = grid.x if origin[1] == "x" else grid.y
    return f"{origin[1]}origin={grid.moved(float(origin[2]) - 0.5, scale) + 0.5:.12g}"


def _resized(element: str, grid: Grid) -> str:
    def changed(found: re.Match[str]) -> str:
        scale, value = grid.x if found[3] == "X" else grid.y, float(found[4])
        # Shrinking crops to a multiple; the margin is for rounding.
        return found[1] + repr(value / scale if found[2] else math.floor(value * scale + 1e-6))

    return re.sub(r"""(\s(Physical)?Size([XY])\s*=\s*["'])([-+.\deE]+)""", changed, element)
