"""Spare cores, as forked processes that add their gradients to the trainer's own.

Small batches make noisy gradients, and that noise is what limits the network. The helpers run at
the lowest priority and are never waited for, so a busy machine only makes the batch smaller.
"""

import multiprocessing
import os
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

_OLDEST = 3  # updates: a gradient from weights older than this is dropped

#: Takes a seed and the share of the run done; returns one batch's gradient as a vector.
Gradient = Callable[[list[int], float], Tensor]


def spare_cores() -> int:
    """None where processes cannot fork; past seven, a larger batch gains little."""
    return min((os.cpu_count() or 1) - 1, 7) if hasattr(os, "fork") else 0


class GradientWorkers:
    def __init__(self, parameters: list[nn.Parameter], gradient: Gradient, helpers: int) -> None:
        self._parameters, self._gradient = parameters, gradient
        self._weights = parameters_to_vector(parameters).detach().share_memory_()
        self._sum = torch.zeros_like(self._weights).share_memory_()
        self._clock = torch.zeros(2, dtype=torch.float64).share_memory_()  # step, progress
        self._count = torch.zeros((), dtype=torch.int64).share_memory_()
        self._lock = multiprocessing.Lock()
        for index in range(helpers):
            multiprocessing.get_context("fork").Process(
                target=self._help, args=(index, os.getpid()), daemon=True
            ).start()

    def publish(self, step: int, progress: float) -> None:
        with self._lock:
            self._weights.copy_(parameters_to_vector(self._parameters).detach())
            self._clock[0], self._clock[1] = step, progress

    def averaged_with(self, own: Tensor) -> Tensor:
        """The mean of ``own`` and the gradients handed in since the last call."""
        with self._lock:
            mean = (own + self._sum) / (1 + self._count)
            self._sum.zero_()
            self._count.zero_()
        return mean

    def _help(self, index: int, parent: int) -> None:
        os.nice(19)
        batches = 0
        while os.getppid() == parent:
            with self._lock:
                vector_to_parameters(self._weights.clone(), self._parameters)
                step, progress = self._clock.tolist()
            batches += 1
            gradient = self._gradient([int(step), index + 1, batches], progress)
            with self._lock:
                if self._clock[0] - step <= _OLDEST:
                    self._sum += gradient
                    self._count += 1
