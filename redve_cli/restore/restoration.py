"""One image's restoration, tile by tile and layer by layer."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from redve_cli.config import Settings
from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.machine import threads
from redve_cli.picture.colour import Layout, enlarged
from redve_cli.picture.holes import filled
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.picture.tiles import Tile, plan_tiles
from redve_cli.red.data_terms.gaussian import Mask, Observation
from redve_cli.red.prior import choose_prior
from redve_cli.red.problem import Red
from redve_cli.red.solving import budget, solve
from redve_cli.restore.degradation import Degradation
from redve_cli.restore.highlights import find_highlights
from redve_cli.restore.kernel_choice import sample_offset
from redve_cli.restore.result import Result
from redve_cli.restore.scoring import Score, merged
from redve_cli.solvers.history import Row, StopReason

_LEAST_NOISE = 0.1  # with none at all, the data step would divide by zero
_WORST_FIRST: tuple[StopReason, ...] = (
    "diverged",
    "iterations",
    "schedule",
    "converged",
    "unchanged",
)


@dataclass(frozen=True)
class _Part:
    """One layer of one tile, solved. ``images`` has the snapshots, and the answer at None."""

    images: dict[int | None, Planes]
    history: list[Row]
    stop_reason: StopReason


@dataclass(frozen=True)
class Restoration:
    source: Source
    settings: Settings
    denoiser: Denoiser
    degradation: Degradation
    ignored: Mask | None
    reference: Source | None

    @cached_property
    def _layout(self) -> Layout:
        return self.source.layout(self.settings)

    @cached_property
    def _tiles(self) -> list[Tile]:
        return plan_tiles(
            self.source.pixels.shape, max(self.degradation.kernel.shape), self.settings
        )

    @property
    def _scale(self) -> int:
        return self.settings.scale or 1

    @property
    def _already_sharp(self) -> bool:
        estimate = self.degradation.estimate
        return (
            estimate is not None
            and estimate.family == "none"
            and self._scale == 1
            and self.ignored is None
        )

    def run(
        self, snapshots: Collection[int], exact_cost: bool, on_progress: Callable[[float], None]
    ) -> Result:
        height, width, channels = self.source.pixels.shape
        samples, shape = self.source.samples, (height * self._scale, width * self._scale, channels)
        images = {key: np.empty(shape, samples.dtype) for key in (None, *snapshots)}
        histories, areas, reasons = [], [], set()
        for number, tile in enumerate(self._tiles):
            planes = samples.planes(tile.cut(self.source.pixels))
            planes = planes if self.ignored is None else filled(planes, tile.cut(self.ignored))
            layers, parts = self._layout.split(planes), []
            for index, layer in enumerate(layers):
                done, total = number * len(layers) + index, len(self._tiles) * len(layers)

                def report(share: float, done: int = done, total: int = total) -> None:
                    on_progress((done + share) / total)

                parts.append(self._solve(tile, layer, index == 0, snapshots, exact_cost, report))
            plain = tile.kept(self._plainly_enlarged(planes), self._scale)
            for key, image in images.items():
                solved = [part.images.get(key, part.images[None]) for part in parts]
                image[tile.target(self._scale)] = samples.pixels(self._layout.join(solved, plain))
            histories += [part.history for part in parts]
            areas += [plain[0].size] * len(parts)
            reasons |= {part.stop_reason for part in parts}
        on_progress(1.0)
        return self._result(images, merged(histories, areas), min(reasons, key=_WORST_FIRST.index))

    def _observation(
        self, layer: Planes, ignored: Mask | None = None, clipped: Mask | None = None
    ) -> Observation:
        return Observation(
            layer,
            self.degradation.kernel,
            self._scale,
            sample_offset(self.settings),
            periodic=self.settings.boundary == "periodic" and len(self._tiles) == 1,
            ignored=ignored,
            clipped=clipped,
            workers=threads(self.settings),
        )

    def _plainly_enlarged(self, planes: Planes) -> Planes:
        if self._scale == 1 or not self._layout.luma or self._layout.alpha:
            return enlarged(planes, self._scale)
        observation = self._observation(planes)
        return observation.crop(observation.start())

    def _solve(
        self,
        tile: Tile,
        layer: Planes,
        is_picture: bool,
        snapshots: Collection[int],
        exact_cost: bool,
        report: Callable[[float], None],
    ) -> _Part:
        settings, samples, scale = self.settings, self.source.samples, self._scale
        if self._already_sharp:
            settings = replace(settings, iterations=0)
        if not is_picture and np.ptp(layer) == 0:
            return _Part(
                {None: tile.kept(enlarged(layer, scale), scale)},
                [Row(0, 0, 0, 0, None, None)],
                "unchanged",
            )
        noise = max(self.degradation.noise, samples.step / math.sqrt(12), _LEAST_NOISE)
        photograph = (
            samples.bounded
            and settings.boundary == "open"
            and not (self._layout.alpha or self._layout.black)
        )
        clipped = glow = None
        if photograph:
            layer, clipped, glow = find_highlights(layer, noise, self._observation)
        masks = [
            mask
            for mask in (glow, None if self.ignored is None else tile.cut(self.ignored)[None])
            if mask is not None
        ]
        observation = self._observation(
            layer, reduce(np.logical_or, masks) if masks else None, clipped
        )
        given_noise = not isinstance(settings.noise, str)  # an estimate is made on the layer itself
        parameters, steps = choose_prior(
            settings,
            self.denoiser,
            noise,
            self._layout.picture_noise(noise) if is_picture and given_noise else noise,
            self.degradation.kernel,
            len(layer) == 1,
            samples.bounded and clipped is None,
        )
        score = self._score(tile) if is_picture else None
        images: dict[int | None, Planes] = {}

        def watch(iteration: int, x: Planes) -> float | None:
            image = tile.kept(observation.crop(x), scale)
            if iteration in snapshots:
                images[iteration] = image
            report(iteration / max(budget(settings, steps), 1))
            return score(image) if score else None

        solution = solve(
            Red(observation, self.denoiser, parameters), settings, steps, exact_cost, watch
        )
        images[None] = tile.kept(observation.crop(solution.x), scale)
        return _Part(images, solution.history, solution.stop_reason)

    def _score(self, tile: Tile) -> Score | None:
        if self.reference is None:
            return None
        truth = self.reference.samples.planes(self.reference.pixels[tile.target(self._scale)])
        return Score(
            truth, self.reference.whole_layout(self.settings), self._layout, self.source.samples
        )

    def _result(
        self, images: dict[int | None, Pixels], history: list[Row], reason: StopReason
    ) -> Result:
        source, estimate, warnings = self.source, self.degradation.estimate, []
        observed = source.pixels
        if observed.dtype != source.samples.dtype:
            observed = source.samples.pixels(source.samples.planes(observed))
        if self._already_sharp:
            images[None], reason = observed.copy(), "unchanged"
        if estimate is not None and estimate.note:
            warnings.append(estimate.note)
        if self.ignored is not None and not np.isfinite(source.pixels).all():
            warnings.append(
                "Pixels that were NaN or infinite were filled in from their surroundings."
            )
        if reason == "diverged":
            warnings.append(
                "The solver diverged; this is its last finite image. Try --solver auto."
            )
        return Result(
            image=images[None],
            history=history,
            stop_reason=reason,
            noise=self.degradation.noise / source.samples.gain,
            psf=self.degradation.kernel,
            psf_trust=None if estimate is None else estimate.trust,
            psf_family=None if estimate is None else estimate.family,
            observed=observed,
            psnr=history[-1].psnr,
            input_psnr=history[0].psnr,
            warnings=tuple(warnings),
            snapshots={key: image for key, image in images.items() if key is not None},
        )
