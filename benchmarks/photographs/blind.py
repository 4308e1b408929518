"""Does blind restoration do harm? Randomly blurred and sharp test images, and a large one.

python -m benchmarks.photographs.blind [--count 50] [--parts blurred sharp large]
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.common import data, load, print_table, psnr
from redve_cli.config import Settings
from redve_cli.jobs.arrays import estimate_kernel, restore
from training import blurs

CROP = 256
HARM = 0.5  # dB


def pictures(count: int) -> list[Path]:
    """Grey and colour test images, in a fixed random order."""
    paths = sorted(data("eval").glob("*/*.*"))
    # The other end of this order informed the estimator's checks, so it is used last.
    order = np.random.default_rng(0).permutation(len(paths))[::-1]
    return [paths[index] for index in order[:count]]


def middle(image: np.ndarray, height: int = CROP, width: int = CROP) -> np.ndarray:
    top, left = max(image.shape[0] - height, 0) // 2, max(image.shape[1] - width, 0) // 2
    return image[top : top + height, left : left + width]


def photographed(
    scene: np.ndarray, kernel: np.ndarray, noise: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """An 8-bit blurred picture whose scene goes on past the frame, and its sharp original."""
    taps = kernel if scene.ndim == 2 else kernel[..., None]
    blurred = signal.fftconvolve(scene.astype(np.float32), taps, "valid", axes=(0, 1))
    blurred += noise * rng.standard_normal(blurred.shape)
    return blurred.round().clip(0, 255).astype(np.uint8), middle(scene, *blurred.shape[:2])


def blurred_at_random(count: int) -> None:
    outcomes = []
    for seed, path in enumerate(pictures(count), start=1000):
        rng = np.random.default_rng(seed)
        pair = photographed(load(path), blurs.blur(rng), rng.uniform(1, 5), rng)
        blurred, sharp = map(middle, pair)
        result = restore(blurred, Settings())
        gain = psnr(result.image, sharp) - psnr(blurred, sharp)
        outcomes.append((result.psf_family, result.psf_trust, gain))
    family, trust, gain = map(np.array, zip(*outcomes, strict=True))
    groups = {f"Family {name}": family == name for name in np.unique(family)}
    groups["Trust under 0.5"] = (family != "none") & (trust < 0.5)
    groups["Trust 0.5 or more"] = (family != "none") & (trust >= 0.5)
    groups["All"] = np.full(len(gain), True)
    print_table(
        "Blurred at random, restored blind",
        ["", "Images", "Mean gain, dB", "Least gain, dB", f"Worse by over {HARM} dB"],
        [
            (name, some.sum(), gain[some].mean(), gain[some].min(), np.sum(gain[some] < -HARM))
            for name, some in groups.items()
            if some.any()
        ],
    )


def already_sharp(count: int) -> None:
    images = [load(path) for path in pictures(count)]
    results = [restore(image, Settings()) for image in images]
    changed = [
        psnr(result.image, image)
        for result, image in zip(results, images, strict=True)
        if result.psf_family != "none"
    ]
    print(f"\nOf {len(images)} sharp images, {len(images) - len(changed)} come back untouched.")
    if changed:
        print("The others, in dB from themselves:", ", ".join(f"{v:.1f}" for v in sorted(changed)))


def twelve_megapixels() -> None:
    """Restoration is timed on a twelfth of the picture, since its cost is linear in pixels."""
    rng = np.random.default_rng(0)
    paths = sorted(data("eval", "cbsd68").iterdir())
    tiles = [middle(load(path), 320, 320) for path in paths]
    rows = [np.hstack([tiles[i] for i in rng.integers(len(tiles), size=13)]) for _ in range(10)]
    blurred, sharp = photographed(np.vstack(rows)[:3040, :4040], blurs.shake(rng, 30), 2, rng)
    began = time.perf_counter()
    estimate = estimate_kernel(blurred, Settings())
    estimated = time.perf_counter()
    part, truth = middle(blurred, 1000, 1000), middle(sharp, 1000, 1000)
    result = restore(part, Settings(psf=estimate.kernel, noise=estimate.noise))
    restoring = (time.perf_counter() - estimated) * blurred.size / part.size
    print(
        f"\n12 megapixels: estimating takes {estimated - began:.1f} s, restoring {restoring:.0f} s;"
        f" the gain is {psnr(result.image, truth) - psnr(part, truth):.1f} dB."
    )


def main() -> None:
    parts = ["blurred", "sharp", "large"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50, help="blurred images; half as many sharp")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if "blurred" in options.parts:
        blurred_at_random(options.count)
    if "sharp" in options.parts:
        already_sharp(options.count // 2)
    if "large" in options.parts:
        twelve_megapixels()


if __name__ == "__main__":
    main()
