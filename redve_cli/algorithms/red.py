"""RED under the paper's solvers and their constants (Hong, Romano and Elad, 2019)."""

import numpy as np

from redve_cli.algorithms.local_momentum import local_momentum
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.admm import admm
from redve_cli.solvers.anderson import anderson
from redve_cli.solvers.cycling import cycling
from redve_cli.solvers.drift import DriftMonitor
from redve_cli.solvers.extrapolation import EXTRAPOLATORS
from redve_cli.solvers.history import NET_START
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.lbfgs import lbfgs
from redve_cli.solvers.momentum import nesterov
from redve_cli.solvers.options import SolverOptions
from redve_cli.solvers.problem import Iterate, Iterates, plain, with_final_steps

_ADMM_BETA = 0.001
_NESTEROV_STEP = 1.33  # just inside what its momentum keeps stable
_ANDERSON_RIDGE = 0.005


def plan(problem: Problem, solver: SolverOptions) -> Iteration:
    start, iterations = (
        problem.start(),
        solver.steps(60 if solver.name == "auto" else 200),
    )

    def iterates() -> Iterates:
        x = start
        if solver.starts_from_net:
            x = _warm_start(problem)
            yield Iterate(x, NET_START)
        steps = _named(problem, x, solver)
        if solver.final_steps:
            base = problem.descent(2) if solver.name.startswith("sd") else problem.fixed_point()
            before = iterations - solver.starts_from_net - solver.final_steps
            steps = with_final_steps(steps, base, x, max(before, 0))
        yield from steps

    tol = solver.tolerance
    drift = DriftMonitor(lambda: _warm_start(problem), problem.prior.is_network)
    return Iteration(
        "red", Iterate(start), iterates(), iterations, problem.evaluate, tol, drift=drift
    )


def _warm_start(problem: Problem) -> Planes:
    """Its calls count as the problem's."""
    with problem.meter.paused():
        source = problem.warm_start() if problem.warm_start else problem
    x = source.scheduled_answer()
    if source is not problem:
        problem.meter.charge(source.meter.calls, 0)
    return problem.clip(x)


def _named(problem: Problem, x: Planes, solver: SolverOptions) -> Iterates:
    enlarging, safeguard = problem.likelihood.is_underdetermined, solver.safeguard
    match solver.name:
        case "auto":
            return local_momentum(problem.fixed_point(), x)
        case "anderson":
            return anderson(
                problem.fixed_point(),
                x,
                kind=solver.anderson_type,
                memory=solver.order or 5,
                ridge=_ANDERSON_RIDGE,
                warmup=solver.warmup or 0,
                safeguard=safeguard,
            )
        case "nesterov":
            return nesterov(problem.descent(_NESTEROV_STEP), x, safeguard=safeguard)
        case "lbfgs":
            return lbfgs(
                problem.descent(1),
                x,
                problem.gradient,
                memory=solver.order or 10,
                safeguard=safeguard,
            )
        case "admm":
            return _admm(problem, x, relaxation=1 if enlarging else 2)
    base, _, method = solver.name.partition("-")
    mapping = problem.fixed_point() if base == "fp" else problem.descent(2)
    if not method:
        return plain(mapping, x)
    warmup, order = (0, 5) if base == "fp" else (1, 10) if enlarging else (0, 8)
    return cycling(
        mapping,
        x,
        EXTRAPOLATORS[method],
        warmup=warmup if solver.warmup is None else solver.warmup,
        order=solver.order or order,
        safeguard=safeguard,
        frozen=solver.frozen_weights,
    )


def _admm(problem: Problem, x: Planes, relaxation: float) -> Iterates:
    alpha = problem.prior.alpha
    rho = _ADMM_BETA * problem.noise**2

    def fit_data(target: Planes) -> Planes:
        return problem.clip(problem.solve(target, rho, level=0))

    def fit_prior(v: Planes, target: Planes) -> Planes:
        share = np.float32(alpha / (alpha + _ADMM_BETA))
        return problem.clip(share * problem.denoised(v) + (1 - share) * target)

    return admm(fit_data, fit_prior, x, relaxation=relaxation)
