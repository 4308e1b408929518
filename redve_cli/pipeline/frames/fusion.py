"""One tile's frames, registered and weighed against an estimate, and gathered on its grid."""

from collections.abc import Callable

import cv2
import numpy as np

from redve_cli.estimate.motion.affine import smoothed
from redve_cli.estimate.motion.flow import Scene, exposure, places_under, sampled
from redve_cli.likelihoods.frames import WeightedFrames
from redve_cli.operators.frames import FrameBlurs
from redve_cli.operators.planes import Mask, Planes
from redve_cli.picture.colour import to_linear
from redve_cli.picture.samples import Pixels
from redve_cli.picture.tiles import Tile
from redve_cli.pipeline.frames.burst import Burst

_MARGIN = 8
_EXCESS, _MISFIT_WINDOW, _LIGHT = 0.6, 1.4, 2.0
_OUTLIER, _ALIASING = 6.0, 0.03
_FLOOR = 0.5


class Fusion:
    """``planes_of`` turns a frame's pixels into the layer that is solved.

    Attributes:
        support: How many other frames fitted at each of the tile's pixels, when last gathered.
        totals: Each frame's summed weight.
    """

    def __init__(
        self, burst: Burst, tile: Tile, blurs: FrameBlurs, planes_of: Callable[[Pixels], Planes]
    ) -> None:
        self._burst, self._blurs, self._planes_of = burst, blurs, planes_of
        self._shape = tuple(side // blurs.scale for side in blurs.size)
        self._windows = [frame.window(tile.corner, self._shape, _MARGIN) for frame in burst.frames]
        self._places: dict[int, Planes] = {}
        self._variance = burst.variance + _FLOOR
        self.support = np.zeros(self._shape, np.float32)
        self.totals = np.zeros(len(burst.frames))

    def likelihood(self, x: Planes) -> WeightedFrames:
        """Each pixel's misfit to the estimate ``x``, not its value, is moved to the grid.

        So resampling blurs only what the estimate still lacks.
        """
        burst, blurs = self._burst, self._blurs
        expected = blurs.forward(x)
        sums = np.zeros_like(expected)
        weights = np.zeros_like(expected[:, : 1 if burst.sites is None else 3])
        self.support[:], scene, blur = 0, None, None
        for n, (frame, (window, motion)) in enumerate(
            zip(burst.frames, self._windows, strict=True)
        ):
            if min((pixels := frame.read()[window]).shape[:2]) < (4 if n else 1):
                continue
            seen = blurs.crop(expected[frame.blur])
            if scene is None or blur != frame.blur:
                scene, blur = Scene(seen.mean(axis=0), blurs.scale, self._variance), frame.blur
            planes = self._planes_of(pixels)
            places = self._registered(n, planes.mean(axis=0), motion, scene)
            measured = None
            if burst.sites is not None:
                measured = burst.sites[window] == np.arange(3)[:, None, None]
            misfit, weight, trust = self._weighed(n, planes, measured, seen, scene, places)
            if pixels.dtype.kind == "f":
                weight *= np.isfinite(pixels).all(axis=2)
            self.totals[n] = weight.sum(dtype=float)
            weights_of = weight[None] if measured is None else weight * measured
            back = self._inverse(places, motion)
            if blurs.scale == 1 and measured is None:
                moved = _pulled(weight, back)
                blurs.crop(weights[blur])[:] += moved
                blurs.crop(sums[blur])[:] += moved * np.stack(
                    [sampled(one, back, cv2.INTER_LANCZOS4) for one in misfit]
                )
            else:
                columns, rows = cv2.split(np.rint(scene.on_grid(places)).astype(np.int32))
                index = (rows * blurs.shape[1] + columns)[weight > 0]
                for total, values in ((weights, weights_of), (sums, weights_of * misfit)):
                    for plane, value in zip(total[blur], values, strict=True):
                        np.add.at(plane.reshape(-1), index, value[weight > 0])
            self.support += _pulled(trust, back) if n else 0
        sums /= np.maximum(weights, 1e-12)
        return WeightedFrames(blurs, np.add(sums, expected, out=sums), weights, x)

    def _registered(self, n: int, frame: Planes, motion: np.ndarray, scene: Scene) -> Planes:
        """Where each of the frame's pixels lies in the tile."""
        places = self._places.get(n)
        if places is None:
            places = places_under(np.linalg.inv(motion), frame.shape)
        if n == 0:
            return places
        gain, offset = exposure(frame, scene.at(places), scene.sees(places))
        frame = gain * frame + offset
        places = scene.flowed(frame, scene.fitted(frame, places))
        self._places[n] = places
        return places

    def _weighed(
        self,
        n: int,
        planes: Planes,
        measured: Mask | None,
        seen: Planes,
        scene: Scene,
        places: Planes,
    ) -> tuple[Planes, Planes, Planes]:
        """A frame's misfit, its inverse variance, and from 0 to 1 whether it shows the same.

        Of a mosaic, only the colour that each pixel ``measured`` counts.
        """
        on_grid, inside = scene.on_grid(places), scene.sees(places)
        expected = np.stack([sampled(plane, on_grid, cv2.INTER_LANCZOS4) for plane in seen])
        if measured is not None:  # the tone curve's tangent, since its bend would bias dark noise
            light = to_linear(expected)
            planes = expected + (to_linear(planes) - light) / (to_linear(expected + 1) - light)
        if n == 0:
            return planes - expected, inside / np.float32(self._variance), inside
        gains, offsets = np.array(
            [exposure(*pair, inside) for pair in zip(planes, expected, strict=True)], np.float32
        ).T
        misfit = (gains[:, None, None] * planes + offsets[:, None, None] - expected) * inside
        errors = smoothed(
            np.mean(misfit**2, axis=0, where=True if measured is None else measured), _MISFIT_WINDOW
        )
        variance = self._variance * max(float(gains.mean()), 0.5)
        _, across, down = scene.linearised(inside, places)
        typical = max(variance, float(np.median(errors[inside > 0])) if inside.any() else 0)
        # The chosen mosaic alone leaves two colours in three to a guess.
        allowed = (
            _OUTLIER
            * (1 if measured is None else 4)
            * (min(typical, 4 * variance) + _ALIASING * smoothed(across**2 + down**2, 1.0))
        )
        trust = inside * cv2.erode(
            1 / (1 + (errors / allowed).clip(0, 100) ** 4), np.ones((3, 3), np.uint8)
        )
        weight = trust / (variance + _EXCESS * np.maximum(errors - self._burst.variance, 0))
        if len(self._burst.kernels) == 1 and measured is None:
            # A smooth misfit above the noise is a change of light, which would alias into stripes.
            local = np.stack([smoothed(one * weight, 1.0) for one in misfit])
            local /= smoothed(weight, 1.0) + 1e-9
            misfit -= local**3 / (local**2 + _LIGHT * self._burst.variance + 1e-6)
        return misfit, weight, trust

    def _inverse(self, places: Planes, motion: np.ndarray) -> Planes:
        """Where each of the tile's pixels lies in the frame, by fixed-point steps."""
        back = start = places_under(motion, self._shape)
        strayed = cv2.transform(places, motion[:2]) - places_under(np.eye(3), places.shape)
        for _ in range(2):
            back = start - sampled(strayed, back)
        return back


def _pulled(plane: Planes, places: Planes) -> Planes:
    """It is 0 past the frame's edge."""
    return np.asarray(cv2.remap(plane, places, None, cv2.INTER_LINEAR))
