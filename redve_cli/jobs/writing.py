"""A restoration's outputs: the picture, its log and its preview."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from redve_cli.batch.job import Job
from redve_cli.files.images import write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.tables import write_log
from redve_cli.restore.result import Result
from redve_cli.solvers.history import Row


def write_restored(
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
