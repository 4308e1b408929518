"""From solved layers and tiles back to one picture, with one history."""

from collections.abc import Collection

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError
from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.layers import Layered
from redve_cli.picture.source import Source
from redve_cli.picture.tiles import Tile
from redve_cli.restore.degradation import Degradation
from redve_cli.restore.result import Result
from redve_cli.restore.scoring import merged
from redve_cli.restore.solution import Part
from redve_cli.solvers.history import Algorithm, Row, StopReason

_WORST_FIRST: tuple[StopReason, ...] = (
    "diverged",
    "iterations",
    "schedule",
    "converged",
    "unchanged",
)


def check_result_size(source: Source, scale: float, max_pixels: int) -> None:
    height, width = source.size_at(scale)
    if height * width > max_pixels:
        raise ImageError(
            f"The result would be {width}x{height}, over the limit of {max_pixels:,} "
            "pixels. Raise --max-pixels, or lower --scale."
        )


class Assembly:
    """Takes each tile as it is finished, so that only one is ever held in floats."""

    def __init__(
        self, picture: Layered, scale: int, snapshots: Collection[int], as_float: bool = False
    ) -> None:
        self._picture, self._scale = picture, scale
        self._stored = picture.samples.in_floats() if as_float else picture.samples
        height, width, channels = picture.source.pixels.shape
        shape = (height * scale, width * scale, channels)
        self._images = {key: np.empty(shape, self._stored.dtype) for key in (None, *snapshots)}
        self._histories: list[list[Row]] = []
        self._areas: list[int] = []
        self._reasons: set[StopReason] = set()
        self._algorithm: Algorithm = "none"

    def add(self, tile: Tile, parts: list[Part], plain: Planes) -> None:
        plain = tile.kept(plain, self._scale)
        for key, image in self._images.items():
            solved = [part.images.get(key, part.images[None]) for part in parts]
            planes = self._picture.layout.join(solved, plain)
            image[tile.target(self._scale)] = self._stored.pixels(planes)
        self._histories += [part.history for part in parts]
        self._areas += [plain[0].size] * len(parts)
        self._reasons |= {part.stop_reason for part in parts}
        if parts[0].algorithm != "none":
            self._algorithm = parts[0].algorithm

    def result(self, degradation: Degradation, unchanged: bool) -> Result:
        samples, observed = self._picture.samples, self._picture.source.pixels
        if observed.dtype != samples.dtype:
            observed = samples.pixels(samples.planes(observed))
        history, estimate = merged(self._histories, self._areas), degradation.estimate
        reason = "unchanged" if unchanged else min(self._reasons, key=_WORST_FIRST.index)
        return Result(
            image=observed.copy() if unchanged else self._images[None],
            history=history,
            stop_reason=reason,
            noise=(degradation.deviation or degradation.noise) / samples.gain,
            psf=degradation.kernel,
            psf_field=degradation.psf if isinstance(degradation.psf, KernelField) else None,
            psf_trust=None if estimate is None else estimate.trust,
            psf_family=None if estimate is None else estimate.family,
            psf_offers=() if estimate is None else estimate.candidates,
            observed=observed,
            psnr=history[-1].psnr,
            input_psnr=history[0].psnr,
            warnings=tuple(self._warnings(degradation, reason)),
            snapshots={key: image for key, image in self._images.items() if key is not None},
            noise_model=degradation.noise_name,
            algorithm="none" if unchanged else self._algorithm,
            found=degradation,
        )

    def _warnings(self, degradation: Degradation, reason: StopReason) -> list[str]:
        warnings, picture = [], self._picture
        if degradation.estimate is not None and degradation.estimate.note:
            warnings.append(degradation.estimate.note)
        if picture.ignored is not None and not np.isfinite(picture.source.pixels).all():
            warnings.append(
                "Pixels that were NaN or infinite were filled in from their surroundings."
            )
        if reason == "diverged":
            warnings.append(
                "The solver diverged; this is its last finite image. Try --solver auto."
            )
        return warnings
