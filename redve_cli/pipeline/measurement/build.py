"""From one tile of a measurement to its ``Problem``, with its point sources taken out."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.algorithms.annealed import Annealing
from redve_cli.algorithms.robust_step import Recorded
from redve_cli.algorithms.solve import solve
from redve_cli.estimate.defects import without_defects
from redve_cli.likelihoods.anscombe import Anscombe, StabilisedPoisson
from redve_cli.likelihoods.poisson import Poisson
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators import Grid, Psf, operator_for
from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel, spread_of
from redve_cli.operators.planes import Planes
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.layers import TileLayer, mask_for
from redve_cli.picture.tiles import Tiling
from redve_cli.pipeline.degradation import Detector
from redve_cli.pipeline.measurement.light import balanced, local_floor
from redve_cli.pipeline.measurement.points import separated
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.priors import StepDenoiser, blur_prior, by_slices
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import NO_PRIOR, Problem

_MOST_VOLUME_OVERLAP = 16  # light from further off is haze, which the margins stand in for
_SOFTNESS_REACH = 3  # deviations
_DENOISED_MARGIN = 8
_STEPS, _EFFORTS = 10, {"fast": 0.5, "normal": 1, "best": 2}
_THIN = 8  # slices: with fewer, Richardson-Lucy moves the light out of the volume
_CLEAN = 1.0  # grey levels of noise
_NOISY = 5.0  # the prior is then so stiff that a plane's data step settles in half the time
_GRAINY = 30.0  # with more than this, further steps only harden the denoiser's guesses
_FOR_ALPHA = Detector(Variance(0, 1), floor=0, typical=128, bright=255)


def tiling(setup: Setup) -> Tiling:
    if isinstance(psf := setup.degradation.psf, VolumeKernel):
        sides = np.roll(psf.kernel.shape, -1).tolist()
        return Tiling(
            tuple(min(side // 2 + 4, _MOST_VOLUME_OVERLAP) for side in sides), 1, 200, 7e6
        )
    return Tiling.for_plane(max(setup.degradation.kernel.shape), setup.options.blur.scale, 400, 4e6)


def build(setup: Setup, layer: TileLayer) -> Problem | None:
    """The unknown is the scene's Anscombe transform; for Richardson-Lucy, the scene itself."""
    detector, psf, grid = setup.degradation.detector, setup.degradation.psf, setup.grid(layer)
    if detector is None or not layer.is_picture:
        if not np.ptp(layer.planes):
            return None
        detector, layer = _FOR_ALPHA, replace(layer, ignored=None)
    is_volume, planes, clipped = isinstance(psf, VolumeKernel), layer.planes, None
    if is_volume and not grid.periodic:
        psf = psf.within(planes.shape)
    if detector.saturation is not None:
        pixels = layer.tile.cut(setup.picture.source.pixels)[..., : setup.picture.layout.colours]
        clipped = mask_for(planes, pixels >= detector.saturation, np.any)

    ignored, sensor = layer.ignored, setup.picture.sensor
    if sensor:  # demosaicing only supplies the start
        sensor = sensor.changed(layer.tile.cut)
        unmeasured = sensor.sites != np.arange(3)[:, None, None]
        planes = sensor.measured(planes)
        ignored = unmeasured if ignored is None else unmeasured | ignored

    if (
        detector.has_high_dynamic_range
        and isinstance(psf, np.ndarray)
        and grid.scale == 1
        and not sensor
    ):
        planes, defects = without_defects(planes, psf, detector.variance)
        if defects.any():
            ignored = defects if ignored is None else defects | ignored
            clipped = None if clipped is None else clipped & ~defects

    def poisson(psf: Psf) -> Poisson:
        return _poisson(psf, grid, planes, ignored, clipped, detector.variance)

    data, in_srgb = poisson(psf), sensor.srgb if sensor else np.asarray
    if setup.options.solver.is_richardson_lucy:
        return Problem(
            data,
            NO_PRIOR,
            1,
            image=lambda x: in_srgb(data.operator.frame.crop(x)),
        )
    has_stars, stars = detector.has_high_dynamic_range and not is_volume, None
    spread, softness = spread_of(data.operator.kernel), detector.softness
    if has_stars and detector.star_fwhm and (stars := separated(data, detector.star_fwhm)):
        planes, clipped = stars.rest, None
    if stars or softness:
        data = poisson(_widened(psf, softness))
    data.floor = local_floor(data, spread, detector.floor) if has_stars else detector.floor
    root = Anscombe.suiting(detector.variance, detector.floor, detector.bright)
    frame, floor = data.operator.frame, root.of(np.asarray(data.floor, np.float32))

    def image(x: Planes) -> Planes:
        scene = balanced(root.scene(np.maximum(x, floor)), data, is_volume)
        scene = frame.crop(_softened(scene, softness))
        return stars.put_into(scene) if stars else in_srgb(scene)

    recorded, noise = Recorded(planes[:1] if is_volume else planes), root.noise
    prior = blur_prior(setup.options.prior, setup.denoiser, data.operator, noise, noise, recorded)
    schedule = _annealing(noise, detector, is_volume, setup.options.prior.effort)
    prior = replace(
        prior,
        denoise=_within_frame(prior.denoise, frame, is_volume),
        schedule=schedule,
        centred=True,
    )
    if sensor:  # a third of the samples hold their own against a weaker prior
        prior = replace(prior, level=0.7 * prior.level, alpha=0.6 * prior.alpha)
    steps = 6 if noise > _NOISY and not is_volume and not has_stars else 12
    start = data.start
    if is_volume and len(planes) >= _THIN and setup.options.solver.name == "auto":
        start = partial(_deconvolved, data, noise, setup.options)
        if noise >= _CLEAN:  # the haze has gone already, and a weaker prior keeps more of the rest
            schedule = schedule._replace(averaged=0.3, last_rho=1)
            prior = replace(prior, alpha=0.4 * prior.alpha, schedule=schedule)
    likelihood = StabilisedPoisson(data, root, steps, start)
    return Problem(likelihood, prior, noise, bounds=(floor, None), image=image)


def _poisson(
    psf: Psf, grid: Grid, planes: Planes, ignored: Any, clipped: Any, variance: Variance
) -> Poisson:
    taps = _taps(psf)
    envelope = None if taps.min() >= 0 else operator_for(_with_taps(psf, np.abs(taps)), grid)
    operator = operator_for(psf, grid)
    return Poisson(
        operator, planes, ignored=ignored, clipped=clipped, variance=variance, envelope=envelope
    )


def _deconvolved(data: Poisson, noise: float, options: Options) -> Planes:
    """A start, by extrapolated Richardson-Lucy: it gathers haze faster than RED's data steps."""
    steps = round(_EFFORTS[options.prior.effort] * 70 / math.sqrt(noise))
    solver = replace(options.solver, name="rl-mpe", iterations=steps, tol=0, final_steps=0)
    return np.maximum(solve(Problem(data, NO_PRIOR, 1), solver)[0].x, data.floor)


def _annealing(noise: float, detector: Detector, is_volume: bool, effort: str) -> Annealing:
    """Steps through a volume are dear: none is spent where the denoiser has little to go by."""
    steps, share = _STEPS, min(_EFFORTS[effort], 1 if noise > _GRAINY else 2)
    if is_volume and (noise < _CLEAN or detector.contrast < 1):
        steps = 2 if noise < _CLEAN else 5
    # A noisy picture that starts high never loses the shapes that the denoiser guessed there.
    first = float(np.clip(60 / noise, 1.5, 3.5))
    return Annealing(
        round(steps * share), first, _STEPS, 0.6, 0.6, level=1.45, rho=0.85, last_rho=3.5
    )


def _within_frame(denoise: StepDenoiser, frame: Frame, is_volume: bool) -> StepDenoiser:
    """The far margins are left as they are: a large PSF makes them most of the canvas."""
    reach, scale = 0 if is_volume else _DENOISED_MARGIN, frame.scale
    window: list[Any] = [
        slice(max(before * scale - reach, 0), (before + side) * scale + reach)
        for (before, _), side in zip(frame.margins, frame.sides, strict=True)
    ]

    def on_negative(image: Planes, level: float, step: int) -> Planes:
        """A network that has learned from night scenes would shrink each bright cell to a lamp."""
        return np.float32(255) - denoise(np.float32(255) - image, level, step)

    def denoise_within(image: Planes, level: float, step: int = 0) -> Planes:
        result, is_canvas = image.copy(), image.shape[-len(window) :] == frame.canvas
        part = result[(..., *window)] if is_canvas else result
        part[:] = (by_slices(on_negative) if is_volume else on_negative)(part, level, step)
        return result

    return denoise_within


def _softened(planes: NDArray[Any], softness: float) -> NDArray[Any]:
    return np.asarray(
        ndimage.gaussian_filter(
            planes, softness, mode="wrap", truncate=_SOFTNESS_REACH, axes=(-2, -1)
        )
    )


def _widened(psf: Psf, softness: float) -> Psf:
    """The PSF of the scene with sharp edges, which ``_softened`` turns into the true scene."""
    taps, reach = _taps(psf), math.ceil(_SOFTNESS_REACH * softness)
    taps = np.pad(taps, [(0, 0)] * (taps.ndim - 2) + [(reach, reach)] * 2)
    return _with_taps(psf, _softened(taps, softness))


def _taps(psf: Psf) -> Kernel:
    if isinstance(psf, np.ndarray):
        return psf
    return np.asarray(psf.kernel if isinstance(psf, VolumeKernel) else psf.kernels)


def _with_taps(psf: Psf, taps: Kernel) -> Psf:
    if isinstance(psf, np.ndarray):
        return taps
    return replace(psf, **{"kernel" if isinstance(psf, VolumeKernel) else "kernels": taps})
