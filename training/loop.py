"""The one training loop. It is paced by steps and seeded by their numbers, so a run repeats."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from redve_cli.engine.compiler import LINE
from redve_cli.system.resources import keep_freed_memory
from training.scenes import Sources

_CHECKPOINTS = 25  # in a run


@dataclass(frozen=True)
class Run:
    """What a trainer is given. ``width`` and ``depth`` multiply a network's channels and blocks.

    ``batch`` multiplies the examples in a step, and ``reuse`` how often each is shown. ``workers``
    are the processes that make them. ``rate`` multiplies the learning rates. A run that would
    take more than its ``minutes`` is paced by the clock instead, and then does not repeat. Files
    that are slow to make are kept beside the ``output``.
    """

    sources: Sources
    output: Path
    steps: int
    seed: int = 0
    width: float = 1.0
    depth: float = 1.0
    batch: int = 1
    workers: int = 0
    rate: float = 1.0
    reuse: float = 1.0
    minutes: float = math.inf

    def fresh(self, usual: int) -> int:
        """How many of a step's examples are new, where by default the ``usual`` are."""
        return max(round(usual * self.batch / self.reuse), 1)

    def widened(self, channels: int) -> int:
        return max(round(channels * self.width / LINE), 1) * LINE

    def deepened(self, blocks: int) -> int:
        return round(blocks * self.depth)


class Trainer(Protocol):
    parts: dict[str, Any]  # whatever has a state_dict

    def update(self, step: int, progress: float) -> dict[str, float]:
        """One step of the optimiser. Returns its losses by name."""

    def export(self, path: Path) -> None:
        """Write the weight file that the product reads."""


def train(trainer: Trainer, run: Run) -> None:
    """Update until the run's steps are done, resuming from its checkpoint, and export each one."""
    keep_freed_memory(2**28)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.backends.cuda.matmul.allow_tf32 = torch.backends.cudnn.benchmark = True
    done, checkpoint = 0, run.output.with_suffix(".pt")
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        done = saved["step"]
        for name, part in trainer.parts.items():
            part.load_state_dict(saved[name])
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()

    def progress() -> float:
        return max(done / run.steps, (time.monotonic() - began) / (60 * run.minutes))

    while progress() < 1:
        losses, until = defaultdict(list), min(progress() + 1 / _CHECKPOINTS, 1)
        while (now := progress()) < until:
            torch.manual_seed(run.seed * 2**24 + done)
            for name, loss in trainer.update(done, now).items():
                losses[name].append(loss)
            done += 1
        states = {name: part.state_dict() for name, part in trainer.parts.items()}
        partial = checkpoint.with_suffix(".partial")
        torch.save({"step": done, **states}, partial)
        partial.replace(checkpoint)
        trainer.export(run.output)
        means = ", ".join(f"{name} {np.mean(losses[name]):.3f}" for name in sorted(losses))
        print(f"step {done} of {run.steps}: {means}", flush=True)
    trainer.export(run.output)
