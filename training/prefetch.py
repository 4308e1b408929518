"""Examples made ahead of the steps that use them, in worker processes."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
_inherited: list[Callable[[int], Any]] = []


def stacked(examples: list[Arrays]) -> Arrays:
    """One array for each name, with a row for each example."""
    return {name: np.stack([one[name] for one in examples]) for name in examples[0]}


def _made(step: int) -> Any:
    return _inherited[0](step)


class Prefetched(Generic[T]):
    """``make(step)`` for rising steps. It is the same with any number of ``workers``, or none."""

    def __init__(self, make: Callable[[int], T], workers: int, ahead: int = 8) -> None:
        self._make, self._ahead = make, ahead * workers  # some examples take ten times as long
        self._coming: dict[int, Future[T]] = {}
        if workers:  # forked, so that they share the training images
            context = multiprocessing.get_context("fork")
            self._pool = ProcessPoolExecutor(workers, context, _inherited.append, (make,))

    def __call__(self, step: int) -> T:
        if not self._ahead:
            return self._make(step)
        for later in sorted(set(range(step, step + self._ahead)) - set(self._coming)):
            self._coming[later] = self._pool.submit(_made, later)
        return self._coming.pop(step).result()
