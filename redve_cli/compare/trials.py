"""Which runs a comparison makes, and what each is called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from redve_cli.errors import SettingsError
from redve_cli.solvers.options import SolverOptions

BASELINE = "fp"
DEFAULT_SOLVERS = ("fp", "fp-mpe", "anderson", "auto")


@dataclass(frozen=True)
class Trial:
    """One solver with one choice of m and kappa. ``name`` is the stem of its files."""

    name: str
    solver: str
    warmup: int | None
    order: int | None

    def applied_to(self, solver: SolverOptions) -> SolverOptions:
        return replace(solver, name=self.solver, warmup=self.warmup, order=self.order)


def baseline_for(solvers: Sequence[str] | None) -> str:
    """Richardson-Lucy has a cost of its own, so among its kind the plain one sets the goal."""
    return "rl" if solvers and all(name.startswith("rl") for name in solvers) else BASELINE


def plan_trials(
    solvers: Sequence[str] | None,
    warmups: Sequence[int | None] = (None,),
    orders: Sequence[int | None] = (None,),
) -> list[Trial]:
    """The baseline first. Each solver runs once for each pair of m and kappa that it can use."""
    trials = []
    for solver in dict.fromkeys([baseline_for(solvers), *(solvers or DEFAULT_SOLVERS)]):
        extrapolates = solver.endswith(("-mpe", "-rre")) or solver == "anderson"
        own_warmups = warmups if extrapolates else [None]
        own_orders = orders if extrapolates or solver == "lbfgs" else [None]
        pairs = dict.fromkeys(product(own_warmups, own_orders))
        for pair in pairs:
            name = _swept_name(solver, *pair) if len(pairs) > 1 else solver
            trials.append(Trial(name, solver, *pair))
    for flag, values in (("warmup", warmups), ("order", orders)):
        if len(set(values)) > 1 and all(getattr(trial, flag) is None for trial in trials):
            raise SettingsError(
                f"None of these solvers uses --{flag}, so there is nothing to sweep. "
                "Add one that does, such as fp-mpe, to --solvers."
            )
    return trials


def _swept_name(solver: str, warmup: int | None, order: int | None) -> str:
    marks = (
        f"-{mark}{value}" for mark, value in (("m", warmup), ("k", order)) if value is not None
    )
    return solver + "".join(marks)
