"""HEIC, through pillow-heif. 10- and 12-bit images are held as 16-bit, and written as 10-bit."""

from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from redve_cli.files.colour_spaces import colour_code
from redve_cli.files.formats import WriteOptions, pillow
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Native, Page, Picture
from redve_cli.files.pixels import grey_to_rgb, to_depth, unpremultiply

_MODES = {1: ("L", "I;16"), 3: ("RGB", "RGB;16"), 4: ("RGBA", "RGBA;16")}
_FULL_RANGE_BT601 = {"matrix_coefficients": 6, "full_range_flag": 1}


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    heif = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    for image in heif:
        budget.spend(*image.size)
    # The primary image goes first: it is the one that a single-page format keeps.
    images = sorted(heif, key=lambda image: not image.info.get("primary"))
    attached = any(image.info.get("depth_images") or image.info.get("aux") for image in images)
    losses = ["Images attached to the HEIC (a gain or depth map) were dropped."] * attached
    return Picture(tuple(map(_page, images)), losses=tuple(losses))


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> list[str]:
    heif = pillow_heif.HeifFile()
    losses = []
    for page in picture.pages:
        pixels = grey_to_rgb(page.pixels) if page.channels == 2 else page.pixels
        mode = _MODES[np.atleast_3d(pixels).shape[2]][pixels.itemsize - 1]
        image = heif.add_frombytes(mode, pixels.shape[1::-1], pixels.tobytes())
        image.info.update(pillow.metadata_keywords(page.metadata))
        stored = page.metadata.native_to("HEIC", {})
        if code := page.metadata.colour_code:
            named = {"color_primaries": code.primaries, "transfer_characteristics": code.transfer}
            image.info["nclx_profile"] = named | _FULL_RANGE_BT601
        elif stored.get("nclx_profile"):
            image.info["nclx_profile"] = stored["nclx_profile"]
        if pixels.dtype == np.uint16 and stored.get("bit_depth") != 10:
            losses.append("HEIC cannot hold this depth: it was reduced to 10-bit. A .tif keeps it.")
    heif.save(file, quality=options.lossy_quality, chroma=444, primary_index=0)
    return losses


def _page(image: Any) -> Page:
    pixels = np.asarray(image)
    if pixels.dtype == np.uint16:
        pixels = to_depth(pixels, np.uint16, 2 ** image.info["bit_depth"] - 1)
    if image.premultiplied_alpha:
        pixels = unpremultiply(pixels)
    stored = {key: image.info.get(key) for key in ("bit_depth", "nclx_profile")}
    page = Page(pixels, lossy=True, metadata=pillow.metadata_from(image.info))
    if nclx := stored["nclx_profile"]:
        code = colour_code(nclx["color_primaries"], nclx["transfer_characteristics"])
        page = page.with_metadata(colour_code=code)
    # libheif has applied the container's rotation, which EXIF only repeats.
    return turn_upright(page.with_metadata(native=Native("HEIC", stored)), orientation=1)
