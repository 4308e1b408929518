"""``merge`` on arrays and on files: its frames ranked, the best put aside, and then merged."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from redve_cli.batch.frames import merge_event
from redve_cli.batch.job import Job
from redve_cli.config import Settings
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.atomic import scratch_folder
from redve_cli.files.excerpts import excerpt
from redve_cli.files.frames import FrameReader, open_frames, require_extra, spooled
from redve_cli.files.images import check_writable_format
from redve_cli.files.picture import Page, Picture
from redve_cli.files.tables import write_log
from redve_cli.jobs.arrays import shaped_like
from redve_cli.jobs.figures import result_figures
from redve_cli.jobs.history import history_of
from redve_cli.jobs.reading import (
    check_usable,
    read_denoiser,
    read_inputs,
    read_options,
    read_region,
)
from redve_cli.jobs.sizes import with_scale_for
from redve_cli.jobs.writing import write_restored
from redve_cli.picture.colour import to_linear, to_srgb
from redve_cli.picture.samples import Pixels, as_pixels
from redve_cli.pipeline.frames.burst import Frame
from redve_cli.pipeline.inputs import Watch
from redve_cli.pipeline.result import Result
from redve_cli.system.resources import threads

Window = tuple[slice, slice]
#: The settings that only the restoration of one picture can use.
FOR_ONE_PICTURE = (
    "align",
    "boundary",
    "mask",
    "candidate",
    "varying",
    "grain",
    "simulate",
    "reference",
    "page",
    "scheduler",
    "mend",
    "alpha",
    "denoiser_sigma",
    "model",
    "given_start",
    "save_mask",
)
_KEPT, _KEPT_MEASUREMENTS, _LEAST_SIDE = 32, 1000, 8
_WHOLE = 0.9
_MOST_SIDE = 32_766  # of what OpenCV can warp


def check_mergeable(settings: Settings) -> None:
    for name in FOR_ONE_PICTURE:
        if not np.array_equal(getattr(settings, name), getattr(Settings(), name)):
            raise SettingsError(f"merge has no use for {name}. Leave it out.")
    if len(settings.strengths) > 1:
        raise SettingsError("merge gives one result. Give one strength.")
    require_extra("cv2", "Merging frames")
    check_usable(settings)


def merge_arrays(
    items: Sequence[Any], settings: Settings, watch: Watch
) -> tuple[Result, Picture, Settings]:
    """The result; the chosen frame or its region; and the settings, with the scale used."""
    from redve_cli.estimate.motion.affine import opencv_threads

    with opencv_threads(threads(settings.jobs)):
        return _merged(items, settings, watch)


def _merged(
    items: Sequence[Any], settings: Settings, watch: Watch
) -> tuple[Result, Picture, Settings]:
    from redve_cli.pipeline.frames.merge import is_measured, merge_frames
    from redve_cli.pipeline.frames.selection import ranked, sharpest

    reader = open_frames(items, settings.max_pixels)
    numbers = frames_asked_for(reader.count, settings)
    first = next(reader.pages(set(numbers)), (0, None))[1]
    if first is None:
        raise ImageError("None of its frames can be decoded. Copy or export it again.")
    region = _region(settings, as_pixels(first.pixels, "frame").shape)
    is_stack = is_measured(
        read_inputs(Picture((first,)), replace(settings, region=None))[0].source,
        read_options(settings),
        reader.is_video,
    )
    del first
    sharpness, repeats = _surveyed(reader, numbers, watch)
    chosen = settings.frame
    if chosen is None and reader.is_video:
        chosen = sorted(sharpness)[len(sharpness) // 2]
    if chosen is not None and chosen not in sharpness:
        raise ImageError(f"Frame {chosen} cannot be decoded. Choose another --frame.")
    distinct = {
        n: sharpness[n]
        for n in sharpness
        if n == chosen or (repeats[n] == n != repeats.get(chosen))
    }
    kept = ranked(distinct, chosen, settings.keep or (_KEPT_MEASUREMENTS if is_stack else _KEPT))
    with scratch_folder() as folder:
        stored = {}
        for number, page in reader.pages(set(kept)):
            watch.on_progress("keeping the best frames", 0)
            stored[number] = Frame(number, spooled(_as_measured(page), folder / f"{number}.npy"))
        if chosen is None:
            chosen = sharpest(list(stored.values()), sharpness).number
        frames = [stored[number] for number in dict.fromkeys([chosen, *kept])]
        page = next(reader.pages({chosen}))[1]
        shown = excerpt(page, region)
        settings = with_scale_for(shown, settings)
        source = read_inputs(Picture((page,)), replace(settings, region=None))[0].source
        options, denoiser = read_options(settings, Picture((page,))), read_denoiser(settings)
        result, shares = merge_frames(
            source, frames, region, reader.is_video, options, denoiser, watch
        )
    notes = [
        "The video is truncated or damaged. Only the frames that could be read were used."
    ] * reader.is_damaged()
    if len(shares) == 1:
        cause = (
            "There is only one frame"
            if len(kept) == 1 and len(sharpness) == len(distinct)
            else "No other frame adds to this view"
        )
        notes.append(f"{cause}, so frame {chosen} was restored alone.")
    elif len(shares) < len(kept) / 2:
        notes.append(f"Only {len(shares)} of the {len(kept)} best frames were merged.")
    weights = tuple(shares.get(number, 0.0) for number in range(reader.count))
    result = replace(
        result,
        frame=chosen,
        frame_weights=weights,
        warnings=(*notes, *result.warnings),
        degradation=None,
    )
    return shaped_like(page.pixels, result), shown, settings


def merge_file(job: Job, settings: Settings, watch: Watch) -> tuple[dict[str, Any], list[str]]:
    """Write the job's result, log and preview. Returns its figures and its warnings."""
    if check_writable_format(job.output).bits:  # Floats would be scaled to its white.
        settings = replace(settings, depth="same")
    result, chosen, settings = merge_arrays(job.frames, settings, watch)
    watch.on_progress("writing", 1)
    assert result.frame_weights is not None
    merged = (
        f"redve: {np.count_nonzero(result.frame_weights)} frames merged onto frame {result.frame}"
    )
    picture = replace(
        chosen.with_pixels([result.image]), history=(*history_of(settings, [result]), merged)
    )
    dropped = write_restored(job, Picture.of(result.observed), picture, [result], settings)
    if job.log:
        first, *rest = result.history
        event = "; ".join(filter(None, [first.event, merge_event(job.output)]))
        write_log(job.log, [replace(first, event=event), *rest])
    figures = result_figures([result]) | {
        "frame": result.frame,
        "frame_weights": result.frame_weights,
    }
    return figures, [*result.warnings, *dropped]


def frames_asked_for(count: int, settings: Settings) -> range:
    bounds = (int(text) if text else None for text in (settings.frames or ":").split(":"))
    numbers = range(count)[slice(*bounds)]
    has = f"The input has {count} frame{'s' * (count != 1)}, counted from 0"
    if not numbers:
        raise SettingsError(f"{has}, and --frames {settings.frames} takes none. Change it.")
    if settings.frame is not None and settings.frame not in numbers:
        among = f" that --frames {settings.frames} takes" if settings.frames else ""
        raise SettingsError(
            f"{has}, and --frame {settings.frame} is none of those{among}. Choose another."
        )
    return numbers


def _surveyed(
    reader: FrameReader, numbers: range, watch: Watch
) -> tuple[dict[int, float], dict[Any, int]]:
    """Each frame's merit, and the number of the first frame that is the same as it."""
    from redve_cli.estimate.motion.affine import brightness, without_defects
    from redve_cli.estimate.motion.sharpness import sharpness

    scores: dict[int, float] = {}
    firsts: dict[int, int] = {}
    repeats, kinds, contrasts = {}, {}, {}
    for number, page in reader.pages(set(numbers)):
        pixels = as_pixels(page.pixels, "frame")
        height, width, channels = pixels.shape
        kinds[
            f"{width}x{height} with {channels} channel{'s' * (channels > 1)} of {pixels.dtype.name}"
        ] = number
        if len(kinds) > 1:
            both = " but ".join(f"frame {n} is {kind}" for kind, n in kinds.items())
            raise ImageError(f"The frames differ in size or type: {both}. Leave out the odd ones.")
        if min(height, width) < _LEAST_SIDE:
            raise ImageError(
                f"The frames are {width}x{height}, too small to register. "
                f"Give {_LEAST_SIDE} pixels a side."
            )
        if max(height, width) > _MOST_SIDE:
            raise ImageError(
                f"The frames are {width}x{height}, and merge takes up to {_MOST_SIDE:,} pixels a "
                "side. Cut them into parts."
            )
        if page.acquisition.mosaic:
            raise ImageError("The frames are colour mosaics (BAYERPAT). Demosaic them first.")
        watch.on_progress(f"ranking frame {len(scores) + 1} of {len(numbers)}", 0)
        plane = without_defects(brightness(pixels))
        scores[number], contrasts[number] = sharpness(plane), float(plane.std())
        repeats[number] = firsts.setdefault(
            hash((scores[number], zlib.crc32(np.ascontiguousarray(pixels).data))), number
        )
    # A frame that holds only part of the subject, such as a planet's sliver, has less contrast.
    usual = _WHOLE * float(np.quantile([*contrasts.values()] or [0], 0.7)) or 1
    return {n: one * min(contrasts[n] / usual, 1) ** 4 for n, one in scores.items()}, repeats


def _as_measured(page: Page) -> Pixels:
    """(H, W, C), with NaN where the file marks a pixel as missing. A RAW frame's is unclipped."""
    pixels, missing = np.atleast_3d(page.pixels), page.acquisition.missing
    if sensor := page.acquisition.sensor:
        light = sensor.unclipped(to_linear(pixels.transpose(2, 0, 1) / np.float32(257)))
        pixels = 257 * to_srgb(light).transpose(1, 2, 0)
    return (
        pixels if missing is None else np.where(np.atleast_3d(missing), np.float32("nan"), pixels)
    )


def _region(settings: Settings, shape: tuple[int, ...]) -> Window | None:
    """A mask stands for the box around its white pixels."""
    if (region := read_region(settings, shape)) is None:
        return None
    (window,) = ndimage.find_objects(region.astype(np.uint8))
    if min(region[window].shape) < _LEAST_SIDE:
        raise SettingsError(
            f"--region must have {_LEAST_SIDE} pixels a side to be followed. It is X,Y,W,H."
        )
    return window[0], window[1]
