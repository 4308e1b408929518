"""PSNR against a reference, and one history for an image that was solved in parts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError
from redve_cli.operators.planes import dot
from redve_cli.picture.colour import ColourOptions, Layout, to_srgb
from redve_cli.picture.layers import Observation
from redve_cli.picture.samples import Pixels, Samples, nominal_white
from redve_cli.picture.source import Source
from redve_cli.solvers.history import Row

_LEAST_ERROR = 1e-10  # a perfect image scores 148 dB, which JSON and plots can hold


def reference_for(source: Source, pixels: Pixels | None, scale: float) -> Source | None:
    if pixels is None:
        return None
    height, width = source.size_at(scale)
    # Shrinking drops the rows and columns that do not fill a pixel.
    if not (0 <= pixels.shape[0] - height < scale and 0 <= pixels.shape[1] - width < scale):
        raise ImageError(
            f"The reference is {pixels.shape[1]}x{pixels.shape[0]} but the result is "
            f"{width}x{height}. Give --reference the sharp image at the result's size."
        )
    if not np.isfinite(pixels).all():
        raise ImageError("The reference holds NaN or infinity. Give --reference a whole image.")
    samples = _on_scale_of(source.samples, pixels)
    return Source(pixels[:height, :width], samples, source.cmyk, is_volume=source.is_volume)


def _on_scale_of(samples: Samples, pixels: Pixels) -> Samples:
    if pixels.dtype == samples.dtype:
        return samples
    own = Samples.of(pixels)
    if own.bounded or own.gain != 1:
        white = nominal_white(pixels.dtype) / samples.gain
        return replace(own, white=white, black=samples.black * white / samples.white)
    is_in_counts = 1 / 50 < own.white / samples.white < 50  # and so in the input's own units
    return replace(own, white=samples.white, black=samples.black) if is_in_counts else own


class Psnr:
    """PSNR of the picture layer (luma, with ``--color luma``) on the region of the reference."""

    def __init__(self, reference: Planes, own: Layout, layout: Layout, samples: Samples) -> None:
        as_luma = layout.luma and own.colours == 3
        self._truth = replace(own, luma=as_luma, rounded=layout.rounded, linear=False).split(
            reference
        )[0]
        self._layout, self._samples = layout, samples

    def __call__(self, picture: Planes) -> float:
        picture = to_srgb(picture) if self._layout.linear else picture
        error = (picture.clip(0, 255) if self._samples.bounded else picture) - self._truth
        return _decibels(dot(error, error) / error.size / self._samples.gain**2)


def psnr_for(
    reference: Source | None, picture: Observation, colour: ColourOptions, region: tuple[slice, ...]
) -> Psnr | None:
    if reference is None:
        return None
    truth = reference.samples.planes(reference.pixels[region])
    return Psnr(truth, reference.whole_layout(colour), picture.layout, picture.samples)


def _decibels(squared_error: float) -> float:
    return 10 * math.log10(255**2 / max(squared_error, _LEAST_ERROR))


def merged(histories: Sequence[list[Row]], areas: Sequence[int]) -> list[Row]:
    """Times and costs add up; calls count passes over the image. A finished part holds still."""
    if len(histories) == 1:
        return histories[0]

    def mean(values: list[float | None]) -> float | None:
        known = [
            (value, area) for value, area in zip(values, areas, strict=True) if value is not None
        ]
        return sum(v * a for v, a in known) / sum(a for _, a in known) if known else None

    rows = []
    for iteration in range(max(map(len, histories))):
        parts = [history[min(iteration, len(history) - 1)] for history in histories]
        current = [part for part in parts if part.iteration == iteration]
        error = mean([None if p.psnr is None else 255**2 / 10 ** (p.psnr / 10) for p in parts])
        residual = mean([None if p.residual is None else p.residual**2 for p in parts])
        rows.append(
            Row(
                iteration,
                max(part.denoiser_calls for part in parts),
                sum(part.seconds for part in parts),
                sum(part.cost or 0 for part in parts),
                None if error is None else _decibels(error),
                None if residual is None else math.sqrt(residual),
                "; ".join(dict.fromkeys(part.event for part in current if part.event)),
                max(
                    (p.gamma_abs_sum for p in current if p.gamma_abs_sum is not None), default=None
                ),
            )
        )
    return rows
