"""The page's HTML, made from the files that a run read and wrote."""

import base64
import hashlib
import html
import json
import math
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.estimate.sky import has_wide_range
from redve_cli.files.atomic import write_bytes
from redve_cli.files.images import encode_jpeg, encode_png, read_picture
from redve_cli.files.picture import Page
from redve_cli.picture.samples import as_pixels
from redve_cli.report.display import DisplayScale, Shown, Window, busiest_window, input_under

# In pixels, over all the pictures of a page. A browser opens a page of about 100 MB with ease.
_LOSSLESS, _MOST = 30e6, 150e6
_QUALITY = 96


class Version(NamedTuple):
    """One result, and the command that makes it."""

    strength: float
    path: Path
    command: str


class PageEntry(NamedTuple):
    name: str
    source: Path
    versions: Sequence[Version]


def write_page(path: Path, entries: Sequence[PageEntry], max_pixels: int) -> list[str]:
    """Returns a warning for each entry whose files could not be read back."""
    share, pictures, warnings = 1 / sum(1 + len(one.versions) for one in entries), [], []
    for entry in entries:
        try:
            pictures.append(_picture(entry, share, max_pixels))
        except ImageError as error:
            warnings.append(f"{entry.name} is left out of the page: {error}")
    if pictures:
        write_bytes(path, _html(pictures).encode())
    return warnings


def _picture(entry: PageEntry, share: float, max_pixels: int) -> dict[str, Any]:
    """Every version is cropped and shown alike. One file is in memory at a time."""
    before, *more = read_picture(entry.source, max_pixels).pages
    notes, versions = ["Only its first page is shown."] if more else [], []
    shown_before, window, lossless = None, None, True
    for version in entry.versions:
        after = read_picture(version.path, max_pixels).pages[0]
        if window is None:
            window = _window(after, _MOST * share, notes)
            shown_before = _screen(before, before).show(
                input_under(before.pixels, after.pixels, window)
            )
            if not (lossless := shown_before[..., 0].size <= _LOSSLESS * share):
                notes.append(
                    f"To keep this page small, it is shown as a JPEG of quality {_QUALITY}."
                )
        image = _data_url(_screen(after, before).show(after.pixels[window]), lossless)
        versions.append(
            {"strength": f"{version.strength:g}", "command": version.command, "image": image}
        )
    assert shown_before is not None
    return {
        "name": entry.name,
        "note": " ".join(notes),
        "width": shown_before.shape[1],
        "height": shown_before.shape[0],
        "before": _data_url(shown_before, lossless),
        "versions": versions,
    }


def _window(page: Page, most: float, notes: list[str]) -> Window:
    """Shrinking would hide the grain that is to be judged, so a large picture is cropped."""
    height, width = page.pixels.shape[:2]
    if height * width <= most:
        return slice(0, height), slice(0, width)
    sides = (max(int(side * math.sqrt(most / (height * width))), 1) for side in (height, width))
    notes.append(f"Only its busiest part is shown, of {width}x{height} pixels in all.")
    return busiest_window(page.pixels, *sides)


def _screen(page: Page, before: Page) -> DisplayScale:
    """On the input's scale of brightness, unless the output's format has changed that."""
    is_like = page.pixels.dtype == before.pixels.dtype or page.pixels.dtype.kind == "f"
    pixels = as_pixels((before if is_like else page).pixels)
    if pixels.dtype != np.uint8 and pixels.shape[2] % 2 and has_wide_range(pixels):
        return DisplayScale.stretching(pixels)
    return DisplayScale.suiting(pixels, page.cmyk)


def _data_url(shown: Shown, lossless: bool) -> str:
    kind, data = ("png", encode_png(shown)) if lossless else ("jpeg", encode_jpeg(shown, _QUALITY))
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _html(pictures: list[dict[str, Any]]) -> str:
    """Names reach the page only as JSON with no ``<`` in it, and as the title's escaped text."""
    template, style, script = (
        resources.files(__package__).joinpath(f"viewer.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    title = pictures[0]["name"] if len(pictures) == 1 else f"{len(pictures)} pictures"
    return Template(template).substitute(
        title=html.escape(title),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        pictures=json.dumps(pictures).replace("<", "\\u003c"),
    )
