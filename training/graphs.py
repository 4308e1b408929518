"""Whole updates as CUDA graphs: these networks' kernels take longer to launch than to run."""

from collections import Counter
from collections.abc import Callable, Hashable

import torch
from torch import Tensor

Losses = dict[str, Tensor]
_WARM_CALLS = 2  # in which libraries choose their algorithms, and optimisers make their state


class Graphs:
    """Calls ``update(*arguments)``, or on CUDA replays what it did with the same arguments.

    It must keep its state in tensors, and never read one into Python.
    """

    def __init__(self, update: Callable[..., Losses]) -> None:
        self._update, self._calls = update, Counter[Hashable]()
        self._graphs: dict[Hashable, tuple[torch.cuda.CUDAGraph, Losses]] = {}
        self._pool = None  # no two run at once, so they share their memory

    def __call__(self, *arguments: Hashable) -> dict[str, float]:
        on_cuda = torch.get_default_device().type == "cuda"
        losses = self._replayed(arguments) if on_cuda else self._update(*arguments)
        return dict(zip(losses, torch.stack([*losses.values()]).tolist(), strict=True))

    def _replayed(self, arguments: tuple[Hashable, ...]) -> Losses:
        self._calls[arguments] += 1
        if self._calls[arguments] <= _WARM_CALLS:
            return self._update(*arguments)
        if arguments not in self._graphs:
            graph = torch.cuda.CUDAGraph()
            with torch.cuda.graph(graph, self._pool):
                self._graphs[arguments] = graph, self._update(*arguments)
            self._pool = graph.pool()
        graph, losses = self._graphs[arguments]
        graph.replay()
        done = torch.cuda.Event(blocking=True)  # or the wait would take a core from the simulator
        done.record()
        done.synchronize()
        return losses
