"""What every denoiser is, and the adapters that several share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.denoisers.dihedral import Dihedral
from redve_cli.engine.colours import OPPONENT
from redve_cli.errors import SettingsError

if TYPE_CHECKING:
    from redve_cli.denoisers.published import Model
    from redve_cli.denoisers.restorer import Restorers

Planes = NDArray[np.float32]
Denoise = Callable[[Planes, float], Planes]

SHIPPED = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class UnrolledWeights:
    """The unrolled steps' parameters (see docs/denoisers.md).

    ``outlier_network`` maps four planes and its ``biases`` to the odds of each pixel's weight.
    Without one, every pixel has the same weight. ``networks`` take the denoiser's place, one for
    each step.
    """

    schedules: dict[str, NDArray[np.float64]]
    stable: NDArray[np.float64]
    outlier_network: Callable[[Planes, Planes], Planes] | None = None
    biases: Planes | None = None
    networks: tuple[Callable[..., Planes], ...] = ()


@dataclass(frozen=True)
class Denoiser:
    """``denoise(image, level)`` on float32 (C, H, W) grey levels, and how RED should use it.

    At noise 2 its level is ``level`` and its weight ``alpha``. What is ``learned`` replaces
    both, and a denoiser that has it also takes a ``Dihedral``.
    Only the default has ``restorers`` and a ``cascade``, so that any other gives what RED makes of
    it. One that ``anneals`` is given falling levels by ``auto``. A ``model`` replaces restorers.
    ``is_network`` marks someone else's network. The estimators' networks follow it to a ``device``.
    """

    denoise: Callable[..., Planes]
    level: float = 6.0
    alpha: float = 0.012
    learned: UnrolledWeights | None = None
    restorers: "Restorers | None" = None
    cascade: Callable[[], UnrolledWeights] | None = None
    anneals: bool = False
    is_network: bool = False
    model: "Model | None" = None
    device: str | None = None

    def __call__(self, image: Planes, level: float, *transform: Dihedral) -> Planes:
        return self.denoise(image, level, *transform)


def plane_by_plane(denoise_plane: Denoise) -> Denoise:
    """Lift a grey denoiser to colour. Opponent colours give fewer fringes than R, G and B."""

    def denoise(image: Planes, level: float) -> Planes:
        if len(image) != 3:
            return np.stack([denoise_plane(plane, level) for plane in image])
        planes = np.stack(
            [denoise_plane(plane, level) for plane in np.tensordot(OPPONENT, image, 1)]
        )
        return np.tensordot(OPPONENT.T, planes, 1)

    return denoise


def checked(output: Any, shape: tuple[int, ...], name: str) -> Planes:
    """Someone else's output, if it is a finite image of the shape it was given."""
    array = np.asarray(output)
    if array.dtype.kind not in "fiu" or array.shape != shape:
        found = f"shape {array.shape}" if array.dtype.kind in "fiu" else type(output).__name__
        raise SettingsError(
            f"The denoiser {name} returned {found} for an image of shape {shape}. "
            "It must return an array of the same shape."
        )
    if not np.isfinite(array).all():
        raise SettingsError(
            f"The denoiser {name} returned NaN or infinity. "
            "Check the range it expects (docs/denoisers.md), or choose another --denoiser."
        )
    return array.astype(np.float32, copy=False)
