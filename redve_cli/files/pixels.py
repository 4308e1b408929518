"""Conversions of depth, alpha and ink, in strips so that large images need little extra memory."""

import io
from collections.abc import Callable

import numpy as np

_STRIP_VALUES = 2**20


def white_of(dtype: np.dtype) -> float:
    return 1.0 if dtype.kind == "f" else float(np.iinfo(dtype).max)


def in_strips(
    pixels: np.ndarray, dtype: np.dtype, convert: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Apply ``convert`` to float copies of a few rows at a time; round and clip to ``dtype``."""
    working = np.result_type(pixels.dtype, np.float32)
    rows = max(1, _STRIP_VALUES // pixels[0].size)
    result = np.empty((len(pixels), *convert(pixels[:1].astype(working)).shape[1:]), dtype)
    for top in range(0, len(pixels), rows):
        strip = convert(pixels[top : top + rows].astype(working))
        if dtype.kind != "f":
            strip = np.rint(np.nan_to_num(strip)).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
        result[top : top + rows] = strip
    return result


def to_depth(pixels: np.ndarray, dtype: type, white: float | None = None) -> np.ndarray:
    """Rescale so that ``white`` (by default that of the pixels' type) is white in ``dtype``."""
    gain = white_of(np.dtype(dtype)) / (white or white_of(pixels.dtype))
    if gain == 1 and pixels.dtype == dtype:
        return pixels
    with np.errstate(over="ignore", invalid="ignore"):  # Both are clipped away.
        return in_strips(pixels, np.dtype(dtype), lambda strip: strip * gain)


def flatten_on_white(pixels: np.ndarray) -> np.ndarray:
    white = white_of(pixels.dtype)
    return in_strips(
        pixels, pixels.dtype, lambda s: white + (s[..., :-1] - white) * (s[..., -1:] / white)
    )


def premultiply(pixels: np.ndarray) -> np.ndarray:
    def convert(strip: np.ndarray) -> np.ndarray:
        strip[..., :-1] *= strip[..., -1:] / white_of(pixels.dtype)
        return strip

    return in_strips(pixels, pixels.dtype, convert)


def unpremultiply(pixels: np.ndarray) -> np.ndarray:
    def convert(strip: np.ndarray) -> np.ndarray:
        alpha = strip[..., -1:] / white_of(pixels.dtype)
        np.divide(strip[..., :-1], alpha, out=strip[..., :-1], where=alpha > 0)
        return strip

    return in_strips(pixels, pixels.dtype, convert)


def grey_to_rgb(pixels: np.ndarray) -> np.ndarray:
    """Grey becomes RGB, and grey with alpha becomes RGBA."""
    pixels = np.atleast_3d(pixels)
    return pixels.take([0, 0, 0, 1][: pixels.shape[2] + 2], axis=2)


def cmyk_to_rgb(pixels: np.ndarray, icc: bytes | None) -> np.ndarray:
    """Through the profile to sRGB where there is a usable one, and as ideal inks otherwise."""
    if icc:
        from PIL import ImageCms

        from redve_cli.files.formats.pillow import to_array, to_image

        try:
            inks = to_image(to_depth(pixels, np.uint8), cmyk=True)
            source, srgb = io.BytesIO(icc), ImageCms.createProfile("sRGB")
            shown = ImageCms.profileToProfile(inks, source, srgb, outputMode="RGB")  # type: ignore[arg-type]
            if shown is not None:
                return to_depth(to_array(shown), pixels.dtype.type)
        except ImageCms.PyCMSError:
            pass
    white = white_of(pixels.dtype)
    return in_strips(
        pixels, pixels.dtype, lambda s: (white - s[..., :3]) * (1 - s[..., 3:] / white)
    )


def ycbcr_to_rgb(pixels: np.ndarray) -> np.ndarray:
    """Full-range BT.601, which is TIFF's default. Alpha passes through."""
    middle = (white_of(pixels.dtype) + (pixels.dtype.kind != "f")) / 2
    chroma_to_rgb = np.array([[0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)

    def convert(strip: np.ndarray) -> np.ndarray:
        strip[..., :3] = strip[..., :1] + (strip[..., 1:3] - middle) @ chroma_to_rgb
        return strip

    return in_strips(pixels, pixels.dtype, convert)
