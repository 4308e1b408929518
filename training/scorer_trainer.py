"""The kernel scorer's trainer."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import WEIGHTS
from training import weight_file
from training.graphs import Graphs, Losses
from training.loop import Run
from training.optimisers import Optimisers
from training.prefetch import Arrays, Prefetched, stacked
from training.replay import Replay, turned
from training.scorer_examples import KERNELS, example
from training.scorer_model import ScorerNet
from training.search_data import any_shot, numbered_shot, searches

_STEPS_A_SEARCH, _SEARCHED_SHARE = 25, 0.25
_NEW, _BATCH = 1, 3
#: The sides of the crops, with their shares of the memory and of the loss.
_CROPS = {192: (0.24, 0.6), 96: (0.06, 0.4)}
_RATES = (0.003, 5e-4)


def _is_inner(name: str) -> bool:
    return name.endswith("weight") and not name.startswith(("layers.0.", "last.2."))


class ScorerTrainer:
    """Regresses the score and the gain, on fresh shots and on some that were searched."""

    def __init__(self, run: Run) -> None:
        self.net = ScorerNet()
        weight_file.read(WEIGHTS, self.net)
        self._optimisers = Optimisers(
            self.net, *(run.rate * one for one in _RATES), 0.05, _is_inner
        )
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._sources, self._seed, self._fresh = run.sources, run.seed, run.fresh(_NEW)
        count, cache = run.steps // _STEPS_A_SEARCH + 1, run.output.with_suffix(".searches")
        self._searches = searches(run.sources, count, cache)
        self._replays = {side: Replay(_BATCH * run.batch, one) for side, (one, _) in _CROPS.items()}
        self._examples = Prefetched(self._simulated, run.workers)
        self._learn = Graphs(self._learned)

    def _simulated(self, step: int) -> list[Arrays]:
        """A step's new examples of each size. One shot gives one of each."""
        rng, examples = np.random.default_rng([2, self._seed, step]), []
        for _ in range(self._fresh):
            if rng.random() < _SEARCHED_SHARE:
                number = int(rng.integers(len(self._searches)))
                shot, found = numbered_shot(self._sources, number), self._searches[number]
            else:
                shot, found = any_shot(rng, self._sources, (200, 200, 200, 240, 280, 400)), []
            pyramid, largest = ImagePyramid(shot.picture), self._sources.photographs.largest_side
            examples.append([example(rng, shot, pyramid, found, min(n, largest)) for n in _CROPS])
        return [stacked(list(column)) for column in zip(*examples, strict=True)]

    def _learned(self) -> Losses:
        total, means = torch.zeros(()), {}
        for side, replay in self._replays.items():
            places, batch = replay.draw()
            shared, own = turned({name: batch[name] for name in ("shared", "own")}).values()
            passed, clipped = shared[:, None].expand_as(own).unbind(2)
            planes = torch.stack([passed, *own.unbind(2), clipped], -1).flatten(0, 1)
            errors = self.net(planes).view(-1, KERNELS, 2) - batch["targets"]
            # Ranking the kernels of one picture matters more than where that picture stands.
            losses = errors.var(dim=1, correction=0) + 0.5 * errors.square().mean(1)
            each = losses[:, 0] + losses[:, 1] / 2
            total = total + _CROPS[side][1] * each.mean()
            replay.odds[places] = each.detach().nan_to_num().clamp(0.4, 1.2)
            score, gain = losses[: self._fresh].detach().mean(0)
            replayed = each[self._fresh :].detach().mean()
            means |= {f"{side} score": score, f"{side} gain": gain, f"{side} replayed": replayed}
        self._optimisers.descend(total)
        return means

    def update(self, step: int, progress: float) -> dict[str, float]:
        for replay, arrays in zip(self._replays.values(), self._examples(step), strict=True):
            replay.add(arrays)
        self._optimisers.pace(step, progress)
        return self._learn()

    def export(self, path: Path) -> None:
        self.net.export(path)
