"""A job on an array in memory: files that the settings name are read, and none is written."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from redve_cli.config import Settings
from redve_cli.files.picture import Page, Picture
from redve_cli.groups import Recipe
from redve_cli.jobs.reading import read_denoiser, read_inputs, read_recipe
from redve_cli.jobs.sizes import with_scale_for
from redve_cli.machine import one_blas_thread
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Layered
from redve_cli.picture.samples import Pixels
from redve_cli.picture.source import Source
from redve_cli.restore import any_scale
from redve_cli.restore.degradation import find_degradation
from redve_cli.restore.inputs import Inputs
from redve_cli.restore.letterbox import cut_out, letterbox
from redve_cli.restore.result import Result
from redve_cli.restore.solution import Watch

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate


def restore(image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False) -> Result:
    """Restore an (H, W) or (H, W, C) array. ``jpeg`` says that it came from a lossy file."""
    return restore_page(Page(np.asarray(image), cmyk, jpeg), settings)


def restore_page(page: Page, settings: Settings) -> Result:
    picture = Picture((page,))
    (inputs,) = read_inputs(picture, settings)
    settings = with_scale_for(picture, settings)
    result = any_scale.restore(inputs, read_recipe(settings), read_denoiser(settings), Watch())
    return shaped_like(page.pixels, result)


def degrade(image: Any, settings: Settings, *, cmyk: bool = False) -> Pixels:
    return degraded(Page(np.asarray(image), cmyk), read_recipe(settings))


def degraded(page: Page, recipe: Recipe) -> Pixels:
    source = Source.of(page.pixels, page.cmyk)
    pixels = any_scale.degrade(source, recipe)
    return pixels if page.pixels.ndim == 3 else pixels[..., 0]


def estimate_kernel(
    image: Any, settings: Settings, *, cmyk: bool = False, jpeg: bool = False
) -> "PsfEstimate":
    settings = replace(settings, psf="auto", scale=1, size=None, reference=None)
    inputs, recipe = _read(image, settings, cmyk, jpeg), read_recipe(settings)
    window = letterbox(inputs, recipe)
    source = (cut_out(inputs, window, 1) if window else inputs).source
    ignored = ignored_pixels(source.pixels, inputs.mask)
    picture = Layered(source, source.layout(recipe.colour), ignored)
    with one_blas_thread():
        found = find_degradation(picture, recipe.blur, recipe.noise, recipe.resources.threads)
    assert found.estimate is not None
    return found.estimate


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
