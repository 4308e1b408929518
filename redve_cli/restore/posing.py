"""From one layer of one tile to its RED problem: the operator, the data term and the prior."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.estimate.hot_pixels import without_hot_pixels
from redve_cli.groups import Blur, Prior
from redve_cli.operators import Grid, Operator, operator_for
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import Layer, Layered
from redve_cli.picture.tiles import Tile
from redve_cli.red.caution import Caution
from redve_cli.red.data_terms import DATA_TERMS
from redve_cli.red.learned import LearnedSchedule, Steps
from redve_cli.red.prior import choose_prior
from redve_cli.red.problem import Red
from redve_cli.red.schedule import FirstSchedule
from redve_cli.red.solving import Schedule
from redve_cli.red.weighed_step import Recording
from redve_cli.restore.degradation import Degradation
from redve_cli.restore.highlights import Highlights, find_highlights, find_highlights_in_windows

_FAINT_PEAK = 0.15  # of a kernel, whose sum is 1
_LEAST_NOISE = 0.1  # with none at all, the data step would divide by zero


@dataclass(frozen=True)
class Poser:
    """What all of one picture's problems share."""

    picture: Layered
    degradation: Degradation
    blur: Blur
    prior: Prior
    denoiser: Denoiser
    threads: int

    def problem(self, layer: Layer) -> tuple[Red, Schedule | None]:
        """The problem, and the denoiser's learned steps for it, if they apply."""
        samples, layout = self.picture.samples, self.picture.layout
        noise = max(self.degradation.noise, samples.step / math.sqrt(12), _LEAST_NOISE)
        operator = self._operator(layer.planes, layer.tile)

        if self._mends_hot_pixels:
            layer = replace(layer, planes=without_hot_pixels(layer.planes, noise))
        planes, clipped, glow = layer.planes, None, None
        if samples.bounded and not (self.blur.periodic or layout.alpha or layout.black):
            planes, clipped, glow = self._highlights(layer, noise, operator)
        masks = [mask for mask in (glow, layer.ignored) if mask is not None]
        ignored = reduce(np.logical_or, masks) if masks else None

        # An estimate is made on the layer itself; a given level is that of each channel.
        per_channel = layer.is_picture and self.degradation.noise_was_given
        parameters, steps = choose_prior(
            self.prior,
            self.denoiser,
            operator,
            noise,
            layout.picture_noise(noise) if per_channel else noise,
            grey=len(planes) == 1,
            clipped=samples.bounded and clipped is None,
            caution=Caution(self.degradation.doubt, self.picture.source.lossy),
        )
        term = DATA_TERMS[self.degradation.noise_model]
        data = term(operator, planes, ignored=ignored, clipped=clipped)
        red, learned = Red(data, self.denoiser, parameters), self.denoiser.learned
        if learned and isinstance(steps, Steps):
            recording = Recording(layer.planes, layer.ignored, clipped, glow)
            return red, LearnedSchedule(red, steps, recording, learned, self.threads)
        return red, FirstSchedule(red, steps) if isinstance(steps, list) else None

    @property
    def _mends_hot_pixels(self) -> bool:
        """Under a slight blur, or in a picture to be enlarged, a lone pixel may be a true point."""
        is_blurred = self.blur.scale == 1 and self.degradation.kernel.max() < _FAINT_PEAK
        return is_blurred and self.denoiser.learned is not None

    def _highlights(self, layer: Layer, noise: float, operator: Operator) -> Highlights:
        if self.denoiser.learned is None:  # its results stay as they were released
            return find_highlights(layer.planes, noise, operator)

        def blur_in(part: Planes, corner: tuple[int, int], threads: int) -> Operator:
            return replace(self, threads=threads)._operator(part, layer.tile, corner)

        return find_highlights_in_windows(layer.planes, noise, operator, blur_in, self.threads)

    def plainly_enlarged(self, planes: Planes, tile: Tile) -> Planes:
        """The input at the result's size, which supplies what is not restored."""
        layout = self.picture.layout
        if self.blur.scale == 1 or not layout.luma or layout.alpha:
            return enlarged(planes, self.blur.scale)
        operator = self._operator(planes, tile)
        return operator.frame.crop(operator.enlarge(operator.frame.extended(planes)))

    def _operator(self, planes: Planes, tile: Tile, within: tuple[int, int] = (0, 0)) -> Operator:
        height, width = self.picture.source.pixels.shape[:2]
        grid = Grid(
            planes.shape,
            self.blur.scale,
            self.blur.offset,
            periodic=self.blur.periodic and tile.is_whole,
            workers=self.threads,
            corner=(tile.corner[0] + within[0], tile.corner[1] + within[1]),
            whole=(height, width),
            estimated=self.degradation.estimate is not None,
        )
        return operator_for(self.degradation.psf, grid)
