"""A file's pages, restored one by one, or together where they are the slices of a volume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.errors import ImageError
from redve_cli.estimate.blur.stars import StarPsf
from redve_cli.files.formats.grid import nearest
from redve_cli.files.picture import Page, Picture
from redve_cli.files.psf_set import PsfSet
from redve_cli.files.stacks import stacks_of
from redve_cli.jobs.optics import by_optics
from redve_cli.jobs.psfs import matched, on_the_grid, read_psfs
from redve_cli.jobs.reading import read_denoiser, read_inputs
from redve_cli.picture.samples import Pixels
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.measurement.estimate import stars_in
from redve_cli.pipeline.measurement.volumes import beads_in, stacked
from redve_cli.pipeline.mending import restore, treatment_for
from redve_cli.pipeline.mosaics import restore_mosaic
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.prepare import prepare
from redve_cli.pipeline.result import Result


class Restored(NamedTuple):
    """An array for each page, and a result for each page or volume. A volume's is (H, W, depth)."""

    pages: list[Pixels]
    results: list[Result]


@dataclass(frozen=True)
class _Part:
    """One page; or one colour of several, which is a volume."""

    numbers: list[int]
    psf: Any
    colour: int | None = None


def at_each_strength(picture: Picture, settings: Settings, watch: Watch) -> Iterator[Restored]:
    """The blur and the noise are estimated once, for the first."""
    found: list[Any] = []
    for count, strength in enumerate(settings.strengths):
        share = watch.share(count, len(settings.strengths))
        restored = restore_pages(picture, replace(settings, strength=strength), share, found)
        found = [result.degradation for result in restored.results]
        yield restored
        del restored  # so that only one strength's pixels are held


def restore_pages(
    picture: Picture, settings: Settings, watch: Watch, found: Sequence[Any] = ()
) -> Restored:
    """``found`` is that of each result of an earlier call."""
    inputs, denoiser, parts = read_inputs(picture, settings), read_denoiser(settings), []
    whole = [(list(range(len(inputs))), picture)]
    for numbers, image in by_optics(picture) if settings.has_microscope_psf else whole:
        own, notes = _planned(image, [inputs[one] for one in numbers], settings)
        parts += [replace(part, numbers=[numbers[one] for one in part.numbers]) for part in own]

    planes: list[list[Pixels]] = [[] for _ in inputs]
    results = []
    for count, part in enumerate(parts):
        first, share = picture.pages[part.numbers[0]], watch.share(count, len(parts))
        options = _options(settings, part.psf, first)
        earlier = found[count] if found else None
        if part.colour is None:
            run = restore_mosaic if first.acquisition.mosaic else restore
            result = run(
                replace(inputs[part.numbers[0]], degradation=earlier), options, denoiser, share
            )
            planes[part.numbers[0]].append(result.image)
        else:
            volume = stacked([inputs[number] for number in part.numbers], part.colour)
            result = restore(replace(volume, degradation=earlier), options, denoiser, share)
            for depth, number in enumerate(part.numbers):
                planes[number].append(result.image[..., depth : depth + 1])
        results.append(replace(result, warnings=notes + result.warnings))
    # The pages of a stack share their type.
    widened = (each.image.dtype != each.observed.dtype for each in results)
    as_float = settings.depth == "float" or any(widened)
    pages = [
        _finished(new, page, as_float) for new, page in zip(planes, picture.pages, strict=True)
    ]
    return Restored(pages, results)


def _planned(
    picture: Picture, inputs: list[Inputs], settings: Settings
) -> tuple[list[_Part], tuple[str, ...]]:
    """What is restored together, and notes on the PSF."""
    psfs, stacks = read_psfs(settings, picture), stacks_of(picture)
    if isinstance(psfs, PsfSet):
        psfs, axes = matched(psfs, picture)
        psfs = on_the_grid(psfs, settings, picture.pages[0].acquisition.pitch)
        return _parts(psfs, picture, axes.page_channels), psfs.notes
    if psfs == "stars" and _beads_in(inputs, stacks[0]):
        return [_Part(stack, psfs, 0) for stack in stacks], ()
    return [_Part([number], psfs) for number in range(len(inputs))], ()


def faults_in(picture: Picture, settings: Settings) -> set[str]:
    """What ``restore`` would find in any page. A given PSF is not looked at."""
    options, denoiser = grouped(replace(settings, simulate=False)), read_denoiser(settings)
    inputs = read_inputs(picture, replace(settings, reference=None))
    return {name for one in inputs for name in treatment_for(one, options, denoiser, Watch()).found}


def measure_stars(picture: Picture, settings: Settings) -> StarPsf | None:
    """Of the first volume or page. None if it was not asked for, and they do not plainly show."""
    inputs = read_inputs(picture, settings)
    beads = settings.psf == "stars" and _beads_in(inputs, stacks_of(picture)[0])
    options = grouped(replace(settings, scale=1, simulate=False), settings.psf)
    return beads or stars_in(prepare(inputs[0], options).picture, options)


def _beads_in(inputs: list[Inputs], stack: list[int]) -> StarPsf | None:
    return beads_in([inputs[number] for number in stack])


def _parts(psfs: PsfSet, picture: Picture, page_channels: list[int] | None) -> list[_Part]:
    if psfs.depth == 1 and page_channels is None:
        kernel = psfs.kernel()
        return [_Part([number], kernel) for number in range(len(picture.pages))]
    kernels = {channel: psfs.kernel(channel) for channel in set(page_channels or range(3))}
    if psfs.depth == 1 and page_channels:
        return [_Part([number], kernels[channel]) for number, channel in enumerate(page_channels)]
    stacks = stacks_of(picture)
    if min(map(len, stacks)) == 1:
        raise ImageError(
            f"The PSF is {psfs.describe()}, but some pages are no part of a z-stack. "
            "Save the stack on its own."
        )
    if page_channels is None:
        return [_Part(stack, kernels[colour], colour) for stack in stacks for colour in range(3)]
    return [_Part(stack, kernels[page_channels[stack[0]]], 0) for stack in stacks]


def _options(settings: Settings, psf: Any, page: Page) -> Options:
    """A file that marks its holes with an integer stays in integers."""
    options = grouped(settings, psf)
    stays = page.acquisition.blank is not None and options.depth == "auto"
    return replace(options, depth="same") if stays else options


def _finished(parts: list[Pixels], page: Page, as_float: bool) -> Pixels:
    """With the page's axes, any alpha that a volume left out, and its holes put back."""
    pixels, old = np.dstack(parts) if len(parts) > 1 else parts[0], np.atleast_3d(page.pixels)
    if pixels.shape[2] < old.shape[2]:
        pixels = np.dstack([pixels, old[..., pixels.shape[2] :]])
    if as_float and pixels.dtype.kind != "f":
        pixels = pixels.astype(np.float32)
    missing, blank = page.acquisition.missing, page.acquisition.blank
    if blank is not None and pixels.dtype.kind in "iu":
        beside = blank + (1 if blank < np.iinfo(pixels.dtype).max else -1)
        pixels = np.where(pixels == blank, pixels.dtype.type(beside), pixels)
    elif blank is not None:
        pixels = np.where(pixels == blank, np.nextafter(pixels, np.inf), pixels)
    if missing is not None:
        size = pixels.shape[:2]
        holes = np.atleast_3d(nearest(missing, size))
        pixels = np.where(holes, nearest(old, size), pixels).astype(pixels.dtype)
    return pixels if page.pixels.ndim == 3 else pixels[..., 0]
