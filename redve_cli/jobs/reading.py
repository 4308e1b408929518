"""Everything that settings can name, read before the numerics start."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.denoisers import load_denoiser
from redve_cli.denoisers.base import Denoiser
from redve_cli.denoisers.published import read_model
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.exif import F_NUMBER, ExifBlock
from redve_cli.files.images import read_picture
from redve_cli.files.picture import Page, Picture
from redve_cli.files.psf_set import PsfSet
from redve_cli.jobs.psfs import matched, on_the_grid, read_psfs
from redve_cli.operators.planes import Mask
from redve_cli.picture.holes import filled, ignored_pixels
from redve_cli.picture.samples import Pixels, Samples, as_pixels
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import Inputs
from redve_cli.pipeline.kernel_choice import given_kernel
from redve_cli.pipeline.options import Options
from redve_cli.pipeline.simulation import simulated_kernel
from redve_cli.system.resources import threads


def read_options(settings: Settings, picture: Picture | None = None) -> Options:
    """The groups of settings, with a PSF file's kernel in place of its name.

    With a ``picture``, a PSF whose channels or axes are not its own is refused.
    """
    psf = read_psfs(settings, picture)
    if isinstance(psf, PsfSet):
        pitch = picture.pages[0].acquisition.pitch if picture else None
        if picture:
            psf, axes = matched(psf, picture)
            if psf.channels > 1 and axes.page_channels:
                raise ImageError(
                    "Only deblur and superres take a PSF for each page. Give one plane."
                )
        elif not psf.labelled and psf.depth == 3:
            psf = psf.as_channels()
        psf = on_the_grid(psf, settings, pitch).kernel()
    return grouped(settings, psf)


def read_denoiser(settings: Settings) -> Denoiser:
    cores = threads(settings.jobs)
    if settings.model:  # the device is then the model's
        model = read_model(Path(settings.model), cores, settings.device)
        return replace(load_denoiser(settings.denoiser, settings.weights, cores), model=model)
    return load_denoiser(settings.denoiser, settings.weights, cores, settings.device)


def check_usable(settings: Settings) -> None:
    """Raise now whatever SettingsError the PSF or the denoiser would raise on every image."""
    (simulated_kernel if settings.simulate else given_kernel)(read_options(settings).blur)
    read_denoiser(settings)


def read_inputs(picture: Picture, settings: Settings) -> list[Inputs]:
    """Each page, with its mask, its reference and its region."""
    count, limit = len(picture.pages), settings.max_pixels
    masks = _per_page(settings.mask, "mask", count, limit)
    reference = None if settings.simulate else settings.reference
    references = _per_page(reference, "reference", count, limit)
    starts, pages = (
        _per_page(settings.given_start, "start", count, limit),
        _pages_with_data(picture),
    )
    region_in = cache(partial(read_region, settings))
    return [
        replace(_inputs_of(page, mask, sharp), region=region_in(page.pixels.shape), start=start)
        for page, mask, sharp, start in zip(pages, masks, references, starts, strict=True)
    ]


def _pages_with_data(picture: Picture) -> list[Page]:
    """The pages, each empty one replaced by the nearest of its shape. Its result is discarded."""
    pages = list(picture.pages)
    marks = (page.acquisition.missing for page in pages)
    empty = {number for number, mark in enumerate(marks) if mark is not None and mark.all()}
    full = [number for number in range(len(pages)) if number not in empty]
    for number in empty if full else ():
        pixels = pages[number].pixels
        alike = [n for n in full if pages[n].pixels.shape == pixels.shape]
        nearest = min(alike, key=lambda n: abs(n - number), default=None)
        pages[number] = Page(np.zeros_like(pixels)) if nearest is None else pages[nearest]
    return pages


def read_region(settings: Settings, shape: tuple[int, ...]) -> Mask | None:
    """(H, W): where ``--region`` is, in a picture of this shape."""
    (height, width, *_), region = shape, settings.region
    if region is None:
        return None
    if isinstance(region, str):
        mask = as_pixels(read_picture(Path(region), settings.max_pixels).pages[0].pixels)[..., 0]
        inside = mask > mask.max() / 2
        if mask.shape != (height, width) or not inside.any():
            raise SettingsError(
                f"The mask {region} must be {width}x{height}, with the region in white."
            )
        return np.asarray(inside)
    left, top, wide, tall = region
    if left + wide > width or top + tall > height:
        raise SettingsError(
            f"--region {left},{top},{wide},{tall} must lie within the picture, which is "
            f"{width}x{height}. It is X,Y,W,H."
        )
    return np.pad(
        np.ones((tall, wide), bool), ((top, height - top - tall), (left, width - left - wide))
    )


def _inputs_of(page: Page, mask: Pixels | None, reference: Pixels | None) -> Inputs:
    """Pixels with no data in any band join the mask. One band's holes are filled from that band."""
    pixels, known = as_pixels(page.pixels), page.acquisition
    if known.missing is not None:
        holes = np.broadcast_to(np.atleast_3d(known.missing), pixels.shape)
        pixels, everywhere = pixels.copy(), np.atleast_3d(holes.all(axis=2))
        if known.missing.ndim == 3:
            planes = filled(np.moveaxis(pixels, 2, 0), holes | ~np.isfinite(pixels))
            pixels[holes] = np.moveaxis(planes, 0, 2)[holes]
        else:
            present = pixels[~known.missing]
            pixels[known.missing] = np.nanmedian(present, axis=0) if len(present) else 0
        masked = ignored_pixels(pixels, mask) if mask is not None else None
        mask = everywhere if masked is None else everywhere | np.atleast_3d(masked)
    source = Source.of(pixels, page.cmyk, page.lossy)
    if known.raw:  # However dark it is, its curve ends at its type's white.
        source = replace(
            source, raw=True, sensor=known.sensor, samples=Samples(pixels.dtype, 65535, 1, True)
        )
    return Inputs(
        replace(
            source,
            saturation=known.saturation,
            developed=_is_developed(page),
            jpeg=page.jpeg,
            codec_step=page.codec_step,
        ),
        mask,
        reference,
    )


def _is_developed(page: Page) -> bool:
    """A microscope's software writes EXIF too, but knows no lens's aperture."""
    tags = page.metadata
    return bool(tags.icc or tags.colour_code or ExifBlock(tags.exif or b"").get(F_NUMBER))


def _per_page(given: Any, name: str, count: int, max_pixels: int) -> list[Pixels | None]:
    """An array or a file's only page serves every page; a file may also have one for each."""
    if given is None:
        return [None] * count
    if not isinstance(given, str) and count > 1 and np.ndim(given) == 3 and len(given) == count:
        return [as_pixels(each, name) for each in given]
    if not isinstance(given, str):
        return [as_pixels(given, name)] * count
    pages = read_picture(Path(given), max_pixels).pages
    if count == 1 or len(pages) == 1:
        return [as_pixels(pages[0].pixels, name)] * count
    if len(pages) != count:
        raise ImageError(f"It has {count} pages but {given} has {len(pages)}. Give 1 or {count}.")
    return [as_pixels(page.pixels, name) for page in pages]
