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
from redve_cli.operators.sensor import Sensor
from redve_cli.picture.colour import to_srgb

_XYZ = np.array(
    [[0.4125, 0.3576, 0.1804], [0.2127, 0.7152, 0.0722], [0.0193, 0.1192, 0.9503]]
)  # of sRGB
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips.


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    file.seek(0)
    stored = file.read()
    tags = read_tags(stored)
    if tags.is_quad_bayer:  # LibRaw reads it as Bayer's, and gives magenta
        raise ImageError(
            "its mosaic is quad-Bayer, which LibRaw cannot demosaic. Export it as a 16-bit TIFF, "
            "with no sharpening."
        )
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(stored))
            budget.spend(raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
            sizes, sensor = raw.sizes, _sensor(raw)
            # No brightening: what it clipped could not be restored.
            pixels = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                output_bps=16,
                use_camera_wb=True,
                adjust_maximum_thr=0,
                user_flip=0,
            )
            if sensor:  # by now these are the gains that were used
                gains = np.array(raw.auto_whitebalance, np.float32)[:3]
                light = sensor.light * (gains / gains.min())[sensor.sites]
                sensor = sensor._replace(light=np.minimum(light, 255, out=light))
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
    window: tuple[slice, slice] = np.s_[:, :]
    orientation = _ORIENTATIONS[sizes.flip % 8]
    is_on_sites = pixels.shape[:2] == (sizes.height, sizes.width)  # LibRaw did not resample.
    if tags.crop and is_on_sites:
        left, top, width, height = tags.crop
        left, top = max(left - sizes.left_margin, 0), max(top - sizes.top_margin, 0)
        cropped = np.s_[top : top + max(height, 0), left : left + max(width, 0)]
        window = cropped if pixels[cropped].size else window
    if sensor and is_on_sites and min(pixels[window].shape[:2]) >= 6:
        sensor = sensor.changed(lambda one: turn_upright(Page(one[window]), orientation).pixels)
    else:
        sensor = None
    pixels = pixels[window]
    # LibRaw's own curve is not quite sRGB's, and the restoration must undo it exactly.
    curve = np.rint(257 * to_srgb(np.linspace(0, 255, 65536, dtype=np.float32))).astype(np.uint16)
    curved = curve[pixels[..., 0] if pixels.shape[2] == 1 else pixels]
    page = Page(
        curved, metadata=Metadata(exif=tags.exif), acquisition=Acquisition(raw=True, sensor=sensor)
    )
    return Picture((turn_upright(page, orientation),))


def _sensor(raw: rawpy.RawPy) -> Sensor | None:
    """Where the file holds a mosaic of red, green and blue. Its light is not yet white-balanced."""
    if raw.raw_type != rawpy.RawType.Flat or raw.num_colors != 3 or raw.color_desc != b"RGBG":
        return None
    stated, from_xyz = raw.color_matrix[:, :3], raw.rgb_xyz_matrix[:3]
    matrix = (
        np.linalg.pinv(stated) if stated.any() else from_xyz @ _XYZ if from_xyz.any() else np.eye(3)
    )
    sites = np.array([0, 1, 2, 1], np.uint8)[raw.raw_colors_visible]
    if not abs(np.linalg.det(matrix)) > 1e-3 or len(np.unique(sites[:6, :6])) < 3:
        return None
    black = np.array(raw.black_level_per_channel, np.float32)
    light = raw.raw_image_visible - black[raw.raw_colors_visible]
    light *= 255 / (raw.white_level - black.min())
    return Sensor(sites, (matrix / matrix.sum(axis=1, keepdims=True)).astype(np.float32), light)
