"""The few settings that each stage of the numerics takes. They are checked, and hold no paths.

A field is filled from the setting of the same name: see ``config/grouping.py``.
"""

from dataclasses import dataclass, replace
from typing import Any

from redve_cli.algorithms.options import PriorOptions, SolverOptions
from redve_cli.denoisers.base import Denoiser
from redve_cli.picture.colour import ColourOptions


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
    #: How far a given kernel may be wrong, as in ``ModelError``; None is to be estimated.
    uncertainty: float | None = None
    #: Whether the user has said that the blur is here, whatever else is sharp.
    in_region: bool = False

    @property
    def is_none(self) -> bool:
        return isinstance(self.psf, str) and self.psf == "none"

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


@dataclass(frozen=True)
class Preprocessing:
    """Whether bars are cropped, and hot pixels and lamps mended locally.

    And whether the ``content`` is studied for grain, zero padding and data in its alpha.
    """

    bars: bool = True
    outliers: bool = True
    content: bool = True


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
    preprocessing: Preprocessing = Preprocessing()

    @property
    def has_blur(self) -> bool:
        """Whether any is to be undone, besides that of shrinking."""
        return not (self.blur.is_none or self.blur.is_resizer)

    def as_released(self, denoiser: Denoiser) -> "Options":
        """A user's weight file gives what it gave in the release of its format."""
        is_recent = denoiser.schedule is None
        return replace(
            self, preprocessing=Preprocessing(is_recent, is_recent, not denoiser.is_weight_file)
        )
