"""A resumable training loop, paced by processor time so that a busy machine changes nothing."""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from redve_cli.system.resources import keep_freed_memory

_CHECKPOINT_SECONDS = 120


class Trainer(Protocol):
    parts: dict[str, Any]  # whatever has a state_dict

    def update(self, step: int, progress: float) -> tuple[str, float]: ...


def parse_options(description: str | None, output: str, minutes: float) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(output), help="the checkpoint goes beside it"
    )
    parser.add_argument(
        "--minutes", type=float, default=minutes, help="processor time to train for"
    )
    return parser.parse_args()


def train(trainer: Trainer, minutes: float, checkpoint: Path) -> None:
    """Update until ``minutes`` are spent, counting those already in the checkpoint."""
    keep_freed_memory(2**28)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    step, spent = 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        step, spent = saved["step"], saved["seconds"]
        for name, part in trainer.parts.items():
            part.load_state_dict(saved[name])
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(step)
    while spent < 60 * minutes:
        until, losses = min(spent + _CHECKPOINT_SECONDS, 60 * minutes), defaultdict(list)
        while spent < until:
            began = time.thread_time()
            name, loss = trainer.update(step, spent / (60 * minutes))
            losses[name].append(loss)
            step, spent = step + 1, spent + time.thread_time() - began
        states = {name: part.state_dict() for name, part in trainer.parts.items()}
        partial = checkpoint.with_suffix(".partial")
        torch.save({"step": step, "seconds": spent, **states}, partial)
        partial.replace(checkpoint)
        means = ", ".join(f"{name} {np.mean(values):.3f}" for name, values in losses.items())
        print(f"{spent / 60:.0f} of {minutes:g} minutes, step {step}: {means}", flush=True)
