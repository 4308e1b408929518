"""RED's weight and the denoiser's level, from the noise and the denoiser."""

from redve_cli.config import Settings
from redve_cli.denoisers.base import Denoiser
from redve_cli.operators.kernels import Kernel
from redve_cli.red.problem import Parameters
from redve_cli.red.schedule import Step, schedule_for


def choose_prior(
    settings: Settings,
    denoiser: Denoiser,
    noise: float,
    layer_noise: float,
    kernel: Kernel,
    grey: bool,
    clipped: bool,
) -> tuple[Parameters, list[Step]]:
    """The fixed parameters, and the learned steps that come first, if any do.

    ``noise`` is the cost's sigma. The defaults follow ``layer_noise``, which is less in luma.
    ``--strength`` acts as if the noise were that many times larger.
    """
    scale, felt = settings.scale or 1, layer_noise * settings.strength
    steps: list[Step] = []
    if denoiser.schedule is not None:
        steps, level, rho = schedule_for(denoiser.schedule, felt, kernel, scale, grey)
    else:
        level = denoiser.level * (felt / 2) ** 0.25
        rho = 4 * denoiser.alpha * (felt / 2) ** 1.35 / scale**0.5
    if (
        settings.solver != "auto"
        or settings.alpha is not None
        or settings.denoiser_sigma is not None
    ):
        steps = []
    alpha = rho / noise**2 if settings.alpha is None else settings.alpha * settings.strength
    return Parameters(noise, alpha, settings.denoiser_sigma or level, clipped, felt), steps
