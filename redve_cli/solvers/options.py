"""The solver's settings, checked. docs/configuration.md explains each."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """``exact_cost`` spends extra calls on the cost of the learned steps."""

    name: str = "auto"
    start: str | None = None
    warmup: int | None = None
    order: int | None = None
    iterations: int | None = None
    tol: float | None = None
    safeguard: bool = True
    frozen_weights: bool = False
    final_steps: int = 0
    anderson_type: int = 1
    exact_cost: bool = False

    def steps(self, default: int) -> int:
        return default if self.iterations is None else self.iterations

    @property
    def tolerance(self) -> float:
        return 0.02 if self.tol is None else self.tol

    @property
    def is_richardson_lucy(self) -> bool:
        return self.name.partition("-")[0] == "rl"

    @property
    def starts_from_net(self) -> bool:
        return self.start == "net" if self.start else self.name == "auto"
