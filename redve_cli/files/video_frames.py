"""Between a video's coded frames and pictures as a player shows them: RGB or grey, and upright."""

from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation

from redve_cli.errors import ImageError
from redve_cli.files.picture import ColourCode, Metadata, Page

_LOSSLESS = (
    "rawvideo",
    "ffv1",
    "huffyuv",
    "ffvhuff",
    "utvideo",
    "png",
    "qtrle",
    "magicyuv",
    "v210",
)
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
# Numbers from ITU-T H.273.
_UNSPECIFIED, _BT709, _BT2020, _TV_RANGE = 2, 1, 9, 1
_HDR_TRANSFERS, _LINEAR, _WIDE_PRIMARIES = (16, 18), 8, (9, 11, 12)
_UNREAD_MATRICES = {
    8: "YCgCo",
    10: "BT.2020 with constant luminance",
    11: "SMPTE 2085",
    14: "ICtCp",
}
_HD_COLUMNS, _SD_ROWS = 1280, 576


class Orientation(NamedTuple):
    """What a display matrix does to a coded frame: a transposition, and then these reversals."""

    transposes: bool
    flipped: tuple[int, ...]

    @classmethod
    def of(cls, frame: Any) -> "Orientation":
        a, b, _, c, d, *_ = display_matrix(frame) or (1, 0, 0, 0, 1)
        transposes = abs(b) > abs(a)
        down, across = (b, c) if transposes else (d, a)
        return cls(transposes, (0,) * (down < 0) + (1,) * (across < 0))

    def shown(self, pixels: np.ndarray) -> np.ndarray:
        turned = pixels.swapaxes(0, 1) if self.transposes else pixels
        return np.ascontiguousarray(np.flip(turned, self.flipped))

    def coded(self, pixels: np.ndarray) -> np.ndarray:
        turned = np.flip(pixels, self.flipped)
        return np.ascontiguousarray(turned.swapaxes(0, 1) if self.transposes else turned)


def display_matrix(frame: Any) -> list[int] | None:
    data = frame.side_data.get("DISPLAYMATRIX")
    return None if data is None else np.frombuffer(bytes(data), np.int32).tolist()


def _layout(frame: Any) -> str:
    """The pixel format of its picture."""
    name = frame.format.name
    is_deep = frame.format.components[0].bits > 8 or "16" in name
    grey, colour = ("gray16le", "rgb48le") if is_deep else ("gray", "rgb24")
    return grey if name.startswith("gray") else colour


def _matrix(frame: Any) -> str | None:
    """Players take one that is not stated from the size, but for JPEG's. None is the frame's."""
    is_hd = frame.width >= _HD_COLUMNS or frame.height > _SD_ROWS
    is_yuv = not (frame.format.is_rgb or frame.format.is_bayer or "j" in frame.format.name)
    return "ITU709" if frame.colorspace == _UNSPECIFIED and is_hd and is_yuv else None


def _tv_range(frame: Any, pixels: np.ndarray) -> tuple[float, float] | None:
    """Black, and white less black, for grey in TV range: swscale takes all grey as full."""
    if pixels.ndim == 3 or frame.color_range != _TV_RANGE:
        return None
    unit = (np.iinfo(pixels.dtype).max + 1) / 256
    return 16 * unit, 219 * unit


def page_from(frame: Any, stream: Any, square: bool) -> Page:
    """With ``square``, pixels of another shape are resampled, by stretching the short side."""
    if name := _UNREAD_MATRICES.get(frame.colorspace):
        raise ImageError(f"its colours are coded as {name}. Export it as BT.709 or BT.2020.")
    aspect = float(stream.sample_aspect_ratio or 1) if square else 1.0
    size = round(frame.width * max(aspect, 1)), round(frame.height / min(aspect, 1))
    pixels = frame.reformat(
        *size, _layout(frame), _matrix(frame), interpolation=_EXACT
    ).to_ndarray()
    if levels := _tv_range(frame, pixels):
        white = np.iinfo(pixels.dtype).max
        pixels = (
            ((pixels - levels[0]) * white / levels[1]).round().clip(0, white).astype(pixels.dtype)
        )
    transfer, primaries = int(frame.color_trc), int(frame.color_primaries)
    if primaries == _UNSPECIFIED:
        primaries = _BT2020 if transfer in _HDR_TRANSFERS else _BT709
    is_tagged = transfer in (*_HDR_TRANSFERS, _LINEAR) or primaries in _WIDE_PRIMARIES
    metadata = Metadata(colour_code=ColourCode(primaries, transfer) if is_tagged else None)
    lossy = stream.codec_context.name not in _LOSSLESS
    shown, step = Orientation.of(frame).shown(pixels), _step(frame, stream.codec_context.name)
    return Page(shown, lossy=lossy, metadata=metadata, codec_step=step)


def _step(frame: Any, codec: str) -> float:
    """Of a JPEG that loses about as much, by the frame's mean quantiser; 0 if that is not told."""
    parameters = frame.side_data.get("VIDEO_ENC_PARAMS")
    if parameters is None or codec not in ("h264", "mpeg1video", "mpeg2video", "mpeg4"):
        return 0.0
    mean = float(parameters.qp_map().mean())
    if codec != "h264":
        return 0.8 * mean
    return float(2 ** ((mean - 11.5) / 6 - (frame.format.components[0].bits - 8)))


def frame_from(pixels: np.ndarray, like: Any, pixel_format: str) -> Any:
    """The inverse of ``page_from``, with the time and the colour coding of the frame ``like``."""
    pixels = Orientation.of(like).coded(pixels)
    if levels := _tv_range(like, pixels):
        white = np.iinfo(pixels.dtype).max
        pixels = (pixels * (levels[1] / white) + levels[0]).round().astype(pixels.dtype)
    frame = _coded(pixels, like, pixel_format)
    if frame.format.chroma_width(2) < 2 and pixels.ndim == 3:
        # Subsampling blurs the colour and showing it blurs it again, so that loss is added first.
        shown = frame.reformat(None, None, _layout(like), _matrix(like), interpolation=_EXACT)
        sharper = (2 * pixels.astype(np.int32) - shown.to_ndarray()).clip(
            0, np.iinfo(pixels.dtype).max
        )
        frame = _coded(sharper.astype(pixels.dtype), like, pixel_format)
    frame.pts, frame.time_base, frame.duration = like.pts, like.time_base, like.duration
    return frame


def _coded(pixels: np.ndarray, like: Any, pixel_format: str) -> Any:
    frame = av.VideoFrame.from_ndarray(pixels, _layout(like))
    if frame.format.name == pixel_format:
        return frame
    is_full = like.color_range == 2 or "j" in pixel_format
    frame.colorspace = like.colorspace if not like.format.is_rgb else _UNSPECIFIED
    return frame.reformat(
        format=pixel_format,
        dst_colorspace=_matrix(like),
        dst_color_range="JPEG" if is_full and not like.format.is_rgb else "MPEG",
        interpolation=_EXACT,
    )
