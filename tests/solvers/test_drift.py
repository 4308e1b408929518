"""What the driver returns from an iteration that passes its best answer and goes on."""

from itertools import count

import numpy as np
import pytest

from redve_cli.solvers.drift import DriftMonitor
from redve_cli.solvers.driver import drive
from redve_cli.solvers.meter import Meter
from redve_cli.solvers.problem import Evaluation, Iterate

PATTERN = np.random.default_rng(0).normal(size=(1, 8, 8)).astype("f")


@pytest.mark.parametrize(
    ("is_suspect", "best", "reason", "returned"),
    [(True, 10, "diverged", 10), (False, 10, "iterations", 60), (True, 80, "iterations", 60)],
)
def test_a_slow_drift_shows_against_the_estimate(is_suspect, best, reason, returned):
    solution = drive(
        (Iterate(number * PATTERN) for number in count(1)),
        Iterate(0 * PATTERN),
        Meter(),
        lambda number, x: Evaluation(1 / (1 + number)),  # it falls, as if all were well
        iterations=60,
        tol=0,
        drift=DriftMonitor(lambda: best * PATTERN, is_suspect),
    )
    assert solution.stop_reason == reason
    np.testing.assert_array_equal(solution.x, returned * PATTERN)
