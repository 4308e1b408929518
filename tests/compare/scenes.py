"""Small sharp images, and ways to read what compare writes."""

import csv
from pathlib import Path

import numpy as np
from PIL import Image

SAMPLES = Path(__file__).parents[2] / "sample_images"
CHEAP = "--psf box:3 --denoiser median --iterations 3 --tol 0 --jobs 1 --solvers fp-mpe"


def scene(side=48):
    """The middle of the rocket, in colour."""
    with Image.open(SAMPLES / "rocket.png") as image:
        return np.asarray(image)[200 : 200 + side, 265 : 265 + side]


def save(path, pixels=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(scene() if pixels is None else pixels).save(path)


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
