"""Dust, hairs, scratches and cracks: found by a network, and filled in with matching grain."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redve_cli.denoisers.base import Denoiser
from redve_cli.denoisers.restorer import Restorer, Restorers
from redve_cli.estimate.diagnosis import Diagnosis
from redve_cli.likelihoods.damage import Damage
from redve_cli.operators.planes import Mask, Planes
from redve_cli.operators.resampling import bicubic, shrunk
from redve_cli.picture import holes
from redve_cli.picture.layers import Observation
from redve_cli.picture.tiles import Tiling, plan_tiles
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.run import run_pipeline

#: What the network is told of a picture that is known to be marked. It has no use for a zoom.
MARKED = replace(Damage.none(), zoom=2.0)
_PASSES = 2  # the second finishes a wide crack
_POSSIBLE, _LEAST_SHARE, _WINDOW = 0.05, 0.012, 768  # a probability; of the pixels; their side
_MANY = 0.001  # of the pixels: with fewer certain marks, a doubtful one is likelier the scene's
_CERTAIN, _SURE, _LIKELY = 4.0, 1.0, -5.0  # the mask's outputs, which are four times its logits
_GROWTH, _OPAQUE = 2, 40  # pixels in a pass; grey levels
_COARSE_SIDE = 1500  # pixels: a larger scan is also searched at a size where its marks are small
_TILING = Tiling.for_plane(48, 1, 250, 1600**2, 16)
_GRAIN_SHIFTS = ((0, 9), (9, 0), (0, -9), (-9, 0), (14, 14), (-14, -14), (25, -25), (-25, 25))


def looks_scratched(
    picture: Observation, diagnosis: Diagnosis, denoiser: Denoiser, threads: int
) -> bool:
    """Whether the diagnosis allows it, and the network is certain of many central pixels."""
    if diagnosis.content != "photograph" or diagnosis.faults["scratches"] < _POSSIBLE:
        return False
    return _marked_share(_network(denoiser, threads), picture) > _LEAST_SHARE


def _marked_share(network: Restorer, picture: Observation) -> float:
    """Of the central pixels, those that the network is certain of when it is told nothing."""
    pixels, samples = picture.source.pixels, picture.samples
    zoom = _coarsest(pixels.shape)
    top, left = (max(side - _WINDOW * zoom, 0) // 2 for side in pixels.shape[:2])
    middle = pixels[top : top + _WINDOW * zoom, left : left + _WINDOW * zoom]
    planes = shrunk(np.nan_to_num(samples.planes(middle[..., : picture.layout.colours])), zoom)
    return float(np.mean(network.change(planes, Damage.none(), None, 1)[-1] > _CERTAIN))


def _network(denoiser: Denoiser, threads: int) -> Restorer:
    return (denoiser.restorers or Restorers(threads)).shipped("scratches")


def _coarsest(shape: tuple[int, ...]) -> int:
    return min(shape[:2]) // _COARSE_SIDE + 1


def without_scratches(
    inputs: Inputs, options: Options, denoiser: Denoiser
) -> tuple[Inputs, Mask | None]:
    """The inputs with their scratches filled in, and an (H, W) mask of those; None if none.

    With ``inputs.mask`` they are the pixels that it marks, and RED inpaints them. No other
    pixel changes.
    """
    source, options = inputs.source, options.in_place()
    given = None if inputs.mask is None else holes.ignored_pixels(source.pixels, inputs.mask)
    if inputs.mask is not None and given is None:  # an empty mask refuses the search
        return replace(inputs, mask=None), None
    if np.ndim(given) == 3 or not np.isfinite(source.pixels).all():  # type: ignore[arg-type]
        return inputs, None  # a measurement's holes are the pipeline's to fill
    standard = source.on_standard_scale()
    picture = Observation(standard, replace(source.layout(options.colour), luma=False), None)
    colours, pixels = picture.layout.colours, source.pixels.copy()
    mask = np.zeros(pixels.shape[:2], bool) if given is None else given
    if given is not None:
        alone = Inputs(source, inputs.mask)
        inpainted = run_pipeline(alone, replace(options, depth="same"), denoiser, Watch()).image
    network = _network(denoiser, options.resources.threads)
    is_marked = given is None and _marked_share(network, picture) > _MANY
    told = MARKED if is_marked else Damage.none()
    for tile in plan_tiles(pixels.shape, _TILING, 1, options.resources.tile):
        planes = picture.planes(tile)[: 1 if picture.layout.neutral else colours]
        if given is None:
            filled, marks = _found(network, planes, told, _coarsest(pixels.shape))
        else:
            filled = standard.samples.planes(tile.cut(inpainted))[: len(planes)]
            marks = tile.cut(given)
        if inputs.region is not None:
            marks = marks & tile.cut(inputs.region)
        kept = tile.kept(marks[None], 1)[0]
        new = standard.samples.pixels(tile.kept(_with_grain(filled, planes, marks), 1))
        pixels[*tile.target(1), :colours][kept] = new[kept]
        mask[tile.target(1)] = kept
    mended = replace(inputs, source=replace(source, pixels=pixels), mask=None)
    return mended, mask if mask.any() else None


def _found(network: Restorer, planes: Planes, told: Damage, coarsest: int) -> tuple[Planes, Mask]:
    """The planes with their marks filled, and where those were.

    Marks grow from sure pixels into likely ones (hysteresis), but only a little at a time. An eye
    that a crack touches is about as likely as not, and no longer is once the crack is filled.
    """
    (height, width), given = planes.shape[1:], planes
    marks = np.zeros((height, width), bool)
    for zoom in (coarsest, *[1] * (_PASSES - 1)):
        outputs = network.change(shrunk(planes, zoom), told, None, 1)
        *change, logits = bicubic(outputs, zoom)[:, :height, :width]
        likely = logits > _LIKELY
        seeds = (logits > _SURE) | (marks & likely)
        new = ndimage.binary_dilation(seeds, np.ones((3, 3)), _GROWTH * zoom, likely)
        new = ndimage.binary_dilation(new, iterations=zoom)
        planes, marks = planes + np.where(new, change, np.float32(0)), marks | new
    # What an opaque mark hid has the colour of its surroundings, whatever the mark's own was.
    grey = planes.mean(axis=0)
    cover = np.minimum(np.abs(grey - given.mean(axis=0)) / _OPAQUE, 1)
    return planes + cover * (grey + holes.filled(planes - grey, marks) - planes), marks


def _with_grain(filled: Planes, planes: Planes, marks: Mask) -> Planes:
    """Adds, within the marks, as much of the fine detail nearby as the filling lacks."""

    def detail(image: Planes) -> Planes:
        return image - ndimage.gaussian_filter(image, 1, axes=(1, 2))

    def typical(image: Planes, where: Mask) -> Planes:
        """The local deviation, by the geometric mean, which edges hardly raise."""
        logs = np.log(np.abs(image).mean(axis=0) + 0.2) * where
        total, count = (ndimage.uniform_filter(one, 31) for one in (logs, np.float32(where)))
        return np.asarray(1.6 * (np.exp(total / np.maximum(count, 1e-3)) - 0.2).clip(0))

    if not marks.any():
        return filled
    clean, grain = ~ndimage.binary_dilation(marks, iterations=2), detail(planes)
    wanted, there = typical(grain, clean), typical(detail(filled), marks)
    borrowed, missing = np.zeros_like(grain), marks.copy()
    for shift in _GRAIN_SHIFTS:
        rows, columns = np.nonzero(missing & np.roll(clean, shift, (0, 1)))
        source = (rows - shift[0]) % len(marks), (columns - shift[1]) % marks.shape[1]
        borrowed[:, rows, columns], missing[rows, columns] = grain[:, *source], False
    share = np.sqrt((1 - (there / (wanted + 1e-3)) ** 2).clip(0))
    return np.asarray(filled + share * borrowed.clip(-2 * wanted, 2 * wanted), np.float32)
