"""Solve one layer of one tile, while its progress, score and snapshots are watched."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.groups import Solver
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import Layer
from redve_cli.red.learned import LearnedSchedule
from redve_cli.red.solving import budget, solve
from redve_cli.restore.fields import where_it_holds, without_the_unheld
from redve_cli.restore.grain import with_grain
from redve_cli.restore.posing import Poser
from redve_cli.restore.ripples import calmed
from redve_cli.restore.scoring import Score
from redve_cli.restore.start import net_start
from redve_cli.solvers.history import Algorithm, Row, StopReason

#: Told the stage, and the share of the restoring that is done.
OnProgress = Callable[[str, float], None]


@dataclass(frozen=True)
class Watch:
    """``snapshots`` are the iterations whose images to keep."""

    on_progress: OnProgress = lambda stage, fraction: None
    snapshots: Collection[int] = ()

    def share(self, done: int, total: int) -> "Watch":
        """For the next of ``total`` equal parts."""
        return replace(
            self,
            on_progress=lambda stage, fraction: self.on_progress(stage, (done + fraction) / total),
        )


@dataclass(frozen=True)
class Part:
    """One layer of one tile, solved. ``images`` has the snapshots, and the answer at None."""

    images: dict[int | None, Planes]
    history: list[Row]
    stop_reason: StopReason
    algorithm: Algorithm


def constant_part(layer: Layer, scale: int) -> Part:
    """A layer that there is nothing to do to, or nothing in."""
    images: dict[int | None, Planes] = {None: layer.tile.kept(enlarged(layer.planes, scale), scale)}
    return Part(images, [Row(0, 0, 0, 0, None, None)], "unchanged", "none")


def solve_layer(
    layer: Layer, poser: Poser, solver: Solver, score: Score | None, watch: Watch
) -> Part:
    scale = poser.blur.scale
    if not layer.is_picture and np.ptp(layer.planes) == 0:
        return constant_part(layer, scale)
    explained = without_the_unheld(poser.degradation.psf, layer)
    red, steps = poser.problem(explained)
    steps = steps if solver.name == "auto" else None
    images: dict[int | None, Planes] = {}

    def kept(x: Planes) -> Planes:
        restored = red.operator.frame.crop(x)
        if isinstance(steps, LearnedSchedule):
            restored = calmed(restored, layer, poser)
        if poser.prior.grain and layer.is_picture:
            predicted = replace(red.operator.frame, scale=1).crop(red.operator.forward(x))
            misfit = (explained.planes - predicted) * (
                1 if layer.ignored is None else ~layer.ignored
            )
            restored = with_grain(restored, misfit, poser.prior.grain)
        return layer.tile.kept(where_it_holds(poser.degradation.psf, restored, layer), scale)

    def see(iteration: int, x: Planes) -> float | None:
        if iteration in watch.snapshots:
            images[iteration] = kept(x)
        watch.on_progress("restoring", iteration / max(budget(solver, steps), 1))
        return score(kept(x)) if score and layer.is_picture else None

    start = net_start(explained, poser, solver, red) if solver.starts_from_net and not steps else ()
    solution = solve(red, solver, steps, see, start, scored=bool(score or watch.snapshots))
    images[None] = kept(solution.x)
    return Part(images, solution.history, solution.stop_reason, "unrolled" if steps else "red")
