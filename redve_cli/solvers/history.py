"""What a solve reports."""

from dataclasses import dataclass
from typing import Literal

StopReason = Literal["converged", "iterations", "schedule", "diverged", "unchanged"]
#: What ran. docs/solvers.md describes each.
AlgorithmName = Literal["network", "unrolled", "red", "annealed", "richardson-lucy", "none"]
#: The event of the row that holds the network's answer, from which a solver went on.
NET_START = "net start"


@dataclass(frozen=True)
class Row:
    """The iterate that stopping after ``iteration`` would give. Its fields are the CSV columns."""

    iteration: int
    denoiser_calls: int
    seconds: float
    cost: float | None
    psnr: float | None
    residual: float | None
    event: str = ""
    gamma_abs_sum: float | None = None
