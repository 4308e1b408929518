"""A measurement's PSF: as given, from its stars, or else found as a photograph's would be."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.estimate.blur.stars import StarPsf, measure_psf
from redve_cli.groups import Blur, Recipe
from redve_cli.operators import Psf
from redve_cli.operators.channels import ChannelKernels
from redve_cli.operators.planes import Mask, Planes
from redve_cli.operators.volume import VolumeKernel
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.layers import Layered
from redve_cli.restore.degradation import find_degradation
from redve_cli.restore.fields import laid_on
from redve_cli.restore.inputs import Inputs
from redve_cli.restore.kernel_choice import given_kernel, on_fine_grid
from redve_cli.restore.measured.layer import Layer, layer_of
from redve_cli.restore.measured.recognition import has_holes_by_plane, is_asked_for, looks_measured

_FEWEST_UNASKED, _LEAST_TRUST = 3, 0.4
NO_STARS = (
    "No isolated, unsaturated star or bead was found in it. Give the PSF as a file or a formula, "
    "such as --psf gaussian:1.5."
)


@dataclass(frozen=True)
class FromStars:
    psf: Psf
    stars: StarPsf


@dataclass(frozen=True)
class FoundBlur:
    """``facts`` are the fields of the result that tell how it was found."""

    psf: Psf
    facts: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    allowance: float = 0.0  # the noise that covers an estimated kernel's error


def blur_of(picture: Layered, layer: Layer, recipe: Recipe) -> FoundBlur | None:
    blur, source = recipe.blur, picture.source
    if (psf := given_kernel(blur)) is not None:
        return FoundBlur(laid_on(psf, source.pixels.shape, blur))
    if found := _from_stars(picture, layer, recipe):
        stars = found.stars
        facts: dict[str, Any]
        facts = {"psf_stars": stars.count, "psf_fwhm": stars.fwhm, "psf_trust": stars.trust}
        return FoundBlur(found.psf, facts | {"psf_family": "stars"})
    may_be_night = len(layer.planes) > 1 or source.developed
    if layer.is_wide and may_be_night and not (is_asked_for(recipe) or has_holes_by_plane(picture)):
        return None
    if has_holes_by_plane(picture):  # the search can leave out only whole pixels
        whole = replace(source, pixels=picture.samples.pixels(picture.planes()))
        picture = replace(picture, source=whole, ignored=None)
    # A photograph's blur is sought on its tone curve, if it has one.
    curved = replace(picture, layout=replace(picture.layout, linear=False))
    uniform = replace(blur, varying="off")
    degradation = find_degradation(
        curved, uniform, recipe.noise, recipe.resources.threads, sees_grain=False
    )
    assert degradation.estimate is not None
    estimate = degradation.estimate
    facts = {"psf_family": estimate.family, "psf_trust": estimate.trust}
    facts["psf_offers"] = estimate.candidates
    return FoundBlur(degradation.psf, facts, estimate.note, degradation.noise)


def stars_in(inputs: Inputs, recipe: Recipe) -> StarPsf | None:
    """The PSF that a restoration would take from the picture's stars, if it would."""
    source = inputs.source
    picture = Layered(
        source, source.layout(recipe.colour), ignored_pixels(source.pixels, inputs.mask)
    )
    if not (is_asked_for(recipe) or looks_measured(picture, recipe)):
        return None
    found = _from_stars(
        picture, layer_of(picture, picture.layout.split(picture.planes())[0]), recipe
    )
    return found.stars if found else None


def _from_stars(picture: Layered, layer: Layer, recipe: Recipe) -> FromStars | None:
    if not (recipe.blur.psf == "stars" or layer.is_wide or recipe.scene == "measurement"):
        return None
    return _psf_from_stars(layer.planes, layer.unusable, recipe.blur, picture.source.is_volume)


def _psf_from_stars(
    planes: Planes, unusable: Mask | None, blur: Blur, is_volume: bool
) -> FromStars | None:
    """Each channel gets its own. Unless ``--psf stars`` asked for it, a doubtful one is None."""
    hidden = np.broadcast_to(False if unusable is None else unusable, planes.shape)
    stars = measure_psf(planes, hidden) if is_volume else measure_psf(planes.mean(0), hidden.max(0))
    if isinstance(blur.psf, str) and blur.psf == "stars":
        if stars is None:
            raise ImageError(NO_STARS)
    elif stars is None or stars.count < _FEWEST_UNASKED or stars.trust < _LEAST_TRUST:
        return None
    if is_volume:
        return FromStars(VolumeKernel(stars.kernel), stars)
    each = (
        [measure_psf(*pair) for pair in zip(planes, hidden, strict=True)] if len(planes) > 1 else []
    )
    kernels = [(one or stars).kernel for one in each or [stars]]
    if blur.scale > 1:
        kernels = [on_fine_grid(kernel, blur) for kernel in kernels]
    return FromStars(kernels[0] if len(kernels) == 1 else ChannelKernels.of(kernels), stars)
