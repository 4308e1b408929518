"""Train the network from a folder of images and export it. Run it again to resume.

python -m training.train_net IMAGES -o net.onnx
"""

import argparse
from pathlib import Path

import torch

from training.loop import train
from training.net_model import Shape
from training.net_trainer import NetTrainer
from training.patches import Photographs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="a folder of sharp images")
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/net.onnx"))
    parser.add_argument("--minutes", type=float, default=108, help="processor time to train for")
    options = parser.parse_args()
    torch.manual_seed(0)
    trainer = NetTrainer(Photographs(options.images), Shape())
    train(trainer, options.minutes, options.output.with_suffix(".pt"))

    from training.export import export

    export(trainer.net, trainer.schedule, options.output)


if __name__ == "__main__":
    main()
