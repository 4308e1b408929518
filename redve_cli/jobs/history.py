"""What was done to a picture, for the formats that keep a record."""

from collections.abc import Sequence
from importlib import metadata
from pathlib import PurePath

from redve_cli.config import Settings
from redve_cli.pipeline.result import Result


def history_of(settings: Settings, results: Sequence[Result]) -> tuple[str, ...]:
    """Short lines, of the first page. They name files, and not the folders that they were in."""
    first = results[0]
    scale = 1 if settings.simulate else settings.scale or 1
    at_its_size = "denoised" if str(settings.psf) == "none" else "deblurred"
    at_its_size = (
        f"restored ({', '.join(first.found) or 'fading'})" if settings.mend else at_its_size
    )
    done = at_its_size if scale == 1 else f"enlarged by {scale:g}"
    if first.psf_stars:
        psf = f"from {first.psf_stars} stars, FWHM {first.psf_fwhm:.2f} pixels"
    elif first.psf_family:
        psf = f"estimated ({first.psf_family})"
    else:
        psf = PurePath(settings.psf).name if isinstance(settings.psf, str) else "bicubic"
    noise = f"{first.noise_model.capitalize()}, {first.noise:.3g} of 255"
    if first.gain is not None:
        noise = f"Poisson, gain {first.gain:.4g}, read noise {first.read_noise:.3g}"
    prior = (
        "no prior" if settings.solver.startswith("rl") else PurePath(str(settings.denoiser)).name
    )
    return (
        f"redve {_version()}: {'left as it was' if first.stop_reason == 'unchanged' else done}",
        f"redve: PSF {psf}",
        f"redve: noise {noise}",
        f"redve: solver {settings.solver}, {first.iterations} iterations, {prior}",
    )


def _version() -> str:
    try:
        return metadata.version("redve")
    except metadata.PackageNotFoundError:
        return "(unreleased)"
