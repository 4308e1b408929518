"""``--model``: a published image-to-image network runs on each tile, in place of ours."""

from dataclasses import replace

import numpy as np

from redve_cli.algorithms.network import SingleCall
from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.likelihoods.correlated import Correlated
from redve_cli.likelihoods.damage import Damage
from redve_cli.operators import kernels
from redve_cli.operators.resampling import SeparableShrink, resized
from redve_cli.picture.layers import Observation, TileLayer
from redve_cli.picture.tiles import Tiling
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import NO_PRIOR, Problem

_REACH, _MULTIPLE = 64, 64  # in the input's pixels; the second suits attention's windows too
_BYTES, _MOST_PIXELS = 3000, 768**2  # for each pixel of the input


def estimate(picture: Observation, options: Options, denoiser: Denoiser) -> Degradation | None:
    """Nothing is estimated. None if there is no model, or a blur is to be removed."""
    if denoiser.model is None or options.has_blur:
        return None
    blur = options.blur
    kernel = kernels.resizer("bicubic", blur.scale, blur.between_pixels)
    return Degradation(kernel, 0.0, False, is_models=True)


def tiling(setup: Setup) -> Tiling:
    area = setup.options.blur.scale**2
    return Tiling((_REACH, _REACH), _MULTIPLE, _BYTES // area, _MOST_PIXELS * area)


def build(setup: Setup, layer: TileLayer) -> Problem | None:
    """The model's output is resampled if another scale was asked for. No data step follows."""
    model, scale, planes = setup.denoiser.model, setup.options.blur.scale, layer.planes
    assert model is not None
    if setup.leaves_unchanged or not (layer.is_picture or (scale > 1 and np.ptp(planes))):
        return None

    def answer(start: Planes) -> Planes:
        output, share = model(planes), np.float32(min(setup.options.prior.strength, 1))
        output = output if model.scale == scale else resized(output, start.shape[1:])
        return output if share == 1 else start + share * (output - start)

    shrink = SeparableShrink(setup.degradation.kernel.sum(axis=0), scale)
    prior = replace(NO_PRIOR, schedule=SingleCall(answer))
    return Problem(Correlated(shrink, planes, Damage.none()), prior, 1.0)
