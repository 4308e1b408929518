"""One job, from its input file to its output files. Runs wherever the work is sent."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from redve_cli.batch.job import Job, OnProgress, Outcome, failure
from redve_cli.config import Settings
from redve_cli.errors import RedveError, SettingsError
from redve_cli.files import psf_field
from redve_cli.files.formats import container_of
from redve_cli.files.images import check_writable_format, read_picture, write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.psf import write_psf
from redve_cli.jobs import Action
from redve_cli.jobs.arrays import degraded, estimate_blur
from redve_cli.jobs.figures import FINDINGS, kernel_figures, result_figures, result_warnings
from redve_cli.jobs.history import history_of
from redve_cli.jobs.pages import Restored, at_each_strength, faults_in, measure_stars
from redve_cli.jobs.reading import check_usable, read_options
from redve_cli.jobs.sizes import output_size, with_scale_for
from redve_cli.jobs.writing import write_restored
from redve_cli.operators.kernel_field import KernelField
from redve_cli.pipeline.inputs import Watch
from redve_cli.system.blas import reserve_blas_buffers
from redve_cli.system.resources import lacks_memory, memory_advice

Report = tuple[dict[str, Any], list[str]]  # The figures and the warnings.


class _BadForEveryImage(SettingsError):
    """Tells a bad PSF or denoiser from settings that do not suit one image."""


def run_job(
    action: Action,
    job: Job,
    settings: Settings,
    on_progress: OnProgress,
    wait_for_cores: Callable[[int], int] | None = None,
) -> Outcome:
    """Do the job. Only settings that no image could be done with raise (a SettingsError).

    ``wait_for_cores`` is told the result's size in pixels, and returns the cores to use.
    """
    began = time.perf_counter()
    try:
        on_progress("reading", 0)
        reserve_blas_buffers()  # before a large picture takes the room
        if action in ("solve", "merge") or (action == "restore" and container_of(job.source)):
            return _by_itself(action, job, settings, on_progress, wait_for_cores)
        picture = read_picture(job.source, settings.max_pixels)
        settings = with_scale_for(picture, settings)
        if action != "psf":
            _check_format(action, job, picture, settings)
        if wait_for_cores:
            settings = replace(
                settings, jobs=wait_for_cores(_working_pixels(action, picture, settings))
            )
        if action != "psf":
            _check_once(settings)
        figures, warnings = _ACTIONS[action](job, picture, settings, on_progress)
    except _BadForEveryImage:
        raise
    except Exception as error:  # A fault in a codec or a user's denoiser must not end a batch.
        return failure_from(error, job)
    figures["seconds"] = time.perf_counter() - began
    unique_warnings = tuple(dict.fromkeys(warnings))
    return Outcome(job.source, job.output, "ok", figures=figures, warnings=unique_warnings)


def _by_itself(
    action: Action,
    job: Job,
    settings: Settings,
    on_progress: OnProgress,
    wait_for_cores: Callable[[int], int] | None,
) -> Outcome:
    """A job whose input is not one picture."""
    from redve_cli.jobs.containers import restore_container
    from redve_cli.jobs.frames import merge_file
    from redve_cli.jobs.inverse import solve_file

    if wait_for_cores:
        settings = replace(settings, jobs=wait_for_cores(job.source.stat().st_size // 4))
    began = time.perf_counter()
    run = {"merge": merge_file, "solve": solve_file}.get(action, restore_container)
    figures, warnings = run(job, settings, Watch(on_progress))
    figures["seconds"] = time.perf_counter() - began
    return Outcome(job.source, job.output, "ok", figures=figures, warnings=tuple(warnings))


def failure_from(error: Exception, job: Job) -> Outcome:
    """The outcome of a job that raised ``error``, with a message for the user."""
    if isinstance(error, RedveError):
        return failure(job, str(error), error.exit_code)
    if lacks_memory(error):
        return failure(job, memory_advice())
    if isinstance(error, OSError):
        return failure(job, f"{error.strerror or error}: {error.filename or job.output}")
    return failure(job, f"Unexpected {type(error).__name__}: {error}")


def dry_run_job(action: Action, job: Job, settings: Settings) -> Outcome:
    """Do the job as far as its first real work, so that every check before that is made.

    ``restore`` goes on to find what is wrong.
    """

    class Passed(BaseException):  # Not a failure, so run_job must not catch it.
        pass

    def stop(stage: str, fraction: float) -> None:
        if stage != "reading":
            raise Passed

    try:
        return run_job(action, job, settings, stop)
    except Passed:
        pass
    figures: dict[str, Any] = {}
    try:
        if action == "restore" and container_of(job.source):
            from redve_cli.jobs.containers import describe_container

            figures = {"holds": describe_container(job, settings)}
        elif settings.mend:
            figures = {"found": _found_in(job, settings), "mend": settings.mend}
    except Exception as error:
        return failure_from(error, job)
    return Outcome(job.source, job.output, "planned", figures=figures)


def _found_in(job: Job, settings: Settings) -> list[str]:
    picture = read_picture(job.source, settings.max_pixels)
    found = faults_in(picture, replace(with_scale_for(picture, settings), mask=job.mask))
    return [name for name in FINDINGS if name in found]


def _check_format(action: Action, job: Job, picture: Picture, settings: Settings) -> None:
    format = check_writable_format(job.output)
    for page in picture.pages:
        height, width = page.pixels.shape[:2]
        format.check_size(*output_size(action, (width, height), settings))


@functools.lru_cache(maxsize=4)
def _check_once(settings: Settings) -> None:
    try:
        check_usable(settings)
    except SettingsError as error:
        raise _BadForEveryImage(str(error)) from None


def _working_pixels(action: Action, picture: Picture, settings: Settings) -> int:
    enlarges = action == "restore" and not settings.simulate
    scale = math.ceil(settings.scale or 1) if enlarges else 1
    return scale**2 * sum(page.pixels.shape[0] * page.pixels.shape[1] for page in picture.pages)


def _restore(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    settings = replace(settings, reference=job.reference, mask=job.mask)
    notes = []
    if check_writable_format(job.output).bits:  # Floats would be scaled to its white.
        if settings.depth == "float":
            notes.append("This format holds integers, so --depth float was not used. A .tif would.")
        settings = replace(settings, depth="same")
    restored = at_each_strength(picture, settings, Watch(on_progress))
    reports = [
        _written(one, picture, next(restored), replace(settings, strength=strength), on_progress)
        for one, strength in zip(job.each_strength, settings.strengths, strict=True)
    ]
    figures = reports[0][0] | {"mend": settings.mend, "enlarged": (settings.scale or 1) > 1}
    if job.others:
        figures["strengths"] = [
            {"strength": strength, "name": one.output.name, "psnr": own["psnr"]}
            for strength, one, (own, _) in zip(
                settings.strengths, job.each_strength, reports, strict=True
            )
        ]
    return figures, notes + [text for _, warnings in reports for text in warnings]


def _written(
    job: Job, picture: Picture, restored: Restored, settings: Settings, on_progress: OnProgress
) -> Report:
    pages, results = restored
    warnings = result_warnings(results)
    if not (settings.skip_existing and job.output.is_file()):  # one strength of a resumed job
        on_progress("writing", 1)
        new = replace(
            picture.with_pixels(pages),
            history=history_of(settings, results),
            corner_aligned=settings.align == "corner",
        )
        warnings += write_restored(job, picture, new, results, settings)
    return result_figures(results), warnings


def _degrade(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    options = read_options(settings, picture)
    pages = [degraded(page, options) for page in picture.pages]
    on_progress("writing", 1)
    dropped = write_picture(
        job.output,
        replace(picture.with_pixels(pages), corner_aligned=settings.align == "corner"),
        quality=settings.quality,
        scale=1 / (settings.scale or 1),
        white=settings.white,
    )
    return {}, dropped


def _psf(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    page = picture.pages[0]
    on_progress("estimating", 0)
    if stars := measure_stars(picture, settings):
        write_psf(job.output, stars.kernel)
        figures = kernel_figures("stars", stars.kernel.shape, stars.trust)
        return figures | {"psf_stars": stars.count, "psf_fwhm": stars.fwhm}, []
    takes_a_field = job.output.suffix.lower() == psf_field.SUFFIX
    asked = settings if takes_a_field else replace(settings, varying="off")
    estimate, field = estimate_blur(page.pixels, asked, cmyk=page.cmyk, jpeg=page.lossy)
    uniform = KernelField.of([[estimate.kernel]], page.pixels.shape[:2])
    write_psf(job.output, estimate.kernel, field or uniform)
    figures = kernel_figures(estimate.family, estimate.kernel.shape, estimate.trust)
    figures["psf_varies"] = field is not None
    warnings = [estimate.note] if estimate.family == "none" else []
    if settings.varying == "on" and not takes_a_field:
        warnings.insert(0, "This is one kernel for the whole frame. A field needs a name in .npz.")
    if len(picture.pages) > 1:
        warnings.append("The kernel is that of the first page.")
    return figures | {"noise": float(estimate.noise)}, warnings


_ACTIONS = {"restore": _restore, "degrade": _degrade, "psf": _psf}
