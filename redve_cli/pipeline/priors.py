"""From a denoiser to RED's prior: its level, its weight, and how it is applied."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redve_cli.algorithms.annealed import Annealing
from redve_cli.algorithms.robust_step import Recorded
from redve_cli.algorithms.schedule import steps_for
from redve_cli.algorithms.unrolled import Unrolling
from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators import Operator
from redve_cli.pipeline.options import PriorOptions
from redve_cli.problem import Prior, Schedule

#: Of an image, a level and the number of the step.
StepDenoiser = Callable[..., Planes]
_FEWEST_SLICES = 16  # in which a volume can be denoised from the side
_BATCH_PIXELS = 2**19
_MOST_GAIN = 2.5  # of a channel
_STEPS = {"fast": 5, "normal": 8, "best": 24}
_FIRST_LEVEL, _LEAST_LEVEL = 49.0, 4.0
_WEIGHT, _MOMENTUM, _AVERAGED, _CLOSING = 0.245, 0.42, 0.25, 10.0


def with_dihedrals(denoiser: Denoiser) -> StepDenoiser:
    """Each step sees the image under another dihedral transform, so the errors cancel."""

    def denoise(image: Planes, level: float, step: int = 0) -> Planes:
        transform = dihedral_for(step)
        if denoiser.learned is not None:
            return denoiser(image, level, transform)
        return transform.undone(denoiser(np.ascontiguousarray(transform.applied(image)), level))

    return denoise


def colour_balanced(denoise: StepDenoiser) -> StepDenoiser:
    """For RGB, under half of the grey-edge white balance (van de Weijer and others, 2007).

    A denoiser takes detail to be grey, and would give a saturated picture's to every channel alike.
    The whole balance harms pictures whose colour a codec has smoothed.
    """

    def denoise_balanced(image: Planes, level: float, step: int = 0) -> Planes:
        energy = sum(np.mean(one**2, (1, 2)) for one in np.gradient(image, axis=(1, 2)))
        contrast, mean = np.sqrt(energy + 1), image.mean((1, 2), keepdims=True)
        gains = np.sqrt(contrast.mean() / contrast).clip(1 / _MOST_GAIN, _MOST_GAIN)[:, None, None]
        return np.asarray(
            (denoise((image - mean) * gains + mean, level, step) - mean) / gains + mean
        )

    return denoise_balanced


def by_slices(denoise: StepDenoiser) -> StepDenoiser:
    """For a volume, which is sliced along another axis at each step."""

    def denoise_volume(volume: Planes, level: float, step: int = 0) -> Planes:
        result = volume.copy()
        slices = np.moveaxis(result, step % 3 if len(volume) >= _FEWEST_SLICES else 0, 0)
        # A call costs much the same for one small slice as for many, so they are stacked into one
        # image, in which each meets its neighbour's mirror image.
        for batch in np.array_split(slices, min(slices.size // _BATCH_PIXELS + 1, len(slices))):
            batch[1::2] = batch[1::2, ::-1]
            batch[:] = denoise(batch.reshape(1, -1, batch.shape[2]), level, step).reshape(
                batch.shape
            )
            batch[1::2] = batch[1::2, ::-1]
        return result

    return denoise_volume


def blur_prior(
    options: PriorOptions,
    denoiser: Denoiser,
    operator: Operator,
    noise: float,
    layer_noise: float,
    recorded: Recorded,
    error: ModelError = ModelError(),  # noqa: B008  (it is a tuple)
    threads: int = 1,
) -> Prior:
    """The prior for a blurred layer, with the denoiser's learned steps if it has any.

    ``noise`` is the cost's sigma. The defaults follow ``layer_noise``, which is less in luma.
    ``--strength`` acts as if the noise were that many times larger.
    """
    scale, effective = operator.scale, layer_noise * options.strength
    grey = len(recorded.planes) == 1
    schedule: Schedule | None = None
    if (learned := denoiser.learned) is not None:
        steps = steps_for(learned, options.effort, error, effective, operator, grey)
        level, rho = steps.stable.level, steps.stable.rho
        schedule = Unrolling(steps, recorded, learned, effective, threads)
    else:
        level = denoiser.level * (effective / 2) ** 0.25
        rho = 4 * denoiser.alpha * (effective / 2) ** 1.35 / scale**0.5
        if denoiser.anneals:
            schedule = _annealing(options.effort, effective, scale, level, rho)
    prior = Prior(with_dihedrals(denoiser), level, rho / noise**2, schedule)
    return with_options(replace(prior, is_network=denoiser.is_network), options)


def _annealing(effort: str, noise: float, scale: int, level: float, rho: float) -> Annealing:
    """For a Gaussian denoiser, after DPIR (Zhang et al., 2021). ``level`` and ``rho`` are RED's."""
    last = max(math.hypot(noise, _LEAST_LEVEL), scale)
    last_rho = _WEIGHT * (noise / last) ** 2
    first, steps = max(_FIRST_LEVEL / last, 1), _STEPS[effort]
    return Annealing(steps, first, 2, _MOMENTUM, _AVERAGED, last / level, last_rho / rho, _CLOSING)


def with_options(prior: Prior, options: PriorOptions) -> Prior:
    """With the user's weight and level, for which no steps were learned."""
    if options.alpha is None and options.denoiser_sigma is None:
        return prior
    alpha = prior.alpha if options.alpha is None else options.alpha * options.strength
    return replace(prior, level=options.denoiser_sigma or prior.level, alpha=alpha, schedule=None)
