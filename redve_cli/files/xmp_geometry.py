"""Keeps the sizes, resolutions and regions in an XMP packet true to the pixels.

Properties are known by their names, whatever the prefix. What is not a plain number is left.
"""

import re
from collections.abc import Callable

from redve_cli.files.exif import as_fraction
from redve_cli.files.placement import Placement
from redve_cli.files.xmp import with_elements

_PREFIX = rb"[\w.-]{1,64}:"
_NUMBER = rb"""(:(?:%s)(?:\s*=\s*["']|>)\s*)(\d{1,10}(?:\.\d{1,20})?)(?:/(\d{1,10}))?(?=\s*["'<])"""
_RESOLUTIONS = rb"(?:FocalPlane)?[XY]Resolution"
_PANORAMA = rb"(?:CroppedArea(?:Image)?|FullPano)(?:Width|Height|Left|Top)Pixels"
_IN_PIXELS = re.compile(rb"""nit(?:\s*=\s*["']|>\s*)pixel""")
_ITEM = re.compile(rb"(?<=>)\s*\d{1,9}\s*(?=<)")
_OTHER_AXIS = bytes.maketrans(b"xywhXY", b"yxhwYX")
_WHOLE_NUMBER = rb"""((?<!/)%s(?:\s*=\s*["']|>\s*))(\d{1,9})"""  # An attribute or an element.
ORIENTATION = re.compile(_WHOLE_NUMBER % b"tiff:Orientation")


def describe(xmp: bytes, place: Placement) -> bytes:
    """The packet, for an upright page that lies at ``place`` on the pixels it described."""
    values = {
        "tiff:Orientation": 1,
        "tiff:ImageWidth": place.width,
        "tiff:ImageLength": place.height,
        "exif:PixelXDimension": place.width,
        "exif:PixelYDimension": place.height,
    }
    for name, value in values.items():
        xmp = re.sub(_WHOLE_NUMBER % name.encode(), rb"\g<1>%d" % value, xmp)
    if not place.changed:
        return xmp

    def scaled(text: bytes, names: bytes) -> bytes:
        return _changed(text, names, lambda number: number * place.scale)

    def swapped(text: bytes, names: bytes) -> bytes:
        pattern = rb":(?:%s)(?=\s*=|>)" % names
        turned = re.sub(pattern, lambda found: found[0].translate(_OTHER_AXIS), text)
        return turned if place.swap else text

    def area(text: bytes) -> bytes:
        """A face region's area, or the size that it was drawn on."""
        text, sides = swapped(text, rb"[xywh]"), (1, 1)
        if _IN_PIXELS.search(text) or b"AppliedToDimensions" in text:
            text, sides = scaled(text, rb"[xywhd]"), (place.width, place.height)
        if place.column_step < 0:
            text = _changed(text, b"x", lambda x: sides[0] - x)
        return _changed(text, b"y", lambda y: sides[1] - y) if place.row_step < 0 else text

    def boundary(text: bytes) -> bytes:
        return scaled(text, rb"rb(?:[XYWH]|Rx)") if _IN_PIXELS.search(text) else text

    def subject(text: bytes) -> bytes:
        if len(numbers := [int(each) for each in _ITEM.findall(text)]) < 2:
            return text
        moved = iter(place.subject(numbers))
        return _ITEM.sub(lambda _: b"%d" % next(moved), text)

    xmp = swapped(scaled(xmp, _RESOLUTIONS + b"|" + _PANORAMA), _RESOLUTIONS)
    xmp = with_elements(xmp, _PREFIX + rb"(?:Area|AppliedToDimensions)", area)
    xmp = with_elements(xmp, _PREFIX + rb"RegionBoundary", boundary)
    return with_elements(xmp, _PREFIX + rb"Subject(?:Area|Location)", subject)


def _changed(xmp: bytes, names: bytes, change: Callable[[float], float]) -> bytes:
    """Each number keeps its form: a ratio, a decimal, or whole."""

    def rewritten(found: re.Match[bytes]) -> bytes:
        if not (denominator := int(found[3] or 1)):
            return found[0]
        value = change(float(found[2]) / denominator)
        if found[3]:
            return found[1] + b"%d/%d" % as_fraction(value)
        return found[1] + (b"%.9g" % value if b"." in found[2] else b"%d" % round(value))

    return re.sub(_NUMBER % names, rewritten, xmp)
