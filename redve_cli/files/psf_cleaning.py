"""From a PSF as it was measured or drawn to a kernel that sums to 1."""

import numpy as np
from numpy.typing import ArrayLike

from redve_cli.errors import SettingsError
from redve_cli.files.limits import MAX_PSF_SIDE
from redve_cli.files.psf_photograph import check_not_a_photograph

_NEGLIGIBLE = 1e-12  # Of the peak.
_SMALLEST_WITH_BACKGROUND = 7
_TELLING_RIM_PIXELS = 128
_MOST = 0.95
_NOISE_DEVIATIONS = 3
_SIGNAL_DEVIATIONS = 6


def clean_psf(array: ArrayLike, *, name: str = "The PSF") -> np.ndarray:
    """A float64 grey kernel with sum 1, less any constant background and empty margins.

    The pixel at index ``size // 2`` is still at ``size // 2`` afterwards.
    """
    kernel = as_grey(array, name)
    if not np.isfinite(kernel).all():
        raise SettingsError(f"{name} holds NaN or infinite values. Replace them with 0.")
    if not kernel.any():
        raise SettingsError(f"{name} is all zeros. It must be bright where the light spreads.")
    kernel = _without_background(kernel / np.abs(kernel).max(), name)
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise SettingsError(
            f"{name} sums to zero or less, so it is not a blur. Give a kernel with a positive sum."
        )
    kernel = _without_margins(kernel)
    check_not_a_photograph(kernel, name)
    return kernel / kernel.sum()


def clean_volume(volume: np.ndarray, name: str) -> np.ndarray:
    """The same for a 3-D PSF, whose cone of light may reach every face."""
    if not np.isfinite(volume).all():
        raise SettingsError(f"{name} holds NaN or infinite values. Replace them with 0.")
    brightest = volume[np.unravel_index(volume.argmax(), volume.shape)[0]]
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
    volume = np.maximum(volume, 0)
    if not volume.any():
        raise SettingsError(
            f"{name} has no light in it. It must be bright where the light spreads."
        )
    return np.asarray(_without_margins(volume) / volume.sum())


def as_grey(array: ArrayLike, name: str) -> np.ndarray:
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
        telling = rim.sum() >= _TELLING_RIM_PIXELS or floor > _NOISE_DEVIATIONS * noise
        quiet = np.quantile(np.abs(lifted[rim]), _MOST) < min(tolerance, np.abs(lifted).max() / 3)
        flat = telling and quiet and _is_noise(lifted, rim)
    else:  # A tightly cropped streak may cover two corners, but a disk differs in all four.
        flat = on_floor[[0, 0, -1, -1], [0, -1, 0, -1]].sum() >= 2
    if not flat:
        return kernel
    above, below = lifted.max(), -lifted.min()
    is_dark_mark = kernel.min() >= 0 and below > max(4 * above, floor / 2, tolerance)
    if is_dark_mark and on_floor[rim].mean() >= _MOST:
        raise SettingsError(f"{name} is dark on a light background. Invert it.")
    if above <= max(below, tolerance):
        return kernel
    return np.where(_near_signal(lifted, noise), lifted, 0) if noise > _NEGLIGIBLE else lifted


def _is_noise(deviation: np.ndarray, rim: np.ndarray) -> bool:
    """Whether neighbours on the rim differ as much as strangers do, unlike a smooth tail."""
    clipped = np.clip(deviation, *np.percentile(deviation[rim], [5, 95]))
    steps = [
        np.abs(np.diff(each, axis=1))[mask[:, 1:] & mask[:, :-1]].mean()
        for each, mask in ((clipped, rim), (clipped.T, rim.T))
    ]
    spread = np.abs(clipped[rim]).mean()
    symmetric = np.allclose(deviation, deviation[::-1, ::-1], rtol=0, atol=0.01 * spread)
    return bool(min(steps) > 1.1 * spread and not symmetric)


def _near_signal(lifted: np.ndarray, noise: float) -> np.ndarray:
    """Where the kernel stands out of the noise, and the faint skirt around that."""
    from scipy import ndimage

    local_mean = ndimage.uniform_filter(lifted, 3, mode="constant")
    faint = (local_mean > _NOISE_DEVIATIONS * noise / 3) | (lifted > _NOISE_DEVIATIONS * noise)
    clear = lifted > _SIGNAL_DEVIATIONS * noise
    signal = ndimage.binary_propagation(clear, np.ones((3, 3)), mask=faint)
    return ndimage.binary_dilation(signal, np.ones((3, 3)))


def _without_margins(kernel: np.ndarray) -> np.ndarray:
    """Cut as many empty rows from the top as from the bottom, and so keep the centre."""
    window = []
    filled = np.abs(kernel) > _NEGLIGIBLE * kernel.max()
    for axis, size in enumerate(kernel.shape):
        used, centre = (
            np.flatnonzero(np.moveaxis(filled, axis, 0).reshape(size, -1).any(axis=1)),
            size // 2,
        )
        reach = max(centre - used[0], used[-1] - centre)
        window.append(slice(centre - reach, centre + reach + 1))
    return kernel[tuple(window)]
