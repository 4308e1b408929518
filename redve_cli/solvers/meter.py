"""Counts the calls and the time that a solver spends."""

import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

Vector = NDArray[Any]


class Meter:
    """Counts calls and seconds, leaving out those that only evaluate an iterate.

    An iterate's cost and residual need the very call that the next step needs. So that call is
    made once, while ``paused``, and is charged when a solver takes it up.
    """

    def __init__(self) -> None:
        self.calls = 0
        self._origin = time.perf_counter()
        self._paused = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stops the clock and the count."""
        seconds, was_paused, self._paused = self.seconds, self._paused, True
        try:
            yield
        finally:
            self._origin, self._paused = time.perf_counter() - seconds, was_paused

    def charge(self, calls: int, seconds: float) -> None:
        """For work that was done on another meter."""
        self.calls += calls
        self._origin -= seconds

    def metered(self, function: Callable[..., Vector], calls: int = 1) -> Callable[..., Vector]:
        """``function(vector, *settings)``, remembering its last answer. Vectors must not change."""
        last: tuple[Any, ...] = (None,)
        answer: Any = None
        owed: tuple[int, float] = (0, 0.0)

        def call(*arguments: Any) -> Vector:
            nonlocal last, answer, owed
            if arguments[0] is not last[0] or arguments[1:] != last[1:]:
                began = time.perf_counter()
                last, answer = arguments, function(*arguments)
                owed = calls, time.perf_counter() - began if self._paused else 0.0
            if not self._paused:
                self.charge(*owed)
                owed = 0, 0.0
            return answer

        return call

    def own(self, method: Callable[..., Vector]) -> Callable[..., Vector]:
        """A method that its owner keeps metered. A strong cycle would hold its images in memory."""
        held = weakref.WeakMethod(method)
        return self.metered(lambda *arguments: held()(*arguments), calls=0)  # type: ignore[misc]
