"""A layer, solved a block at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.estimate.softness import softness_of
from redve_cli.groups import Recipe
from redve_cli.operators import Grid, Psf, typical_kernel
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.layers import Layered
from redve_cli.picture.source import Source
from redve_cli.restore.measured.blocks import Block, plan_blocks
from redve_cli.restore.measured.detector import Detector
from redve_cli.restore.measured.layer import Layer
from redve_cli.restore.measured.light import match_total, recorded_light, within_reach
from redve_cli.restore.measured.observation import Observation
from redve_cli.restore.measured.smoothing import spread_of
from redve_cli.restore.measured.solving import solve_block
from redve_cli.restore.scoring import Score
from redve_cli.restore.solution import Watch
from redve_cli.solvers.driver import Solution

_SOFT_SKY = 0.6  # of the PSF's width
_FAINT = 2.0  # in contrast

Truth = Callable[[tuple[slice, ...]], Score]


def truth_of(reference: Source, picture: Layered, recipe: Recipe) -> Truth:
    """The score of any part of the result."""
    planes, own = reference.samples.planes(reference.pixels), reference.whole_layout(recipe.colour)

    def score(region: tuple[slice, ...]) -> Score:
        if not picture.source.is_volume:
            return Score(planes[:, region[1], region[2]], own, picture.layout, picture.samples)
        return Score(planes[region], picture.layout, picture.layout, picture.samples)

    return score


def solve_blocks(
    layer: Layer,
    psf: Psf,
    detector: Detector,
    recipe: Recipe,
    denoiser: Denoiser,
    watch: Watch,
    truth: Truth | None,
) -> tuple[dict[int | None, Planes], list[Solution]]:
    """The snapshots, with the answer at None; and each block's solution."""
    blur, (depth, height, width) = recipe.blur, layer.planes.shape
    taps = psf.kernel if isinstance(psf, VolumeKernel) else typical_kernel(psf)
    blocks = plan_blocks(
        layer.planes.shape, taps.shape, blur.scale, blur.periodic, recipe.resources.tile
    )
    softness = _softness(layer, taps, detector, recipe)
    shape = (depth, height * blur.scale, width * blur.scale)
    images = {key: np.empty(shape, np.float32) for key in (None, *watch.snapshots)}
    totals: list[float] = []

    def solved(block: Block, watch: Watch) -> Solution:
        planes = block.cut(layer.planes)
        masks = (
            mask if mask is None else block.cut(mask) for mask in (layer.ignored, layer.clipped)
        )
        ignored, clipped = masks
        corner, wraps = (block.seen[1].start, block.seen[2].start), blur.periodic and block.is_whole
        threads = recipe.resources.threads
        grid = Grid(planes.shape, blur.scale, blur.offset, wraps, threads, corner, (height, width))
        own = psf if wraps or not isinstance(psf, VolumeKernel) else within_reach(psf, planes.shape)
        seen = Observation(planes, ignored, clipped, own, grid, detector, layer.is_wide, softness)
        target, inner = block.target(blur.scale), block.inner(blur.scale)
        score = truth(target) if truth else None

        def see(count: int, planned: int, image: Callable[[], Planes]) -> float | None:
            watch.on_progress("restoring", count / max(planned, 1))
            if count in images:
                images[count][target] = image()[inner]
            return score(image()[inner]) if score else None

        solution = solve_block(seen, denoiser, recipe.prior, recipe.solver, see)
        for key, image in images.items():
            if key is None or key >= len(solution.history):
                image[target] = solution.x[inner]
        if seen.is_volume:
            totals.append(recorded_light(seen, solution.x)[inner].sum(dtype=float))
        return replace(solution, x=images[None][target])

    solutions = [solved(each, watch.share(n, len(blocks))) for n, each in enumerate(blocks)]
    if totals:  # one gain for all the blocks, or their seams would show
        for image in images.values():
            match_total(image, sum(totals), detector.floor)
    return images, solutions


def _softness(layer: Layer, taps: Kernel, detector: Detector, recipe: Recipe) -> float:
    """One for all the blocks, or their seams would show."""
    if recipe.solver.is_richardson_lucy or taps.ndim == 3:
        return 0
    if layer.is_wide:  # the stars hide the spectrum of what lies between them
        return _SOFT_SKY * spread_of(taps)
    if recipe.blur.scale > 1 or layer.is_raw:  # in a camera, what looks soft is out of focus
        return 0
    middle = layer.planes[len(layer.planes) // 2]
    return softness_of(middle, taps, detector.variance, is_faint=detector.contrast < _FAINT)
