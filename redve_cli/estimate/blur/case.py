"""What every source of kernels is given, and what it gives back."""

import math
from typing import Literal, NamedTuple

from redve_cli.estimate.blur.kernel_ops import centred, enlarged, extent, framed, shrunk
from redve_cli.estimate.blur.regions import Scene, half_octave
from redve_cli.estimate.blur.spectrum import Spectrum
from redve_cli.estimate.hot_pixels import without_hot_pixels
from redve_cli.estimate.noise.level import white_noise
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

Family = Literal["none", "shake", "disk", "gaussian", "zoom"]


class Candidate(NamedTuple):
    """``kernel`` is on the picture's own grid, with odd sides. It was found at ``zoom``."""

    kernel: Kernel
    family: Family
    source: str
    zoom: float = 1.0
    coaxed_from: Kernel | None = None  # set if the judge had a hand in it, and so is partial

    def at_extent(self, pixels: float) -> tuple[Kernel, float]:
        """Shrunk to about this size, and the zoom that does so."""
        zoom = half_octave(pixels / extent(self.kernel))
        return framed(shrunk(self.kernel, zoom)), zoom

    @classmethod
    def found(
        cls, kernel: Kernel, zoom: float, source: str, family: Family = "shake"
    ) -> "Candidate":
        return cls(
            centred(enlarged(kernel, 1 / zoom)) if zoom < 1 else kernel, family, source, zoom
        )


class Case:
    """One picture. ``zoom`` is where its detail is, and ``leaders`` are the best kernels so far."""

    def __init__(self, image: Array, noise: float) -> None:
        self.scene, self.noise, self.zoom = Scene(without_hot_pixels(image, noise)), noise, 1.0
        self._spectra: dict[float, Spectrum] = {}
        self._supports: dict[tuple[bytes, tuple[int, ...], float], float] = {}
        self.leaders: list[Candidate] = []
        self.finishers: list[tuple[Kernel, float]] = []  # of the wide search's heats, with zooms
        # Compression error sits on the edges and hardly disturbs finding them, unlike grain.
        self.grain = min(noise, math.hypot(white_noise(image, care=0.3), 0.4 * noise))

    def spectrum(self, zoom: float) -> Spectrum:
        if zoom not in self._spectra:
            self._spectra[zoom] = Spectrum(self.scene.regions(zoom), self.noise * zoom)
        return self._spectra[zoom]

    def support(self, kernel: Kernel, zoom: float) -> float:
        """The spectrum's, for a kernel on the picture's own grid."""
        key = kernel.tobytes(), kernel.shape, zoom
        if key not in self._supports:
            self._supports[key] = self.spectrum(zoom).support(shrunk(kernel, zoom))
        return self._supports[key]

    @property
    def finest(self) -> float:
        """The largest zoom that is worth estimating at."""
        return min(2 * self.zoom, 1)
