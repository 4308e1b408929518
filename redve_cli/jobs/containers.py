"""Videos and PDFs: their pictures go down the pipeline one by one, and back into their places."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from redve_cli.batch.job import Job
from redve_cli.config import Settings
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.atomic import atomic_write, write_bytes
from redve_cli.files.formats import container_of
from redve_cli.files.picture import Page, Picture
from redve_cli.files.tables import write_log
from redve_cli.jobs.figures import FINDINGS, result_figures
from redve_cli.jobs.frames import frames_asked_for
from redve_cli.jobs.pages import restore_pages
from redve_cli.jobs.reading import read_denoiser, read_inputs, read_options
from redve_cli.jobs.sizes import with_scale_for
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.result import Result
from redve_cli.solvers.history import Row
from redve_cli.system.resources import threads

Report = tuple[dict[str, Any], list[str]]  # The figures and the warnings.
_LEAST_SIDE = 32  # pixels: a smaller picture in a PDF is a bullet, a rule or an icon


class _Tally:
    """What is kept of many results: a row of the log for each, and their figures summed."""

    def __init__(self, settings: Settings) -> None:
        self.rows: list[Row] = []
        self.warnings: dict[str, None] = {}
        self.figures: dict[str, Any] = {"stop_reason": "unchanged", "found": []}
        self._settings = settings

    def add(self, event: str, result: Result) -> None:
        before, last = (
            self.rows[-1] if self.rows else Row(0, 0, 0, None, None, None),
            result.history[-1],
        )
        calls, seconds = before.denoiser_calls + last.denoiser_calls, before.seconds + last.seconds
        self.rows.append(
            replace(
                last, iteration=len(self.rows), denoiser_calls=calls, seconds=seconds, event=event
            )
        )
        self.warnings |= dict.fromkeys(result.warnings)
        found = [one for one in FINDINGS if one in (*self.figures["found"], *result.found)]
        if self.figures["stop_reason"] == "unchanged":  # the first that changed speaks for all
            self.figures = result_figures([result])
        self.figures |= {"found": found, "denoiser_calls": calls}

    def report(self, job: Job, notes: Sequence[str]) -> Report:
        if job.log:
            write_log(job.log, self.rows)
        settings = self._settings
        asked = {
            "mend": settings.mend,
            "enlarged": bool(settings.size or (settings.scale or 1) > 1),
        }
        return self.figures | asked, [*notes, *self.warnings]


def restore_container(job: Job, settings: Settings, watch: Watch) -> Report:
    """Restore a video or a PDF, and write it with its log."""
    kind = container_of(job.source)
    assert kind is not None
    if advice := kind.missing_extra():
        raise SettingsError(advice)
    unusable = [name for name in ("simulate", "reference", "save_mask") if getattr(settings, name)]
    unusable += ["several strengths"] * bool(job.others)
    if kind.name == "video":
        unusable += [name for name in ("scratches", "fading") if name in (settings.mend or ())]
    if unusable:
        raise SettingsError(f"A {kind.name} cannot be restored with {unusable[0]}. Leave that out.")
    run = _restore_video if kind.name == "video" else _restore_pdf
    return run(job, replace(settings, mask=job.mask, depth="same"), watch)


def describe_container(job: Job, settings: Settings) -> str:
    """How much it holds, for a dry run."""
    if job.source.suffix.lower() == ".pdf":
        from redve_cli.files import pdf

        with pdf.opened(job.source) as document:
            return f"{len(pdf.pictures_in(document))} pictures on {len(document.pages)} pages"
    from redve_cli.files.video import Video

    video = Video(job.source, settings.max_pixels, most_frames=None)
    return f"{len(frames_asked_for(len(video), settings))} frames of a {video.seconds:.1f} s video"


def _restore_video(job: Job, settings: Settings, watch: Watch) -> Report:
    from redve_cli.estimate.motion.affine import opencv_threads
    from redve_cli.files.video import Video
    from redve_cli.files.video_writing import transcode
    from redve_cli.pipeline.video import restored_frames

    video, tally = Video(job.source, settings.max_pixels, most_frames=None), _Tally(settings)
    numbers = frames_asked_for(len(video), settings)
    sample = Picture(
        (next(video.pages({numbers[0]}, square=False), (0, Page(np.zeros((1, 1)))))[1],)
    )
    settings = with_scale_for(sample, settings)
    options, denoiser = read_options(settings, sample), read_denoiser(settings)
    watch.on_progress("estimating", 0)

    def inputs_of(page: Page) -> Inputs:
        return read_inputs(Picture((page,)), settings)[0]

    def change(pages: Iterator[Page]) -> Iterator[np.ndarray]:
        for done, result in enumerate(restored_frames(map(inputs_of, pages), options, denoiser)):
            tally.add(f"frame {numbers[0] + done * numbers.step}", result)
            watch.on_progress(f"restoring frame {done + 1} of {len(numbers)}", done / len(numbers))
            yield result.image[..., 0] if result.image.shape[2] == 1 else result.image

    with opencv_threads(threads(settings.jobs)):
        notes = transcode(video, job.output, numbers, change, settings.quality)
    is_same = tally.figures["stop_reason"] == "unchanged" and len(numbers) == len(video)
    is_same &= job.output.suffix.lower() == job.source.suffix.lower() and not settings.quality
    if is_same and not (video.is_damaged or video.is_interlaced):  # encoding it again only loses
        with job.source.open("rb") as original, atomic_write(job.output) as file:
            shutil.copyfileobj(original, file)
        notes = []
    if video.is_damaged:
        notes.append("The video is truncated or damaged. It has the frames that could be read.")
    return tally.report(job, notes)


def _restore_pdf(job: Job, settings: Settings, watch: Watch) -> Report:
    from redve_cli.files import pdf

    tally, notes, is_changed = _Tally(settings), [], False
    with pdf.opened(job.source) as document:
        pictures = pdf.pictures_in(document)
        watch.on_progress("estimating", 0)
        for done, (number, picture) in enumerate(pictures):
            try:
                page = pdf.read_page(picture, settings.max_pixels)
                if min(page.pixels.shape[:2]) < _LEAST_SIDE:
                    continue
                one = Picture((page,))
                share = watch.share(done, len(pictures))
                (pixels,), (result,) = restore_pages(one, with_scale_for(one, settings), share)
            except (pdf.UnreadPicture, ImageError) as why:
                notes.append(
                    f"A picture on page {number} was kept as it is: {str(why).rstrip('.')}."
                )
                continue
            tally.add(f"page {number}", result)
            if not np.array_equal(pixels, page.pixels):
                pdf.replace_pixels(picture, pixels, page.lossy, settings.quality)
                is_changed = True
        if is_changed:
            pdf.save(document, job.output)
        else:
            write_bytes(job.output, job.source.read_bytes())
    return tally.report(job, notes + ["It holds no pictures, so it was copied."] * (not pictures))
