"""Which method restores a photograph: one call of a restoration network, or RED."""

from dataclasses import dataclass, replace
from functools import cached_property

from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.denoisers.restorer import Restorers
from redve_cli.groups import Recipe, Solver
from redve_cli.picture.layers import Layer, Layered
from redve_cli.picture.tiles import Tile, plan_tiles
from redve_cli.restore.damage import as_zoomed, find_damage
from redve_cli.restore.degradation import Degradation, find_degradation
from redve_cli.restore.kernel_choice import assumes_a_resizer
from redve_cli.restore.one_call import SCALES, OneCall
from redve_cli.restore.posing import Poser
from redve_cli.restore.scoring import Score
from redve_cli.restore.solution import Part, Watch, solve_layer


@dataclass(frozen=True)
class Iterative:
    """RED, by its learned steps or by a solver. It has the members of ``OneCall``."""

    picture: Layered
    degradation: Degradation
    recipe: Recipe
    denoiser: Denoiser

    @property
    def leaves_unchanged(self) -> bool:
        keeps_size = self.recipe.blur.scale == 1
        return self.degradation.found_no_blur and keeps_size and self.picture.ignored is None

    @cached_property
    def tiles(self) -> list[Tile]:
        recipe, shape = self.recipe, self.picture.source.pixels.shape
        lean = self.denoiser.learned is not None and recipe.solver.name == "auto"
        reach = max(self.degradation.kernel.shape)
        return plan_tiles(shape, reach, recipe.blur, recipe.resources.tile, lean)

    @cached_property
    def _poser(self) -> Poser:
        blur, prior, threads = self.recipe.blur, self.recipe.prior, self.recipe.resources.threads
        return Poser(self.picture, self.degradation, blur, prior, self.denoiser, threads)

    @property
    def _solver(self) -> Solver:
        solver = self.recipe.solver
        return replace(solver, iterations=0) if self.leaves_unchanged else solver

    def plainly_enlarged(self, planes: Planes, tile: Tile) -> Planes:
        return self._poser.plainly_enlarged(planes, tile)

    def solve(self, layer: Layer, score: Score | None, watch: Watch) -> Part:
        return solve_layer(layer, self._poser, self._solver, score, watch)


def choose_method(
    picture: Layered, recipe: Recipe, denoiser: Denoiser, found: Degradation | None
) -> OneCall | Iterative:
    """With the picture's degradation estimated, unless an earlier run has ``found`` it."""
    blur, restorers = recipe.blur, denoiser.restorers if _needs_no_solver(picture, recipe) else None
    found = found or _found(picture, recipe, denoiser, restorers)
    if restorers and found.damage:
        return OneCall(picture, found, recipe, restorers[blur.scale * round(found.zoom)])
    return Iterative(picture, found, recipe, denoiser)


def _found(
    picture: Layered, recipe: Recipe, denoiser: Denoiser, restorers: Restorers | None
) -> Degradation:
    blur, noise, threads = recipe.blur, recipe.noise, recipe.resources.threads
    is_resized = assumes_a_resizer(blur) and blur.scale in SCALES
    if restorers and (is_resized or (blur.is_none and blur.scale == 1)):
        return find_damage(picture, blur.scale, noise)
    found = find_degradation(picture, blur, noise, threads, not denoiser.is_weight_file)
    if restorers and blur.scale == 1 and not blur.candidate and blur.varying != "on":
        return as_zoomed(picture, found) or found
    return found


def _needs_no_solver(picture: Layered, recipe: Recipe) -> bool:
    """Whether nothing is asked that only RED has: a solver, its weights, holes, linear light."""
    prior, solver = recipe.prior, recipe.solver
    return (
        solver.name == "auto"
        and (solver.iterations, prior.alpha, prior.denoiser_sigma) == (None, None, None)
        and picture.ignored is None
        and not (picture.layout.linear or recipe.solvers_only)
    )
