"""From one tile of a burst to its ``Problem``.

Motion and weights are fitted against an estimate: first the chosen frame's own restoration, and
then a short solve of all the frames.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.algorithms.annealed import Annealing
from redve_cli.algorithms.table import solve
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

#: The steps of each round. The frames are registered anew before each.
_ROUNDS = {"fast": (3,), "normal": (3, 5), "best": (4, 4, 12)}
_LEAST_LEVEL, _LEVEL_PER_NOISE, _FIRST, _WEIGHT, _MOMENTUM = 5.0, 0.5, 2.5, 0.5, 0.5
_LAST_RHO = 1.0
_SHARE, _COMPRESSED_SHARE = 1.0, 0.5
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
        planes = picture.layout.split(np.nan_to_num(picture.samples.planes(pixels), False, 0, 0, 0))[0]
        return to_srgb(sensor.colours(planes)) if sensor else planes

    seen = tuple(slice(scale * span.start, scale * span.stop) for span, _ in layer.tile.extents)
    single = planes_of(burst.single[seen])
    blurs = FrameBlurs(burst.kernels, single.shape[1:], scale)
    fusion, x = Fusion(burst, layer.tile, blurs, planes_of), blurs.extended(single)
    *early, steps = _ROUNDS[options.prior.effort]
    auto = replace(options.solver, name="auto", iterations=None, exact_cost=False)
    for count in early:
        x = solve(Problem(fusion.likelihood(x), _prior(setup, count), 1), auto)[0].x
    data = fusion.likelihood(x)
    burst.totals[:] += fusion.totals
    support = ndimage.gaussian_filter(ndimage.minimum_filter(fusion.support, 3), 1.5)
    share = bicubic((support - 0.25).clip(0, 1)[None], scale).clip(0, 1)
    share *= _COMPRESSED_SHARE if burst.is_compressed else _SHARE

    def image(x: Planes) -> Planes:
        merged = single + share * (blurs.crop(x) - single)
        return sensor.srgb(to_linear(merged)) if sensor else merged

    problem = Problem(data, with_options(_prior(setup, steps), options.prior), 1, image=image)
    problem.meter.charge(sum(early), 0)
    return problem


def _prior(setup: Setup, steps: int) -> Prior:
    """The frames' weights are inverse variances, so the cost's sigma is 1."""
    burst, strength = setup.degradation.burst, setup.options.prior.strength
    assert burst is not None
    level = math.hypot(_LEAST_LEVEL, _LEVEL_PER_NOISE * burst.variance**0.5) * strength**0.5
    schedule = Annealing(steps, _FIRST, 2, _MOMENTUM, 0.3, last_rho=_LAST_RHO)
    return Prior(with_dihedrals(setup.denoiser), level, _WEIGHT * strength**2 / level**2, schedule)
