"""From restored light back to the file's own numbers, with none of it lost on the way."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Planes
from redve_cli.picture.samples import Pixels, Samples

FEW_STEPS = 24  # a picture that spans fewer of its integers is ruined by rounding
_MOST_SPILLS = 200


@dataclass(frozen=True)
class Storage:
    """``spills`` moves light that an integer cannot hold to its neighbours, on these axes."""

    samples: Samples
    as_float: bool
    spills: tuple[int, ...] = ()

    @property
    def _top(self) -> float:
        return float(np.iinfo(self.samples.dtype).max) * 255 / self.samples.white

    @property
    def _in_integers(self) -> bool:
        return self.samples.dtype.kind in "iu" and not self.as_float

    def overflows(self, planes: Planes) -> bool:
        return self._in_integers and bool(self.spills) and planes.max() > 1.01 * self._top

    def pixels(self, planes: Planes) -> Pixels:
        samples = replace(self.samples, bounded=False)
        if self.as_float:
            samples = samples.in_floats()
        if self.overflows(planes):
            planes = _spilt(planes, self._top, self.spills)
        if self._in_integers:
            planes = planes + _rounding_nudge(planes, samples.step)
        return samples.pixels(planes)


def _rounding_nudge(planes: Planes, step: float) -> np.float32:
    """What to add so that rounding keeps the total: a smooth sky of 0.4 would round to nothing."""
    values = planes.ravel()[:: max(planes.size // 2**18, 1) | 1] / np.float64(step)
    if np.ptp(values) > 2**20:
        return np.float32(0)
    fractions = values % 1
    return np.float32(step * (0.5 - np.quantile(fractions, 1 - fractions.mean())) * 0.999)


def _spilt(planes: Planes, top: float, axes: tuple[int, ...]) -> Planes:
    planes = planes.copy()
    near = ndimage.maximum_filter(planes > top, 17, axes=axes)
    for window in ndimage.find_objects(ndimage.label(near)[0]):
        part = planes[window]
        for _ in range(_MOST_SPILLS):
            excess = np.maximum(part - top, 0)
            if excess.sum() < 1e-3 * top:
                break
            part += ndimage.uniform_filter(excess, 3, axes=axes) - excess
    return planes
