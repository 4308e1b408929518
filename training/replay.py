"""Experience replay: an example costs more to simulate than to learn from, so it is used again."""

from collections.abc import Mapping

import numpy as np
import psutil
import torch
from torch import Tensor

from training.prefetch import Arrays

Tensors = dict[str, Tensor]
_STEPS_KEPT = 10000


def _memory() -> int:
    if (device := torch.get_default_device()).type == "cuda":
        return int(torch.cuda.get_device_properties(device).total_memory)
    return int(psutil.virtual_memory().total) // 2


class Replay:
    """The latest examples, in at most this ``share`` of the device's memory.

    A batch of ``count`` begins with the ``fresh`` ones, which were added last. The rest are drawn
    by their ``odds``. All of it stays in the same tensors, so a CUDA graph can draw.
    """

    def __init__(self, count: int, share: float) -> None:
        self._count, self._share = count, share
        self._kept: Tensors = {}
        self.fresh = self._added = 0

    def add(self, arrays: Arrays) -> None:
        """Each array has a row for each example. Every call must bring as many."""
        new = {name: torch.as_tensor(one) for name, one in arrays.items()}
        if not self._kept:
            self._allocate(new)
        first = self._added % len(self.odds)
        for name, one in new.items():
            self._kept[name][first : first + self.fresh] = one
        self.odds[first : first + self.fresh] = 1
        self._first.fill_(first)
        self._added += self.fresh

    def _allocate(self, new: Tensors) -> None:
        self.fresh = len(next(iter(new.values())))
        fitting = int(self._share * _memory() / sum(one.nbytes for one in new.values()))
        size = self.fresh * (np.clip(fitting, 1, _STEPS_KEPT) if self._count > self.fresh else 1)
        self._kept = {name: one.new_empty(size, *one.shape[1:]) for name, one in new.items()}
        self.odds, self._first = torch.zeros(size), torch.zeros((), dtype=torch.long)

    def draw(self) -> tuple[Tensor, Tensors]:
        """A batch's places among the ``odds``, and its examples."""
        # In whole numbers, so that no rounding can pick a place that is still empty.
        totals = (256 * self.odds).long().cumsum(0)
        draws = torch.randint(2**48, (self._count - self.fresh,)) % totals[-1]
        old = torch.searchsorted(totals, draws, right=True)
        places = torch.cat([self._first + torch.arange(self.fresh), old])
        return places, {name: one[places] for name, one in self._kept.items()}


def turned(images: Mapping[str, Tensor], transposed: float = 0.5) -> Tensors:
    """Square (N, ..., H, W) images, mirrored at random, with that chance of being transposed.

    The images of one example all turn alike.
    """
    count = len(next(iter(images.values())))
    down, across, diagonal = torch.rand(3, count)

    def turn(image: Tensor) -> Tensor:
        shape = count, *[1] * (image.ndim - 1)
        image = torch.where(down.view(shape) < 0.5, image.flip(-2), image)
        image = torch.where(across.view(shape) < 0.5, image.flip(-1), image)
        return torch.where(diagonal.view(shape) < transposed, image.mT, image)

    return {name: turn(one) for name, one in images.items()}
