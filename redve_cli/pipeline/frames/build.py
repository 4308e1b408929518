"""From one tile of a burst to its ``Problem``.

Motion and weights are fitted against an estimate: first the chosen frame's own restoration, and
then, where there are several rounds, a short solve of all the frames.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redve_cli.algorithms.annealed import Annealing
from redve_cli.operators.frames import FrameBlurs
from redve_cli.operators.planes import Planes
from redve_cli.operators.resampling import bicubic
from redve_cli.picture.colour import to_linear, to_srgb
from redve_cli.picture.layers import TileLayer
from redve_cli.picture.samples import Pixels
from redve_cli.picture.tiles import Tiling
from redve_cli.pipeline.photograph import build as photograph
from redve_cli.pipeline.priors import with_dihedrals, with_options
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import Prior, Problem


class _Tuning(NamedTuple):
    """``rounds`` are the steps of each, and the frames are registered anew before each.

    The last ``level`` is that for no noise, and the ``first`` a multiple of it. ``noise`` is the
    share of the frames' mean's variance that is left in a flat part of the result.
    """

    rounds: tuple[int, ...]
    level: float
    first: float
    weight: float
    momentum: float
    last_rho: float
    noise: float


_SHARP = _Tuning((3,), 2.5, 1.5, 0.6, 0.3, 1.5, 0.15)
_SHAKEN = _Tuning((2, 6), 4.0, 2.0, 0.22, 0.5, 1.5, 0.01)
_MOSAIC = _Tuning((3, 4), 2.5, 2.0, 0.4, 0.5, 3.0, 0.15)
_ENLARGED = _Tuning((8,), 5.0, 3.0, 0.22, 0.65, 20.0, 1.5)
_FAINT = 3.0  # grey levels squared: the error of rounding and of motion, in a flat part
_LEVEL_PER_NOISE, _AVERAGED = 0.35, 0.3
_COMPRESSED_SHARE = 0.5
_MOTION_REACH = 16  # in a frame's pixels: how far from the whole view's motion a part may stray
_BYTES = 2**29  # for one tile


def tiling(setup: Setup) -> Tiling:
    burst, scale = setup.degradation.burst, setup.options.blur.scale
    assert burst is not None
    reach = max(max(kernel.shape) for kernel in burst.kernels) // 2 + _MOTION_REACH * scale
    size = 400 + 80 * len(burst.kernels) + 8 * len(burst.frames) // scale**2
    return Tiling.for_plane(reach, scale, size, _BYTES / size)


def build(setup: Setup, layer: TileLayer) -> Problem | None:
    from redve_cli.pipeline.frames.fusion import Fusion

    burst, picture, options = setup.degradation.burst, setup.picture, setup.options
    assert burst is not None
    if not layer.is_picture:  # Alpha is the chosen frame's.
        return photograph.build(setup, layer)
    scale, sensor = options.blur.scale, picture.sensor

    def planes_of(pixels: Pixels) -> Planes:
        """Mosaics are merged in the camera's colours, on the tone curve that the prior knows."""
        planes = picture.layout.split(
            np.nan_to_num(picture.samples.planes(pixels), False, 0, 0, 0)
        )[0]
        return to_srgb(sensor.colours(planes)) if sensor else planes

    seen = tuple(slice(scale * span.start, scale * span.stop) for span, _ in layer.tile.extents)
    single = planes_of(burst.single[seen])
    blurs = FrameBlurs(burst.kernels, single.shape[1:], scale)
    fusion, x = Fusion(burst, layer.tile, blurs, planes_of), blurs.extended(single)
    is_blurred = max(burst.kernels[0].shape) > 1
    tuning = _SHAKEN if is_blurred else _MOSAIC if sensor else _SHARP
    tuning = _ENLARGED if scale > 1 else tuning
    *early, steps = tuning.rounds
    efforts = {"fast": ([], steps // 2 + 1), "best": ([4, 4], 2 * steps)}
    early, steps = efforts.get(options.prior.effort, (early, steps))
    for count in early:
        x = Problem(fusion.likelihood(x), _prior(setup, tuning, count), 1).scheduled_answer()
    data = fusion.likelihood(x)
    burst.totals[:] += fusion.totals
    support = ndimage.gaussian_filter(ndimage.minimum_filter(fusion.support, 3), 1.5)
    share = bicubic((support - 0.25).clip(0, 1)[None], scale).clip(0, 1)
    share *= _COMPRESSED_SHARE if burst.is_compressed else 1

    left = bicubic(tuning.noise * (burst.variance + _FAINT) / (1 + support[None]), scale)

    def image(x: Planes) -> Planes:
        change = blurs.crop(x) - single
        # A change no larger than the noise that the frames leave is as likely to be that noise.
        energy = ndimage.uniform_filter(np.mean(change**2, axis=0), 5 + 4 * scale)
        merged = single + change * share * (1 - left / np.maximum(energy + left / 4, left))
        return sensor.srgb(to_linear(merged)) if sensor else merged

    prior = _prior(setup, tuning, steps)
    own = with_options(prior, options.prior)
    problem = Problem(data, own, 1, image=image, warm_start=lambda: Problem(data, prior, 1))
    problem.meter.charge(sum(early), 0)
    return problem


def _prior(setup: Setup, tuning: _Tuning, steps: int) -> Prior:
    """The frames' weights are inverse variances, so the cost's sigma is 1."""
    burst, strength = setup.degradation.burst, setup.options.prior.strength
    assert burst is not None
    level = math.hypot(tuning.level, _LEVEL_PER_NOISE * burst.variance**0.5) * strength**0.5
    schedule = Annealing(
        steps, tuning.first, 2, tuning.momentum, _AVERAGED, last_rho=tuning.last_rho
    )
    return Prior(
        with_dihedrals(setup.denoiser), level, tuning.weight * strength**2 / level**2, schedule
    )
