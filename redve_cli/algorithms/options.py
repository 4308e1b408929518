"""The settings of the prior and of the solver, checked. docs/configuration.md explains each."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PriorOptions:
    alpha: float | None
    denoiser_sigma: float | None
    strength: float
    grain: float = 0.0
    effort: str = "normal"


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """``exact_cost`` spends extra calls on the cost of the learned steps."""

    name: str
    start: str | None
    warmup: int | None
    order: int | None
    iterations: int | None
    tol: float | None
    safeguard: bool
    frozen_weights: bool
    final_steps: int
    anderson_type: int
    exact_cost: bool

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
