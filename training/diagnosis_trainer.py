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
from training import diagnosis_examples as examples
from training import weight_file
from training.diagnosis_examples import SIDE, SMALL_SIDE, UNKNOWN, Example
from training.diagnosis_model import LEVELS, DiagnosisNet
from training.loop import Run
from training.optimisers import Optimisers
from training.prefetch import Prefetched

_NEW, _BATCH, _BUFFER = 3, 14, 10000  # an example costs more to make than to learn from
_CROP = 96
_PARTS = ("damage", "faults", "blur", "content", "spread")
_RATES = (0.006, 7e-4)
_RELUCTANCE = 0.2  # to find a filter: sharpening what was not softened does harm


class ReplayBuffer:
    """Recent examples. One is drawn more often the higher its last loss was."""

    def __init__(self) -> None:
        self._count = 0
        self.examples: dict[int, Example] = {}
        self.losses = np.zeros(_BUFFER)

    def draw(self, rng: np.random.Generator, new: list[Example]) -> list[int]:
        """The places of a batch, of which the first are the ``new`` examples'."""
        places = [(self._count + number) % _BUFFER for number in range(len(new))]
        self._count += len(new)
        self.examples |= dict(zip(places, new, strict=True))
        # The odds are bounded, since the worst examples are often only ambiguous.
        odds = self.losses[: len(self.examples)].clip(1.5, 4)
        count = len(new) * (_BATCH - _NEW) // _NEW
        return places + rng.choice(len(odds), count, p=odds / odds.sum()).tolist()


def _crops(rng: np.random.Generator, one: Example, side: int, count: int) -> list[tuple]:
    """The features of crops from different quarters, each on JPEG's grid and perhaps mirrored."""
    spare, crops = one.pixels.shape[1] - side, []
    for quarter in rng.permutation(4)[:count]:
        inward = PERIOD * rng.integers(spare // (3 * PERIOD) + 1, size=2)
        top, left = np.abs(spare * np.array(divmod(quarter, 2)) - inward)
        pixels = one.pixels[:, top : top + side, left : left + side]
        spectra = one.spectra[top // BLOCK :, left // BLOCK :][: side // BLOCK, : side // BLOCK]
        down, across = rng.choice([1, -1], 2)
        crops.append((pixels[:, ::down, ::across], spectra[::down, ::across]))
    return crops


def _known(loss: Callable[..., Tensor], outputs: Tensor, labels: Tensor, **options: Any) -> Tensor:
    return loss(outputs, labels.nan_to_num(), reduction="none", **options) * labels.isfinite()


def losses(outputs: Tensor, batch: list[Example]) -> Tensor:
    """(N, 5), for the ``_PARTS``. The damage is fitted by its median."""

    def labels(name: str) -> Tensor:
        return torch.tensor(np.array([getattr(one, name) for one in batch]))

    code, faults, blur, content, spread = outputs.split(OUTPUTS, 1)
    errors = _known(functional.smooth_l1_loss, code, labels("code"), beta=0.1)
    classes = {"ignore_index": UNKNOWN, "reduction": "none"}
    parts = [
        errors.sum(1) + errors[:, -1] + _RELUCTANCE * code[:, SIZES:-1].abs().sum(1),
        _known(functional.binary_cross_entropy_with_logits, faults, labels("faults")).sum(1),
        functional.cross_entropy(blur, labels("blur"), **classes),
        0.5 * functional.cross_entropy(content, labels("content"), **classes),
        0.5 * _known(functional.smooth_l1_loss, spread[:, 0], labels("spread").float(), beta=0.1),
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
        self._buffers, self._count = (
            {"large": ReplayBuffer(), "small": ReplayBuffer()},
            _NEW * run.batch,
        )
        self._examples = Prefetched(self._simulated, run.workers)

    def _simulated(self, step: int) -> list[list[Example]]:
        """A step's new examples: large ones, and at every third step small ones too."""
        rng, makers = (
            np.random.default_rng([9, self._seed, step]),
            (examples.example, examples.small_example),
        )
        return [
            [make(rng, self._sources) for _ in range(self._count)]
            for make in makers[: 1 + (step % 3 == 0)]
        ]

    def _losses(
        self, rng: np.random.Generator, batch: list[Example], side: int, count: int
    ) -> Tensor:
        crops = [crop for one in batch for crop in _crops(rng, one, side, count)]
        pixels, spectra = (
            torch.tensor(np.array(part)).float() for part in zip(*crops, strict=True)
        )
        if rng.random() < 0.5:
            pixels, spectra = pixels.mT, spectra.transpose(1, 2)
        file = [
            file_features(one.is_grey, one.jpeg, one.is_small, count * side**2) for one in batch
        ]
        return losses(self.net(pixels, spectra, torch.tensor(np.array(file))), batch)

    def update(self, step: int, progress: float) -> dict[str, float]:
        """Crops have seams, as the product's sample of a large picture has."""
        rng = np.random.default_rng([4, self._seed, step])
        shapes = [(SIDE, 1), (_CROP, 1), (_CROP, 2), (_CROP, 1), (_CROP, 4), (_CROP, 1), (_CROP, 2)]
        self.net.zero_grad()
        means = {}
        cuts = shapes[step % len(shapes)], (SMALL_SIDE // (1 + (step % 10 == 0)), 1)
        for (name, buffer), new, (side, count) in zip(
            self._buffers.items(), self._examples(step), cuts, strict=False
        ):
            places = buffer.draw(rng, new)
            parts = self._losses(rng, [buffer.examples[place] for place in places], side, count)
            buffer.losses[places] = parts.detach().sum(1).cpu().numpy()
            parts.sum(1).mean().backward()
            fresh = parts[: len(new)].detach().mean(0).tolist()
            means |= {f"{name} {part}": one for part, one in zip(_PARTS, fresh, strict=True)}
        if torch.nn.utils.clip_grad_norm_(self.net.parameters(), 8).isfinite():
            self._optimisers.step(step, progress)
        return means

    def export(self, path: Path) -> None:
        self.net.export(path)
