"""Train a restoration network from a folder of images and export it. Run it again to resume.

python -m training.train_restorer IMAGES -o runs/denoise.npz
python -m training.train_restorer IMAGES -o runs/enlarge.npz
python -m training.train_restorer IMAGES -o runs/thumbnail.npz

The name says which. A new run starts from the shipped file, or without one from the prior;
the thumbnails' network grows from ``enlarge.npz``.
"""

from pathlib import Path

import torch

from redve_cli.denoisers.base import SHIPPED
from training import restorer_file
from training.loop import parse_options, train
from training.patches import Photographs
from training.restorer_model import SHAPES
from training.restorer_trainer import RestorerTrainer


def main() -> None:
    options = parse_options(__doc__, "runs/denoise.npz", minutes=100)
    output, names = options.output, [f"{name}.npz" for name in SHAPES]
    if output.name not in names:
        raise SystemExit(f"Name the output {' or '.join(names)}, to say which network to train.")
    torch.manual_seed(0)
    photographs, shape = Photographs(options.images), SHAPES[output.stem]
    trainer = RestorerTrainer(photographs, shape)
    if (SHIPPED / output.name).exists():
        restorer_file.load(trainer.restorer, SHIPPED / output.name)
    elif shape.is_plain:
        restorer_file.load(trainer.restorer, SHIPPED / "enlarge.npz")
    else:
        trainer.start_from_prior(Path(__file__).with_name("net.pt"))
    train(trainer, options.minutes, output.with_suffix(".pt"))
    restorer_file.export(trainer.restorer, output)
    print(f"Wrote {output}.")


if __name__ == "__main__":
    main()
