"""Which algorithm solves which problem, and the one call that runs it."""

from collections.abc import Callable
from dataclasses import replace

from redve_cli.algorithms import annealed, network, red, richardson_lucy, unrolled
from redve_cli.algorithms.base import Algorithm
from redve_cli.algorithms.options import SolverOptions
from redve_cli.operators.planes import Planes
from redve_cli.problem import Problem
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.history import AlgorithmName

#: The first that suits is run. A new algorithm is a module with ``suits`` and ``plan``.
ALGORITHMS: dict[AlgorithmName, Algorithm] = {
    "richardson-lucy": richardson_lucy,  # --solver rl
    "network": network,  # auto, for grain, JPEG and enlargement
    "unrolled": unrolled,  # auto, for a photograph's blur and a denoiser with learned steps
    "annealed": annealed,  # auto, for measurements and for any linear operator
    "red": red,  # the paper's solvers; and auto for any other denoiser
}

#: Told the iteration, how many are planned, and how to get its picture. It may return a PSNR.
Observer = Callable[[int, int, Callable[[], Planes]], float | None]


def solve(
    problem: Problem,
    solver: SolverOptions,
    observe: Observer = lambda count, planned, image: None,
    scored: bool = False,
) -> tuple[Solution, AlgorithmName]:
    """The solution, whose ``x`` is the picture, and the name of the algorithm that ran.

    ``scored`` says that ``observe`` looks at the pictures, and does not only count them.
    """
    name = next(name for name, each in ALGORITHMS.items() if each.suits(problem, solver))
    plan = ALGORITHMS[name].plan(problem, solver, scored)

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
    return replace(solution, x=image(solution.x)), name
