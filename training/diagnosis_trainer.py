"""One update of the diagnosis network, on fresh examples and on those it got wrong."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from redve_cli.estimate.diagnosis.features import file_features
from redve_cli.estimate.diagnosis.findings import OUTPUTS
from redve_cli.estimate.diagnosis.network import WEIGHTS
from redve_cli.likelihoods.damage import SIZES
from redve_cli.likelihoods.quantisation import BLOCK, PERIOD
from training import weight_file
from training.diagnosis_examples import SIDE, SMALL_SIDE, UNKNOWN, example, small_example
from training.diagnosis_model import LEVELS, DiagnosisNet
from training.graphs import Graphs, Losses
from training.loop import Run
from training.optimisers import Optimisers
from training.prefetch import Arrays, Prefetched, stacked
from training.replay import Replay, Tensors, turned

_NEW, _BATCH = 3, 14
_MEMORY = {"large": 0.28, "small": 0.03}
#: The steps take these in turn: which examples, and the side and number of the crops of each.
_CUTS = [
    *[("large", SIDE, 1), ("large", 96, 1), ("small", SMALL_SIDE, 1), ("large", 96, 4)],
    *[("large", 96, 2), ("small", SMALL_SIDE, 1), ("large", SIDE, 1), ("large", 96, 2)],
] * 4
_CUTS[-3] = ("small", SMALL_SIDE // 2, 1)
_PARTS = ("damage", "faults", "blur", "content", "spread")
_RATES = (0.006, 7e-4)
_RELUCTANCE = 0.25  # to find a filter: sharpening what was not softened does harm


def _crops(batch: Tensors, side: int, count: int) -> Tensors:
    """``count`` of each example's features, from different quarters and on JPEG's grid."""
    size, whole = len(batch["pixels"]), batch["pixels"].shape[-1]
    quarters, spare = torch.rand(size, 4).argsort(1)[:, :count].flatten(), whole - side
    inward = PERIOD * torch.randint(spare // (3 * PERIOD) + 1, (2, size * count))
    corners = (spare * torch.stack([quarters // 2, quarters % 2]) - inward).abs()
    owners = (torch.arange(size * count) // count)[:, None, None]

    def cut(features: Tensor, cell: int) -> Tensor:
        rows, columns = corners[..., None] // cell + torch.arange(side // cell)
        return features[owners, :, rows[:, :, None], columns[:, None]].permute(0, 3, 1, 2)

    return {"pixels": cut(batch["pixels"], 1), "spectra": cut(batch["spectra"], BLOCK)}


def _known(loss: Callable[..., Tensor], outputs: Tensor, labels: Tensor, **options: Any) -> Tensor:
    return loss(outputs, labels.nan_to_num(), reduction="none", **options) * labels.isfinite()


def losses(outputs: Tensor, labels: Tensors) -> Tensor:
    """(N, 5), for the ``_PARTS``. The damage is fitted by its median."""
    code, faults, blur, content, spread = outputs.split(OUTPUTS, 1)
    errors = _known(functional.smooth_l1_loss, code, labels["code"], beta=0.1)
    classes = {"ignore_index": UNKNOWN, "reduction": "none"}
    parts = [
        errors.sum(1) + errors[:, -1] + _RELUCTANCE * code[:, SIZES:-1].abs().sum(1),
        _known(functional.binary_cross_entropy_with_logits, faults, labels["faults"]).sum(1),
        functional.cross_entropy(blur, labels["blur"], **classes),
        0.5 * functional.cross_entropy(content, labels["content"], **classes),
        0.5 * _known(functional.smooth_l1_loss, spread[:, 0], labels["spread"], beta=0.1),
    ]
    return torch.stack(parts, 1)


class DiagnosisTrainer:
    def __init__(self, run: Run) -> None:
        levels = tuple((run.widened(width), run.deepened(count)) for width, count in LEVELS)
        self.net, self._sources, self._seed = DiagnosisNet(levels), run.sources, run.seed
        weight_file.read(WEIGHTS, self.net)
        named = dict(self.net.named_parameters())
        self._optimisers = Optimisers(
            self.net,
            *(run.rate * one for one in _RATES),
            inner=lambda name: named[name].ndim > 1 and "picture.4" not in name,
        )
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._replays = {name: Replay(_BATCH * run.batch, one) for name, one in _MEMORY.items()}
        self._fresh, self._learn = run.fresh(_NEW), Graphs(self._learned)
        self._examples = Prefetched(self._simulated, run.workers)

    def _simulated(self, step: int) -> Arrays:
        rng = np.random.default_rng([9, self._seed, step])
        make = example if _CUTS[step % len(_CUTS)][0] == "large" else small_example
        return stacked([make(rng, self._sources) for _ in range(self._fresh)])

    def _learned(self, name: str, side: int, count: int) -> Losses:
        """Crops have seams, as the product's sample of a large picture has."""
        places, batch = self._replays[name].draw()
        pixels, spectra = (one.float() for one in turned(_crops(batch, side, count)).values())
        batch["file"][:, -1].fill_(float(file_features(False, None, False, count * side**2)[-1]))
        parts = losses(self.net(pixels, spectra.permute(0, 2, 3, 1), batch["file"]), batch)
        self._optimisers.descend(parts.sum(1).mean())
        parts = parts.detach().nan_to_num()
        # The odds are bounded, since the worst examples are often only ambiguous.
        self._replays[name].odds[places] = parts.sum(1).clamp(1.5, 4)
        fresh = zip(_PARTS, parts[: self._fresh].mean(0), strict=True)
        return {f"{name} {part}": one for part, one in fresh} | {
            f"{name} replayed": parts[self._fresh :].sum(1).mean()
        }

    def update(self, step: int, progress: float) -> dict[str, float]:
        cut = _CUTS[step % len(_CUTS)]
        self._replays[cut[0]].add(self._examples(step))
        self._optimisers.pace(step, progress)
        return self._learn(*cut)

    def export(self, path: Path) -> None:
        self.net.export(path)
