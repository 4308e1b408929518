"""The few settings that each stage of the numerics takes. They are checked, and hold no paths.

A field is filled from the setting of the same name: see ``config/grouping.py``.
"""

from dataclasses import dataclass
from typing import Any

EFFORTS = ("fast", "normal", "best")


@dataclass(frozen=True, kw_only=True)
class Blur:
    """``psf`` is a word or a formula, a PSF that has been read and cleaned, or None."""

    psf: Any
    scale: int
    align: str
    boundary: str
    effort: str = "normal"
    candidate: int | None = None
    varying: str = "auto"
    #: How far a given kernel may be wrong, as in ``red/caution.py``; None is to be judged.
    doubt: float | None = None

    @property
    def is_none(self) -> bool:
        return isinstance(self.psf, str) and self.psf == "none"

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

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
class Noise:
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
class Colour:
    color: str
    linear_light: bool
    #: Whether colour is restored whatever the alpha, and so is not multiplied by it first.
    straight_alpha: bool = False


@dataclass(frozen=True, kw_only=True)
class Prior:
    alpha: float | None
    denoiser_sigma: float | None
    strength: float
    grain: float = 0.0
    effort: str = "normal"


@dataclass(frozen=True, kw_only=True)
class Solver:
    """``exact_cost`` spends extra calls on the cost of the learned steps."""

    name: str
    start: str | None
    warmup: int | None
    order: int | None
    iterations: int | None
    tol: float | None
    safeguard: bool
    frozen_weights: bool
    final_steps: int
    anderson_type: int
    exact_cost: bool

    @property
    def is_richardson_lucy(self) -> bool:
        return self.name.partition("-")[0] == "rl"

    @property
    def starts_from_net(self) -> bool:
        return self.start == "net" if self.start else self.name == "auto"


@dataclass(frozen=True, kw_only=True)
class Resources:
    threads: int
    tile: int | None
    max_pixels: int


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Every group. Only the pipeline sees them together."""

    blur: Blur
    noise: Noise
    colour: Colour
    prior: Prior
    solver: Solver
    resources: Resources
    simulate: bool
    scene: str = "auto"
    depth: str = "auto"
    fractional_scale: float | None = None  # Then ``blur.scale`` is the next whole one.
    solvers_only: bool = False  # For a race, in which all must minimise the same cost.
