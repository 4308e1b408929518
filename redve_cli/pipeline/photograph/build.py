"""From one layer of one tile of a photograph to its ``Problem``."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from redve_cli.algorithms.network import SingleCall
from redve_cli.algorithms.robust_step import Recorded
from redve_cli.algorithms.unrolled import Unrolling
from redve_cli.denoisers import Denoiser, load_denoiser
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.estimate.hot_pixels import without_hot_pixels
from redve_cli.likelihoods.correlated import Correlated
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.likelihoods.quantisation import PERIOD
from redve_cli.operators import Operator, operator_for
from redve_cli.operators.planes import Planes
from redve_cli.operators.resampling import SeparableShrink
from redve_cli.picture.layers import TileLayer
from redve_cli.picture.tiles import Tiling
from redve_cli.pipeline.fields import blend_by_validity, mask_unmodelled_pixels
from redve_cli.pipeline.grain import with_grain
from redve_cli.pipeline.options import PriorOptions
from redve_cli.pipeline.photograph.highlights import find_highlights_in_windows
from redve_cli.pipeline.priors import blur_prior
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import NO_PRIOR, Problem

_FAINT_PEAK = 0.15  # of a kernel, whose sum is 1
_LEAST_NOISE = 0.1  # with none at all, the data step would divide by zero
_SURE = 0.8
_LARGE, _UNCERTAIN = 2e6, 0.8  # pixels; and a kernel's uncertainty
_SLIGHT_JPEG = 0.35  # as a probability: even fine quantisation does a little damage
_UNASKED = (0.5, 0.95), (0.1, 1)  # probabilities, and the shares there
_NETWORK_REACH = 24  # in its input's pixels, besides what tiles allow any denoiser


def tiling(setup: Setup) -> Tiling:
    """The engine streams its features, and the learned steps keep few vectors."""
    found, scale, lean = setup.degradation, setup.options.blur.scale, (250, 1600**2)
    if found.damage:
        return Tiling.for_plane(_NETWORK_REACH * scale, scale, *lean, PERIOD)
    is_lean = setup.denoiser.learned is not None and setup.options.solver.name == "auto"
    return Tiling.for_plane(max(found.kernel.shape), scale, *(lean if is_lean else (600, 1300**2)))


def build(setup: Setup, layer: TileLayer) -> Problem | None:
    is_flat, found = not np.ptp(layer.planes, axis=(1, 2)).any(), setup.degradation
    if setup.leaves_unchanged:
        return None
    if not found.damage:
        return None if is_flat and not layer.is_picture else _blurred(setup, layer)
    if setup.options.blur.scale == 1:
        return None if is_flat or not layer.is_picture else _damaged(setup, layer)
    is_pixel_art = found.diagnosis and found.diagnosis.contents["pixel art"] > _SURE
    return None if is_flat or is_pixel_art else _damaged(setup, layer)


def _share(setup: Setup) -> float:
    """Of the denoiser's change. ``restore`` must be surer than ``denoise``, which was asked."""
    found, options = setup.degradation, setup.options
    if (
        found.noise_was_given
        or "noise" in options.mend
        or found.is_zoomed
        or found.diagnosis is None
    ):
        return 1.0
    faults = found.diagnosis.faults
    probability = max(faults["noise"], faults["compression"], _SLIGHT_JPEG * bool(found.jpeg))
    if options.mend:
        is_stated = found.jpeg or setup.picture.source.lossy
        return 1.0 if is_stated else float(np.interp(probability, *_UNASKED))
    return min((2 * probability * max(options.prior.strength, 1) ** 2) ** 2, 1.0)


def _network_for(setup: Setup, layer: TileLayer) -> str:
    """The name of the shipped restoration network that suits it."""
    found = setup.degradation
    if found.is_zoomed:
        return "zoom"
    if setup.options.blur.scale == 1:
        return "video" if setup.picture.neighbours else "denoise"
    if found.diagnosis and found.diagnosis.is_drawn:
        return "drawing"
    is_plain = layer.is_picture and found.damage.is_plain_thumbnail  # type: ignore[union-attr]
    return "thumbnail" if is_plain and setup.options.prior.effort == "best" else "enlarge"


def _damaged(setup: Setup, layer: TileLayer) -> Problem:
    """Grain, JPEG and an unknown shrinking filter, under a restoration network."""
    found, blur, options = setup.degradation, setup.options.blur, setup.options.prior
    damage, jpeg = found.damage, found.jpeg
    if damage is None or not layer.is_picture:
        damage, jpeg = Damage.none(), None
    scale, strength, share = blur.scale, options.strength, 1.0
    if scale == 1:  # told of less noise the network still sees it, so a weaker result is a blend
        strength, share = max(strength, 1), min(strength, 1) * _share(setup)
    operator = SeparableShrink(found.kernel.sum(axis=0), blur.scale)
    jpeg = jpeg and jpeg.cropped(*layer.tile.corner)
    lattice = None if found.is_zoomed else jpeg  # what a zoom lost is not within the quantisation
    data = Correlated(operator, layer.planes, damage.scaled(strength), lattice, strength)
    assert setup.denoiser.restorers
    restorer = setup.denoiser.restorers.named(_network_for(setup, layer), scale)
    transforms = tuple(map(dihedral_for, range(8 if options.effort == "best" else 1)))

    def answer(start: Planes) -> Planes:
        """The network's, after one data step."""
        periodic, others = setup.grid(layer).periodic, setup.picture.neighbours_of(layer)

        def change(damage: Damage) -> Planes:
            return restorer.change(layer.planes, damage, jpeg, scale, transforms, periodic, others)

        if found.noise_map:
            size, seen = setup.picture.source.size_at(1), (one.seen for one in layer.tile.extents)
            levels = found.noise_map.levels(data.damage, size, *seen)
            x = reduce(np.add, (weights * change(damage) for damage, weights in levels))
        else:
            x = change(data.damage)
        x += start
        x = data.solve(x, 0)
        return x if share == 1 else start + np.float32(share) * (x - start)

    def image(x: Planes) -> Planes:
        keeps_grain = options.grain and layer.is_picture
        return with_grain(x, data.misfit(x), options.grain) if keeps_grain else x

    prior = replace(NO_PRIOR, schedule=SingleCall(answer, len(transforms)))
    noise = max(found.noise, 1 / math.sqrt(12))
    return Problem(data, prior, noise, image=image, start_image=np.asarray)


def _blurred(setup: Setup, given: TileLayer) -> Problem:
    """A blur and white noise, under RED."""
    picture, found, options = setup.picture, setup.degradation, setup.options
    layer = mask_unmodelled_pixels(found.psf, given)
    noise = max(found.noise, picture.samples.step / math.sqrt(12), _LEAST_NOISE)
    operator = operator_for(found.psf, setup.grid(layer))
    start, recorded = _outliers(setup, layer, noise, operator)
    masks = [mask for mask in (recorded.glow, recorded.holes) if mask is not None]
    ignored = reduce(np.logical_or, masks) if masks else None
    data = Gaussian(operator, start, ignored=ignored, clipped=recorded.clipped)

    # An estimate is made on the layer itself; a given level is that of each channel.
    per_channel = layer.is_picture and found.noise_was_given
    own_noise = picture.layout.picture_noise(noise) if per_channel else noise
    error, threads = ModelError(found.uncertainty, picture.source.lossy), options.resources.threads
    prior = blur_prior(*_steps_by_size(setup), operator, noise, own_noise, recorded, error, threads)
    is_annealed = setup.denoiser.anneals
    is_unrolled = isinstance(prior.schedule, Unrolling) and options.solver.name == "auto"
    if is_unrolled and layer.is_picture:
        data.curve = found.curve

    def image(x: Planes) -> Planes:
        restored = operator.frame.crop(x)
        if options.prior.grain and layer.is_picture:
            misfit = layer.planes - replace(operator.frame, scale=1).crop(data.predicted(x))
            misfit *= 1 if given.ignored is None else ~given.ignored
            restored = with_grain(restored, misfit, options.prior.grain)
        return blend_by_validity(found.psf, restored, given)

    def warm_start() -> Problem:
        own = replace(options, prior=replace(options.prior, alpha=None, denoiser_sigma=None))
        network = load_denoiser("net", threads=threads)
        return _blurred(replace(setup, options=own, denoiser=network), given)

    bounds = (0, 255) if picture.samples.bounded and recorded.clipped is None else None
    crop = operator.frame.crop if options.prior.grain else None
    first = picture.first_iterate(layer, options.blur.scale)
    return Problem(
        data,
        replace(prior, schedule=None) if is_annealed and options.solver.start == "net" else prior,
        noise,
        bounds=bounds,
        image=image,
        start_image=crop,
        first=None if first is None else _on_canvas(first, data),
        warm_start=warm_start,
    )


def _steps_by_size(setup: Setup) -> tuple[PriorOptions, Denoiser]:
    """A large picture takes the cascade's steps; fewer, if an uncertain kernel limits it anyway."""
    options, denoiser = setup.options.prior, setup.denoiser
    is_large = math.prod(setup.picture.source.size_at(1)) > _LARGE and setup.options.blur.scale == 1
    if not (is_large and options.effort == "normal" and denoiser.cascade):
        return options, denoiser
    effort = "uncertain" if setup.degradation.uncertainty >= _UNCERTAIN else "normal"
    return replace(options, effort=effort), replace(denoiser, learned=denoiser.cascade())


def _on_canvas(first: Planes, data: Gaussian) -> Planes:
    """With the margins that the likelihood's own start has."""
    canvas = data.start().copy()
    data.operator.frame.crop(canvas)[:] = first
    return canvas


def _outliers(
    setup: Setup, layer: TileLayer, noise: float, operator: Operator
) -> tuple[Planes, Recorded]:
    """The planes to start from, and those recorded, with hot pixels mended and lamps marked."""
    picture, blur, planes = setup.picture, setup.options.blur, layer.planes
    psf = setup.degradation.psf
    # Under a slight blur, or in a picture to be enlarged, a lone pixel may be a true point.
    if blur.scale == 1 and operator.kernel.max() < _FAINT_PEAK and not blur.periodic:
        planes = without_hot_pixels(planes, noise)
    if not picture.samples.bounded or blur.periodic or picture.layout.alpha or picture.layout.black:
        return planes, Recorded(planes, layer.ignored)
    grid = setup.grid(layer)

    def blur_in(part: Planes, within: tuple[int, int], threads: int) -> Operator:
        corner = grid.corner[0] + within[0], grid.corner[1] + within[1]
        return operator_for(psf, replace(grid, shape=part.shape, corner=corner, workers=threads))

    start, *marks = find_highlights_in_windows(planes, noise, operator, blur_in, grid.workers)
    return start, Recorded(planes, layer.ignored, *marks)
