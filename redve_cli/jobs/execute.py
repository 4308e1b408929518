"""One job, from its input file to its output files. Runs wherever the work is sent."""

import functools
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from redve_cli.batch.job import Job, Outcome, failure
from redve_cli.config import Settings
from redve_cli.errors import ImageError, RedveError, SettingsError
from redve_cli.files.images import check_writable_format, read_picture, write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.psf import write_psf
from redve_cli.files.tables import write_log
from redve_cli.restore import Result, degrade, estimate_kernel, prepare, restore
from redve_cli.solvers.history import Row

OnProgress = Callable[[float], None]
Report = tuple[dict[str, Any], list[str]]  # The figures and the warnings.


class _BadForEveryImage(SettingsError):
    """Tells a bad PSF or denoiser from settings that do not suit one image."""


def run_job(
    job: Job,
    settings: Settings,
    on_progress: OnProgress = lambda fraction: None,
    wait_for_cores: Callable[[int], int] | None = None,
) -> Outcome:
    """Do the job. Only settings that no image could be done with raise (a SettingsError).

    ``wait_for_cores`` is told the result's size in pixels, and returns the cores to use.
    """
    began = time.perf_counter()
    try:
        picture = read_picture(job.source, settings.max_pixels)
        if job.action != "psf":
            check_writable_format(job.output)
        if wait_for_cores:
            settings = replace(
                settings, jobs=wait_for_cores(_working_pixels(job, picture, settings))
            )
        if job.action != "psf":
            _prepare_once(settings)
        figures, warnings = _ACTIONS[job.action](job, picture, settings, on_progress)
    except _BadForEveryImage:
        raise
    except RedveError as error:
        return failure(job, str(error), error.exit_code)
    except MemoryError:
        return failure(job, "There is not enough memory. Try a smaller --tile or fewer --jobs.")
    except OSError as error:
        return failure(job, f"{error.strerror or error}: {error.filename or job.output}")
    except Exception as error:  # A fault in a codec or a user's denoiser must not end a batch.
        return failure(job, f"Unexpected {type(error).__name__}: {error}")
    figures["seconds"] = time.perf_counter() - began
    unique_warnings = tuple(dict.fromkeys(warnings))
    return Outcome(job.source, job.output, "ok", figures=figures, warnings=unique_warnings)


@functools.lru_cache(maxsize=4)
def _prepare_once(settings: Settings) -> None:
    try:
        prepare(settings)
    except SettingsError as error:
        raise _BadForEveryImage(str(error)) from None


def _working_pixels(job: Job, picture: Picture, settings: Settings) -> int:
    enlarges = job.action == "restore" and not settings.simulate
    scale = (settings.scale or 1) if enlarges else 1
    return scale**2 * sum(page.pixels.shape[0] * page.pixels.shape[1] for page in picture.pages)


def _restore(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    count = len(picture.pages)
    references = _per_page(job.reference, count, settings)
    masks = _per_page(job.mask, count, settings)
    results = [
        restore(
            page.pixels,
            replace(settings, reference=references[index], mask=masks[index]),
            cmyk=page.cmyk,
            jpeg=page.lossy,
            on_progress=functools.partial(_page_progress, on_progress, index, count),
        )
        for index, page in enumerate(picture.pages)
    ]
    restored = picture.with_pixels([result.image for result in results])
    scale = 1 if settings.simulate else settings.scale or 1
    dropped = _write_restored(job, restored, results, settings.quality, scale)
    return _figures(results), [*(text for result in results for text in result.warnings), *dropped]


def _page_progress(on_progress: OnProgress, index: int, count: int, fraction: float) -> None:
    on_progress((index + fraction) / count)


def _per_page(path: Path | None, count: int, settings: Settings) -> list[Any]:
    """A reference or mask for each page: the file itself, or its pages if it has as many."""
    if path is None or count == 1:
        return [path] * count
    pages = read_picture(path, settings.max_pixels).pages
    if len(pages) not in (1, count):
        raise ImageError(f"It has {count} pages but {path} has {len(pages)}. Give 1 or {count}.")
    return [page.pixels for page in pages] if len(pages) == count else [path] * count


def _write_restored(
    job: Job, picture: Picture, results: Sequence[Result], quality: int | None, scale: int
) -> list[str]:
    def write_extras() -> None:
        if job.log:
            write_log(job.log, list(_log_rows(results)))
        if job.preview:
            from redve_cli.drawing.preview import write_preview

            write_preview(job.preview, results[0], cmyk=picture.pages[0].cmyk)

    def write_image() -> list[str]:
        return write_picture(job.output, picture, quality=quality, scale=scale)

    if job.output.exists():  # If the new image cannot be written, the old one keeps its log.
        dropped = write_image()
        write_extras()
        return dropped
    # The image comes last, because --skip-existing takes it to mean that the job is complete.
    new_extras = [path for path in (job.log, job.preview) if path and not path.exists()]
    try:
        write_extras()
        return write_image()
    except BaseException:
        if not job.output.exists():
            for path in new_extras:
                with suppress(OSError):
                    path.unlink()
        raise


def _log_rows(results: Sequence[Result]) -> Iterator[Row]:
    for number, result in enumerate(results, start=1):
        first, *rest = result.history
        yield first if len(results) == 1 else replace(first, event=f"page {number}")
        yield from rest


def _figures(results: Sequence[Result]) -> dict[str, Any]:
    """Over pages, work is summed and scores are averaged; the rest describes the first page."""

    def mean(name: str) -> float | None:
        values = [getattr(result, name) for result in results]
        return None if None in values else statistics.fmean(values)

    first = results[0]
    figures = {
        "iterations": sum(result.iterations for result in results),
        "denoiser_calls": sum(result.denoiser_calls for result in results),
        "stop_reason": first.stop_reason,
        **{name: mean(name) for name in ("noise", "psnr", "input_psnr")},
    }
    if first.psf_trust is not None:
        figures |= _kernel_figures(first.psf_family, first.psf.shape, first.psf_trust)
    return figures


def _kernel_figures(family: str | None, shape: Sequence[int], trust: float) -> dict[str, Any]:
    return {"psf_family": family, "psf_size": list(shape), "psf_trust": float(trust)}


def _degrade(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    degraded = [degrade(page.pixels, settings, cmyk=page.cmyk) for page in picture.pages]
    dropped = write_picture(
        job.output,
        picture.with_pixels(degraded),
        quality=settings.quality,
        scale=1 / (settings.scale or 1),
    )
    return {}, dropped


def _psf(job: Job, picture: Picture, settings: Settings, on_progress: OnProgress) -> Report:
    page = picture.pages[0]
    estimate = estimate_kernel(page.pixels, settings, cmyk=page.cmyk, jpeg=page.lossy)
    write_psf(job.output, estimate.kernel)
    figures = _kernel_figures(estimate.family, estimate.kernel.shape, estimate.trust)
    warnings = [estimate.note] if estimate.family == "none" else []
    if len(picture.pages) > 1:
        warnings.append("The kernel is that of the first page.")
    return figures | {"noise": float(estimate.noise)}, warnings


_ACTIONS = {"restore": _restore, "degrade": _degrade, "psf": _psf}
