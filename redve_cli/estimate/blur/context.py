"""What a source of kernels takes, and what it returns."""

import math
from typing import Literal, NamedTuple

from redve_cli.estimate.blur.kernel_ops import centred, enlarged, extent, framed, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid, half_octave
from redve_cli.estimate.blur.spectrum import PowerSpectrum
from redve_cli.estimate.hot_pixels import without_hot_pixels
from redve_cli.estimate.noise.level import white_noise
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernels import Kernel

Family = Literal["none", "shake", "disk", "gaussian", "zoom", "stars"]


class Candidate(NamedTuple):
    """A kernel at full size, with odd sides, and the name of what proposed it.

    One that ``is_descended`` was fitted to the scorer, which therefore thinks too well of it.
    """

    kernel: Kernel
    family: Family
    source: str
    is_descended: bool = False

    @classmethod
    def from_zoom(
        cls, kernel: Kernel, zoom: float, source: str, family: Family = "shake"
    ) -> "Candidate":
        """From a kernel that was estimated at ``zoom``."""
        return cls(centred(enlarged(kernel, 1 / zoom)) if zoom < 1 else kernel, family, source)

    def at_extent(self, pixels: float, finest: float) -> tuple[Kernel, float]:
        """The kernel shrunk to about this size, and the zoom that does so, up to the ``finest``."""
        zoom = min(half_octave(pixels / extent(self.kernel)), finest)
        return framed(shrunk(self.kernel, zoom)), zoom


class SearchContext:
    """The state of the search for the blur of a (C, H, W) image with this level of noise.

    Attributes:
        zoom: At which the blur shows.
        ranked: The candidates so far, the best first, without "no blur".
        wide_starts: The kernels and zooms that ``free_form.wide`` goes on from.
        edge_noise: The level for edge prediction, which compression hardly disturbs.
    """

    def __init__(self, image: Array, noise: float, is_print: bool = False) -> None:
        self.pyramid = ImagePyramid(without_hot_pixels(image, noise))
        self.noise, self.zoom, self.is_print = noise, 1.0, is_print
        self.edge_noise = min(noise, math.hypot(white_noise(image, care=0.3), 0.4 * noise))
        self.ranked: list[Candidate] = []
        self.wide_starts: list[tuple[Kernel, float]] = []
        self._spectra: dict[float, PowerSpectrum] = {}

    @property
    def finest(self) -> float:
        """The largest zoom that is worth estimating at."""
        return min(2 * self.zoom, 1)

    def spectrum(self, zoom: float) -> PowerSpectrum:
        """Of the image at ``zoom``."""
        if zoom not in self._spectra:
            self._spectra[zoom] = PowerSpectrum(self.pyramid.masked_tiles(zoom), self.noise * zoom)
        return self._spectra[zoom]
