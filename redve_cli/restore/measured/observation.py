"""One block of a measurement, with its blur and its data term."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.operators import Grid, Operator, Psf, operator_for
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask, Planes
from redve_cli.operators.volume import VolumeKernel
from redve_cli.red.data_terms.poisson import Poisson
from redve_cli.red.stabilised import Root
from redve_cli.restore.measured.detector import Detector

_REACH = 3  # deviations


@dataclass(frozen=True)
class Observation:
    """``softness`` is the width of the scene's finest detail, as a Gaussian's deviation."""

    planes: Planes
    ignored: Mask | None
    clipped: Mask | None
    psf: Psf
    grid: Grid
    detector: Detector
    is_wide: bool
    softness: float = 0.0

    @property
    def is_volume(self) -> bool:
        return isinstance(self.psf, VolumeKernel)

    @property
    def root(self) -> Root:
        return Root.suiting(self.detector.variance, self.detector.floor, self.detector.bright)

    @cached_property
    def operator(self) -> Operator:
        return operator_for(self.psf, self.grid)

    @cached_property
    def _envelope(self) -> Operator:
        taps = _taps(self.psf)
        if taps.min() >= 0:
            return self.operator
        return operator_for(_with_taps(self.psf, np.abs(taps)), self.grid)

    def data_term(self, floor: Planes | float) -> Poisson:
        return Poisson(
            self.operator,
            self.planes,
            ignored=self.ignored,
            clipped=self.clipped,
            variance=self.detector.variance,
            floor=floor,
            envelope=self._envelope,
        )

    def hardened(self) -> "Observation":
        """Of a scene with edges, from which ``softened`` makes this one."""
        if not self.softness:
            return self
        taps, reach = _taps(self.psf), math.ceil(_REACH * self.softness)
        taps = np.pad(taps, [(0, 0)] * (taps.ndim - 2) + [(reach, reach)] * 2)
        return replace(self, psf=_with_taps(self.psf, self.softened(taps)))

    def softened(self, canvas: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(
            ndimage.gaussian_filter(
                canvas, self.softness, mode="wrap", truncate=_REACH, axes=(-2, -1)
            )
        )


def _taps(psf: Psf) -> Kernel:
    if isinstance(psf, np.ndarray):
        return psf
    return np.asarray(psf.kernel if isinstance(psf, VolumeKernel) else psf.kernels)


def _with_taps(psf: Psf, taps: Kernel) -> Psf:
    if isinstance(psf, np.ndarray):
        return taps
    return replace(psf, **{"kernel" if isinstance(psf, VolumeKernel) else "kernels": taps})
