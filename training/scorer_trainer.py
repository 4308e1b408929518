"""The kernel scorer's trainer."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import WEIGHTS
from training import weight_file
from training.camera.shots import Shot
from training.loop import Run
from training.muon import HAS_BFLOAT16
from training.optimisers import Optimisers
from training.scorer_examples import KERNELS, augmented, example
from training.scorer_model import ScorerNet
from training.search_data import any_shot, searched_shots

_STEPS_A_SEARCH = 25
# An example costs more to make than to learn from, so each is used two or three times.
_NEW, _REPLAYED, _BUFFER = 3, 5, 1500
_SEARCHED_SHARE, _RECENT = 0.35, 200
_RATES = (0.003, 5e-4)  # from a random start, four times these


def _is_inner(name: str) -> bool:
    return name.endswith("weight") and not name.startswith(("layers.0.", "last"))


class ScorerTrainer:
    """Regresses the score on fresh shots, searched ones, and a replay buffer of examples."""

    def __init__(self, run: Run) -> None:
        self.net = ScorerNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        weight_file.read(WEIGHTS, self.net)
        self._optimisers = Optimisers(self.net, *_RATES, 0.05, _is_inner)
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._sources, self._seed = run.sources, run.seed
        count, cache = run.steps // _STEPS_A_SEARCH + 1, run.output.with_suffix(".searches")
        self._searched = [
            (one.shot, ImagePyramid(one.shot.picture.astype(np.float32)), one.found)
            for one in searched_shots(run.sources, count, cache)
        ]
        self._recent: list[tuple[Shot, ImagePyramid, list[Any]]] = []
        self._buffer: list[Any] = []

    def update(self, step: int, progress: float) -> dict[str, float]:
        rng = np.random.default_rng([2, self._seed, step])
        examples = self._examples(rng)
        planes = torch.from_numpy(
            np.concatenate([augmented(rng, planes) for planes, _ in examples])
        )
        targets = torch.tensor([scores for _, scores in examples])
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            errors = self.net(planes.contiguous()).view(-1, KERNELS) - targets
        # Ranking the kernels of one picture matters more than where that picture stands.
        loss = errors.var(dim=1, correction=0).mean() + 0.3 * errors.square().mean()
        # False alarms are rare, so the worst of the new examples is replayed twice as often.
        self._buffer.append(examples[int(errors[:_NEW].var(dim=1).argmax())])
        self.net.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(self.net.parameters(), 3).isfinite():
            self._optimisers.step(step, progress)
        return {"scores": loss.item()}

    def _examples(self, rng: np.random.Generator) -> list[Any]:
        if len(self._recent) < _RECENT or rng.random() < 0.45:
            shot = any_shot(rng, self._sources, (200, 200, 200, 240, 280, 400))
            self._recent = [*self._recent[1 - _RECENT :], (shot, ImagePyramid(shot.picture), [])]
        new = [self._example(rng) for _ in range(_NEW)]
        self._buffer = [*self._buffer[_NEW - _BUFFER :], *new]
        return new + [self._buffer[n] for n in rng.integers(len(self._buffer), size=_REPLAYED)]

    def _example(self, rng: np.random.Generator) -> Any:
        shots = self._searched if rng.random() < _SEARCHED_SHARE else self._recent
        return example(rng, *shots[rng.integers(len(shots))])

    def export(self, path: Path) -> None:
        self.net.export(path)
