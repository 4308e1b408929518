"""A job on an array in memory: files that the settings name are read, and none is written."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from redve_cli.batch.guards import setting_files
from redve_cli.config import Settings
from redve_cli.errors import ImageError
from redve_cli.files.picture import Page, Picture
from redve_cli.files.psf_set import PsfSet
from redve_cli.jobs.pages import at_each_strength
from redve_cli.jobs.psfs import read_psfs
from redve_cli.jobs.reading import read_inputs, read_options
from redve_cli.jobs.sizes import with_scale_for
from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.samples import Pixels, as_pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline import any_scale
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.photograph.blur import find_degradation
from redve_cli.pipeline.prepare import prepare
from redve_cli.pipeline.result import Result
from redve_cli.system.blas import one_blas_thread

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate


def restore(image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False) -> Result:
    """Restore an (H, W) or (H, W, C) array. ``jpeg`` says that it came from a lossy file."""
    return restore_page(Page(np.asarray(image), cmyk, jpeg), settings)


def restore_page(page: Page, settings: Settings) -> Result:
    """An array of (depth, H, W) is a volume if its PSF is one, or is to come from its beads."""
    shape = page.pixels.shape
    is_stack = len(shape) == 3 and shape[2] > 4 and len(page.pixels) > 1
    has_planes = (
        settings.psf == "stars" if isinstance(settings.psf, str) else np.ndim(settings.psf) == 3
    )
    if is_stack and (
        has_planes or settings.has_microscope_psf or setting_files(settings).get("psf")
    ):
        return restore_stack(Picture(tuple(map(Page, page.pixels))), settings)
    picture = Picture((page,))
    as_pixels(page.pixels)  # Its shape is checked before anything is read from it.
    restored = at_each_strength(picture, with_scale_for(picture, settings), Watch())
    results = [replace(shaped_like(page.pixels, one), image=image) for (image,), (one,) in restored]
    return _first_of(results, settings)


def _first_of(results: list[Result], settings: Settings) -> Result:
    if len(results) == 1:
        return results[0]
    return replace(results[0], strengths=dict(zip(settings.strengths, results, strict=True)))


def restore_stack(picture: Picture, settings: Settings) -> Result:
    """As one volume, of (depth, H, W)."""
    problem = (
        f"The image has shape {(len(picture.pages), *picture.pages[0].pixels.shape)}. For a volume "
        "give a 3-D PSF; otherwise pass each plane as (height, width)."
    )
    psfs = read_psfs(settings, picture)
    if isinstance(psfs, PsfSet) and psfs.depth == 1:
        raise ImageError(problem)
    results = []
    for images, (result, *others) in at_each_strength(picture, settings, Watch()):
        if others:
            raise ImageError(problem)
        observed = np.moveaxis(result.observed, 2, 0)
        results.append(replace(result, image=np.stack(images), observed=observed))
    return _first_of(results, settings)


def degrade(image: Any, settings: Settings, *, cmyk: bool = False) -> Pixels:
    page = Page(np.asarray(image), cmyk)
    return degraded(page, read_options(settings, Picture((page,))))


def degraded(page: Page, options: Options) -> Pixels:
    source = Source.of(page.pixels, page.cmyk)
    pixels = any_scale.degrade(source, options)
    return pixels if page.pixels.ndim == 3 else pixels[..., 0]


def estimate_kernel(
    image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False
) -> "PsfEstimate":
    return estimate_blur(image, replace(settings, varying="off"), cmyk=cmyk, jpeg=jpeg)[0]


def estimate_blur(
    image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False
) -> "tuple[PsfEstimate, KernelField | None]":
    """The field is set where the blur changes across the frame."""
    settings = replace(settings, psf="auto", scale=1, size=None, reference=None, simulate=False)
    inputs, options = _read(image, settings, cmyk, jpeg), read_options(settings)
    picture = prepare(inputs, options).picture
    with one_blas_thread():
        found = find_degradation(
            picture, options.blur, options.noise, options.resources.threads, fits_curve=False
        )
    assert found.estimate is not None
    return found.estimate, found.psf if isinstance(found.psf, KernelField) else None


def shaped_like(image: Any, result: Result) -> Result:
    """An image that came with no axis of channels goes back with none."""
    if np.ndim(image) == 3:
        return result
    flat = {iteration: picture[..., 0] for iteration, picture in result.snapshots.items()}
    return replace(
        result, image=result.image[..., 0], observed=result.observed[..., 0], snapshots=flat
    )


def _read(image: Any, settings: Settings, cmyk: bool, jpeg: bool) -> Inputs:
    return read_inputs(Picture((Page(np.asarray(image), cmyk, jpeg),)), settings)[0]
