"""Focus that changes with depth: the judge's cells choose a disk's radius for each place."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from redve_cli.estimate.blur.judge import CELL, Bench
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, framed, shrunk
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.varying.spots import Numbers
from redve_cli.estimate.blur.varying.windows import Places, field_of, pixels_at, whole, zoom_to
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel, disk

_GLANCE_PIXELS, _STUDY_PIXELS = 3e5, 1.2e6
_GLANCE_RADII = 1.3 * 1.5 ** np.arange(6)  # pixels at the survey's zoom
_STUDY_RADII = 2 ** (np.arange(-4, 4) / 3)  # of the typical radius
_BEST_RADIUS, _LEAST_RADIUS = 4.5, 0.9
# A blank cell takes the answer of those around it: how far they are in cells, and their say.
_NEIGHBOURS = ((1.3, 1.0), (4.0, 0.25), (12.0, 0.03))
_SURE_LEAD = 0.5  # of a disk over no blur, from which it is undone in full
_SUBJECT = 0.07  # of the picture's bold detail, in focus
_SHARP = -2.4  # a verdict on no blur


class Survey:
    """The judge's verdicts on the whole frame at one zoom, pooled over neighbouring cells."""

    def __init__(self, scene: Scene, zoom: float) -> None:
        view = whole(scene, zoom)
        self._bench, self.zoom = Bench(view), zoom
        edges = ndimage.gaussian_gradient_magnitude(view.pixels[0], 1.5) ** 2
        energy = ndimage.uniform_filter(edges, CELL)[::CELL, ::CELL]
        self.say: Numbers = energy / (energy + energy.mean() + 0.5) + 1e-4

    def verdicts(self, kernel: Kernel) -> Numbers:
        (verdicts,), (weights,) = self._bench.cells(kernel)
        say = self.say * np.exp(weights - weights.max())
        pair = np.array([say * verdicts, say])
        total, share = sum(a * ndimage.gaussian_filter(pair, (0, s, s)) for s, a in _NEIGHBOURS)  # type: ignore[misc]
        return np.asarray(total / share)

    def mean(self, values: Numbers) -> float:
        return float(np.average(values, weights=self.say))


@dataclass(frozen=True)
class FocusMap:
    """For each cell, a radius in the picture's pixels, its verdict, and that on no blur."""

    survey: Survey
    radii: Numbers
    verdicts: Numbers
    on_none: Numbers

    @classmethod
    def chosen(cls, survey: Survey, radii: Numbers) -> "FocusMap":
        """Between these evenly growing radii, by the parabola through the best three."""
        ladder = np.array([survey.verdicts(disk(radius)) for radius in radii])
        middle = ladder.argmin(axis=0).clip(1, len(radii) - 2)
        below, at, above = np.take_along_axis(ladder, np.add.outer([-1, 0, 1], middle), 0)
        past = (below - above) / (2 * np.maximum(below + above - 2 * at, 1e-6))
        best = radii[middle] * (radii[1] / radii[0]) ** past.clip(-1, 1)
        return cls(survey, best / survey.zoom, ladder.min(axis=0), survey.verdicts(NO_BLUR))

    @classmethod
    def at_a_glance(cls, scene: Scene) -> "FocusMap":
        return cls.chosen(Survey(scene, zoom_to(_GLANCE_PIXELS, scene.shape)), _GLANCE_RADII)

    def studied(self, scene: Scene) -> "FocusMap":
        """In finer steps round the typical radius, at the zoom that shows it best."""
        say = self.survey.say * (self.hold + 1e-3)
        typical = float(np.exp(np.average(np.log(self.radii), weights=say)))
        zoom = min(
            zoom_to(_STUDY_PIXELS, scene.shape), max(_BEST_RADIUS / typical, self.survey.zoom)
        )
        radii = typical * zoom * _STUDY_RADII
        return self.chosen(Survey(scene, zoom), radii[radii >= _LEAST_RADIUS])

    @property
    def hold(self) -> Numbers:
        return np.clip((self.on_none - self.verdicts) / _SURE_LEAD, 0, 1)

    @property
    def has_a_subject(self) -> bool:
        in_focus = (self.on_none < _SHARP) & (self.hold < 0.5)
        return bool(np.average(in_focus, weights=self.survey.say**2) > _SUBJECT)

    def lead_over(self, kernel: Kernel) -> float:
        """Where the picture is blurred."""
        verdicts = self.survey.verdicts(framed(shrunk(kernel, self.survey.zoom)))
        return self.survey.mean(
            np.minimum(verdicts, self.on_none) - np.minimum(self.verdicts, self.on_none)
        )

    def field(self, shape: tuple[int, ...]) -> KernelField:
        logs = ndimage.gaussian_filter(ndimage.median_filter(np.log(self.radii), 3), 1)
        radii, disks = np.exp(logs) * self.hold, cache(disk)

        def kernels_at(places: Places) -> list[Kernel]:
            cells = pixels_at(places, shape).T * self.survey.zoom / CELL
            found = ndimage.map_coordinates(radii, cells, order=1, mode="nearest")
            return [disks(max(round(radius, 1), 0.1)) for radius in found.tolist()]

        along = int(np.clip(max(radii.shape) // 3, 3, 17))
        hold = ndimage.gaussian_filter(self.hold, 0.7)
        return replace(field_of(kernels_at, shape, along), hold=hold if hold.min() < 0.9 else None)
