"""Each layer of each tile, solved and put into one picture with one history."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from redve_cli.algorithms.solve import solve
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


class Assembly:
    """Stores each tile as it is finished, so that only one is ever held in floats."""

    def __init__(self, setup: Setup, reference: Source | None, snapshots: Collection[int]) -> None:
        self.setup, self.reference, self._scale = setup, reference, setup.options.blur.scale
        self._keys, self._images = (None, *snapshots), Images()
        self._layers: list[Images] = []
        self._histories: list[list[Row]] = []
        self._areas: list[int] = []
        self._reasons: set[StopReason] = {"unchanged"}
        self._algorithm: AlgorithmName = "none"

    def solve(self, layer: TileLayer, problem: Problem | None, watch: Watch) -> None:
        """The next layer of the current tile. With no problem it is left as it is."""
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
            history = [Row(0, 0, 0, 0, psnr(images[None]) if psnr else None, None)]
        else:
            solver = setup.options.solver
            solver = replace(solver, iterations=0) if setup.leaves_unchanged else solver
            solution, name = solve(problem, solver, observe, bool(psnr or watch.snapshots))
            images[None], history = tile.kept(solution.x, scale), solution.history
            self._reasons.add(solution.stop_reason)
            self._algorithm = name if layer.is_picture else self._algorithm
            self.measure(layer, problem, solution.x)
        self._layers.append(images)
        self._histories.append(history)
        self._areas.append(images[None][0].size)

    def join(self, tile: Tile, planes: Planes) -> None:
        """The tile's solved layers. Its input ``planes`` supply what was not restored."""
        setup, scale, layout = self.setup, self._scale, self.setup.picture.layout
        if layout.luma and not layout.alpha:
            taps, offset = setup.degradation.kernel.shape, setup.options.blur.offset
            plain = tile.kept(interpolated(planes, taps, scale, offset), scale)
        else:
            plain = tile.kept(enlarged(planes, scale), scale)
        height, width, channels = setup.picture.source.pixels.shape
        for key in self._keys:
            layers = [images[key if key in images else None] for images in self._layers]
            pixels = self.encoded(layout.join(layers, plain))
            if key not in self._images:
                shape = (height * scale, width * scale, channels)
                self._images[key] = np.empty(shape, pixels.dtype)
            self._images[key][tile.target(scale)] = pixels
        self._layers = []

    def measure(self, layer: TileLayer, problem: Problem, restored: Planes) -> None:
        """Note whatever ``finished`` needs to know of a solved layer."""

    def encoded(self, planes: Planes) -> Pixels:
        """A tile as it is stored."""
        samples = self.setup.picture.samples
        return (samples.in_floats() if self.setup.options.depth == "float" else samples).pixels(
            planes
        )

    def finished(self, result: Result) -> Result:
        """The result, whose images are as ``encoded`` gave them, with what needs them whole."""
        return result

    def result(self) -> Result:
        setup, picture, found = self.setup, self.setup.picture, self.setup.degradation
        samples, observed, estimate = picture.samples, picture.source.pixels, found.estimate
        if observed.dtype != samples.dtype:
            observed = samples.pixels(samples.planes(observed))
        history, reason = (
            merged(self._histories, self._areas),
            min(self._reasons, key=_WORST_FIRST.index),
        )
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
            algorithm=self._algorithm,
            found=found.faults,
            degradation=found,
        )
        if not setup.leaves_unchanged:
            return self.finished(result)
        same: dict[str, Any] = {"image": observed.copy(), "warnings": result.warnings}
        return replace(self.finished(result), stop_reason="unchanged", algorithm="none", **same)
