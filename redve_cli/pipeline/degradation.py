"""What was done to an image: its blur and its noise, as given or as estimated."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.noise_map import NoiseMap
from redve_cli.likelihoods.quantisation import Quantisation
from redve_cli.likelihoods.variance import Variance
from redve_cli.operators import Psf, typical_kernel
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.tone_curve import ToneCurve

if TYPE_CHECKING:
    from redve_cli.estimate.blur.blind import PsfEstimate, RankedKernel
    from redve_cli.estimate.blur.stars import StarPsf
    from redve_cli.estimate.diagnosis import Diagnosis
    from redve_cli.pipeline.frames.burst import Burst


@dataclass(frozen=True)
class Detector:
    """A measurement's noise and range, in grey levels.

    No part of the scene is below ``floor``, and little is above ``bright``. ``saturation`` is in
    the file's own numbers. A scene that ``has_high_dynamic_range`` has sources far above a quiet
    sky. ``softness`` is the width of its finest detail, as a Gaussian's deviation. Stars are drawn
    ``star_fwhm`` wide, if they are fitted apart.
    """

    variance: Variance
    floor: float
    typical: float
    bright: float
    saturation: float | None = None
    has_high_dynamic_range: bool = False
    softness: float = 0.0
    star_fwhm: float | None = None

    @property
    def noise(self) -> float:
        return self.variance.deviation(self.typical)

    @property
    def contrast(self) -> float:
        """From the floor to the bright parts, in deviations of their noise."""
        return (self.bright - self.floor) / self.variance.deviation(self.bright)


@dataclass(frozen=True)
class Degradation:
    """One for the whole picture, or the tiles' seams would show.

    Attributes:
        psf: It selects the operator.
        noise: A level of white noise, in the grey levels of the layers.
        estimate, stars: How the PSF was found, in a blind run.
        uncertainty: How far the kernel may be wrong, as in ``ModelError``.
        curve: The tone curve that came after the blur.
        damage, jpeg, is_zoomed, noise_map: For a restoration network, if one is to see it.
        diagnosis: What the picture itself showed, if it was looked at.
        noise_model, deviation: What the user is told of noise that is not white.
        is_models: Whether it is left to the user's ``--model``.
        is_left: Whether there is too little of it to mend.
        offers: The kernels of a search whose result was not used.
        detector: For a measurement.
        burst: The frames that are merged with it.
    """

    psf: Psf
    noise: float
    noise_was_given: bool
    estimate: "PsfEstimate | None" = None
    stars: "StarPsf | None" = None
    uncertainty: float = 0.0
    curve: ToneCurve = ToneCurve()  # noqa: RUF009  (it is a tuple)
    damage: Damage | None = None
    jpeg: Quantisation | None = None
    is_zoomed: bool = False
    noise_map: NoiseMap | None = None
    diagnosis: "Diagnosis | None" = None
    noise_model: str = "gaussian"
    deviation: float | None = None
    is_models: bool = False
    is_left: bool = False
    offers: tuple["RankedKernel", ...] = ()
    detector: Detector | None = None
    burst: "Burst | None" = None

    @property
    def kernel(self) -> Kernel:
        return typical_kernel(self.psf)

    @property
    def found_no_blur(self) -> bool:
        """Whether a blind search ran, and took no kernel."""
        return self.estimate is not None and self.estimate.family == "none"

    @property
    def scene(self) -> str:
        """The name of its preset."""
        if self.burst:
            return "frames"
        if self.is_models:
            return "model"
        return "photo" if self.detector is None else "measurement"

    @property
    def faults(self) -> list[str]:
        """Those of blur, zoom, noise and compression that were found in the picture."""
        family = self.estimate.family if self.estimate else "none"
        softness = {"none": [], "zoom": ["zoom"]}.get(family, ["blur"])
        likely = self.diagnosis.likely_faults if self.diagnosis else []
        return softness + [name for name in likely if name != "scratches"]
