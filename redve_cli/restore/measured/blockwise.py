"""A layer, solved a block at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Denoiser
from redve_cli.groups import Recipe
from redve_cli.operators import Grid, Psf, operator_for, typical_kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.layers import Layered
from redve_cli.picture.source import Source
from redve_cli.restore.measured.blocks import plan_blocks
from redve_cli.restore.measured.blur import magnitudes
from redve_cli.restore.measured.detector import Detector
from redve_cli.restore.measured.layer import Layer
from redve_cli.restore.measured.observation import Observation
from redve_cli.restore.measured.solving import solve_block
from redve_cli.restore.scoring import Score
from redve_cli.restore.solution import Watch
from redve_cli.solvers.driver import Solution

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
    shape = (depth, height * blur.scale, width * blur.scale)
    images = {key: np.empty(shape, np.float32) for key in (None, *watch.snapshots)}
    solutions, envelope = [], magnitudes(psf)
    for number, block in enumerate(blocks):
        planes, target, inner = (
            block.cut(layer.planes),
            block.target(blur.scale),
            block.inner(blur.scale),
        )
        ignored, clipped = (
            m if m is None else block.cut(m) for m in (layer.ignored, layer.clipped)
        )
        grid = Grid(
            *(planes.shape, blur.scale, blur.offset, blur.periodic and block.is_whole),
            *(
                recipe.resources.threads,
                (block.seen[1].start, block.seen[2].start),
                (height, width),
            ),
        )
        operator = operator_for(psf, grid)
        bound = operator if envelope is psf else operator_for(envelope, grid)
        seen = Observation(planes, ignored, clipped, operator, bound, detector, layer.is_wide)
        share, score = watch.share(number, len(blocks)), truth(target) if truth else None

        def see(count: int, planned: int, image: Callable[[], Planes]) -> float | None:
            share.on_progress("restoring", count / max(planned, 1))  # noqa: B023
            if count in images:
                images[count][target] = image()[inner]  # noqa: B023
            return score(image()[inner]) if score else None  # noqa: B023

        solution = solve_block(seen, denoiser, recipe.prior, recipe.solver, see)
        for key, image in images.items():
            if key is None or key >= len(solution.history):
                image[target] = solution.x[inner]
        solutions.append(replace(solution, x=images[None][target]))
    return images, solutions
