"""A restoration's outputs: the picture, its log, its preview and its mask."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from redve_cli.batch.job import Job
from redve_cli.config import Settings
from redve_cli.files.atomic import undone_on_failure, write_bytes
from redve_cli.files.images import copy_if_same_format, encode_png, write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.tables import write_log
from redve_cli.pipeline.result import Result
from redve_cli.solvers.history import Row


def write_restored(
    job: Job, original: Picture, picture: Picture, results: Sequence[Result], settings: Settings
) -> list[str]:
    trials = []
    if job.preview:
        from redve_cli.jobs.trials import candidate_trials

        trials = candidate_trials(original.pages[0], results[0], settings)

    def write_extras() -> None:
        if job.log:
            write_log(job.log, list(_log_rows(results)))
        if job.saved_mask:
            first = results[0]
            marks = (
                np.zeros(first.observed.shape[:2]) if first.scratches is None else first.scratches
            )
            write_bytes(job.saved_mask, encode_png((255 * marks).astype(np.uint8)))
        if job.preview:
            from redve_cli.report.preview import write_preview

            write_preview(job.preview, results[0], cmyk=picture.pages[0].cmyk, trials=trials)

    def write_image() -> list[str]:
        would_only_lose = settings.quality is None and _lossy_and_same(original, picture)
        if would_only_lose and copy_if_same_format(job.source, job.output):
            return []
        scale = 1 if settings.simulate else settings.scale or 1
        return write_picture(
            job.output, picture, quality=settings.quality, scale=scale, white=settings.white
        )

    if job.output.exists():  # If the new image cannot be written, the old one keeps its log.
        dropped = write_image()
        write_extras()
        return dropped
    # The image comes last, because --skip-existing takes it to mean that the job is complete.
    new_extras = [
        path for path in (job.log, job.preview, job.saved_mask) if path and not path.exists()
    ]

    def remove_extras() -> None:
        for path in new_extras if not job.output.exists() else ():
            path.unlink(missing_ok=True)

    with undone_on_failure(remove_extras):
        write_extras()
        return write_image()


def _lossy_and_same(original: Picture, picture: Picture) -> bool:
    pairs = zip(original.pages, picture.pages, strict=True)
    return all(old.lossy and np.array_equal(old.pixels, new.pixels) for old, new in pairs)


def _log_rows(results: Sequence[Result]) -> Iterator[Row]:
    for number, result in enumerate(results, start=1):
        first, *rest = result.history
        yield first if len(results) == 1 else replace(first, event=f"page {number}")
        yield from rest
