"""Whether a picture is a measurement. A photograph is known by its type, or by a few patches."""

import numpy as np

from redve_cli.estimate.noise.photons import measure_transfer, squares_of
from redve_cli.estimate.sky import has_wide_range, sample_of
from redve_cli.estimate.star_field import has_bright_stars, is_star_field, is_stretched
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.layers import Observation
from redve_cli.pipeline.options import Options

_MOST_CLIPPED = 0.002  # more of a colour picture than this is lamps
_FEW_PHOTONS = 4000  # at white. With more, a blind run gains more from the photographs' preset
_LINEAR_SKY = 0.04  # of white
_SQUARES = 3000
_ROUNDING = 0.3  # grey levels squared: as little as a photograph keeps of having had 8 bits


def is_asked_for(picture: Observation, options: Options) -> bool:
    """Whether something is given that only a measurement's preset can use."""
    psf, has_colour_mask = options.blur.psf, np.ndim(picture.ignored) == 3  # type: ignore[arg-type]
    return (
        options.scene == "measurement"
        or options.noise.model == "poisson"
        or options.solver.is_richardson_lucy
        or has_colour_mask
        or isinstance(psf, VolumeKernel)
        or (isinstance(psf, str) and psf == "stars")
    )


def is_blind(options: Options) -> bool:
    psf = options.blur.psf
    return options.blur.scale == 1 if psf is None else isinstance(psf, str) and psf == "auto"


def looks_measured(picture: Observation, options: Options) -> bool:
    source, layout = picture.source, picture.layout
    if options.scene == "photo" or options.simulate or source.lossy or layout.black or layout.alpha:
        return False
    if source.raw:
        return True
    pixels, samples = source.pixels, source.samples
    is_colour, is_eight_bit = layout.colours == 3 and not layout.neutral, pixels.itemsize == 1
    if pixels.dtype.kind == "b" or (is_eight_bit and is_colour):
        return False
    if source.developed and is_blind(options):  # a stretch lifts the sky, and widens bright stars
        is_dark = np.median(sample_of(pixels, picture.ignored)) < _LINEAR_SKY * samples.white
        if not (
            is_dark
            and (
                is_star_field(pixels, picture.ignored) or has_bright_stars(pixels, picture.ignored)
            )
        ):
            return False
    if not is_eight_bit:
        values = sample_of(pixels, picture.ignored)
        if _was_eight_bit(values, pixels.dtype):
            return False
        clipped = np.mean(values >= samples.white) > _MOST_CLIPPED
        has_lamps = clipped and (is_colour or source.developed)
        if not has_lamps and has_wide_range(pixels, picture.ignored):
            return True
    elif is_star_field(pixels, picture.ignored):
        return not (is_blind(options) and is_stretched(pixels, picture.ignored, samples.white))
    if source.developed or options.noise.level is not None or options.noise.model == "gaussian":
        return False
    squares = squares_of(pixels, _SQUARES).astype(np.float32) * np.float32(255 / samples.white)
    whole = np.isfinite(squares).all(axis=(1, 2)) & (squares.max(axis=(1, 2), initial=0) < 255)
    transfer = measure_transfer(squares[whole])
    if pixels.dtype.kind == "f" and transfer.of_noise().variances.max(initial=0) < _ROUNDING:
        return False
    counted, line = transfer.counted(), transfer.line()
    variance = (counted and line) if is_eight_bit else (counted or line)
    if variance is None:
        return False
    return not is_blind(options) or variance.slope > 255 / _FEW_PHOTONS


def _was_eight_bit(values: np.ndarray, dtype: np.dtype) -> bool:
    """A photograph that was only converted: to floats from 0 to 1, or to 16 bits."""
    levels = values * 255 if dtype.kind == "f" else values / 257
    on_the_levels = np.abs(levels - np.rint(levels)).max() < 1e-3 and levels.min() >= 0
    return bool(on_the_levels and levels.max() <= 255 and len(np.unique(np.rint(levels))) > 32)
