"""One page of a file, or a window of it, as a picture of its own whose metadata is still true."""

import re
from dataclasses import replace
from typing import Any

from redve_cli.files.picture import Acquisition, Page, Picture


def excerpt(page: Page, window: tuple[slice, slice] | None) -> Picture:
    """It has no place in a stack or an animation, and no holes."""
    pixels = page.pixels[window] if window else page.pixels
    native, size, losses = page.metadata.native, pixels.shape[:2], []
    stored: Any = native and native.payload
    match native and native.format:
        case "NPY":
            stored = False
        case "FITS":
            stored = replace(stored, stack=(), size=size)
            if window:
                tables = [hdu for hdu in stored.after if len(hdu.shape) < 2]
                if len(tables) < len(stored.after):
                    losses.append("The FITS file's other images do not fit the region: dropped.")
                stored = replace(stored, header=_shifted(stored.header, window), after=tables)
        case "TIFF" if window or page.acquisition.stack is not None or len(stored.shape) > 3:
            if window and stored.map_tags:
                losses.append("The TIFF's map coordinates do not fit the region: dropped.")
            kept = () if window else stored.map_tags
            stored = replace(
                stored, layout="", map_tags=kept, size=size, auxiliaries=(), valid=None
            )
    known = page.acquisition
    alone = replace(
        page,
        pixels=pixels,
        milliseconds=None,
        acquisition=Acquisition(blank=known.blank, raw=known.raw, pitch=known.pitch),
    )
    return Picture(
        (alone.with_metadata(native=native and replace(native, payload=stored)),),
        losses=tuple(losses),
    )


def _shifted(header: Any, window: tuple[slice, slice]) -> Any:
    header, starts = header.copy(), {"1": window[1].start, "2": window[0].start}
    for key in set(header):
        found = re.fullmatch(r"(CRPIX|LTV|CNPIX)([12])[A-Z]?", key)
        if found and type(header[key]) in (int, float):
            header[key] += starts[found[2]] * (1 if found[1] == "CNPIX" else -1)
    return header
