"""From restored light back to the file's own numbers, with none of it lost on the way."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from redve_cli.operators.planes import Planes
from redve_cli.picture.colour import enlarged
from redve_cli.picture.layers import TileLayer
from redve_cli.picture.samples import Pixels
from redve_cli.pipeline.assembly import Assembly
from redve_cli.pipeline.measurement.light import match_total
from redve_cli.pipeline.measurement.smoothing import PLANE, VOLUME
from redve_cli.pipeline.result import Result
from redve_cli.pipeline.scoring import psnr_for
from redve_cli.problem import Problem

_FEW_STEPS = 24  # a picture that spans fewer of its integers is ruined by rounding
_MOST_SPILLS = 200


class FluxAssembly(Assembly):
    """It keeps the whole result in floats, since totals and overflows cross the tiles' seams."""

    _recorded_light = 0.0

    def measure(self, layer: TileLayer, problem: Problem, restored: Planes) -> None:
        if self.setup.picture.source.is_volume:
            data: Any = problem.likelihood
            self._recorded_light += layer.tile.kept(data.completed(restored), 1).sum(dtype=float)

    def encoded(self, planes: Planes) -> Pixels:
        return np.moveaxis(planes, 0, 2)

    def finished(self, result: Result) -> Result:
        picture, found, options = self.setup.picture, self.setup.degradation, self.setup.options
        detector, is_volume, notes = found.detector, picture.source.is_volume, []
        assert detector is not None
        span = detector.bright - detector.floor
        is_coarse = span < _FEW_STEPS * picture.samples.step and not detector.has_high_dynamic_range
        as_float = options.depth == "float" or (options.depth == "auto" and is_coarse)
        samples = replace(
            picture.samples.in_floats() if as_float else picture.samples, bounded=False
        )
        axes = VOLUME if is_volume else PLANE if detector.has_high_dynamic_range else ()

        def stored(image: Pixels) -> Pixels:
            planes = np.moveaxis(image, 2, 0)
            if is_volume:
                match_total(planes, self._recorded_light, detector.floor)
            if samples.dtype.kind not in "iu":
                return samples.pixels(planes)
            top = float(np.iinfo(samples.dtype).max) * 255 / samples.white
            if axes and planes.max() > 1.01 * top:
                planes = _spilt(planes, top, axes)
                notes.append(
                    f"Some peaks passed the top of {samples.dtype}, so their light was spread to "
                    "the pixels beside them. --depth float keeps them whole."
                )
            return samples.pixels(planes + _rounding_nudge(planes, samples.step))

        snapshots = {count: stored(image) for count, image in result.snapshots.items()}
        notes.clear()
        image = stored(result.image)
        if is_coarse and as_float:
            notes.append(
                "It holds so few counts that the result is in floats. --depth same rounds it."
            )
        elif is_coarse:
            notes.append(
                "It holds so few counts that rounding loses much of the result. A .tif or .fits "
                "with --depth float keeps it."
            )
        if options.scene == "photo":
            notes.append(
                "--scene photo was not used: Richardson-Lucy, stars, a 3-D PSF and a mask "
                "for each colour are for measurements."
            )
        elif options.prior.grain:
            notes.append(
                "It is a measurement, so --grain was not used. --scene photo would use it."
            )
        return replace(
            self._scored(result),
            image=image,
            snapshots=snapshots,
            warnings=(*result.warnings, *notes),
            psf=found.psf.kernel if is_volume else result.psf,
            is_measurement=True,
            **self._figures(),
        )

    def _scored(self, result: Result) -> Result:
        """The solver's start is not the input, and a volume's total is matched after its steps."""
        picture, options = self.setup.picture, self.setup.options
        psnr = psnr_for(self.reference, picture, options.colour, (slice(None),))
        if psnr is None:
            return result
        history = result.history
        if picture.source.is_volume:
            history = [
                *history[:-1],
                replace(history[-1], psnr=psnr(np.moveaxis(result.image, 2, 0))),
            ]
        before = psnr(enlarged(picture.layout.split(picture.planes())[0], options.blur.scale))
        return replace(result, history=history, psnr=history[-1].psnr, input_psnr=before)

    def _figures(self) -> dict[str, Any]:
        found, figures = self.setup.degradation, dict[str, Any]()
        if stars := found.stars:
            figures |= {"psf_stars": stars.count, "psf_fwhm": stars.fwhm}
        if found.detector:
            figures["target_fwhm"] = found.detector.star_fwhm
        if found.detector and (variance := found.detector.variance).slope:
            figures["gain"] = 255 / self.setup.picture.samples.white / variance.slope
            figures["read_noise"] = max(variance.base, 0) ** 0.5 / variance.slope
        return figures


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
