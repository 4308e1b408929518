"""A photograph's degradation: a blur for RED, or the damage that a restoration network is told."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.blur.kernel_ops import extent, kernel_similarity
from redve_cli.estimate.blur.resizer import resizer_probabilities
from redve_cli.estimate.blur.shrinking import shrinking_filter
from redve_cli.estimate.noise.damage import estimate_damage
from redve_cli.likelihoods.damage import RESPONSE_FREQUENCIES, Damage
from redve_cli.operators import kernels
from redve_cli.operators.resampling import shrunk
from redve_cli.picture.layers import Observation
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.kernel_choice import likely_resizer
from redve_cli.pipeline.options import NoiseOptions, Options
from redve_cli.pipeline.photograph.blur import find_degradation
from redve_cli.pipeline.photograph.noise import damage_of, noise_name

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate

_LARGEST_SCALE = 4  # of the enlarging network
_FAINT_ZOOM, _PLAIN_ZOOM = 1.05, 1.7  # as estimated, which falls short of the true ratio
_ZEROS, _ROUND = 0.1, 0.93  # a gain in likelihood; a similarity to a Gaussian
_SHORT = 10  # pixels
_SOFT = 0.85  # a filter's gain at the lowest of ``RESPONSE_FREQUENCIES``; bicubic's is 0.94
_SPREAD_PER_ZOOM = 2.0  # pixels
_FALLOFF_PER_ZOOM = 1.22  # zooms have up to 1.2, and Gaussian blurs 1.3 or more
_ZOOM_TRUST = 0.9  # benchmarks/damage/zoom.py measures the share that get better


def estimate_photograph(picture: Observation, options: Options, denoiser: Denoiser) -> Degradation:
    blur, noise, threads = options.blur, options.noise, options.resources.threads
    has_network = denoiser.restorers is not None and not _needs_red(picture, options)
    is_resized = blur.is_resizer and blur.scale <= _LARGEST_SCALE
    if has_network and (is_resized or (blur.is_none and blur.scale == 1)):
        return find_damage(picture, blur.scale, noise)
    found = find_degradation(picture, blur, noise, threads, options.preprocessing.content)
    if has_network and blur.scale == 1 and not blur.candidate and blur.varying != "on":
        return as_zoomed(picture, found) or found
    return found


def _needs_red(picture: Observation, options: Options) -> bool:
    """Whether something is asked that only RED has: a solver, its weights, holes, linear light."""
    prior, solver = options.prior, options.solver
    return (
        solver.name != "auto"
        or (solver.iterations, prior.alpha, prior.denoiser_sigma) != (None, None, None)
        or picture.ignored is not None
        or picture.layout.linear
        or options.solvers_only
    )


def find_damage(picture: Observation, scale: int, noise: NoiseOptions) -> Degradation:
    """For a picture with no blur but that of shrinking by ``scale``.

    A given noise is white, and says that the filter is exactly bicubic.
    """
    sample, damage, jpeg = damage_of(picture, scale > 1)
    level, given = damage.deviation(len(sample)), noise.level is not None
    if noise.level is not None:
        level = noise.level * picture.samples.gain
        damage = damage.with_white_noise(picture.layout.picture_noise(level), len(sample))
        damage = replace(damage, response=Damage.none().response)
    elif (
        scale > 1 and damage.is_plain_thumbnail
    ):  # a discriminant tells editors' filters apart better
        editor = likely_resizer(resizer_probabilities(sample), scale).sum(axis=0)
        phases = np.outer(RESPONSE_FREQUENCIES, np.arange(len(editor)) - (len(editor) - 1) / 2)
        damage = replace(damage, response=(np.cos(2 * np.pi / scale * phases) @ editor).astype("f"))
    taps = shrinking_filter(damage.response, scale) if scale > 1 else np.ones(1)
    name = noise_name(damage, len(sample)) + "+jpeg" * bool(jpeg or damage.is_compressed)
    return Degradation(
        np.outer(taps, taps), level, given, damage=damage, jpeg=jpeg, noise_model=name
    )


def _explains(zoom: float, estimate: "PsfEstimate") -> bool:
    """Whether an enlargement accounts for the kernel. A wider one is a real blur in any case.

    A real disk or shake leaves zeros in the spectrum, and a Gaussian dims its low frequencies too.
    """
    if estimate.family == "none" or zoom < _FAINT_ZOOM:
        return False
    from redve_cli.estimate.blur.candidates.parametric import gaussian_like

    kernel, features = estimate.kernel, estimate.trust_features
    # A Gaussian has no zeros, but gains some likelihood from any steep falloff.
    if features and features.likelihood_gain > _ZEROS * (2 if estimate.family == "gaussian" else 1):
        return False
    if estimate.family == "shake" and extent(kernel) > _SHORT and zoom < _PLAIN_ZOOM:
        return False
    return (
        kernel_similarity(kernel, gaussian_like(kernel, 1)) >= _ROUND
        and kernels.spread_of(kernel) <= _SPREAD_PER_ZOOM * zoom
        and estimate.falloff <= _FALLOFF_PER_ZOOM * zoom
    )


def as_zoomed(picture: Observation, found: Degradation) -> Degradation | None:
    """If a blind search's picture is an enlarged one: the damage of the small one within it.

    Digital zoom is not a blur. What it kept is at full strength, and the rest is gone.
    """
    estimate = found.estimate
    if estimate is None or not _explains(found.zoom, estimate):
        return None
    sample = picture.sample()
    for scale in (3, 2):  # a picture that is still soft when shrunk has lost nothing by it
        small = shrunk(sample, scale)
        damage = estimate_damage(small, None, is_small=True)
        if damage.response[0] < _SOFT:
            break
    kernel, level = kernels.resizer("bicubic", scale), damage.deviation(len(small))
    estimate = replace(
        estimate, kernel=kernel, family="zoom", trust=_ZOOM_TRUST, noise=level, note=""
    )
    name = noise_name(damage, len(small))
    return Degradation(kernel, level, False, estimate, damage=damage, noise_model=name, zoom=scale)
