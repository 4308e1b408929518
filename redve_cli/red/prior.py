"""RED's weight and the denoiser's level, from the noise and the denoiser."""

from redve_cli.denoisers.base import Denoiser
from redve_cli.groups import Prior
from redve_cli.operators import Operator
from redve_cli.red.caution import Caution
from redve_cli.red.learned import Steps, steps_for
from redve_cli.red.problem import Parameters
from redve_cli.red.schedule import Step, schedule_for


def choose_prior(
    prior: Prior,
    denoiser: Denoiser,
    operator: Operator,
    noise: float,
    layer_noise: float,
    *,
    grey: bool,
    clipped: bool,
    caution: Caution,
) -> tuple[Parameters, Steps | list[Step] | None]:
    """The fixed parameters, and the learned steps that come first, if any do.

    ``noise`` is the cost's sigma. The defaults follow ``layer_noise``, which is less in luma.
    ``--strength`` acts as if the noise were that many times larger.
    """
    scale, felt = operator.scale, layer_noise * prior.strength
    steps: Steps | list[Step] | None = None
    if denoiser.learned is not None:
        steps = steps_for(denoiser.learned, prior.effort, caution, felt, operator, grey)
        level, rho = steps.stable.level, steps.stable.rho
    elif denoiser.schedule is not None:
        steps, level, rho = schedule_for(denoiser.schedule, felt, operator.kernel, scale, grey)
    else:
        level = denoiser.level * (felt / 2) ** 0.25
        rho = 4 * denoiser.alpha * (felt / 2) ** 1.35 / scale**0.5
    if prior.alpha is not None or prior.denoiser_sigma is not None:
        steps = None
    alpha = rho / noise**2 if prior.alpha is None else prior.alpha * prior.strength
    return Parameters(noise, alpha, prior.denoiser_sigma or level, clipped, felt), steps
