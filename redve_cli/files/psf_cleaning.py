"""From a PSF as it was measured or drawn to a kernel that sums to 1."""

import numpy as np
from numpy.typing import ArrayLike

from redve_cli.errors import SettingsError
from redve_cli.files.limits import MAX_PSF_SIDE
from redve_cli.files.psf_layout import overlaps, per_slice

_NEGLIGIBLE = 1e-12  # Of the peak.
_SMALLEST_WITH_BACKGROUND = 7
_LONG_RIM = 128  # pixels
_RIM_SHARE = 0.95
_SMALLEST_PICTURE = 48
_NOISE_DEVIATIONS = 3
_SIGNAL_DEVIATIONS = 6


def clean_psf(array: ArrayLike, *, name: str = "The PSF") -> np.ndarray:
    """A float64 grey kernel with sum 1, less any constant background and empty margins.

    The pixel at index ``size // 2`` is still at ``size // 2`` afterwards.
    """
    kernel = _checked(as_grey(array, name), name)
    kernel = _without_background(kernel / np.abs(kernel).max(), name)
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise SettingsError(
            f"{name} sums to zero or less, so it is not a blur. Give a kernel with a positive sum."
        )
    kernel = _without_margins(kernel)
    if _is_picture(kernel):
        raise SettingsError(
            f"{name} looks like a picture, not a blur: its light fills all of "
            f"{kernel.shape[1]}x{len(kernel)} pixels. A PSF is the image of one point, on black. "
            "Leave out --psf to have the blur estimated."
        )
    return kernel / kernel.sum()


def clean_volume(volume: np.ndarray, name: str) -> np.ndarray:
    """The same for a (depth, h, w) PSF, whose light may reach every face."""
    brightest = volume[_checked(volume, name).max(axis=(1, 2)).argmax()]
    if min(brightest.shape) >= _SMALLEST_WITH_BACKGROUND:
        # In focus the light is narrow, so that slice's rim shows a measured bead's background.
        rim = np.concatenate([brightest[[0, -1]].ravel(), brightest[:, [0, -1]].ravel()])
        floor, noise = np.median(rim), rim.std()
        is_noisy = np.abs(np.diff(rim)).mean() > 0.8 * noise > 0
        if brightest.max() - floor > 20 * noise and (is_noisy or not noise) and np.ptp(brightest):
            volume = volume - floor
            if is_noisy:
                from scipy import ndimage

                lit = ndimage.uniform_filter(volume, 3) > _NOISE_DEVIATIONS * noise / 27**0.5
                volume = volume * ndimage.binary_propagation(volume == volume.max(), mask=lit)
    volume = _checked(np.maximum(volume, 0), name)
    return np.asarray(_without_margins(volume) / volume.sum())


def _checked(psf: np.ndarray, name: str) -> np.ndarray:
    if not np.isfinite(psf).all():
        raise SettingsError(f"{name} holds NaN or infinite values. Replace them with 0.")
    if not psf.any():
        raise SettingsError(f"{name} is all zeros. It must be bright where the light spreads.")
    return psf


def as_grey(array: ArrayLike, name: str) -> np.ndarray:
    """A table or an image with 1 to 4 channels, as (h, w) floats weighted by any alpha."""
    try:
        values = np.asarray(array)
    except ValueError as error:
        raise SettingsError(f"{name} is not a table: give rows of one length.") from error
    if values.dtype.kind not in "buif":
        raise SettingsError(f"{name} holds {values.dtype} values. Give real numbers.")
    if values.shape[2:] > (4,) or values.ndim > 3:  # One plane of a stack, perhaps.
        values = np.atleast_2d(values.squeeze())
    if values.ndim not in (2, 3) or values.shape[2:] > (4,) or not values.size:
        raise SettingsError(f"{name} has shape {values.shape}. Give a 2-D array, or an RGB image.")
    height, width = values.shape[:2]
    if max(height, width) > MAX_PSF_SIDE:
        raise SettingsError(
            f"{name} is too large ({width}x{height}; the limit is {MAX_PSF_SIDE}x{MAX_PSF_SIDE}). "
            "Crop it around its centre."
        )
    planes = np.atleast_3d(values).astype(np.float64)
    if planes.shape[2] in (1, 3):
        return (planes / planes.shape[2]).sum(axis=2)
    colour, alpha = planes[..., :-1].mean(axis=2), planes[..., -1]
    # A black stroke on a transparent layer is all in its alpha.
    drawn_in_black = not (colour * alpha).any() and not alpha.all()
    return alpha if drawn_in_black else colour * alpha


def _without_background(kernel: np.ndarray, name: str) -> np.ndarray:
    """Subtract a floor that is flat, up to noise, over the two outer rings of pixels.

    A box has nothing above its floor, and a Gaussian or a resizer's lobes still slope at the edge
    of the array, so those are left alone.
    """
    if min(kernel.shape) < _SMALLEST_WITH_BACKGROUND:
        return kernel
    rim = np.ones(kernel.shape, bool)
    rim[2:-2, 2:-2] = False
    floor = float(np.median(kernel[rim]))
    noise = 1.4826 * float(np.median(np.abs(kernel[rim] - floor)))
    lifted = kernel - floor
    tolerance = max(_SIGNAL_DEVIATIONS * noise, _NEGLIGIBLE)
    on_floor = np.abs(lifted) <= tolerance
    if noise > _NEGLIGIBLE:
        # A short rim cannot tell noise from a ragged kernel, unless it stands well clear of zero.
        measurable = rim.sum() >= _LONG_RIM or floor > _NOISE_DEVIATIONS * noise
        quiet = np.quantile(np.abs(lifted[rim]), _RIM_SHARE) < min(tolerance, abs(lifted).max() / 3)
        flat = measurable and quiet and _is_noise(lifted, rim)
    else:  # A tightly cropped streak may cover two corners, but a disk differs in all four.
        flat = on_floor[[0, 0, -1, -1], [0, -1, 0, -1]].sum() >= 2
    if not flat:
        return kernel
    above, below = lifted.max(), -lifted.min()
    is_dark_mark = kernel.min() >= 0 and below > max(4 * above, floor / 2, tolerance)
    if is_dark_mark and on_floor[rim].mean() >= _RIM_SHARE:
        raise SettingsError(f"{name} is dark on a light background. Invert it.")
    if above <= max(below, tolerance):
        return kernel
    return np.where(_near_signal(lifted, noise), lifted, 0) if noise > _NEGLIGIBLE else lifted


def _is_noise(deviation: np.ndarray, rim: np.ndarray) -> bool:
    """Whether neighbouring values on the rim are uncorrelated, unlike those of a smooth tail."""
    clipped = np.clip(deviation, *np.percentile(deviation[rim], [5, 95]))
    steps = [
        np.abs(np.diff(each, axis=1))[mask[:, 1:] & mask[:, :-1]].mean()
        for each, mask in ((clipped, rim), (clipped.T, rim.T))
    ]
    spread = np.abs(clipped[rim]).mean()
    symmetric = np.allclose(deviation, deviation[::-1, ::-1], rtol=0, atol=0.01 * spread)
    return bool(min(steps) > 1.1 * spread and not symmetric)


def _near_signal(lifted: np.ndarray, noise: float) -> np.ndarray:
    """Where the kernel stands out of the noise, and the faint wings around that."""
    from scipy import ndimage

    local_mean = ndimage.uniform_filter(lifted, 3, mode="constant")
    faint = (local_mean > _NOISE_DEVIATIONS * noise / 3) | (lifted > _NOISE_DEVIATIONS * noise)
    clear = lifted > _SIGNAL_DEVIATIONS * noise
    signal = ndimage.binary_propagation(clear, np.ones((3, 3)), mask=faint)
    return ndimage.binary_dilation(signal, np.ones((3, 3)))


def _without_margins(kernel: np.ndarray) -> np.ndarray:
    """Cut as many empty rows from the top as from the bottom, and so keep the centre."""
    filled, window = np.abs(kernel) > _NEGLIGIBLE * kernel.max(), []
    for axis, side in enumerate(kernel.shape):
        reach = np.abs(np.flatnonzero(per_slice(filled, axis).any(axis=1)) - side // 2).max()
        window.append(slice(side // 2 - reach, side // 2 + reach + 1))
    return kernel[tuple(window)]


def _is_picture(kernel: np.ndarray) -> bool:
    """A kernel that fills its frame is flat or point-symmetric; a shake leaves most of it dark."""
    if min(kernel.shape) < _SMALLEST_PICTURE:
        return False
    down, across = (overlaps(np.linspace(0, side, 9), side) for side in kernel.shape)
    blocks = (down @ kernel @ across.T).ravel()  # 8x8 of them
    blocks /= blocks.mean()
    is_filled = np.mean(blocks > 0.1) >= 0.7 and blocks.std() >= 0.005
    return bool(is_filled and np.corrcoef(blocks, blocks[::-1])[0, 1] < 0.85)
