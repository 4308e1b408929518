"""Train the network from a folder of images and export it. Run it again to resume.

python -m training.train_net IMAGES -o net.onnx
"""

import torch

from training.export import export
from training.loop import parse_options, train
from training.net_model import Shape
from training.net_trainer import NetTrainer
from training.patches import Photographs
from training.workers import spare_cores


def main() -> None:
    options = parse_options(__doc__, "runs/net.onnx", minutes=135)
    torch.manual_seed(0)
    trainer = NetTrainer(Photographs(options.images), Shape(), spare_cores())
    train(trainer, options.minutes, options.output.with_suffix(".pt"))
    export(trainer.net, trainer.schedule, trainer.outlier_net, options.output)


if __name__ == "__main__":
    main()
