"""The trainer of the network that finds where a kernel holds."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from redve_cli.estimate.blur.kernel_ops import NO_BLUR, framed
from redve_cli.estimate.blur.varying.blur_mask import mask_planes
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from training import unet_file
from training.camera import props
from training.camera.graphics import graphic
from training.camera.optics import lens_disc, log_uniform, softened
from training.camera.sensor import Sensor
from training.camera.shots import blurred
from training.loop import Run
from training.net_model import Net, Shape
from training.optimisers import Optimisers
from training.patches import Patch, Photographs
from training.replay import turned

SHAPE = Shape(fine=16, coarse=32, before=1, middle=4, after=1)
_SIDE, _MARGIN = 96, 16
_NEW, _REPLAYED, _BUFFER = 2, 6, 800
_RATES = (0.012, 2e-3)


def _blur(rng: np.random.Generator) -> tuple[Kernel, Kernel]:
    """A streak or a defocus, and an estimate of it."""
    error, lens = rng.normal(0, 0.04, 2) * rng.random(), 0.2 + 0.6 * rng.random() ** 2
    if rng.random() < 0.3:
        radius = log_uniform(rng, 2, 8)
        return softened(lens_disc(rng, radius), lens), kernels.disk(radius * (1 + error[0]))
    length, angle = log_uniform(rng, 6, 28), rng.choice([0, 90, *rng.uniform(0, 180, 3)])
    estimate = kernels.motion(length * (1 + error[0]), angle + 57 * error[1])
    return softened(kernels.motion(length, angle), lens), estimate


def _outline(rng: np.random.Generator, side: int) -> Patch:
    """1 inside a blob, a box's corner, everything or nothing."""
    if (draw := rng.random()) < 0.2:
        return np.full((1, side, side), draw < 0.08, np.float32)
    if draw < 0.65:
        return 1 - inside if (inside := props.subject(rng, (1, side, side)))[0, 0, 0] else inside
    rows, columns = np.indices((side, side)) - rng.uniform(0.2, 0.6, (2, 1, 1)) * side
    return ((rows > 0) & (columns > 0) if draw < 0.85 else rows > 0)[None].astype(np.float32)


def example(rng: np.random.Generator, photographs: Photographs) -> Patch:
    """(4, _SIDE, _SIDE): the network's three planes, and the share that the kernel blurred."""
    side = min(_SIDE + 2 * _MARGIN, photographs.largest_side)

    def scene() -> Patch:
        if rng.random() < 0.08:
            return graphic(rng, side)[0].mean(axis=0, keepdims=True)
        return photographs.crop(rng, (side, side), grey=True)

    sensor = Sensor.random(rng) if rng.random() < 0.6 else Sensor(grain=log_uniform(rng, 0.1, 3))
    (kernel, estimate), inside, ground = _blur(rng), _outline(rng, side), sensor.light(scene())
    subject = sensor.light(scene()) if rng.random() < 0.7 else ground
    if rng.random() < 0.2:  # a ground that is soft for another reason
        ground = blurred(ground, softened(NO_BLUR, log_uniform(rng, 0.5, 2.5)))
    if rng.random() < 0.7:  # the subject passes in front of the ground
        subject, inside = blurred(inside * subject, kernel), blurred(inside, kernel)
    else:
        subject = inside * blurred(inside * subject + (1 - inside) * ground, kernel)
    picture = sensor.recorded(rng, subject + (1 - inside) * ground)[0].astype(np.float32)
    planes = np.concatenate([mask_planes(picture, framed(estimate)), (3 * inside - 0.5).clip(0, 1)])
    first = (side - _SIDE) // 2
    return planes[:, first : first + _SIDE, first : first + _SIDE]


class MaskTrainer:
    """Logistic regression of each pixel, on fresh examples and a replay buffer."""

    def __init__(self, run: Run) -> None:
        self.net, self._photographs = Net(SHAPE.scaled(run)), run.sources.photographs
        self._seed = run.seed
        self._optimisers = Optimisers(self.net, *_RATES)
        self.parts: dict[str, Any] = {"net": self.net, **self._optimisers.parts}
        self._buffer: list[Patch] = []

    def update(self, step: int, progress: float) -> dict[str, float]:
        rng = np.random.default_rng([7, self._seed, step])
        new = [example(rng, self._photographs) for _ in range(_NEW)]
        self._buffer = [*self._buffer[_NEW - _BUFFER :], *new]
        batch = new + [self._buffer[n] for n in rng.integers(len(self._buffer), size=_REPLAYED)]
        stacked = turned({"planes": torch.tensor(np.array(batch))})["planes"]
        planes, inside = stacked[:, :3].contiguous(), stacked[:, 3]
        # A ``Net`` gives its input less its output.
        logits = (planes - self.net.periodic()(planes, torch.ones(())))[:, 0]
        within = np.s_[:, 6:-6, 6:-6]  # the convolutions wrap around
        loss = functional.binary_cross_entropy_with_logits(logits[within], inside[within])
        self._optimisers.pace(step, progress)
        self._optimisers.descend(loss)
        return {"cross entropy": loss.item()}

    def export(self, path: Path) -> None:
        unet_file.export(self.net, path)
