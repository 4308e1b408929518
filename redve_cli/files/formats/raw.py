"""Camera RAW, through rawpy: developed to 16-bit sRGB, with no tone curve or sharpening."""

import io
from typing import BinaryIO

import numpy as np
import rawpy

from redve_cli.errors import ImageError
from redve_cli.files.formats.raw_tags import read_tags
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Acquisition, Metadata, Page, Picture
from redve_cli.picture.colour import to_srgb

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips.


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    file.seek(0)
    stored = file.read()
    tags = read_tags(stored)
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(stored))
            budget.spend(raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
            sizes = raw.sizes
            # No brightening: what it clipped could not be restored.
            pixels = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                output_bps=16,
                use_camera_wb=True,
                adjust_maximum_thr=0,
                user_flip=0,
            )
    except rawpy.LibRawError as error:
        if tags.is_jpeg_xl:
            cause = "it is a DNG compressed with JPEG XL, which this rawpy cannot decode."
        elif not isinstance(error, rawpy.LibRawFileUnsupportedError):
            raise
        elif tags.is_dng:
            cause = "it is damaged, or is a kind of DNG that this rawpy cannot decode."
        else:
            raise ImageError(
                "it is damaged, or is from a camera that this rawpy does not know. "
                "Upgrade rawpy, or convert it to DNG."
            ) from error
        raise ImageError(f"{cause} Export it as a 16-bit TIFF, with no sharpening.") from error
    if tags.crop and pixels.shape[:2] == (sizes.height, sizes.width):  # LibRaw did not resample.
        left, top, width, height = tags.crop
        left, top = max(left - sizes.left_margin, 0), max(top - sizes.top_margin, 0)
        cropped = pixels[top : top + max(height, 0), left : left + max(width, 0)]
        pixels = cropped if cropped.size else pixels
    # LibRaw's own curve is not quite sRGB's, and the restoration must undo it exactly.
    curve = np.rint(257 * to_srgb(np.linspace(0, 255, 65536, dtype=np.float32))).astype(np.uint16)
    curved = curve[pixels[..., 0] if pixels.shape[2] == 1 else pixels]
    page = Page(curved, metadata=Metadata(exif=tags.exif), acquisition=Acquisition(raw=True))
    return Picture((turn_upright(page, _ORIENTATIONS[sizes.flip % 8]),))
