"""Camera RAW, through rawpy: developed to 16-bit sRGB, with no tone curve or sharpening."""

import contextlib
import io
from typing import BinaryIO

import numpy as np
import rawpy
import tifffile

from redve_cli.errors import ImageError
from redve_cli.files.formats import tiff_tags
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Acquisition, Metadata, Page, Picture
from redve_cli.picture.colour import to_srgb


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    file.seek(0)
    stored = file.read()
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(stored))
            budget.spend(raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
            # No brightening: what it clipped could not be restored.
            pixels = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                output_bps=16,
                use_camera_wb=True,
                adjust_maximum_thr=0,
            )
    except rawpy.LibRawFileUnsupportedError as error:
        raise ImageError(
            "it is damaged, or is from a camera that this rawpy does not know. "
            "Upgrade rawpy, or convert it to DNG."
        ) from error
    # LibRaw's own curve is not quite sRGB's, and the restoration must undo it exactly.
    curve = np.rint(257 * to_srgb(np.linspace(0, 255, 65536, dtype=np.float32))).astype(np.uint16)
    curved = curve[pixels[..., 0] if pixels.shape[2] == 1 else pixels]
    page = Page(curved, metadata=_metadata(stored), acquisition=Acquisition(raw=True))
    return Picture((page,))


def _metadata(stored: bytes) -> Metadata:
    """Most kinds of RAW are TIFF inside, and so have EXIF where a TIFF does."""
    with contextlib.suppress(Exception), tifffile.TiffFile(file := io.BytesIO(stored)) as tiff:
        return Metadata(exif=tiff_tags.metadata_from(file, tiff.pages.first).exif)
    return Metadata()
