"""A photograph's degradation: a blur for RED, or the damage that a restoration network is told."""

from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.blur.resizer import resizer_probabilities
from redve_cli.estimate.blur.shrinking import shrinking_filter
from redve_cli.likelihoods.damage import RESPONSE_FREQUENCIES, Damage
from redve_cli.operators import kernels
from redve_cli.picture.layers import Observation
from redve_cli.pipeline.degradation import Degradation
from redve_cli.pipeline.kernel_choice import likely_resizer
from redve_cli.pipeline.options import NoiseOptions, Options
from redve_cli.pipeline.photograph.blur import find_degradation
from redve_cli.pipeline.photograph.noise import examined, noise_name

_ROUND = 0.93  # a kernel's similarity to a Gaussian
_LARGEST_SCALE = 4  # of the enlarging network
LEAST_ZOOM = 1.5  # that its network is told


def estimate_photograph(picture: Observation, options: Options, denoiser: Denoiser) -> Degradation:
    blur, noise, threads = options.blur, options.noise, options.resources.threads
    has_network = denoiser.restorers is not None and not _needs_red(picture, options)
    is_resized = blur.is_resizer and blur.scale <= _LARGEST_SCALE
    if has_network and (is_resized or (blur.is_none and blur.scale == 1)):
        return find_damage(picture, blur.scale, noise)
    has_learned_steps = denoiser.learned is not None and options.solver.name == "auto"
    found = find_degradation(picture, blur, noise, threads, fits_curve=has_learned_steps)
    if has_network and blur.scale == 1 and not blur.candidate and blur.varying != "on":
        return as_zoomed(picture, found, noise) or found
    return found


def _needs_red(picture: Observation, options: Options) -> bool:
    """Whether something is asked that only RED has: a solver, its weights, holes, linear light."""
    prior, solver = options.prior, options.solver
    return (
        solver.name != "auto"
        or {solver.iterations, solver.tol, solver.start, prior.alpha, prior.denoiser_sigma}
        != {None}
        or picture.ignored is not None
        or picture.layout.linear
        or options.solvers_only
    )


def find_damage(picture: Observation, scale: int, noise: NoiseOptions) -> Degradation:
    """For a picture with no blur but that of shrinking by ``scale``.

    A given noise is white, and says that the filter is exactly bicubic.
    """
    sample, diagnosis, jpeg = examined(picture, scale > 1)
    noise_map = diagnosis.noise_map if noise.level is None else None
    damage = noise_map.strongest if noise_map else diagnosis.damage
    damage = replace(damage, step=max(damage.step, picture.source.codec_step))
    level, given = damage.deviation(len(sample)), noise.level is not None
    if noise.level is not None:
        level = noise.level * picture.samples.gain
        damage = damage.with_white_noise(picture.layout.picture_noise(level), len(sample))
        damage = replace(damage, response=Damage.none().response)
    elif scale > 1:
        damage = _of_thumbnail(sample, scale, damage, diagnosis.faults["noise"])
    taps = shrinking_filter(damage.response, scale) if scale > 1 else np.ones(1)
    name = noise_name(damage, len(sample)) + "+jpeg" * bool(jpeg or damage.is_compressed)
    found = Degradation(np.outer(taps, taps), level, given, damage=damage, jpeg=jpeg)
    return replace(found, noise_model=name, diagnosis=diagnosis, noise_map=noise_map)


def _of_thumbnail(sample: Planes, scale: int, damage: Damage, noise_probability: float) -> Damage:
    """Without compression, noise that is in doubt is as likely texture, and counts only in part.

    In a clean thumbnail, a discriminant tells editors' filters apart better than the diagnosis.
    """
    share = 1 if damage.is_compressed else min(1.5 * noise_probability, 1) ** 2
    damage = replace(damage, noise=damage.noise * np.float32(share))
    if not damage.is_clean:
        return damage
    editor = likely_resizer(resizer_probabilities(sample), scale).sum(axis=0)
    phases = np.outer(RESPONSE_FREQUENCIES, np.arange(len(editor)) - (len(editor) - 1) / 2)
    response = (np.cos(2 * np.pi / scale * phases) @ editor).astype("f")
    if damage.is_like(response) or damage.is_plain_thumbnail:
        damage = replace(damage, response=response)
    return replace(damage, step=damage.step * share)


def as_zoomed(picture: Observation, found: Degradation, noise: NoiseOptions) -> Degradation | None:
    """If a blind search's picture is an enlarged one: its damage, for the zoom network.

    Digital zoom is not a blur. What it kept is at full strength, and the rest is gone.
    """
    estimate, diagnosis = found.estimate, found.diagnosis
    if estimate is None or diagnosis is None or diagnosis.blur != "zoom":
        return None
    if diagnosis.content == "sky":  # any star may be as wide as that
        return None
    if estimate.family != "none":
        round_kernel = kernels.gaussian(max(kernels.spread_of(estimate.kernel), 0.3))
        if kernel_similarity(estimate.kernel, round_kernel) < _ROUND:
            return None
    zoomed = find_damage(picture, 1, noise)
    assert zoomed.damage
    damage = replace(zoomed.damage, zoom=max(diagnosis.damage.zoom, LEAST_ZOOM))
    kernel, trust = kernels.resizer("bicubic", round(damage.zoom)), diagnosis.blurs["zoom"]
    estimate = replace(estimate, kernel=kernel, family="zoom", trust=trust, note="")
    return replace(
        zoomed, psf=kernel, estimate=estimate, damage=damage, is_zoomed=True, noise_map=None
    )
