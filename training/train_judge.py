"""Train the shipped judge on, from a folder of images, and export it. Run it again to resume.

python -m training.train_judge IMAGES -o judge.npz
"""

from typing import Any

import numpy as np
import torch

from redve_cli.estimate.blur.judge import WEIGHTS
from redve_cli.estimate.blur.regions import Scene
from training.album import Study, random_shot, studies
from training.camera.shots import Shot
from training.judge_lessons import KERNELS, lesson, turned
from training.judge_model import JudgeNet
from training.loop import parse_options, train
from training.muon import Muon
from training.patches import Photographs

_STUDIES_A_MINUTE = 20
# A lesson costs more to make than to learn from, so each is used about twice.
_NEW_LESSONS, _OLD_LESSONS, _KEPT_LESSONS = 4, 4, 600
_STUDIED_SHARE, _ALBUM = 0.4, 100
_RATES = {"muon": 0.004, "adam": 7e-4}  # from a random start, three times these


class JudgeTrainer:
    def __init__(self, photographs: Photographs, studied: list[Study]) -> None:
        self.net = JudgeNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.net.load(WEIGHTS)
        named = dict(self.net.named_parameters())
        inner = [named.pop(f"layers.{index}.weight") for index in range(1, len(self.net.layers))]
        self._optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(inner, _RATES["muon"], decay=0.05),
            "adam": torch.optim.Adam(named.values(), betas=(0.9, 0.98)),
        }
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers}
        self._photographs = photographs
        self._studied = [(study.shot, study.scene, study.found) for study in studied]
        self._album: list[tuple[Shot, Scene, list[Any]]] = []
        self._kept: list[Any] = []

    def update(self, step: int, progress: float) -> tuple[str, float]:
        rng = np.random.default_rng([2, step])
        lessons = self._lessons(rng)
        planes = torch.from_numpy(np.concatenate([turned(rng, planes) for planes, _ in lessons]))
        deserved = torch.tensor([verdicts for _, verdicts in lessons])
        errors = self.net(planes.contiguous()).view(-1, KERNELS) - deserved
        # Ranking the kernels of one picture matters more than where that picture stands.
        loss = errors.var(dim=1, correction=0).mean() + 0.3 * errors.square().mean()
        self.net.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(self.net.parameters(), 3).isfinite():
            share = min((step + 1) / 40, 1, (1 - progress) / 0.8 + 0.01)
            for name, optimiser in self._optimisers.items():
                optimiser.param_groups[0]["lr"] = _RATES[name] * share
                optimiser.step()
        return "verdicts", loss.item()

    def _lessons(self, rng: np.random.Generator) -> list[Any]:
        if len(self._album) < _ALBUM or rng.random() < 0.5:
            shot = random_shot(rng, self._photographs, (200, 200, 240, 280, 320, 400), 1 / 4.5)
            self._album = [*self._album[1 - _ALBUM :], (shot, Scene(shot.picture), [])]
        studied = rng.random(_NEW_LESSONS) < _STUDIED_SHARE
        shelves = [self._studied if one else self._album for one in studied]
        new = [lesson(rng, *shelf[rng.integers(len(shelf))]) for shelf in shelves]
        self._kept = [*self._kept[_NEW_LESSONS - _KEPT_LESSONS :], *new]
        return new + [self._kept[n] for n in rng.integers(len(self._kept), size=_OLD_LESSONS)]


def main() -> None:
    options = parse_options(__doc__, "runs/judge.npz", minutes=30)
    torch.manual_seed(0)
    photographs, count = Photographs(options.images), int(_STUDIES_A_MINUTE * options.minutes) + 1
    trainer = JudgeTrainer(
        photographs, studies(photographs, count, options.output.with_suffix(".studies"))
    )
    train(trainer, options.minutes, options.output.with_suffix(".pt"))
    trainer.net.export(options.output)


if __name__ == "__main__":
    main()
