"""One block of a measurement: its points taken out, the rest solved, and the two put together."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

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
from redve_cli.restore.measured.light import balanced, local_floor
from redve_cli.restore.measured.observation import Observation
from redve_cli.restore.measured.points import separated
from redve_cli.restore.measured.smoothing import spread_of
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.history import NET_START
from redve_cli.solvers.problem import Iterate, Iterates

_ITERATIONS = {"rl": 50, "rl-mpe": 18, "rl-rre": 18}
_EFFORTS = {"fast": 0.5, "normal": 1, "best": 2}
_MOST_ITERATIONS, _TOL = 200, 0.02
_FAINT_VOLUME_STEPS, _CLEAN_VOLUME_STEPS = 5, 2
_CLEAN = 1.0  # grey levels of noise
_NOISY = 5.0  # the prior is then so stiff that a plane's data step settles in half the time
_GRAINY = 30.0  # with more than this, further steps only harden the denoiser's guesses

#: Told the iteration, how many are planned, and how to get its image. It may return a PSNR.
See = Callable[[int, int, Callable[[], Planes]], float | None]


def solve_block(
    seen: Observation, denoiser: Denoiser, prior: Prior, solver: Solver, see: See
) -> Solution:
    """The solution's ``x`` is the restored block."""
    iterations = (
        _planned(seen, solver, prior.effort) if solver.iterations is None else solver.iterations
    )
    if solver.is_richardson_lucy:
        return _by_richardson_lucy(seen, solver, iterations, see)
    return _by_red(seen, denoiser, prior, solver, iterations, see)


def _planned(seen: Observation, solver: Solver, effort: str) -> int:
    """Steps through a volume are dear: none is spent where the denoiser has little to go by."""
    if solver.name != "auto":
        return _ITERATIONS.get(solver.name, _MOST_ITERATIONS)
    steps, share, noise = annealing.STEPS, _EFFORTS[effort], seen.root.noise
    if seen.is_volume and (noise < _CLEAN or seen.detector.contrast < 1):
        steps = _CLEAN_VOLUME_STEPS if noise < _CLEAN else _FAINT_VOLUME_STEPS
    return round(steps * (min(share, 1) if noise > _GRAINY else share))


def _by_richardson_lucy(seen: Observation, solver: Solver, iterations: int, see: See) -> Solution:
    problem = RichardsonLucy(seen.data_term(0))
    start = problem.start()

    def image(x: Planes) -> Planes:
        return seen.operator.frame.crop(problem.scene(x))

    solution = drive(
        problem.iterates(start, solver, iterations),
        Iterate(start),
        problem.meter,
        lambda _, x: problem.evaluate(x),
        iterations=iterations,
        tol=solver.tol or 0,
        watch=lambda count, x: see(count, iterations, lambda: image(x)),
    )
    return replace(solution, x=image(solution.x))


def _by_red(
    seen: Observation, denoiser: Denoiser, prior: Prior, solver: Solver, iterations: int, see: See
) -> Solution:
    has_stars, stars = seen.is_wide and not seen.is_volume, None
    if has_stars and seen.operator.scale == 1 and (stars := separated(seen.data_term(0))):
        seen = replace(seen, planes=stars.rest, clipped=None)
    spread, seen = spread_of(seen.operator.kernel), seen.hardened()
    operator = seen.operator
    data = seen.data_term(local_floor(seen, spread) if has_stars else seen.detector.floor)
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
    inner = 6 if root.noise > _NOISY and not seen.is_volume and not has_stars else 12
    red = StabilisedRed(data, root, lambda x, level: denoise(x, level, 0), parameters, inner)
    start, is_auto = red.data.start(), solver.name == "auto"

    def image(x: Planes) -> Planes:
        scene = operator.frame.crop(seen.softened(balanced(red.scene(x), data, seen.is_volume)))
        return stars.put_into(scene) if stars else scene

    def iterates() -> Iterates:
        metered, x, left = red.meter.metered(denoise), start, iterations
        if is_auto:
            yield from annealing.annealed(red, metered, x, iterations)
            return
        if solver.starts_from_net:
            x = deque(annealing.annealed(red, metered, x, annealing.STEPS), 1)[0].x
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
        else lambda _, x: red.evaluate(x),
        iterations=iterations,
        tol=0 if is_auto else _TOL if solver.tol is None else solver.tol,
        watch=lambda count, x: see(count, iterations, lambda: image(x)),
    )
    finished = is_auto and solution.stop_reason == "iterations" and solver.iterations is None
    return Solution(
        image(solution.x), solution.history, "schedule" if finished else solution.stop_reason
    )
