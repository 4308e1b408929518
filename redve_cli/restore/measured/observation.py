"""One block of a measurement, and its data term."""

from dataclasses import dataclass

from redve_cli.operators import Operator
from redve_cli.operators.planes import Mask, Planes
from redve_cli.red.data_terms.poisson import Poisson
from redve_cli.red.stabilised import Root
from redve_cli.restore.measured.detector import Detector


@dataclass(frozen=True)
class Observation:
    """A block as it was measured. ``envelope`` is the operator with its taps' magnitudes."""

    planes: Planes
    ignored: Mask | None
    clipped: Mask | None
    operator: Operator
    envelope: Operator
    detector: Detector
    is_wide: bool

    @property
    def is_volume(self) -> bool:
        return len(self.operator.frame.sides) == 3

    @property
    def root(self) -> Root:
        return Root.suiting(self.detector.variance, self.detector.floor, self.detector.bright)

    def data_term(self, floor: Planes | float) -> Poisson:
        return Poisson(
            self.operator,
            self.planes,
            ignored=self.ignored,
            clipped=self.clipped,
            variance=self.detector.variance,
            floor=floor,
            envelope=self.envelope,
        )
