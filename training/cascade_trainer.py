"""The cascade: a small network and a copy of the prior, trained for its few steps alone."""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from redve_cli.denoisers.cascade import DRAFT_STEPS, WEIGHTS
from training import weight_file
from training.curriculum import random_batch
from training.loop import Run
from training.net_model import INPUT_GAIN, Net, Shape
from training.optimisers import ClippedMean, Optimisers
from training.unrolled import LearnedSchedule, OutlierWeightNet, log_error, rows_for, scheduled

_PRIOR = Path(__file__).with_name("net.pt")
_DRAFT = Shape(32, 48, 0, 2, 1)
#: For each schedule, the rows of the prior's ``normal`` one that it starts from.
_ROWS = {"normal": [0, 1, 2, 4, 5], "uncertain": [0, 2, 4, 5]}
_BATCHES, _UNCERTAIN_SHARE, _CAMERA_SHARE = 4, 0.12, 0.33
_RATES = {"draft": (0.0035, 6e-4), "final": (0.0013, 2.5e-4)}
_TABLE_RATE = 4e-3


class CascadeTrainer:
    """Through whole solves of blurs, with the prior's outlier network held still."""

    def __init__(self, run: Run) -> None:
        self._photographs, self._seed = run.sources.photographs, run.seed
        prior = torch.load(_PRIOR, weights_only=True)
        self.nets = {"draft": Net(_DRAFT.scaled(run)), "final": Net(Shape())}
        self.outlier_net, schedule = OutlierWeightNet(), LearnedSchedule()
        self.nets["final"].load_state_dict(prior["net"])
        self.outlier_net.load_state_dict(prior["weigher"])
        schedule.load_state_dict(prior["table"])
        normal = schedule.tables["normal"].detach()
        self.tables = nn.ParameterDict({name: normal[rows] for name, rows in _ROWS.items()})
        self.model = nn.ModuleDict({**self.nets, "schedules": self.tables})
        if WEIGHTS.exists():
            weight_file.read(WEIGHTS, self.model, INPUT_GAIN)
        self._optimisers = {
            name: Optimisers(net, *(run.rate * one for one in _RATES[name]))
            for name, net in self.nets.items()
        }
        self._adam = torch.optim.Adam(self.tables.parameters(), betas=(0.9, 0.99))
        self._gradient = ClippedMean(self.model)
        self.parts: dict[str, Any] = {"model": self.model, "adam": self._adam}
        for name, optimisers in self._optimisers.items():
            self.parts |= {f"{name} {key}": one for key, one in optimisers.parts.items()}

    def update(self, step: int, progress: float) -> dict[str, float]:
        losses = self._gradient(self._loss([step, self._seed, n]) for n in range(_BATCHES))
        self._adam.param_groups[0]["lr"] = _TABLE_RATE * (1 - progress)
        self._adam.step()
        for optimisers in self._optimisers.values():
            optimisers.pace(step, progress)
            optimisers.step()
        return losses

    def _loss(self, seed: list[int]) -> tuple[str, Tensor]:
        rng = np.random.default_rng(seed)
        is_wrong = rng.random() < _UNCERTAIN_SHARE
        camera = is_wrong or rng.random() < _CAMERA_SHARE
        batch = random_batch(rng, self._photographs, camera, all_wrong=is_wrong, enlarges=False)
        rows = rows_for(self.tables["uncertain" if is_wrong else "normal"], batch)
        draft, final = (net.periodic() for net in self.nets.values())
        networks = chain([draft] * DRAFT_STEPS, [final] * len(rows))
        *earlier, answer = scheduled(networks, self.outlier_net.periodic(), rows, batch)
        name = "uncertain" if is_wrong else "camera" if camera else "exact"
        return name, log_error(batch, answer) + 0.01 * sum(log_error(batch, x) for x in earlier)

    def export(self, path: Path) -> None:
        exact = {f"{name}.head": net.zero_mean_head() for name, net in self.nets.items()}
        exact |= {f"schedules.{name}": table for name, table in self.tables.items()}
        weight_file.write(path, {"format_version": 1}, self.model, exact)
