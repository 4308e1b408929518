"""What a comparison keeps of each run: its figures, and a screenful of its pixels."""

from dataclasses import dataclass, field
from itertools import takewhile

from redve_cli.report.display import Shown
from redve_cli.solvers.history import NET_START, Row

COST_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Run:
    """One solver on one image. A run read back from its files has no stop reason or snapshots."""

    name: str
    history: list[Row]
    ssim: float | None
    shown: Shown
    stop_reason: str | None = None
    snapshots: dict[int, Shown] = field(default_factory=dict)

    @property
    def start(self) -> str:
        return "net" if any(NET_START in row.event for row in self.history[:2]) else "observed"

    def reached(self, target: float | None) -> Row | None:
        """The first row whose cost is the target or lower: the paper's count."""
        return next((row for row in self.history if _meets(row, target)), None)

    def kept(self, target: float | None) -> Row | None:
        """The first row from which the cost stays there. A passing dip does not count."""
        tail = list(takewhile(lambda row: _meets(row, target), reversed(self.history)))
        return tail[-1] if tail else None


def _meets(row: Row, target: float | None) -> bool:
    return target is not None and row.cost is not None and row.cost <= target


@dataclass(frozen=True)
class Comparison:
    """Every run on one image, the baseline first. All pictures show the same window."""

    name: str
    runs: list[Run]
    before: Shown
    reference: Shown | None
    notes: list[str]

    @property
    def target(self) -> float | None:
        """The cost to reach: the baseline's last, to 1 part in 10,000.

        None if the baseline did not lower it, as with a denoiser whose cost is no true objective.
        """
        first, last = (self.runs[0].history[end] for end in (0, -1))
        if last.cost is None:
            return None
        target = last.cost + COST_TOLERANCE * abs(last.cost)
        return None if last.iteration and _meets(first, target) else target
