"""One block of a measurement: its points taken out, the rest solved, and the two put together."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from redve_cli.denoisers.base import Denoiser
from redve_cli.groups import Prior, Solver
from redve_cli.operators.planes import Planes
from redve_cli.red import annealing
from redve_cli.red.caution import Caution
from redve_cli.red.prior import choose_prior
from redve_cli.red.richardson_lucy import RichardsonLucy
from redve_cli.red.solver_choice import solver_iterates
from redve_cli.red.stabilised import StabilisedRed
from redve_cli.restore.measured.denoising import rough_look, within_frame
from redve_cli.restore.measured.light import balanced, local_floor, well_sampled
from redve_cli.restore.measured.observation import Observation
from redve_cli.restore.measured.points import separated
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.history import NET_START
from redve_cli.solvers.problem import Iterate, Iterates

_ITERATIONS = {"rl": 50, "rl-mpe": 18, "rl-rre": 18, "auto": annealing.STEPS}
_MOST_ITERATIONS, _TOL = 200, 0.02
_VOLUME_STEPS, _CLEAN_VOLUME_STEPS = 6, 2
_CLEAN = 1.0  # grey levels of noise

#: Told the iteration, how many are planned, and how to get its image. It may return a PSNR.
See = Callable[[int, int, Callable[[], Planes]], float | None]


def solve_block(
    seen: Observation, denoiser: Denoiser, prior: Prior, solver: Solver, see: See
) -> Solution:
    """The solution's ``x`` is the restored block."""
    iterations = _planned(seen, solver) if solver.iterations is None else solver.iterations
    if solver.is_richardson_lucy:
        return _by_richardson_lucy(seen, solver, iterations, see)
    return _by_red(seen, denoiser, prior, solver, iterations, see)


def _planned(seen: Observation, solver: Solver) -> int:
    """Steps through a volume are dear, and little noise leaves the denoiser little to do."""
    if solver.name == "auto" and seen.is_volume:
        return _CLEAN_VOLUME_STEPS if seen.root.noise < _CLEAN else _VOLUME_STEPS
    return _ITERATIONS.get(solver.name, _MOST_ITERATIONS)


def _by_richardson_lucy(seen: Observation, solver: Solver, iterations: int, see: See) -> Solution:
    problem = RichardsonLucy(seen.data_term(0))
    start = problem.start()

    def image(x: Planes) -> Planes:
        return seen.operator.frame.crop(problem.scene(x))

    solution = drive(
        problem.iterates(start, solver, iterations),
        Iterate(start),
        problem.meter,
        lambda _, x: problem.look(x),
        iterations=iterations,
        tol=solver.tol or 0,
        watch=lambda count, x: see(count, iterations, lambda: image(x)),
    )
    return replace(solution, x=image(solution.x))


def _by_red(
    seen: Observation, denoiser: Denoiser, prior: Prior, solver: Solver, iterations: int, see: See
) -> Solution:
    operator, detector = seen.operator, seen.detector
    points: Planes | float = 0.0
    floor: Planes | float = detector.floor
    if has_stars := seen.is_wide and not seen.is_volume:
        if operator.scale == 1 and (parts := separated(seen.data_term(0))):
            points, seen = parts.points, replace(seen, planes=parts.rest, clipped=None)
        floor = local_floor(seen)
    data = seen.data_term(floor)
    root = seen.root
    grey = len(seen.planes) == 1 or seen.is_volume
    parameters = choose_prior(
        prior,
        denoiser,
        operator,
        root.noise,
        root.noise,
        grey=grey,
        clipped=False,
        caution=Caution(),
    )[0]
    denoise = within_frame(denoiser, operator, seen.is_volume)
    red = StabilisedRed(data, root, lambda x, level: denoise(x, level, 0), parameters)
    start, is_auto = red.data.start(), solver.name == "auto"

    def image(x: Planes) -> Planes:
        scene = operator.frame.crop(balanced(red.scene(x), data, seen.is_volume)) + points
        return well_sampled(scene, operator) if has_stars else scene

    def iterates() -> Iterates:
        metered, x, left = red.meter.metered(denoise), start, iterations
        if is_auto:
            yield from annealing.annealed(red, metered, x, min(iterations, 3 * annealing.STEPS))
        if solver.starts_from_net:
            *_, (x, _, _) = islice(
                annealing.annealed(red, metered, x, annealing.STEPS), annealing.STEPS
            )
            left -= 1
            yield Iterate(x, NET_START)
        yield from solver_iterates(red, x, solver, left)

    sampled = is_auto and not solver.exact_cost
    solution = drive(
        iterates(),
        Iterate(start, "cost sampled" if sampled else ""),
        red.meter,
        rough_look(red, denoiser, seen.is_volume, is_auto and not sampled)
        if is_auto
        else lambda _, x: red.look(x),
        iterations=iterations,
        tol=0 if is_auto else _TOL if solver.tol is None else solver.tol,
        watch=lambda count, x: see(count, iterations, lambda: image(x)),
    )
    finished = is_auto and solution.stop_reason == "iterations" and solver.iterations is None
    return Solution(
        image(solution.x), solution.history, "schedule" if finished else solution.stop_reason
    )
