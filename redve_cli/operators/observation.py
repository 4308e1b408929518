"""An observed image with its blur: the data term ``|M (H x - y)|^2`` and its regularised solve."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.operators.blur import PeriodicBlur, Planes
from redve_cli.operators.kernels import Kernel

Mask = NDArray[np.bool_]

_MOST_STEPS = 30
MODE=2


def dot(left: Planes, right: Planes) -> float:
    """Summed by rows in float32 and then in float64: fast, and right to about 1e-7."""
    return float(np.vecdot(left, right).sum(dtype=np.float64))


class Observation:
    """``observed`` is (C, h, w). ``ignored`` marks its pixels that say nothing about the scene,
    and ``clipped`` those that say only that it is at least so bright.

    With open borders the unknown image is a canvas that reaches past the frame by half a kernel,
    and the mask M leaves out what the camera did not see.
    """

    def __init__(
        self,
        observed: Planes,
        kernel: Kernel,
        scale: int = 1,
        offset: int = 0,
        *,
        periodic: bool = False,
        ignored: Mask | None = None,
        clipped: Mask | None = None,
        workers: int = 1,
    ) -> None:
        sides = observed.shape[1:]
        margins = [
            (0, 0) if periodic else _margins(side, size, scale)
            for side, size in zip(sides, kernel.shape, strict=True)
        ]
        self.observed = np.pad(observed, [(0, 0), *margins], "edge")
        height, width = self.observed.shape[1:]
        self.blur = PeriodicBlur(kernel, (height * scale, width * scale), scale, offset, workers)
        self._frame = [
            slice(before * scale, (before + side) * scale)
            for (before, _), side in zip(margins, sides, strict=True)
        ]
        self._mask: Planes | None = None
        if not periodic or ignored is not None or clipped is not None:
            seen = np.ones((1, *sides), bool) if ignored is None else ~ignored
            self._mask = np.pad(seen, [(0, 0), *margins]).astype(np.float32)
        self._clipped = None if clipped is None else np.pad(clipped, [(0, 0), *margins])
        self._weights: Planes | None = None

    def start(self) -> Planes:
        return self.blur.enlarge(self.observed)

    def crop(self, canvas: Planes) -> Planes:
        return canvas[:, self._frame[0], self._frame[1]]

    def misfit(self, image: Planes) -> Planes:
        """``M (y - H x)``."""
        misfit = self.observed - self.blur.forward(image)
        if self._clipped is not None:
            np.maximum(misfit, 0, out=misfit, where=self._clipped)
        return misfit if self._mask is None else misfit * self._mask

    def solve(self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False) -> Planes:
        """The x that minimises ``|M (H x - y)|^2 + rho |x - prior|^2``.

        Without a mask it is exact. With one it is within ``tolerance`` grey levels RMS, and
        ``warm`` starts from the last solve, so that the error vanishes as an iteration settles.
        """
        if self._mask is None:
            return prior + self.blur.correction(self.misfit(prior), rho)
        misfit, mask = self.misfit(prior), self._mask
        if self._clipped is not None:
            mask = mask * ~(self._clipped & (misfit <= (0 if MODE==1 or (MODE==2 and hasattr(self,'n')) else np.inf)))
            self.n=1
            misfit *= mask
        start = self._weights * mask if warm and self._weights is not None else None
        weights = self._conjugate_gradients(misfit, mask, rho, tolerance, start)
        self._weights = weights if warm else None
        return prior + self.blur.adjoint(weights)

    def _conjugate_gradients(self, residual: Planes, mask: Planes, rho: float, tolerance: float, start: Planes | None) -> Planes:
        """Solve ``(M H Ht M + rho) w = residual``, preconditioned with the periodic solve."""
        system = self.blur.power + np.float32(rho)
        inverse = 1 / system

        def filtered(image: Planes, response: Planes) -> Planes:
            spectrum = self.blur.transform(image)
            spectrum *= response
            return np.multiply(self.blur.coarse(spectrum), mask)

        weights = np.zeros_like(residual) if start is None else start
        if start is not None:
            residual -= filtered(start, system)
        direction, last_energy = np.zeros_like(residual), np.inf
        for step in range(_MOST_STEPS):
            preconditioned = filtered(residual, inverse)
            # This bounds the squared error in x from above.
            energy = dot(residual, preconditioned)
            floor = 1e-6 if step < 2 else max(tolerance, 1e-6)
            if not energy > floor**2 * residual.size * self.blur.scale**2:
                break
            direction *= np.float32(energy / last_energy)
            direction += preconditioned
            applied = filtered(direction, system)
            length, last_energy = np.float32(energy / dot(direction, applied)), energy
            weights += length * direction
            residual -= length * applied
        return weights


def _margins(side: int, kernel_side: int, scale: int) -> tuple[int, int]:
    """Coarse pixels to add before and after: room for the kernel, up to a fast FFT size."""
    # Two more, so that the denoiser's own border does not fall on the frame.
    needed = side + 2 * (-(-(kernel_side // 2 + 2) // scale))
    extra = 2 * fft.next_fast_len(-(-needed // 2)) - side
    return extra // 2, extra - extra // 2
