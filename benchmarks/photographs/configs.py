"""The low-light and soft-lens configs, each on simulated photographs of its kind.

python -m benchmarks.photographs.configs [--count 12]

They were tuned on ``shots`` of the training images; these are of test images.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.common import data, load, print_table, shifted_psnr
from redve_cli.config import load_settings
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.jobs.arrays import restore
from training.camera import props
from training.camera.optics import Shake, lens_disc, softened
from training.camera.sensor import Sensor

SIDE = 288
Setup = tuple[Sensor, np.ndarray, np.ndarray]


def in_low_light(rng: np.random.Generator, sensor: Sensor, scene: np.ndarray) -> Setup:
    """A high ISO and a slow shutter: heavy grain, a short shake, and sometimes lamps."""
    sensor, light = replace(sensor, grain=rng.uniform(5, 12)), sensor.light(scene)
    light = props.at_night(rng, light) if rng.random() < 0.4 else light * rng.uniform(0.3, 0.8)
    return sensor, light, softened(Shake.random(rng, rng.uniform(6, 16)).kernel(), 0.6)


def through_a_soft_lens(rng: np.random.Generator, sensor: Sensor, scene: np.ndarray) -> Setup:
    disc = lens_disc(rng, rng.uniform(1.2, 2.2)) if rng.random() < 0.5 else NO_BLUR
    kernel = softened(disc, rng.uniform(0.8, 1.5) if disc is NO_BLUR else rng.uniform(0.5, 0.9))
    sensor = replace(sensor, grain=rng.uniform(0.7, 3), sharpening=0)
    return sensor, sensor.light(scene), kernel


KINDS: dict[str, Callable[..., Setup]] = {
    "low-light": in_low_light,
    "soft-lens": through_a_soft_lens,
}


def shots(kind: str, paths: Iterable[Path]) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Each picture, its truth, and whether it was a JPEG."""
    for seed, path in enumerate(paths):
        rng, scene = np.random.default_rng(seed), load(path)[:SIDE, :SIDE].transpose(2, 0, 1)
        sensor, light, kernel = KINDS[kind](rng, Sensor.random(rng), scene.astype(np.float32))
        padded = np.pad(light, [(0, 0), *((n // 2, (n - 1) // 2) for n in kernel.shape)], "reflect")
        exposure = signal.fftconvolve(padded, kernel[None].astype(np.float32), "valid", axes=(1, 2))
        picture = sensor.recorded(rng, exposure).astype(np.uint8).transpose(1, 2, 0)
        yield picture, sensor.rendered(light).transpose(1, 2, 0), bool(sensor.quality)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=12)
    paths, rows = sorted(data("eval", "cbsd68").iterdir())[: parser.parse_args().count], []
    for kind in KINDS:
        scores = []
        for picture, truth, lossy in shots(kind, paths):
            runs = (restore(picture, load_settings(name), jpeg=lossy) for name in (None, kind))
            scores.append([shifted_psnr(x, truth, 2) for x in (picture, *(r.image for r in runs))])
        rows.append([kind, *np.mean(scores, axis=0)])
    print_table("Mean PSNR, dB", ["Config", "Input", "With no option", "With the config"], rows)


if __name__ == "__main__":
    main()
