"""From a solver's name to its iterates on a RED problem, with the paper's constants."""

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.groups import Solver
from redve_cli.red.local_momentum import local_momentum
from redve_cli.red.problem import Red
from redve_cli.solvers.admm import admm
from redve_cli.solvers.anderson import anderson
from redve_cli.solvers.cycling import cycling
from redve_cli.solvers.extrapolation import EXTRAPOLATORS
from redve_cli.solvers.lbfgs import lbfgs
from redve_cli.solvers.momentum import nesterov
from redve_cli.solvers.problem import Iterates, plain, with_final_steps

_ADMM_BETA = 0.001
_NESTEROV_STEP = 1.33  # just inside what its momentum keeps stable
_ANDERSON_RIDGE = 0.005


def solver_iterates(red: Red, x: Planes, solver: Solver, iterations: int) -> Iterates:
    iterates = _named(red, x, solver)
    if solver.final_steps:
        base = red.descent(2) if solver.name.startswith("sd") else red.fixed_point()
        return with_final_steps(iterates, base, x, max(iterations - solver.final_steps, 0))
    return iterates


def _named(red: Red, x: Planes, solver: Solver) -> Iterates:
    enlarging, safeguard = red.operator.scale > 1, solver.safeguard
    match solver.name:
        case "auto":
            return local_momentum(red.fixed_point(), x)
        case "anderson":
            return anderson(
                red.fixed_point(),
                x,
                kind=solver.anderson_type,
                memory=solver.order or 5,
                ridge=_ANDERSON_RIDGE,
                warmup=solver.warmup or 0,
                safeguard=safeguard,
            )
        case "nesterov":
            return nesterov(red.descent(_NESTEROV_STEP), x, safeguard=safeguard)
        case "lbfgs":
            return lbfgs(
                red.descent(1), x, red.gradient, memory=solver.order or 10, safeguard=safeguard
            )
        case "admm":
            return _admm(red, x, relaxation=1 if enlarging else 2)
    base, _, method = solver.name.partition("-")
    problem = red.fixed_point() if base == "fp" else red.descent(2)
    if not method:
        return plain(problem, x)
    warmup, order = (0, 5) if base == "fp" else (1, 10) if enlarging else (0, 8)
    return cycling(
        problem,
        x,
        EXTRAPOLATORS[method],
        warmup=warmup if solver.warmup is None else solver.warmup,
        order=solver.order or order,
        safeguard=safeguard,
        frozen=solver.frozen_weights,
    )


def _admm(red: Red, x: Planes, relaxation: float) -> Iterates:
    alpha = red.parameters.alpha
    rho = _ADMM_BETA * red.parameters.noise**2

    def fit_data(target: Planes) -> Planes:
        return red.clip(red.solve(target, rho, level=0))

    def fit_prior(v: Planes, target: Planes) -> Planes:
        share = np.float32(alpha / (alpha + _ADMM_BETA))
        return red.clip(share * red.denoised(v) + (1 - share) * target)

    return admm(fit_data, fit_prior, x, relaxation=relaxation)
