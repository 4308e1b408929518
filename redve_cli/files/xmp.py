"""Removes the XMP properties that point at data stored after the picture, which is not carried.

The packet is edited as text, so that everything else in it stays byte for byte.
"""

import re
from collections.abc import Callable

_CAMERA = rb"http://ns\.google\.com/photos/1\.0/camera/"
# By namespace, since the prefix is the writer's choice: the names of the properties.
_POINTERS = {
    _CAMERA: rb"(?:MotionPhoto|MicroVideo)\w*",
    rb"http://ns\.google\.com/photos/1\.0/container/": rb"Directory",
    rb"http://ns\.google\.com/photos/dd/1\.0/device/": rb"Container",
    rb"http://ns\.adobe\.com/hdr-gain-map/1\.0/": rb"\w+",
}
_EXTENSION = {rb"http://ns\.adobe\.com/xmp/note/": rb"HasExtendedXMP"}


def points_at_video(xmp: bytes) -> bool:
    flag = rb""":(?:MotionPhoto|MicroVideo)(?:\s*=\s*["']|>\s*)1"""
    return any(re.search(prefix + flag, xmp) for prefix in _prefixes(xmp, _CAMERA))


def without_pointers(xmp: bytes) -> bytes:
    return _without(xmp, _POINTERS)


def without_extension_pointer(xmp: bytes) -> bytes:
    """For formats other than JPEG, which alone carries a packet's extension."""
    return _without(xmp, _EXTENSION)


def _prefixes(xmp: bytes, namespace: bytes) -> list[bytes]:
    declared = re.findall(rb"""xmlns:([\w.-]{1,64})\s*=\s*["']%s["']""" % namespace, xmp)
    return [re.escape(prefix) for prefix in dict.fromkeys(declared)][:8]


def _without(xmp: bytes, properties: dict[bytes, bytes]) -> bytes:
    for namespace, names in properties.items():
        for prefix in _prefixes(xmp, namespace):
            name = prefix + b":" + names
            xmp = with_elements(xmp, name, lambda _: b"")
            xmp = re.sub(rb"""\s%s\s*=\s*(?:"[^"<]*"|'[^'<]*')""" % name, b"", xmp)
    return xmp


def with_elements(xmp: bytes, name: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """The packet, with ``change`` applied to each element that the pattern ``name`` matches."""
    opening = re.compile(rb"<(%s)(?=[\s/>])[^<>]*>" % name)
    kept, position = [], 0
    while found := opening.search(xmp, position):
        closing = b"" if found[0].endswith(b"/>") else b"</%s>" % found[1]
        if (end := xmp.find(closing, found.end())) < 0:
            break
        end += len(closing)
        kept += [xmp[position : found.start()], change(xmp[found.start() : end])]
        position = end
    return b"".join([*kept, xmp[position:]])
