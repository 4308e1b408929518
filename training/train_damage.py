"""Train the damage estimator from a folder of images. Run it again to resume.

python -m training.train_damage IMAGES -o runs/damage.npz

A new run starts from the shipped weights. The simulated pictures' features are kept in a file
beside the output, which later runs add to.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from redve_cli.denoisers.conditioning import ESTIMATED, octave_levels
from redve_cli.estimate.noise.damage import MOST_ODDS, POOLS, WEIGHTS, block_features, context
from redve_cli.likelihoods.damage import SIZES, Damage
from training.cache import cached
from training.camera.damage import Pair, noisy_pair, scene
from training.camera.graphics import graphic, static, stretched_sky
from training.camera.optics import log_uniform, random_blur
from training.camera.shots import blurred
from training.loop import parse_options, train
from training.muon import Muon
from training.patches import Photographs
from training.restorer_model import SHAPES
from training.restorer_trainer import random_pair, random_scale

_PICTURES_A_MINUTE = 12000  # of training
_KEPT, _SEEN, _BATCH = 400, 144, 48  # blocks of a picture, those in one update, and pictures
_JITTER = 0.03
_RELUCTANCE = 0.2  # to find a filter: sharpening what was not softened does harm
_WIDTH, _VALUES = 96, 8
_RATES = {"muon": 0.01, "adam": 2e-3}


class Example(NamedTuple):
    features: np.ndarray
    context: np.ndarray
    code: np.ndarray


def _undamaged(rng: np.random.Generator, photographs: Photographs, side: int) -> Pair:
    """What must not pass for damage: texture, graphics, and a true blur with hardly any noise."""
    truth = picture = scene(rng, photographs, side)
    if (draw := rng.random()) < 0.3:
        drawn, kind = graphic(rng, side)
        truth = picture = truth if kind in (static, stretched_sky) else drawn.round()
    elif draw < 0.6:
        truth = blurred(truth, random_blur(rng, 20)[1]).clip(0, 255)
        picture = truth + log_uniform(rng, 0.1, 3) * rng.standard_normal(truth.shape, np.float32)
    damage = Damage(octave_levels(picture - truth), 0, Damage.none().response)
    return Pair(picture.round().clip(0, 255), truth, damage, None)


def _achromatic(rng: np.random.Generator, photographs: Photographs, side: int) -> Pair:
    """White noise that is the same in every channel, and so is easily taken for texture."""
    truth = scene(rng, photographs, side, rng.uniform(1, 1.5))
    noise = log_uniform(rng, 4, 35) * rng.standard_normal(truth.shape[1:], np.float32)
    picture = (truth + noise).round().clip(0, 255)
    return Pair(
        picture, truth, Damage(octave_levels(picture - truth), 0, Damage.none().response), None
    )


def example(rng: np.random.Generator, photographs: Photographs) -> Example:
    scale = random_scale(rng, SHAPES["enlarge"]) if rng.random() < 0.42 else 1
    sides = {1: (64, 128, 192, 192, 256), 2: (48, 96, 128, 160)}.get(scale, (48, 64, 96))
    side = min(int(rng.choice(sides)), photographs.largest_side // scale // 16 * 16)
    if scale == 1 and (draw := rng.random()) < 0.3:
        pair = (
            _undamaged(rng, photographs, side)
            if draw < 0.14
            else noisy_pair(rng, photographs, side, True)
        )
    elif rng.random() < 0.06:
        pair = _achromatic(rng, photographs, side)
    else:
        pair = random_pair(rng, photographs, side, scale)
    features = rng.permutation(np.concatenate(block_features(pair.picture)))[:_KEPT].astype(
        np.float16
    )
    return Example(features, context(pair.picture, pair.jpeg, scale > 1), pair.damage.encoded())


def examples(photographs: Photographs, count: int, cache: Path) -> list[Example]:
    def fields(seed: int) -> tuple[Any, ...]:  # a class of ``__main__`` would not unpickle
        return tuple(example(np.random.default_rng([3, seed]), photographs))

    return [Example(*one) for one in cached(fields, count, cache)]


def _perceptron(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Linear(inputs, _WIDTH),
        nn.ReLU(),
        nn.Linear(_WIDTH, _WIDTH),
        nn.ReLU(),
        nn.Linear(_WIDTH, outputs),
    )


class Estimator(nn.Module):
    """The twin of ``estimate_damage``, for examples like this one."""

    def __init__(self, like: Example) -> None:
        super().__init__()
        self.block = _perceptron(like.features.shape[1], POOLS * (1 + _VALUES))
        self.picture = _perceptron(POOLS * _VALUES + len(like.context), ESTIMATED)

    def forward(self, features: Tensor, told: Tensor) -> Tensor:
        described = self.block(features)
        shares = torch.softmax(MOST_ODDS * torch.tanh(described[..., :POOLS] / MOST_ODDS), 1)
        pooled = (shares[..., None] * described[..., POOLS:].unflatten(2, (POOLS, -1))).sum(1)
        code: Tensor = self.picture(torch.cat([pooled.flatten(1), told], 1))
        return code


class DamageTrainer:
    def __init__(self, given: list[Example]) -> None:
        self.examples, self.estimator = given, Estimator(given[0])
        parameters = list(self.estimator.parameters())
        self.optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon([one for one in parameters if one.ndim == 2], _RATES["muon"], decay=0.1),
            "adam": torch.optim.Adam([one for one in parameters if one.ndim == 1]),
        }
        self.parts: dict[str, Any] = {"estimator": self.estimator, **self.optimisers}

    def update(self, step: int, progress: float) -> tuple[str, float]:
        """Fits the median, so that no rare damage is assumed until it is the likeliest."""
        rng = np.random.default_rng([4, step])
        chosen = [self.examples[n] for n in rng.integers(len(self.examples), size=_BATCH)]
        features = [
            np.resize(rng.permutation(one.features), (_SEEN, one.features.shape[1]))
            for one in chosen
        ]
        _, *others = zip(*chosen, strict=True)
        features, told, codes = (torch.tensor(np.array(one)).float() for one in (features, *others))
        # Without noise in the features it learns to know the pictures by heart.
        estimate = self.estimator(
            features + _JITTER * torch.randn(_BATCH, 1, features.shape[2]), told
        )
        errors = functional.smooth_l1_loss(estimate, codes, reduction="none", beta=0.1)
        loss = errors.sum(1) + errors[:, -1] + _RELUCTANCE * estimate[:, SIZES:-1].abs().sum(1)
        loss = loss.mean() / ESTIMATED  # the zoom counts twice, being rare
        loss.backward()
        for name, optimiser in self.optimisers.items():
            optimiser.param_groups[0]["lr"] = _RATES[name] * (1.005 - progress)
            optimiser.step()
            optimiser.zero_grad()
        return "damage", loss.item()

    def export(self, path: Path) -> None:
        arrays = {name: one.numpy() for name, one in self.estimator.state_dict().items()}
        np.savez(path, **arrays)


def main() -> None:
    options = parse_options(__doc__, "runs/damage.npz", minutes=3)
    torch.manual_seed(0)
    count = max(round(_PICTURES_A_MINUTE * options.minutes), 1)
    cache = options.output.with_suffix(".examples")
    trainer = DamageTrainer(examples(Photographs(options.images), count, cache))
    with np.load(WEIGHTS) as shipped:
        trainer.estimator.load_state_dict({name: torch.tensor(shipped[name]) for name in shipped})
    train(trainer, options.minutes, options.output.with_suffix(".pt"))
    trainer.export(options.output)


if __name__ == "__main__":
    main()
