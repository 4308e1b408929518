"""One update of a restoration network."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from redve_cli.denoisers.conditioning import known, network_input
from redve_cli.engine.colours import OPPONENT
from redve_cli.estimate.noise.damage import estimate_damage
from redve_cli.likelihoods.damage import Damage
from training.camera import filters
from training.camera.damage import Pair, noisy_pair, plain_pair, small_pair
from training.muon import Muon
from training.patches import Photographs
from training.restorer_model import Restorer, Shape

_SCALE_SHARES = {1: 1.0, 2: 0.5, 3: 0.1, 4: 0.4}
_CELLS, _BATCH = 48, 10  # a patch's side in cells, and patches to an update
_RATES = {"muon": 0.0035, "adam": 6e-4}  # from the prior's layers, half as much again
_FLOOR = 1.0  # of the squared error, so that easy patches do not dominate


class Batch(NamedTuple):
    """``wanted`` is the truth less the picture's bicubic enlargement, in opponent colours."""

    planes: Tensor
    level: Tensor
    told: Tensor
    wanted: Tensor
    shares: Tensor  # of each channel in the loss: grey has no chroma


def batch_of(pairs: list[Pair], shape: Shape) -> Batch:
    def parts(pair: Pair) -> tuple[Any, ...]:
        picture, grey = pair.picture, len(pair.picture) == 1
        if picture.shape != pair.truth.shape:
            bicubic = filters.resizing(picture.shape[1], pair.truth.shape[1], "bicubic")
            picture = filters.applied(bicubic, picture)
        basis = np.eye(3, 1, dtype=np.float32) if grey else OPPONENT
        return (
            network_input(pair.picture, pair.jpeg),
            np.full((1, 1, 1), pair.damage.level(shape.floor)),
            np.concatenate([pair.damage.encoded(), known(grey, pair.jpeg)]),
            np.tensordot(basis, pair.truth - picture, 1),
            [1, 0, 0] if grey else [1 / 3] * 3,
        )

    columns = zip(*map(parts, pairs), strict=True)
    return Batch(*(torch.from_numpy(np.array(column, np.float32)) for column in columns))


def random_scale(rng: np.random.Generator, shape: Shape) -> int:
    return int(rng.choice(shape.scales, p=[_SCALE_SHARES[one] for one in shape.scales]))


def random_pair(rng: np.random.Generator, photographs: Photographs, side: int, scale: int) -> Pair:
    if scale == 1:
        return noisy_pair(rng, photographs, side)
    return small_pair(rng, photographs, side, scale)


def misjudged(rng: np.random.Generator, pair: Pair, estimated: float = 0.6) -> Damage:
    """The damage as it might be estimated from the whole picture, of which the patch is a part.

    That is somewhere between the shipped estimator's view of the patch and the truth.
    """
    damage, is_small = pair.damage, pair.picture.shape != pair.truth.shape
    errors = rng.normal(0, 0.2) + rng.normal(0, 0.12, (2, 1)) + rng.normal(0, 0.1, (2, 3))
    code = replace(damage, noise=damage.noise * np.exp(errors)).encoded()
    code += rng.normal(0, 0.04, len(code)) * (rng.random() < 0.5)
    if rng.random() < estimated:
        estimate = estimate_damage(pair.picture, pair.jpeg, is_small).encoded()
        code += min(rng.uniform(0, 1.6), 1) * (estimate - code)
    return Damage.decoded(code)


class RestorerTrainer:
    def __init__(self, photographs: Photographs, shape: Shape) -> None:
        self.photographs, self.shape, self.restorer = photographs, shape, Restorer(shape)
        inner, rest = [], []
        for name, parameter in self.restorer.named_parameters():
            is_inner = {"first", "second", "down", "up"} & set(name.split("."))
            (inner if is_inner else rest).append(parameter)
        self.optimisers: dict[str, torch.optim.Optimizer] = {
            "muon": Muon(inner, _RATES["muon"], decay=0.03),
            "adam": torch.optim.Adam(rest, betas=(0.9, 0.98), fused=True),
        }
        self.parts: dict[str, Any] = {"restorer": self.restorer, **self.optimisers}
        self._usual_norm = np.inf

    def update(self, step: int, progress: float) -> tuple[str, float]:
        rng, shape = np.random.default_rng([2, step]), self.shape
        scale, side = random_scale(rng, shape), _CELLS * shape.cell
        pair = plain_pair if shape.is_plain else random_pair
        pairs = [pair(rng, self.photographs, side, scale) for _ in range(_BATCH)]
        estimated = 0.15 if shape.is_plain else 0.6  # a discriminant names a clean one's filter
        pairs = [replace(one, damage=misjudged(rng, one, estimated)) for one in pairs]
        batch = batch_of(pairs, shape)
        if rng.random() < 0.3:  # tables and subsampling differ between the axes, and pictures turn
            batch = batch._replace(planes=batch.planes.mT, wanted=batch.wanted.mT)
        error = self.restorer(batch.planes, batch.level, batch.told, scale) - batch.wanted
        squared = (error.square().mean((2, 3)) * batch.shares).sum(1)
        loss = 10 * torch.log10(squared + _FLOOR).mean()  # minus the mean PSNR, plus a constant
        loss.backward()
        self._clip()
        share = min((step + 1) / 50, (1 - progress) / 0.8 + 0.005, 1)
        for name, optimiser in self.optimisers.items():
            optimiser.param_groups[0]["lr"] = _RATES[name] * share
            optimiser.step()
            optimiser.zero_grad()
        return f"scale {scale}", loss.item()

    def _clip(self) -> None:
        """The gradient, to near its usual norm, so that no batch outweighs the rest."""
        usual = self._usual_norm
        norm = float(nn.utils.clip_grad_norm_(self.restorer.parameters(), 1.5 * usual, True))
        self._usual_norm = (
            norm if usual == np.inf else usual + 0.03 * (min(norm, 3 * usual) - usual)
        )

    @torch.no_grad()
    def start_from_prior(self, checkpoint: Path) -> None:
        """Copy the prior's trained layers, which denoise already."""
        prior, net = torch.load(checkpoint, weights_only=True)["net"], self.restorer
        middle = [*net.before[1], *net.after[1]]
        for group, blocks in (
            ("before", net.before[0]),
            ("middle", middle),
            ("after", net.after[0]),
        ):
            for index, block in enumerate(blocks):
                if f"{group}.{index}.bias" not in prior:
                    continue
                block.load_state_dict(
                    {part: prior[f"{group}.{index}.{part}"] for part in block.state_dict()}
                )
        net.down[0].copy_(prior["down"])
        net.up[0].copy_(prior["up"])
        head = prior["head"] if self.shape.cell == 2 else prior["head"].unflatten(1, (3, 4)).sum(2)
        net.head[:, : head.shape[1]] = head
        if self.shape.cell == 2:
            net.tails["1"].copy_(-prior["tail"])
