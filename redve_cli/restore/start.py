"""The network's answer, as the place where plain RED starts."""

from dataclasses import replace

from redve_cli.denoisers import load_denoiser
from redve_cli.groups import Solver
from redve_cli.picture.layers import Layer
from redve_cli.red.problem import Red
from redve_cli.red.solving import solve
from redve_cli.restore.posing import Poser
from redve_cli.solvers.history import NET_START
from redve_cli.solvers.problem import Iterate, Iterates


def net_start(layer: Layer, poser: Poser, solver: Solver, red: Red) -> Iterates:
    """One iterate for ``red``, whose meter is charged with the network's calls and seconds."""
    with red.meter.paused():
        prior = replace(poser.prior, alpha=None, denoiser_sigma=None)
        network = load_denoiser("net", threads=poser.threads)
        problem, steps = replace(poser, prior=prior, denoiser=network).problem(layer)
        if not steps:
            return
        learned = replace(solver, name="auto", iterations=None, exact_cost=False)
        answer = solve(problem, learned, steps, lambda iteration, x: None)
    red.meter.charge(answer.history[-1].denoiser_calls, answer.history[-1].seconds)
    yield Iterate(red.clip(answer.x), NET_START)
