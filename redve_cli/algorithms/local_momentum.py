"""The ``auto`` solver for a denoiser with no learned schedule: momentum with local restarts.

An image's slow modes lie on its edges, and each edge settles at its own pace. One restart for the
whole image stops them all when the first overshoots; here each patch restarts on its own (after
O'Donoghue and Candes, 2015).
"""

from itertools import count

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.solvers.problem import FixedPoint, Iterate, Iterates, plain, rms

_CELL = 4  # pixels a side
_RAMP = 0.7  # momentum is age / (age + _RAMP)
_MOST = 0.98
_STRETCH, _STRETCHED_STEPS = 1.25, 22  # longer steps travel faster, but settle worse
_SETTLED, _SETTLING_STEPS = 0.025, 32  # grey levels RMS; the fewest steps before that counts
_RESTART = 0.4  # what is left of a patch's age after it overshoots
_OSCILLATION = 0.5  # a step that undoes this share of the last one is an oscillation


def _nearby_mean(cells: Planes) -> Planes:
    padded = np.pad(cells, 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def _agreement(left: Planes, right: Planes) -> Planes:
    """The inner product of two images around each cell."""
    product = np.einsum("chw,chw->hw", left, right)
    product = np.pad(product, [(0, -side % _CELL) for side in product.shape])
    rows = product.reshape(-1, _CELL, product.shape[1]).sum(axis=1)
    return _nearby_mean(sum((rows[:, i::_CELL] for i in range(1, _CELL)), rows[:, ::_CELL]))


def local_momentum(problem: FixedPoint, x: Planes) -> Iterates:
    """The iterate is the look-ahead point. The event gives the share of the image restarted."""
    _, height, width = x.shape
    x = last = problem.step(x)
    yield Iterate(x)
    age = np.zeros((-(-height // _CELL), -(-width // _CELL)), np.float32)
    last_step = np.zeros_like(x)
    for iteration in count():
        step = problem.step(x) - x
        if iteration >= _SETTLING_STEPS and rms(step) < _SETTLED:
            # From here TNRD only drifts, and on photographs the drift loses more than it gains.
            x = problem.step(x)
            yield Iterate(x, "settled")
            yield from plain(problem, x)
        stepped = x + (_STRETCH if iteration < _STRETCHED_STEPS else 1) * step
        change = stepped - last
        restart = (_agreement(step, change) < 0) | (
            _agreement(step, last_step + _OSCILLATION * step) < 0
        )
        age = np.where(restart, age * _RESTART, age + 1)
        momentum = _nearby_mean(np.minimum(age / (age + _RAMP), _MOST))
        change *= momentum.repeat(_CELL, 1).repeat(_CELL, 0)[:height, :width]
        x, last, last_step = problem.clip(stepped + change), stepped, step
        yield Iterate(x, f"restart {restart.mean():.0%}" if restart.any() else "")
