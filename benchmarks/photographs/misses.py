"""Blurs that people most want undone, simulated and restored with no option.

python -m benchmarks.photographs.misses [codes plates roll subjects] [--count 8] [--first 0]

The scenes are from CBSD68. Seeds from 100 guided the design.
"""

import argparse
from collections.abc import Callable
from statistics import fmean

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from benchmarks.common import across_cores, data, load, print_table, psnr, shifted_psnr
from benchmarks.photographs import varied_shots
from redve_cli.config import Settings
from redve_cli.jobs.arrays import restore
from redve_cli.operators import kernels
from redve_cli.pipeline.result import Result
from training.camera.codecs import jpeg

Row = list[object]


def scene(seed: int) -> np.ndarray:
    return load(sorted(data("eval", "cbsd68").iterdir())[seed * 11 % 68]).astype(np.float32)


def recorded(rng: np.random.Generator, light: np.ndarray, noise: float) -> np.ndarray:
    return (light + rng.normal(0, noise, light.shape)).round().clip(0, 255).astype(np.uint8)


def restored(picture: np.ndarray, lossy: bool = False) -> Result:
    return restore(picture, Settings(jobs=1), jpeg=lossy)


def blurred_code(seed: int) -> tuple[np.ndarray, str]:
    """A QR code with modules of 5 to 8 pixels, under a Gaussian of two thirds that, as JPEG 92."""
    import cv2

    rng = np.random.default_rng([1, seed])
    text, module = "".join(rng.choice(list("redv0123/."), rng.integers(12, 50))), 5 + seed % 4
    code = np.pad(cv2.QRCodeEncoder.create().encode(text), 3, constant_values=255)
    dark, light = (0, 255) if seed % 3 else (rng.uniform(10, 50), rng.uniform(190, 240))
    sharp = dark + (light - dark) / 255 * code.repeat(module, 0).repeat(module, 1)
    picture = recorded(rng, ndimage.gaussian_filter(sharp, module * 2 / 3), seed % 2)
    return jpeg(picture[None].astype(np.float32), 92)[0].astype(np.uint8), text


def codes(seed: int) -> Row:
    import cv2

    picture, text = blurred_code(seed)
    result, read = restored(picture, lossy=True), cv2.QRCodeDetector().detectAndDecode
    return [result.psf_family, *(float(read(one)[0] == text) for one in (picture, result.image))]


def streaked_plate(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Dark letters on a light plate, alone or on a car's body, streaked by 20 pixels."""
    rng = np.random.default_rng([2, seed])
    size, margin = int(rng.integers(36, 72)), int(rng.choice([0, 20, 70]))
    width, height = 6 * size + 2 * margin, int(1.7 * size) + 2 * margin
    page = Image.new("L", (width, height), int(rng.integers(30, 130)))
    pen, box = ImageDraw.Draw(page), (margin, margin, width - margin, height - margin)
    pen.rectangle(box, int(rng.integers(195, 245)))
    letters = "".join(rng.choice(list("ABCDEFGHKLMNPRSTVXZ0123456789"), 7))
    font, ink = ImageFont.load_default(size), int(rng.integers(10, 50))
    pen.text((width / 2, height / 2), letters, ink, font, "mm", stroke_width=seed % 3)
    sharp = np.asarray(page, np.float32)
    kernel = kernels.motion(20, rng.choice([0, rng.uniform(-20, 20), rng.uniform(0, 180)]))
    return recorded(rng, ndimage.convolve(sharp, kernel, mode="nearest"), 2), sharp


def plates(seed: int) -> Row:
    picture, sharp = streaked_plate(seed)
    result = restored(picture)
    return [result.psf_family, psnr(result.image, sharp) - psnr(picture, sharp)]


def rolled(seed: int) -> tuple[np.ndarray, np.ndarray]:
    pair = varied_shots.roll(np.random.default_rng([3, seed]), scene(seed).transpose(2, 0, 1))
    return pair.picture.transpose(1, 2, 0).astype(np.uint8), pair.truth.transpose(1, 2, 0)


def roll(seed: int) -> Row:
    picture, sharp = rolled(seed)
    result = restored(picture)
    gain = shifted_psnr(result.image, sharp, 3) - shifted_psnr(picture, sharp, 3)
    return ["field" if result.psf_field else result.psf_family, gain]


def moving_subject(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An object streaked by 15 pixels in a sharp scene; the truth; and where the object is."""
    rng, ground = np.random.default_rng([4, seed]), scene(seed)
    thing, shape = scene(seed + 5), ground.shape[:2]
    thing = thing if thing.shape == ground.shape else thing.swapaxes(0, 1)
    middle, halves = rng.uniform(0.35, 0.65, 2) * shape, rng.uniform((50, 70), (80, 110))
    places = np.abs(np.moveaxis(np.indices(shape), 0, -1) - middle) / halves
    inside = (np.sum(places ** (2, 20)[seed % 2], -1, keepdims=True) < 1).astype(np.float32)
    kernel = kernels.motion(15, rng.choice([0, rng.uniform(0, 180)]))[..., None]
    sharp = inside * thing + (1 - inside) * ground
    if seed % 4 < 2:  # it passes in front of the ground
        cover = ndimage.convolve(inside, kernel)
        light = ndimage.convolve(inside * thing, kernel) + (1 - cover) * ground
    else:  # a part of the picture is streaked within its outline
        light = np.where(inside, ndimage.convolve(sharp, kernel), sharp)
    return recorded(rng, light, 1), sharp, inside[..., 0] > 0


def subjects(seed: int) -> Row:
    picture, sharp, inside = moving_subject(seed)
    result, rest = restored(picture), ndimage.distance_transform_edt(~inside) > 15
    gain = psnr(result.image[inside], sharp[inside]) - psnr(picture[inside], sharp[inside])
    return [result.psf_family, gain, min(psnr(result.image[rest], picture[rest]), 60)]


SETS: dict[str, tuple[Callable[[int], Row], list[str]]] = {
    "codes": (codes, ["Input decodes", "Result decodes"]),
    "plates": (plates, ["Gain, dB"]),
    "roll": (roll, ["Gain at the best shift, dB"]),
    "subjects": (subjects, ["The object's gain, dB", "The rest against the input, up to 60 dB"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--count", type=int, default=8)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    for name in given.sets:
        trial, columns = SETS[name]
        rows = across_cores(trial, range(given.first, given.first + given.count))
        means = map(fmean, list(zip(*rows, strict=True))[1:])
        print_table(name, ["Found", *columns], [*rows, ["Mean", *means]])


if __name__ == "__main__":
    main()
