"""A camera's colour filter array, and the colours that it sees."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.operators.planes import Planes


class Sensor(NamedTuple):
    """``sites`` is (H, W): the one colour, 0 to 2, that each pixel measured.

    ``matrix`` takes linear sRGB to the camera's white-balanced colours. ``light`` is what each
    site measured, in those colours' grey levels. Noise can take it below zero.
    """

    sites: NDArray[np.uint8]
    matrix: NDArray[np.float32]
    light: Planes

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Sensor":
        """Cropped or turned."""
        return Sensor(change(self.sites), self.matrix, change(self.light))

    def measured(self, developed: Planes) -> Planes:
        """The camera's colours, with each site's own value: developing clips, and twice."""
        is_own = self.sites == np.arange(3)[:, None, None]
        return np.where(is_own, self.light, self.colours(developed))

    def unclipped(self, developed: Planes) -> Planes:
        """Linear sRGB, with what developing took from each site spread to its neighbours too."""
        is_own, colours = self.sites == np.arange(3)[:, None, None], self.colours(developed)
        lost, density = (
            ndimage.gaussian_filter(one, 1, axes=(1, 2))
            for one in (is_own * (self.light - colours), is_own.astype(np.float32))
        )
        return self.srgb(np.where(is_own, self.light, colours + lost / (density + 1e-6)))

    def colours(self, planes: Planes) -> Planes:
        return np.tensordot(self.matrix, planes, 1)

    def srgb(self, planes: Planes) -> Planes:
        return np.tensordot(np.linalg.inv(self.matrix), planes, 1)

    def lattices(self) -> list[tuple[slice, slice]]:
        """For each colour, evenly spaced pixels that measured it: Bayer's, or those of X-Trans."""
        cell = self.sites[:6, :6]
        period = 2 if np.array_equal(cell[2:, 2:], cell[:-2, :-2]) else 6
        firsts = (np.argwhere(cell == colour)[0] for colour in range(3))
        return [np.s_[row::period, column::period] for row, column in firsts]
