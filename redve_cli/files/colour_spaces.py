"""Colour spaces that a file names by code, where another would embed an ICC profile.

The codes are those of ITU-T H.273 ("CICP"): HEIC's and AVIF's nclx, PNG's cICP, and JPEG XL's.
"""

import struct
from collections.abc import Callable

import numpy as np

from redve_cli.files.picture import ColourCode
from redve_cli.files.pixels import in_strips, white_of

Curve = Callable[[np.ndarray], np.ndarray]

SRGB, LINEAR_SRGB = ColourCode(1, 13), ColourCode(1, 8)
_UNSPECIFIED, _PQ, _HLG = 2, 16, 18
AS_IN_PROFILE = ColourCode(_UNSPECIFIED, _UNSPECIFIED)
# Viewers show stills with a video curve as if it were sRGB's.
_SHOWN_AS_SRGB = (1, 6, 13, 14, 15)
_D65 = (0.3127, 0.3290)
_NTSC = ("BT.601", (0.630, 0.340), (0.310, 0.595), (0.155, 0.070), _D65)
_PRIMARIES = {  # The name; x and y of red, green, blue and white.
    1: ("sRGB", (0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    5: ("BT.601", (0.640, 0.330), (0.290, 0.600), (0.150, 0.060), _D65),
    6: _NTSC,
    7: _NTSC,
    9: ("BT.2020", (0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    11: ("DCI-P3", (0.680, 0.320), (0.265, 0.690), (0.150, 0.060), (0.314, 0.351)),
    12: ("Display P3", (0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),
}
_PAPER_WHITE_NITS, _HLG_PEAK_NITS = 203, 1000  # From ITU-R BT.2408.
_KNEE = 0.6  # Of paper white: HDR above this is compressed.
_ICC_DATE = slice(24, 36)


def _from_srgb(v: np.ndarray) -> np.ndarray:
    return np.where(v > 0.04045, ((v + 0.055) / 1.055) ** 2.4, v / 12.92)


def _to_srgb(v: np.ndarray) -> np.ndarray:
    return np.where(v > 0.0031308, 1.055 * v ** (1 / 2.4) - 0.055, v * 12.92)


def _from_pq(v: np.ndarray) -> np.ndarray:
    root = v ** (1 / 78.84375)
    share = (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578)
    return share * 10_000 / _PAPER_WHITE_NITS


def _from_hlg(v: np.ndarray) -> np.ndarray:
    scene = np.where(v > 0.5, (np.exp((v - 0.55991073) / 0.17883277) + 0.28466892) / 12, v * v / 3)
    luminance = scene @ [[0.2627], [0.6780], [0.0593]] if scene.shape[-1] == 3 else scene
    return scene * luminance**0.2 * _HLG_PEAK_NITS / _PAPER_WHITE_NITS


_TO_LIGHT: dict[int, Curve] = {  # In units of paper white.
    **dict.fromkeys(_SHOWN_AS_SRGB, _from_srgb),
    4: lambda v: v**2.2,
    5: lambda v: v**2.8,
    8: lambda v: v,
    _PQ: _from_pq,
    17: lambda v: v**2.6,
    _HLG: _from_hlg,
}


def colour_code(primaries: int, transfer: int) -> ColourCode | None:
    """None for sRGB, which is what a file that says nothing means."""
    primaries = SRGB.primaries if primaries in (0, _UNSPECIFIED) else primaries
    transfer = SRGB.transfer if transfer in (0, _UNSPECIFIED) else transfer
    is_srgb = primaries == SRGB.primaries and transfer in _SHOWN_AS_SRGB
    return None if is_srgb else ColourCode(primaries, transfer)


def is_known(code: ColourCode) -> bool:
    return code.primaries in _PRIMARIES and code.transfer in _TO_LIGHT


def is_hdr(code: ColourCode) -> bool:
    return code.transfer in (_PQ, _HLG)


def name_of(code: ColourCode) -> str:
    if not is_known(code):
        return f"CICP {code.primaries}/{code.transfer}"
    curve = {_PQ: " PQ", _HLG: " HLG", 8: " linear"}.get(code.transfer, "")
    return _PRIMARIES[code.primaries][0] + curve


def profile_of(code: ColourCode, grey: bool) -> bytes:
    """The ICC profile of a known space that is not HDR."""
    from imagecodecs import cms_profile

    _, *primaries, white = _PRIMARIES[code.primaries]
    curve = _TO_LIGHT[code.transfer](np.linspace(0, 1, 256)).astype(np.float32)
    corners = None if grey else [value for corner in primaries for value in (*corner, 1.0)]
    kind = "gray" if grey else "rgb"
    return _undated(
        cms_profile(kind, whitepoint=(*white, 1.0), primaries=corners, transferfunction=curve)
    )


def adobe_rgb_profile() -> bytes:
    from imagecodecs import cms_profile

    return _undated(cms_profile("adobergb"))


def in_srgb(pixels: np.ndarray, code: ColourCode) -> np.ndarray:
    """Colours outside sRGB are clipped, and HDR highlights are compressed. Alpha passes through."""
    white = white_of(pixels.dtype)
    matrix = np.linalg.solve(_to_xyz(SRGB.primaries), _to_xyz(code.primaries))
    matrix /= matrix.sum(axis=1, keepdims=True)  # White stays white.

    def convert(strip: np.ndarray) -> np.ndarray:
        colour = strip[..., : 3 if strip.shape[2] > 2 else 1]
        light = _TO_LIGHT[code.transfer]((colour / white).clip(0, 1))
        light = np.maximum(light @ matrix.T if light.shape[2] == 3 else light, 0)
        light = _compressed(light) if is_hdr(code) else light
        colour[...] = white * _to_srgb(np.minimum(light, 1))
        return strip

    return in_strips(np.atleast_3d(pixels), pixels.dtype, convert).reshape(pixels.shape)


def _compressed(light: np.ndarray) -> np.ndarray:
    """Bend the brightest channel towards white above the knee, keeping the hue."""
    peak = np.maximum(light.max(axis=2, keepdims=True), _KNEE)
    excess = (peak - _KNEE) / (1 - _KNEE)
    return light * (_KNEE + (1 - _KNEE) * excess / (1 + excess)) / peak


def _to_xyz(primaries: int) -> np.ndarray:
    *corners, white = ([x / y, 1, (1 - x - y) / y] for x, y in _PRIMARIES[primaries][1:])
    columns = np.array(corners).T
    return columns * np.linalg.solve(columns, white)


def _undated(profile: bytes) -> bytes:
    """A fixed date, so that the same input gives the same file."""
    return (
        profile[: _ICC_DATE.start]
        + struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
        + profile[_ICC_DATE.stop :]
    )
