"""Everything that settings can name, read before the numerics start."""

from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
from redve_cli.config.settings import is_psf_formula
from redve_cli.denoisers import load_denoiser
from redve_cli.denoisers.base import Denoiser
from redve_cli.errors import ImageError
from redve_cli.files.images import read_picture
from redve_cli.files.picture import Picture
from redve_cli.files.psf import clean_psf, read_psf
from redve_cli.files.psf_field import clean_field
from redve_cli.groups import Recipe
from redve_cli.machine import threads
from redve_cli.operators.kernel_field import KernelField
from redve_cli.picture.samples import Pixels, as_pixels
from redve_cli.picture.source import Source
from redve_cli.restore.inputs import Inputs
from redve_cli.restore.kernel_choice import given_kernel
from redve_cli.restore.simulation import simulated_kernel


def read_recipe(settings: Settings) -> Recipe:
    """The groups of settings, with a PSF file's kernel in place of its name."""
    psf = settings.psf
    if isinstance(psf, str):
        psf = psf if is_psf_formula(psf) else read_psf(Path(psf))
    elif isinstance(psf, KernelField):
        psf = clean_field(psf)
    elif psf is not None:
        psf = clean_psf(np.asarray(psf))
    return grouped(settings, psf)


def read_denoiser(settings: Settings) -> Denoiser:
    cores = threads(settings.jobs)
    return load_denoiser(settings.denoiser, settings.weights, cores, settings.device)


def check_usable(settings: Settings) -> None:
    """Raise now whatever SettingsError the PSF or the denoiser would raise on every image."""
    (simulated_kernel if settings.simulate else given_kernel)(read_recipe(settings).blur)
    read_denoiser(settings)


def read_inputs(picture: Picture, settings: Settings) -> list[Inputs]:
    """Each page, with its mask and its reference."""
    count, limit = len(picture.pages), settings.max_pixels
    masks = _per_page(settings.mask, "mask", count, limit)
    reference = None if settings.simulate else settings.reference
    references = _per_page(reference, "reference", count, limit)
    return [
        Inputs(Source.of(page.pixels, page.cmyk, page.lossy), mask, sharp)
        for page, mask, sharp in zip(picture.pages, masks, references, strict=True)
    ]


def _per_page(given: Any, name: str, count: int, max_pixels: int) -> list[Pixels | None]:
    """An array or a file's only page serves every page; a file may also have one for each."""
    if given is None:
        return [None] * count
    if not isinstance(given, str):
        return [as_pixels(given, name)] * count
    pages = read_picture(Path(given), max_pixels).pages
    if count == 1 or len(pages) == 1:
        return [as_pixels(pages[0].pixels, name)] * count
    if len(pages) != count:
        raise ImageError(f"It has {count} pages but {given} has {len(pages)}. Give 1 or {count}.")
    return [as_pixels(page.pixels, name) for page in pages]
