"""Which runs a comparison makes, and what each is called."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from redve_cli.config import Settings
from redve_cli.errors import SettingsError

YARDSTICK = "fp"
DEFAULT_SOLVERS = ("fp", "fp-mpe", "anderson", "auto")


@dataclass(frozen=True)
class Trial:
    """One solver with one choice of m and kappa. ``name`` is the stem of its files."""

    name: str
    solver: str
    warmup: int | None
    order: int | None

    def applied_to(self, settings: Settings) -> Settings:
        return replace(settings, solver=self.solver, warmup=self.warmup, order=self.order)


def plan_trials(
    solvers: Sequence[str] | None,
    warmups: Sequence[int | None] = (None,),
    orders: Sequence[int | None] = (None,),
) -> list[Trial]:
    """The yardstick first. A solver with cycles runs once for each pair of m and kappa."""
    names = dict.fromkeys([YARDSTICK, *(solvers or DEFAULT_SOLVERS)])
    pairs = list(dict.fromkeys(product(warmups, orders)))
    if len(pairs) > 1 and not any(map(_has_cycles, names)):
        raise SettingsError(
            "Several values of --warmup or --order need a solver that extrapolates in cycles. "
            "Add one, such as fp-mpe, to --solvers."
        )
    trials = []
    for solver in names:
        if len(pairs) > 1 and _has_cycles(solver):
            trials += [Trial(_swept_name(solver, *pair), solver, *pair) for pair in pairs]
        else:
            single = (values[0] if len(set(values)) == 1 else None for values in (warmups, orders))
            trials.append(Trial(solver, solver, *single))
    return trials


def _has_cycles(solver: str) -> bool:
    return solver.endswith(("-mpe", "-rre"))


def _swept_name(solver: str, warmup: int | None, order: int | None) -> str:
    marks = (
        f"-{mark}{value}" for mark, value in (("m", warmup), ("k", order)) if value is not None
    )
    return solver + "".join(marks)
