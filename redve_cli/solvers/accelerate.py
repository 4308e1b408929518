"""The extrapolators, for any fixed-point map."""

from collections.abc import Callable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from redve_cli.errors import SettingsError
from redve_cli.solvers.anderson import anderson
from redve_cli.solvers.cycling import cycling
from redve_cli.solvers.driver import Solution, drive
from redve_cli.solvers.extrapolation import EXTRAPOLATORS
from redve_cli.solvers.meter import Meter, Vector
from redve_cli.solvers.problem import Evaluation, FixedPoint, Iterate, plain, rms, with_final_steps

_SOLVERS = (*EXTRAPOLATORS, "anderson", "fp", "auto")


def accelerate(
    step: Callable[[Vector], ArrayLike],
    x0: ArrayLike,
    *,
    solver: str = "mpe",
    warmup: int = 0,
    order: int = 5,
    iterations: int = 200,
    tol: float = 1e-10,
    safeguard: bool = True,
    frozen_weights: bool = False,
    final_steps: int = 0,
    anderson_type: int = 1,
    cost: Callable[[Vector], float] | None = None,
    callback: Callable[[int, Vector], object] | None = None,
) -> Solution:
    """Find ``x = step(x)`` in fewer calls than iterating ``step`` would take.

    Args:
        step: Maps a real array to one of the same shape. It may change its argument.
        x0: The start, of any shape. float32 stays float32; anything else becomes float64.
        solver: ``mpe``, ``rre``, ``svd-mpe``, ``anderson``, ``fp`` for plain steps, or ``auto``,
            which is Anderson's method of type 2, since that needs no symmetry in the map.
        warmup: Plain steps before each cycle (the paper's m), or before Anderson begins.
        order: The paper's kappa, or Anderson's memory. A cycle is exact on an affine map whose
            minimal polynomial has at most this degree.
        iterations: The most steps to take.
        tol: Stop when the RMS of ``step(x) - x`` is no more than this. 0 never stops.
        safeguard: Reject an extrapolation that raises the residual.
        frozen_weights: Reuse the first cycle's weights.
        final_steps: How many of the last iterations are plain steps.
        anderson_type: 1 or 2.
        cost: What the fixed point minimises. It is logged, and the safeguard then keeps a jump
            that lowers it, unless the residual grows tenfold.
        callback: Told each iteration's number and a copy of its iterate, off the clock.

    Returns:
        An object with ``x``, ``history`` (``denoiser_calls`` counts calls to ``step``) and
        ``stop_reason``: ``converged``, ``iterations`` or ``diverged``.
    """
    solver = solver.removeprefix("fp-")
    if solver not in _SOLVERS:
        raise SettingsError(f"solver must be one of {', '.join(_SOLVERS)}, not {solver!r}.")
    if solver == "auto":
        solver, anderson_type = "anderson", 2
    for name, function in (("cost", cost), ("callback", callback)):
        if function is not None and not callable(function):
            raise SettingsError(f"{name} must be a function, not {function!r}.")
    counts = {
        "warmup": warmup,
        "order": order,
        "iterations": iterations,
        "final_steps": final_steps,
    }
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < int(name == "order"):
            raise SettingsError(
                f"{name} must be a whole number from {int(name == 'order')}, not {count!r}."
            )
    if anderson_type not in (1, 2):
        raise SettingsError(f"anderson_type must be 1 or 2, not {anderson_type!r}.")
    if not (isinstance(tol, Real) and tol >= 0):
        raise SettingsError(f"tol must be a number from 0, not {tol!r}.")
    start = np.array(x0)
    if start.dtype.kind not in "buif" or start.size == 0 or not np.isfinite(start).all():
        raise SettingsError(
            "x0 must be an array of finite real numbers. View complex ones as pairs."
        )
    shape, dtype = start.shape, np.float32 if start.dtype == np.float32 else np.float64

    def flat_step(x: Vector) -> Vector:
        stepped = np.array(step(x.reshape(shape).copy()), dtype)
        if stepped.shape != shape:
            raise SettingsError(
                f"step turned shape {shape} into {stepped.shape}. It must keep the shape."
            )
        return stepped.ravel()

    meter, x = Meter(), start.astype(dtype).ravel()
    metered = meter.metered(flat_step)

    def evaluate(x: Vector) -> Evaluation:
        with meter.paused():
            return Evaluation(
                rms(metered(x) - x), float(cost(x.reshape(shape).copy())) if cost else None
            )

    def watch(iteration: int, x: Vector) -> None:
        if callback:
            callback(iteration, x.reshape(shape).copy())

    problem = FixedPoint(metered, evaluate)
    if solver == "fp":
        iterates = plain(problem, x)
    elif solver == "anderson":
        iterates = anderson(
            problem,
            x,
            kind=anderson_type,
            memory=order,
            ridge=1e-8,
            warmup=warmup,
            safeguard=safeguard,
        )
    else:
        iterates = cycling(
            problem,
            x,
            EXTRAPOLATORS[solver],
            warmup=warmup,
            order=order,
            safeguard=safeguard,
            frozen=frozen_weights,
        )
    iterates = with_final_steps(iterates, problem, x, iterations - final_steps)
    solution = drive(
        iterates,
        Iterate(x),
        meter,
        lambda _, x: evaluate(x),
        iterations=iterations,
        tol=tol,
        watch=watch,
    )
    return Solution(solution.x.reshape(shape), solution.history, solution.stop_reason)
