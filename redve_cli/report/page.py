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
_MARKED = (255, 0, 80, 255)


class Version(NamedTuple):
    """One result, and the command that makes it."""

    strength: float
    path: Path
    command: str


class PageEntry(NamedTuple):
    """``said`` is what the terminal said of it. ``mask`` is the file of its scratches."""

    name: str
    source: Path
    versions: Sequence[Version]
    said: str = ""
    mask: Path | None = None


def write_page(
    path: Path,
    entries: Sequence[PageEntry],
    remarks: list[str],
    max_pixels: int,
    corner_aligned: bool,
) -> list[str]:
    """``remarks`` are about the whole run. Returns a warning for each entry that is unreadable."""
    share, pictures, warnings = 1 / sum(1 + len(one.versions) for one in entries), [], []
    for entry in entries:
        try:
            pictures.append(_picture(entry, share, max_pixels, corner_aligned))
        except ImageError as error:
            warnings.append(f"{entry.name} is left out of the page: {error}")
    if pictures:
        write_bytes(path, _html(pictures, remarks + warnings).encode())
    return warnings


def _picture(
    entry: PageEntry, share: float, max_pixels: int, corner_aligned: bool
) -> dict[str, Any]:
    """Every version is cropped and shown alike. One file is in memory at a time."""
    before, *more = read_picture(entry.source, max_pixels).pages
    notes, versions = ["Only its first page is shown."] if more else [], []
    shown_before, window, lossless = None, None, True
    for version in entry.versions:
        after = read_picture(version.path, max_pixels).pages[0]
        if window is None:
            window = _window(after, _MOST * share, notes)
            shown_before = _screen(before, before).show(
                input_under(before.pixels, after.pixels, window, corner_aligned)
            )
            if not (lossless := shown_before[..., 0].size <= _LOSSLESS * share):
                notes.append(
                    f"To keep this page small, it is shown as a JPEG of quality {_QUALITY}."
                )
        image = _data_url(_screen(after, before).show(after.pixels[window]), lossless)
        versions.append(
            {"strength": f"{version.strength:g}", "command": version.command, "image": image}
        )
    assert shown_before is not None and window is not None
    mask = None
    if entry.mask and (marks := read_picture(entry.mask, max_pixels).pages[0].pixels).any():
        shown = input_under(marks, after.pixels, window, corner_aligned)
        mask = _data_url(np.multiply.outer(shown > 0, _MARKED).astype(np.uint8), True)
    return {
        "name": entry.name,
        "note": " ".join([entry.said, *notes]).strip(),
        "mask": mask,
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


def _html(pictures: list[dict[str, Any]], remarks: list[str]) -> str:
    """Names reach the page only as JSON with no ``<`` in it, and as escaped text."""
    template, style, script = (
        resources.files(__package__).joinpath(f"viewer.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    title = pictures[0]["name"] if len(pictures) == 1 else f"{len(pictures)} pictures"
    return Template(template).substitute(
        title=html.escape(title),
        remarks="".join(f"<p>{html.escape(one)}</p>" for one in remarks),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        pictures=json.dumps(pictures).replace("<", "\\u003c"),
    )
