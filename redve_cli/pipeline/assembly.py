"""Each layer of each tile, solved and put into one picture with one history."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from redve_cli.algorithms.table import solve
from redve_cli.operators.blur import interpolated
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.planes import Planes
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import TileLayer
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.picture.tiles import Tile
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.mistakes import likely_mistakes
from redve_cli.pipeline.result import DIVERGED, Result
from redve_cli.pipeline.scoring import merged, psnr_for
from redve_cli.pipeline.setup import Setup
from redve_cli.problem import Problem
from redve_cli.solvers.history import AlgorithmName, Row, StopReason

#: The snapshots by their iteration, and the answer at None.
Images = dict[int | None, Any]
_ADVICE = "which `redve restore` mends"
_WORST_FIRST = ("diverged", "iterations", "schedule", "converged", "unchanged")


class SolvedLayer(NamedTuple):
    """The part of a layer that its tile keeps. ``light`` is the volume's, as it was recorded."""

    images: Images
    history: list[Row]
    stop_reason: StopReason = "unchanged"
    algorithm: AlgorithmName = "none"
    light: float = 0.0


class Assembly:
    """Stores each tile as it is finished, so that only one is ever held in floats."""

    def __init__(self, setup: Setup, reference: Source | None, snapshots: Collection[int]) -> None:
        self.setup, self.reference, self._scale = setup, reference, setup.options.blur.scale
        self._keys, self._images = (None, *snapshots), Images()
        self.solved: list[SolvedLayer] = []  # without their images
        self._areas: list[int] = []

    def solve(self, layer: TileLayer, problem: Problem | None, watch: Watch) -> SolvedLayer:
        """With no problem the layer is left as it is. Several threads may call this at once."""
        setup, scale, tile, images = self.setup, self._scale, layer.tile, Images()
        reference = self.reference if layer.is_picture else None
        psnr = psnr_for(reference, setup.picture, setup.options.colour, tile.target(scale))

        def observe(count: int, planned: int, image: Callable[[], Planes]) -> float | None:
            watch.on_progress("restoring", count / max(planned, 1))
            if not psnr and count not in self._keys:
                return None
            kept = tile.kept(image(), scale)
            images.update({count: kept} if count in self._keys else {})
            return psnr(kept) if psnr else None

        if problem is None:
            images[None] = tile.kept(enlarged(layer.planes, scale), scale)
            return SolvedLayer(
                images, [Row(0, 0, 0, 0, psnr(images[None]) if psnr else None, None)]
            )
        solver = setup.options.solver
        solver = replace(solver, iterations=0) if setup.leaves_unchanged else solver
        solution, name = solve(problem, solver, observe, bool(psnr or watch.snapshots))
        images[None], light = tile.kept(solution.x, scale), self.light(layer, problem, solution.x)
        name = name if layer.is_picture else "none"
        return SolvedLayer(images, solution.history, solution.stop_reason, name, light)

    def join(self, tile: Tile, planes: Planes, solved: list[SolvedLayer]) -> None:
        """Store a tile's layers. Its input ``planes`` supply what was not restored."""
        setup, scale, layout = self.setup, self._scale, self.setup.picture.layout
        if layout.luma and not layout.alpha:
            taps, offset = setup.degradation.kernel.shape, setup.options.blur.offset
            plain = tile.kept(interpolated(planes, taps, scale, offset), scale)
        else:
            plain = tile.kept(enlarged(planes, scale), scale)
        height, width, channels = setup.picture.source.pixels.shape
        for key in self._keys:
            layers = [one.images[key if key in one.images else None] for one in solved]
            pixels = self.encoded(layout.join(layers, plain))
            if key not in self._images:
                shape = (height * scale, width * scale, channels)
                self._images[key] = np.empty(shape, pixels.dtype)
            self._images[key][tile.target(scale)] = pixels
        self.solved += [one._replace(images={}) for one in solved]
        self._areas += [one.images[None][0].size for one in solved]

    def light(self, layer: TileLayer, problem: Problem, restored: Planes) -> float:
        """The total that ``finished`` is to keep, if it keeps one."""
        return 0.0

    def encoded(self, planes: Planes) -> Pixels:
        """A tile as it is stored."""
        samples = self.setup.picture.samples
        return (samples.in_floats() if self.setup.options.depth == "float" else samples).pixels(
            planes
        )

    def finished(self, result: Result) -> Result:
        """The result, whose images are as ``encoded`` gave them, with what needs them whole."""
        return result

    def result(self, at_once: int) -> Result:
        """``at_once`` tiles were solved at a time."""
        setup, picture, found = self.setup, self.setup.picture, self.setup.degradation
        samples, observed, estimate = picture.samples, picture.source.pixels, found.estimate
        if observed.dtype != samples.dtype:
            observed = samples.pixels(samples.planes(observed))
        history = merged([one.history for one in self.solved], self._areas)
        history = [replace(row, seconds=row.seconds / at_once) for row in history]
        reason = min((one.stop_reason for one in self.solved), key=_WORST_FIRST.index)
        warnings = [estimate.note] if estimate and estimate.note else []
        if setup.leaves_unchanged and estimate and found.faults:
            cause = estimate.note.partition(";")[0]
            warnings = [f"{cause}; it has {' and '.join(found.faults)}, {_ADVICE}"]
        if picture.ignored is not None and not np.isfinite(picture.source.pixels).all():
            warnings.append(
                "Pixels that were NaN or infinite were filled in from their surroundings."
            )
        warnings += [DIVERGED] * (reason == "diverged")
        result = Result(
            image=self._images.pop(None),
            history=history,
            stop_reason=reason,
            noise=(found.deviation or found.noise) / samples.gain,
            psf=found.kernel,
            psf_field=found.psf if isinstance(found.psf, KernelField) else None,
            psf_trust=estimate.trust if estimate else None,
            psf_family=estimate.family if estimate else None,
            psf_offers=estimate.candidates if estimate else found.offers,
            observed=observed,
            psnr=history[-1].psnr,
            input_psnr=history[0].psnr,
            warnings=(*warnings, *likely_mistakes(picture, setup.options, found)),
            snapshots={key: image for key, image in self._images.items() if key is not None},
            noise_model=found.noise_model,
            algorithm=next(
                (one.algorithm for one in self.solved if one.algorithm != "none"), "none"
            ),
            found=found.faults,
            degradation=found,
        )
        if not setup.leaves_unchanged:
            return self.finished(result)
        same: dict[str, Any] = {"image": observed.copy(), "warnings": result.warnings}
        return replace(self.finished(result), stop_reason="unchanged", algorithm="none", **same)
