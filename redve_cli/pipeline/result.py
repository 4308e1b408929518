"""What a restoration returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.operators.kernel_field import KernelField
from redve_cli.solvers.history import AlgorithmName, Row, StopReason

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import RankedKernel

DIVERGED = (
    "The solver diverged, and this is its best iterate. Raise --denoiser-sigma; or leave out "
    "that, --alpha and --solver, so that the levels fall from step to step."
)


@dataclass(frozen=True)
class Result:
    """A restored image, and how it came about.

    Attributes:
        image: The answer, with the input's channels and dtype.
        history: One row for the start and one for each iteration.
        stop_reason: Why the solver stopped.
        noise: The noise's standard deviation, in 8-bit grey levels.
        psf: The blur kernel used.
        psf_trust: For an estimated kernel, the chance that it made the image better; else None.
        psf_family: For an estimated kernel: none, shake, disk, gaussian, zoom or stars; else None.
        observed: What was restored: the input, or its degraded copy under ``simulate``.
        psnr: Of the answer, in dB, where there is a reference.
        input_psnr: Of the input (enlarged bicubically, for super-resolution).
        warnings: What the user should be told.
        snapshots: The image at each iteration that was asked for.
        psf_field: Where the blur varies, all its kernels. ``psf`` is then a typical one.
        psf_offers: For an estimated kernel, the best few, as ``candidate`` counts them.
        psf_stars: How many stars or beads the kernel was measured from, if it was.
        psf_fwhm: Their width at half height, in pixels.
        gain: Under photon noise, the photons for each unit of the image; otherwise None.
        read_noise: And the read noise, in photons.
        is_measurement: Whether it was restored as one: see docs/science.md.
        noise_model: What was assumed: gaussian, correlated or poisson. ``+jpeg`` follows the first
            two where compression was undone too.
        algorithm: What ran: network, unrolled, red, annealed, richardson-lucy or none.
        strengths: Where several were asked for, the result of each. This one is the first's.
        target_fwhm: In a measurement, the width at which stars were drawn, in pixels.
        misfit: From ``solve``, the RMS of what the answer leaves of the data, in its units.
        frame: Of merged frames, the one whose view it has, counted from 0 in the whole input.
        frame_weights: And the share that each of them had, which is 0 if it was left out.
        found: What was wrong with it, of blur, zoom, noise, compression and scratches.
        scratches: From ``restore``, an (H, W) mask of the pixels that were filled in; or None.
        degradation: What was estimated, which the other strengths share. It is private.
    """

    image: NDArray[Any]
    history: list[Row]
    stop_reason: StopReason
    noise: float
    psf: NDArray[np.float64]
    psf_trust: float | None
    observed: NDArray[Any]
    psf_family: str | None = None
    psnr: float | None = None
    input_psnr: float | None = None
    warnings: tuple[str, ...] = ()
    snapshots: dict[int, NDArray[Any]] = field(default_factory=dict)
    psf_field: KernelField | None = None
    psf_offers: tuple["RankedKernel", ...] = ()
    psf_stars: int | None = None
    psf_fwhm: float | None = None
    gain: float | None = None
    read_noise: float | None = None
    is_measurement: bool = False
    noise_model: str = "gaussian"
    algorithm: AlgorithmName = "red"
    strengths: dict[float, "Result"] = field(default_factory=dict, repr=False)
    found: list[str] = field(default_factory=list)
    scratches: NDArray[np.bool_] | None = field(default=None, repr=False)
    degradation: Any = field(default=None, repr=False)
    target_fwhm: float | None = None
    misfit: float | None = None
    frame: int | None = None
    frame_weights: tuple[float, ...] | None = None

    @property
    def equivalent_noise(self) -> float:
        """The level of white noise that the solver assumed, which as a setting gives the same."""
        found = getattr(self.degradation, "degradation", self.degradation)  # a Treatment holds one
        deviation = getattr(found, "deviation", None)
        return float(self.noise * found.noise / deviation) if deviation else self.noise

    @property
    def iterations(self) -> int:
        return self.history[-1].iteration

    @property
    def denoiser_calls(self) -> int:
        return self.history[-1].denoiser_calls

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds

    def with_images(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Result":
        """A copy in which the image and every snapshot have gone through ``change``."""
        snapshots = {count: change(image) for count, image in self.snapshots.items()}
        return replace(self, image=change(self.image), snapshots=snapshots)
