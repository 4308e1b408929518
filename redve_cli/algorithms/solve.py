"""Which algorithm solves which problem, and the one call that runs it."""

from collections.abc import Callable
from dataclasses import replace

from redve_cli.algorithms import red, richardson_lucy
from redve_cli.likelihoods.poisson import Poisson
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.history import AlgorithmName
from redve_cli.solvers.iteration import Iteration
from redve_cli.solvers.options import SolverOptions

#: Told the iteration, how many are planned, and how to get its picture. It may return a PSNR.
Observer = Callable[[int, int, Callable[[], Planes]], float | None]


def _planned(problem: Problem, solver: SolverOptions, scored: bool) -> Iteration:
    """``auto`` follows the prior's schedule, as any solver must if there is no RED term."""
    schedule = problem.prior.schedule
    if solver.is_richardson_lucy and isinstance(problem.likelihood, Poisson):
        return richardson_lucy.plan(problem, solver)
    if schedule and (solver.name == "auto" or not problem.prior.level):
        return schedule.plan(problem, solver, scored)
    return red.plan(problem, solver)


def solve(
    problem: Problem,
    solver: SolverOptions,
    observe: Observer = lambda count, planned, image: None,
    scored: bool = False,
) -> tuple[Solution, AlgorithmName]:
    """The solution, whose ``x`` is the picture, and the name of the algorithm that ran.

    ``scored`` says that ``observe`` looks at the pictures, and does not only count them.
    """
    plan = _planned(problem, solver, scored)

    def image(x: Planes) -> Planes:
        return (problem.start_image if x is plan.start.x else problem.image)(plan.unknown(x))

    solution = drive(
        plan.iterates,
        plan.start,
        problem.meter,
        lambda _, x: plan.evaluate(x),
        iterations=plan.iterations,
        tol=plan.tol,
        watch=lambda count, x: observe(count, plan.iterations, lambda: image(x)),
        drift=plan.drift,
    )
    if plan.is_schedule and solution.stop_reason == "iterations":
        solution = replace(solution, stop_reason="schedule")
    return replace(solution, x=image(solution.x)), plan.algorithm
