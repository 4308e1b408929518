"""What every operator offers."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from redve_cli.operators.frame import Frame
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes

#: A blur as it was given or found: a kernel, or whatever else some operator accepts.
Psf = Any


@dataclass(frozen=True)
class Grid:
    """Where a layer was sampled. Its ``shape`` is (C, h, w), in observed pixels.

    Observed pixel ``i`` is the blurred scene at ``scale * i + offset``. The layer may be a tile,
    whose first pixel is at ``corner`` of a picture of size ``whole``. An ``estimated`` blur
    has errors of its own, which no exact solve would mend.
    """

    shape: tuple[int, ...]
    scale: int = 1
    offset: int = 0
    periodic: bool = False
    workers: int = 1
    corner: tuple[int, int] = (0, 0)
    whole: tuple[int, int] | None = None
    estimated: bool = False


class Solved(NamedTuple):
    """``change`` is ``Ht weights``. The weights can start the next solve."""

    change: Planes
    weights: Planes | None = None


class Operator(Protocol):
    """A linear map H from the scene's canvas to the observed canvas, both float32 (C, H, W).

    The canvases reach past the picture by the margins of ``frame``, which the operator chooses.
    """

    frame: Frame
    #: The (H, W) of the scene's canvas, which is ``scale`` times the observed one.
    shape: tuple[int, int]
    scale: int
    #: One 2-D kernel that stands for the blur.
    kernel: Kernel

    def __init__(self, psf: Psf, grid: Grid) -> None: ...

    @staticmethod
    def accepts(psf: Psf) -> bool:
        """Whether this is the operator for such a PSF."""

    @staticmethod
    def typical_kernel(psf: Psf) -> Kernel:
        """It chooses the prior, its size sets the tiles' overlap, and the user is shown it."""

    @property
    def peak_power(self) -> np.float32:
        """The largest eigenvalue of ``H Ht``, or a bound on it."""

    def forward(self, image: Planes) -> Planes: ...

    def adjoint(self, coarse: Planes) -> Planes: ...

    def enlarge(self, coarse: Planes) -> Planes:
        """The observed canvas on the scene's grid, as a start."""

    def correction(self, misfit: Planes, rho: float) -> Planes:
        """``Ht (H Ht + rho)^-1 misfit`` with no mask. It must be cheap, and may be approximate."""

    def solve(
        self,
        misfit: Planes,
        rho: float,
        seen: Planes | None = None,
        tolerance: float = 0.0,
        start: Planes | None = None,
    ) -> Solved:
        """The change d that minimises ``|seen (H d - misfit)|^2 + rho |d|^2``.

        ``seen`` holds ones and zeros. ``misfit`` is zero where it is, and may be overwritten.
        The answer is within ``tolerance`` grey levels RMS. ``start`` is an earlier solve's weights.
        """
