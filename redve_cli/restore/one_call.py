"""Denoising and enlargement by a network that is told the picture's damage, and one data step.

RED needs a blur and white noise. Grain, JPEG and an unknown shrinking filter are neither.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.conditioning import Damage
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.denoisers.restorer import Restorer
from redve_cli.groups import Recipe
from redve_cli.likelihoods.jpeg import project
from redve_cli.likelihoods.quantisation import PERIOD
from redve_cli.operators.planes import dot
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import Layer, Layered
from redve_cli.picture.resampling import back_projected, filtered_down, resampled_planes, shrunk
from redve_cli.picture.tiles import Tile, plan_tiles
from redve_cli.restore.degradation import Degradation
from redve_cli.restore.grain import with_grain
from redve_cli.restore.scoring import Score
from redve_cli.restore.solution import Part, Watch, constant_part
from redve_cli.solvers.history import Row

SCALES = range(1, 5)
_REACH = 24  # in the network's input pixels, besides what tiles allow any denoiser
#: Calls at each scale. Each sees the picture under another dihedral transform.
_CALLS = {"fast": (1, 1, 1, 1), "normal": (1, 1, 2, 2), "best": (8, 8, 8, 8)}
# A network's guess is better than its nearest point on the rim of what JPEG allows.
_STEPS_ALLOWED, _DEVIATIONS_ALLOWED = 0.35, 4.0
_NETWORK_MISFIT, _LEAST_RHO = 0.7, 0.01  # grey levels, and a share of the operator's gain
_DOUBT = 5.0


@dataclass(frozen=True)
class OneCall:
    """What all of one picture's layers and tiles share.

    A picture that was enlarged by ``degradation.zoom`` is shrunk by that and enlarged anew.
    """

    picture: Layered
    degradation: Degradation
    recipe: Recipe
    restorer: Restorer

    leaves_unchanged = False

    @cached_property
    def tiles(self) -> list[Tile]:
        blur, shape, zoom = self.recipe.blur, self.picture.source.pixels.shape, self._zoom
        reach, multiple = _REACH * blur.scale * zoom, PERIOD if zoom == 1 else 4 * zoom
        return plan_tiles(shape, reach, blur, self.recipe.resources.tile, True, multiple)

    @property
    def _zoom(self) -> int:
        return round(self.degradation.zoom)

    def plainly_enlarged(self, planes: Planes, tile: Tile) -> Planes:
        """The input at the result's size, which supplies what is not restored."""
        layout, scale = self.picture.layout, self.recipe.blur.scale
        is_seen = layout.luma and not layout.alpha
        return _bicubic(planes, scale) if is_seen else enlarged(planes, scale)

    def solve(self, layer: Layer, score: Score | None, watch: Watch) -> Part:
        """The log has rows for the bicubic start and the answer, with the data term as cost."""
        prior, scale = self.recipe.prior, self.recipe.blur.scale
        if not np.ptp(layer.planes, axis=(1, 2)).any() or (scale == 1 and not layer.is_picture):
            return constant_part(layer, scale)
        calls, began = _CALLS[prior.effort][scale * self._zoom - 1], time.perf_counter()
        start = _bicubic(layer.planes, scale)
        answer = self._answer(layer, start, calls)
        spent = (0, 0.0), (calls, time.perf_counter() - began)
        images, rows = {}, []
        for count, image in enumerate((start, answer)):
            misfit = layer.planes - self._predicted(image)
            if count and prior.grain and layer.is_picture:
                image = with_grain(image, misfit, prior.grain)
            images[count] = layer.tile.kept(image, scale)
            squared, noise = dot(misfit, misfit), max(self.degradation.noise, 1 / math.sqrt(12))
            cost, residual = squared / (2 * noise**2), math.sqrt(squared / misfit.size)
            psnr = score(images[count]) if score and layer.is_picture else None
            rows.append(Row(count, *spent[count], cost, psnr, residual, "network" * count))
        watch.on_progress("restoring", 1)
        return Part({0: images[0], None: images[1]}, rows, "schedule", "network")

    def _answer(self, layer: Layer, start: Planes, calls: int) -> Planes:
        blur, strength, zoom = self.recipe.blur, self.recipe.prior.strength, self._zoom
        damage, jpeg = self.degradation.damage, self.degradation.jpeg
        if damage is None or not layer.is_picture:
            damage, jpeg = Damage.none(), None
        jpeg = jpeg and jpeg.cropped(*layer.tile.corner)
        turns, periodic = (
            tuple(map(dihedral_for, range(calls))),
            blur.periodic and layer.tile.is_whole,
        )
        if blur.scale * zoom == 1:
            # Told of less noise the network still sees it, so a weaker result is a blend.
            damage = damage.scaled(max(strength, 1))
            change = self.restorer.change(start, damage, jpeg, 1, turns, periodic)
            if jpeg:
                allowed = _DEVIATIONS_ALLOWED * float(damage.noise[0].max())
                project(change, jpeg, _STEPS_ALLOWED * max(strength, 1), allowed)
            return start + np.float32(min(strength, 1)) * change

        damage, small = damage.scaled(strength), shrunk(layer.planes, zoom)
        change = self.restorer.change(small, damage, jpeg, blur.scale * zoom, turns, periodic)
        if zoom > 1:
            return (_bicubic(small, zoom) + change)[:, : start.shape[1], : start.shape[2]]
        answer = start + change
        # The data counts for less as its noise grows, and as its filter becomes less certain.
        rho = (
            _LEAST_RHO
            + (damage.level(0) / _NETWORK_MISFIT) ** 2
            + (_DOUBT * damage.unlike_bicubic) ** 2
        )
        return answer + back_projected(small - self._predicted(answer), self._taps, blur.scale, rho)

    @property
    def _taps(self) -> np.ndarray:
        return np.asarray(self.degradation.kernel.sum(axis=0))

    def _predicted(self, image: Planes) -> Planes:
        scale = self.recipe.blur.scale
        return image if scale == 1 else filtered_down(image, self._taps, scale)


def _bicubic(planes: Planes, scale: int) -> Planes:
    size = scale * planes.shape[1], scale * planes.shape[2]
    return planes if scale == 1 else resampled_planes(planes, size)
