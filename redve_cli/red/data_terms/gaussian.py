"""An observed image with its blur: the data term ``|M (H x - y)|^2`` and its regularised solve."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.operators.blur import PeriodicBlur, Planes
from redve_cli.operators.kernels import Kernel

Mask = NDArray[np.bool_]

_MOST_STEPS = 30


def dot(left: Planes, right: Planes) -> float:
    """Summed by rows in float32 and then in float64: fast, and right to about 1e-7."""
    return float(np.vecdot(left, right).sum(dtype=np.float64))


class Observation:
    """``observed`` is (C, h, w). ``ignored`` marks its pixels that say nothing about the scene,
    and ``clipped`` those that say only that it was at least this bright.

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
        self._margins = margins
        self._frame = [
            slice(before * scale, (before + side) * scale)
            for (before, _), side in zip(margins, sides, strict=True)
        ]
        self._mask: Planes | None = None
        self._clipped: Planes | None = None
        seen = np.ones((1, *sides), bool) if ignored is None else ~ignored
        if clipped is not None:
            self._mask, self._clipped = (
                self.on_canvas(seen & ~clipped),
                self.on_canvas(seen & clipped),
            )
        elif not periodic or ignored is not None:
            self._mask = self.on_canvas(seen)
        self._weights: Planes | None = None

    def on_canvas(self, marks: Mask) -> Planes:
        """Ones where the observed pixels are marked, and zeros elsewhere and past the frame."""
        return np.pad(marks, [(0, 0), *self._margins]).astype(np.float32)

    def start(self) -> Planes:
        return self.blur.enlarge(self.observed)

    def crop(self, canvas: Planes) -> Planes:
        return canvas[:, self._frame[0], self._frame[1]]

    def misfit(self, image: Planes) -> Planes:
        """``M (y - H x)``. A clipped pixel counts only where the image is too dark for it."""
        misfit = self.observed - self.blur.forward(image)
        if self._mask is None:
            return misfit
        if self._clipped is None:
            return misfit * self._mask
        return misfit * self._mask + np.maximum(misfit, 0) * self._clipped

    def solve(
        self, prior: Planes, rho: float, tolerance: float = 0.0, warm: bool = False
    ) -> Planes:
        """The x that minimises ``|M (H x - y)|^2 + rho |x - prior|^2``.

        Without a mask it is exact. With one it is within ``tolerance`` grey levels RMS, and
        ``warm`` starts from the last solve, so that the error vanishes as an iteration settles.
        """
        if self._mask is None:
            return prior + self.blur.correction(self.misfit(prior), rho)
        start = self._weights if warm else None
        misfit = (self.observed - self.blur.forward(prior)) * self._mask
        weights = self._conjugate_gradients(misfit, rho, tolerance, start)
        self._weights = weights if warm else None
        return self._lifted(prior + self.blur.adjoint(weights), rho)

    def _lifted(self, image: Planes, rho: float) -> Planes:
        """One gradient step on the clipped pixels. Solving for them exactly would ring."""
        if self._clipped is None:
            return image
        shortfall = np.maximum(self.observed - self.blur.forward(image), 0) * self._clipped
        return image + self.blur.adjoint(shortfall / np.float32(self.blur.power.max() + rho))

    def _conjugate_gradients(
        self, residual: Planes, rho: float, tolerance: float, start: Planes | None
    ) -> Planes:
        """Solve ``(M H Ht M + rho) w = residual``, preconditioned with the periodic solve."""
        system = self.blur.power + np.float32(rho)
        inverse, mask = 1 / system, self._mask
        assert mask is not None

        def filtered(image: Planes, response: Planes) -> Planes:
            spectrum = self.blur.transform(image)
            spectrum *= response
            image = self.blur.coarse(spectrum)
            image *= mask
            return image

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
    after = math.ceil((kernel_side // 2 + 2) / scale)
    # The frame starts on a multiple of 4, so a network's strides fall alike in every tile.
    multiple = 4 // math.gcd(scale, 4)
    before = multiple * math.ceil(after / multiple)
    return before, 2 * fft.next_fast_len(math.ceil((before + side + after) / 2)) - side - before
