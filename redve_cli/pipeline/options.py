"""The few settings that each stage of the numerics takes. They are checked, and hold no paths.

A field is filled from the setting of the same name: see ``config/grouping.py``.
"""

from dataclasses import dataclass, replace
from typing import Any

from redve_cli.picture.colour import ColourOptions
from redve_cli.solvers.options import SolverOptions


@dataclass(frozen=True, kw_only=True)
class PriorOptions:
    alpha: float | None
    denoiser_sigma: float | None
    strength: float
    grain: float = 0.0
    effort: str = "normal"


@dataclass(frozen=True, kw_only=True)
class BlurOptions:
    """``psf`` is a word or a formula, a PSF that has been read and cleaned, or None."""

    psf: Any
    scale: int
    align: str
    boundary: str
    effort: str = "normal"
    candidate: int | None = None
    varying: str = "auto"
    target_fwhm: float | None = None
    #: How far a given kernel may be wrong, as in ``ModelError``; None is to be estimated.
    uncertainty: float | None = None
    #: Whether the user has said that the blur is here, whatever else is sharp.
    in_region: bool = False
    #: Whether the user has said that there is a blur, so that the best kernel needs no trust.
    is_certain: bool = False
    #: Whether the best few kernels are wanted, even of a picture that is plainly sharp.
    preview: bool = False

    @property
    def is_none(self) -> bool:
        return isinstance(self.psf, str) and self.psf == "none"

    @property
    def is_given(self) -> bool:
        """Whether it is a kernel, a formula or ``stars``, and so is not left to the search."""
        return self.psf is not None and not (isinstance(self.psf, str) and self.psf == "auto")

    @property
    def is_insisted_on(self) -> bool:
        """Whether the user has asked for an estimated blur to be removed."""
        return self.is_certain or self.candidate is not None or self.varying == "on"

    @property
    def is_resizer(self) -> bool:
        named = self.psf is None or (isinstance(self.psf, str) and self.psf == "bicubic")
        return named and self.scale > 1 and self.align == "center"

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def needs_seam(self) -> bool:
        """The denoiser and the start do not wrap, so a texture must see its other side.

        The paper's problems, at scale 1 or aligned by the corner, stay as published.
        """
        return self.periodic and self.scale > 1 and self.align == "center"

    @property
    def offset(self) -> int:
        """The fine pixel on which the kernel of coarse pixel 0 is centred.

        At an even scale the true centre is half a pixel further, which an even kernel supplies.
        """
        return (self.scale - 1) // 2 if self.align == "center" else 0

    @property
    def between_pixels(self) -> bool:
        return self.align == "center" and self.scale % 2 == 0


@dataclass(frozen=True, kw_only=True)
class NoiseOptions:
    """``level`` is in 8-bit grey levels; None is to be estimated. ``seed`` is for adding noise.

    ``model`` is auto, gaussian or poisson. ``gain`` is photons for each unit in the file, and
    ``read`` is in photons.
    """

    level: float | None
    seed: int
    model: str = "auto"
    gain: float | None = None
    read: float | None = None


@dataclass(frozen=True, kw_only=True)
class Resources:
    threads: int
    tile: int | None
    max_pixels: int


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every group. Only the pipeline sees them together."""

    blur: BlurOptions
    noise: NoiseOptions
    colour: ColourOptions
    prior: PriorOptions
    solver: SolverOptions
    resources: Resources
    simulate: bool
    scene: str = "auto"
    depth: str = "auto"
    fractional_scale: float | None = None  # Then ``blur.scale`` is the next whole one.
    solvers_only: bool = False  # For a comparison, in which all must minimise the same cost.
    mend: tuple[str, ...] = ()  # What ``restore`` is to mend; empty for the other commands.

    @property
    def has_blur(self) -> bool:
        """Whether any is to be undone, besides that of shrinking."""
        return not (self.blur.is_none or self.blur.is_resizer)

    def with_psf(self, psf: Any) -> "Options":
        """With no blur to model, the tone curve mixes no neighbouring pixels."""
        blur = replace(self.blur, psf=psf)
        linear = self.colour.linear_light and not (blur.is_none and blur.scale == 1)
        return replace(self, blur=blur, colour=replace(self.colour, linear_light=linear))

    def without_blur(self) -> "Options":
        """As ``denoise`` or ``superres`` has them."""
        return self.with_psf("none" if self.blur.scale == 1 else "bicubic")

    def in_place(self) -> "Options":
        """With no blur and no enlargement."""
        return replace(self, blur=replace(self.blur, scale=1), fractional_scale=None).without_blur()
