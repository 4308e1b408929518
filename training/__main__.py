"""Train one of redve's networks from a folder of images, and export it. Run it again to resume."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import torch

from training.cascade_trainer import CascadeTrainer
from training.descent_trainer import DescentTrainer
from training.diagnosis_trainer import DiagnosisTrainer
from training.loop import Run, Trainer, train
from training.mask_trainer import MaskTrainer
from training.net_trainer import NetTrainer
from training.restorer_trainer import RestorerTrainer
from training.scenes import Sources
from training.scorer_trainer import ScorerTrainer
from training.scratch_trainer import ScratchTrainer
from training.tnrd_trainer import TnrdTrainer
from training.video_trainer import VideoTrainer

_SPECIAL = ("device", "batch", "workers", "rate", "reuse")  # options that only some have


class Entry(NamedTuple):
    """``steps`` is the default length of a run. Some use kernels that only a CPU has."""

    trainer: Callable[[Run], Trainer]
    steps: int
    suffix: str = ".npz"
    options: tuple[str, ...] = ()


NETWORKS = {
    "net": Entry(NetTrainer, 40000, ".onnx"),
    "cascade": Entry(CascadeTrainer, 10000, options=("rate",)),
    "denoise": Entry(partial(RestorerTrainer, "denoise"), 30000, options=_SPECIAL),
    "enlarge": Entry(partial(RestorerTrainer, "enlarge"), 30000, options=_SPECIAL),
    "zoom": Entry(partial(RestorerTrainer, "zoom"), 20000, options=_SPECIAL),
    "drawing": Entry(partial(RestorerTrainer, "drawing"), 30000, options=_SPECIAL),
    "thumbnail": Entry(partial(RestorerTrainer, "thumbnail"), 10000, options=_SPECIAL),
    "scratches": Entry(ScratchTrainer, 15000, options=_SPECIAL),
    "video": Entry(VideoTrainer, 15000, options=_SPECIAL),
    "diagnosis": Entry(DiagnosisTrainer, 15000, options=_SPECIAL),
    "scorer": Entry(ScorerTrainer, 15000, options=_SPECIAL),
    "descent": Entry(DescentTrainer, 10000, options=("batch", "workers", "rate")),
    "blur_mask": Entry(MaskTrainer, 8000),
    "tnrd": Entry(TnrdTrainer, 5000),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument("--drawings", type=Path, help="a folder of SVG files")
    parser.add_argument("-o", "--output", type=Path, help="the checkpoint goes beside it")
    parser.add_argument("--steps", type=int, help="how many updates the whole run has")
    parser.add_argument("--seed", type=int, default=0, help="another gives other examples")
    parser.add_argument("--width", type=float, default=1, help="multiplies the channels")
    parser.add_argument("--depth", type=float, default=1, help="multiplies the residual blocks")
    parser.add_argument("--rate", type=float, default=1, help="multiplies the learning rates")
    parser.add_argument("--device", default="cpu", help="PyTorch's name for it, such as cuda")
    parser.add_argument("--batch", type=int, default=1, help="multiplies the examples in a step")
    parser.add_argument("--reuse", type=float, default=1, help="multiplies each example's uses")
    parser.add_argument("--minutes", type=float, default=math.inf, help="finish within so many")
    parser.add_argument("--workers", type=int, default=0, help="processes that make examples")
    given = parser.parse_args(arguments)
    entry = NETWORKS[given.network]
    for option in _SPECIAL:
        if option not in entry.options and getattr(given, option) != parser.get_default(option):
            able = ", ".join(name for name, one in NETWORKS.items() if option in one.options)
            parser.error(f"--{option} is for {able}. Leave it out.")
    if given.reuse < 1 or given.minutes <= 0:
        parser.error("--reuse must be at least 1, and --minutes above 0.")
    output = given.output or Path("runs", given.network + entry.suffix)
    sources = Sources.read(given.images, given.drawings)
    sizes = given.width, given.depth, given.batch, given.workers, given.rate, given.reuse
    run = Run(sources, output, given.steps or entry.steps, given.seed, *sizes, given.minutes)
    torch.manual_seed(run.seed)
    with torch.device(given.device):
        train(entry.trainer(run), run)
    print(f"Wrote {output}.")


if __name__ == "__main__":
    main()
