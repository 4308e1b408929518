"""What was done to an image: its blur and its noise, as given or as estimated."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from redve_cli.config import Settings
from redve_cli.denoisers.base import Planes
from redve_cli.machine import threads
from redve_cli.operators.kernels import Kernel
from redve_cli.picture.holes import filled
from redve_cli.picture.source import Source
from redve_cli.red.data_terms.gaussian import Mask
from redve_cli.restore.kernel_choice import (
    assumes_a_resizer,
    given_kernel,
    likely_resizer,
    on_fine_grid,
)

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate


@dataclass(frozen=True)
class Degradation:
    """``noise`` is in the grey levels of the layers. ``estimate`` is set for a blind run."""

    kernel: Kernel
    noise: float
    estimate: "PsfEstimate | None" = None


def find_degradation(
    source: Source, settings: Settings, ignored: Mask | None, jpeg: bool
) -> Degradation:
    kernel, enlarging = given_kernel(settings), (settings.scale or 1) > 1
    given = None if isinstance(settings.noise, str) else settings.noise * source.samples.gain
    if kernel is not None and given is not None:
        return Degradation(kernel, given)

    from redve_cli.estimate.noise import estimate_noise

    picture, noise = _picture(source, settings, ignored), given
    if noise is None:
        on_grid = None if enlarging or ignored is not None else kernel
        noise = estimate_noise(picture, kernel=on_grid, jpeg=jpeg, step=source.samples.step)
    if assumes_a_resizer(settings):
        from redve_cli.estimate.blur.resizer import resizer_odds

        return Degradation(likely_resizer(resizer_odds(picture), settings.scale or 1), noise)
    if kernel is not None:
        return Degradation(kernel, noise)

    from redve_cli.estimate.blur.blind import estimate_psf

    estimate = estimate_psf(picture, max(noise, 0.1), workers=threads(settings))
    kernel = on_fine_grid(estimate.kernel, settings) if enlarging else estimate.kernel
    if given is not None:
        return Degradation(kernel, given, estimate)
    if estimate.family != "none":  # once the picture is known to be blurred, more noise can be seen
        noise = estimate_noise(picture, kernel=estimate.kernel, jpeg=jpeg, step=source.samples.step)
    return Degradation(kernel, max(noise, estimate.noise), estimate)


def _picture(source: Source, settings: Settings, ignored: Mask | None) -> Planes:
    planes = source.samples.planes(source.pixels)
    planes = planes if ignored is None else filled(planes, ignored)
    return np.ascontiguousarray(source.layout(settings).split(planes)[0])
