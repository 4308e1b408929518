"""From a PSF as the user gives it to a kernel on the sampling grid."""

import math
import re

import numpy as np

from redve_cli.errors import SettingsError
from redve_cli.operators import kernels
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.kernels import Kernel
from redve_cli.pipeline.options import BlurOptions

_FORMS = {
    "gaussian": "gaussian:STD[,SIZE], with STD up to 60 and a whole SIZE up to 501",
    "box": "box:SIZE, with a whole SIZE from 1 to 501",
    "disk": "disk:RADIUS, with RADIUS above 0 and up to 250",
    "motion": "motion:LENGTH,DEGREES, with LENGTH above 0 and up to 500",
}


def given_kernel(blur: BlurOptions) -> Kernel | None:
    """None means that the blur is to be estimated."""
    psf, scale = blur.psf, blur.scale
    between = blur.between_pixels
    if psf is None:
        psf = "auto" if scale == 1 else "bicubic"
    if isinstance(psf, str):
        return None if psf in ("auto", "stars") else _from_formula(psf, scale, between)
    if between and isinstance(psf, ChannelKernels):
        psf = ChannelKernels.of([between_pixels(each) for each in psf.kernels])
    return between_pixels(psf) if between and isinstance(psf, np.ndarray) else psf


def likely_resizer(odds: dict[str, float], scale: int) -> Kernel:
    """The resizers' kernels, averaged by their odds."""
    between = scale % 2 == 0
    parts = [
        kernels.box(scale, between) if name == "box" else kernels.resizer(name, scale, between)
        for name in odds
    ]
    side = max(map(len, parts))
    padded = [np.pad(part, (side - len(part)) // 2) for part in parts]
    return np.asarray(np.average(padded, axis=0, weights=list(odds.values())))


def on_fine_grid(coarse: Kernel, blur: BlurOptions) -> Kernel:
    """A blur found in the small image, followed by a resizer's."""
    from scipy import signal

    scale = blur.scale
    spread = np.zeros([scale * (side // 2 * 2) + 1 for side in coarse.shape])
    spread[::scale, ::scale][: coarse.shape[0], : coarse.shape[1]] = coarse
    resizer = kernels.resizer("bicubic", scale, blur.between_pixels)
    return kernels.normalised(signal.convolve(spread, resizer))


def _from_formula(formula: str, scale: int, between: bool) -> Kernel:
    name, _, arguments = formula.partition(":")
    if re.fullmatch(r"gaussian:(0,\d+|\d+,[0-68])", formula):  # Few mean so small or even a size.
        before, after = arguments.split(",")
        raise SettingsError(
            f"{formula} could be a deviation of {before}.{after}, or of {before} with a size of "
            f"{after}. Write gaussian:{before}.{after} or gaussian:{before}.0,{after}."
        )
    try:
        numbers = [float(text) for text in arguments.split(",") if arguments]
    except ValueError:
        numbers = []
    match name, *numbers:
        case ("none",):
            return kernels.box(1, between)
        case ("bicubic",):
            return kernels.resizer(name, scale, between)
        case "gaussian", float(std) if 0 < std <= 60:
            return kernels.gaussian(max(std, 1e-3), None, between)
        case "gaussian", float(std), float(size) if 0 < std <= 60 and size in range(1, 502):
            return kernels.gaussian(max(std, 1e-3), int(size), between)
        case "box", float(size) if size in range(1, 502):
            return kernels.box(int(size), between)
        case "disk", float(radius) if 0 < radius <= 250:
            return kernels.disk(radius, between)
        case "motion", float(length), float(degrees) if 0 < length <= 500 and math.isfinite(
            degrees
        ):
            return kernels.motion(length, degrees, between)
    raise SettingsError(f"Cannot use the PSF {formula}. Write --psf {_FORMS[name]}.")


def between_pixels(kernel: Kernel) -> Kernel:
    """Resample each odd axis half a pixel along, by cubic interpolation."""
    for axis in (0, 1):
        if kernel.shape[axis] % 2:
            kernel = np.apply_along_axis(np.convolve, axis, kernel, np.array([-1, 9, 9, -1]) / 16)
    return kernel
