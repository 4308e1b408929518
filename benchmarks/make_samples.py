"""Remake sample_images/ from the pictures that ship with scikit-image.

python -m benchmarks.make_samples
"""

from functools import partial

import numpy as np
import tifffile
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageOps
from scipy import ndimage, signal
from skimage import data

import redve_cli
from benchmarks.common import SAMPLES, load
from benchmarks.damage.recipes import resized, with_bayer_noise
from redve_cli.operators import kernels
from redve_cli.operators.kernels import Kernel
from tests.skies import cells, cone, counted, strewn
from training.blurs import shake

NOISE = 2.0
SHAKE_SEED = 3
GAIN = 2.0


def save(name: str, pixels: NDArray[np.uint8]) -> None:
    Image.fromarray(pixels).save(SAMPLES / f"{name}.png", optimize=True)


def shrunk(pixels: NDArray[np.uint8], scale: int, method: Image.Resampling) -> NDArray[np.uint8]:
    height, width = pixels.shape[:2]
    return np.asarray(Image.fromarray(pixels).resize((width // scale, height // scale), method))


def photographed(
    scene: NDArray[np.uint8], kernel: Kernel, size: tuple[int, int]
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The sharp and the blurred middle of a scene. As in a camera, blur enters from outside."""
    taps = kernel if scene.ndim == 2 else kernel[..., None]
    blurred = signal.fftconvolve(scene.astype(np.float64), taps, mode="same", axes=(0, 1))
    blurred += np.random.default_rng(0).normal(0, NOISE, blurred.shape)
    margins = [(whole - part) // 2 for whole, part in zip(scene.shape[:2], size, strict=True)]
    assert min(margins) >= max(kernel.shape) // 2, "the frame would see past the scene"
    frame = tuple(slice(start, start + part) for start, part in zip(margins, size, strict=True))
    return scene[frame], np.rint(blurred[frame]).clip(0, 255).astype(np.uint8)


def measurements() -> None:
    """A galaxy among stars, and a z-stack of vesicles with its PSF."""
    rows, columns = np.indices((192, 192)) - 96
    radius, angle = np.hypot(rows, columns / 1.5), np.arctan2(rows, columns / 1.5)
    galaxy = 2500 * np.exp(-radius / 12) * (1 + 0.6 * np.cos(2 * angle - 5 * np.log(radius + 4)))
    light = 300 + ndimage.gaussian_filter(galaxy, 1.6) + strewn(192, 50, (2e3, 1.5e6))
    counts = np.random.default_rng(0).poisson(light) / GAIN
    header = fits.Header({"BUNIT": "adu", "GAIN": GAIN})
    fits.writeto(SAMPLES / "stars.fits", counts.round().astype(np.uint16), header, overwrite=True)
    stack = {"imagej": True, "metadata": {"axes": "ZYX"}, "compression": "zlib"}
    tifffile.imwrite(SAMPLES / "cells.tif", counted(cells((24, 80, 80)), cone(), 300)[0], **stack)
    tifffile.imwrite(SAMPLES / "cells_psf.tif", cone().astype(np.float32), **stack)


def cartoon() -> Image.Image:
    """A boat under the sun, drawn large and shrunk to 112x70."""
    page, ink = Image.new("RGB", (1792, 1120), (176, 224, 250)), (25, 25, 45)
    pen = ImageDraw.Draw(page)
    pen.ellipse((1280, 90, 1620, 430), (255, 214, 64), ink, 16)
    pen.arc((1360, 200, 1540, 360), 20, 160, ink, 16)
    for left in (1380, 1485):
        pen.ellipse((left, 190, left + 36, 240), ink)
    pen.polygon([(760, 90), (760, 700), (260, 700)], "white", ink, 16)
    pen.polygon([(820, 200), (1180, 700), (820, 700)], (240, 96, 80), ink, 16)
    pen.polygon([(220, 750), (1300, 750), (1100, 1000), (400, 1000)], (170, 110, 60), ink, 16)
    pen.line((790, 60, 790, 750), ink, 20)
    wave = [(x, 950 + 28 * np.sin(x / 55)) for x in range(-20, 1820, 5)]
    pen.polygon([*wave, (1820, 1140), (-20, 1140)], (60, 130, 210))
    pen.line(wave, ink, 16, "curve")
    pen.text((560, 775), "REDVE", "white", font_size=125)
    return page.resize((112, 70), Image.Resampling.BICUBIC)


def old_print() -> Image.Image:
    """The astronaut in sepia, with cracks and dust."""
    grey, rng = Image.open(SAMPLES / "astronaut.png").convert("L"), np.random.default_rng(1)
    marks = Image.new("L", (4 * grey.width, 4 * grey.height))
    pen = ImageDraw.Draw(marks)
    for start, heading in (((0, 260), 0.35), ((1250, 0), 1.9), ((300, 1340), -0.9)):
        angles = heading + rng.normal(0, 0.35, 70)
        path = start + np.cumsum(22 * np.transpose([np.cos(angles), np.sin(angles)]), axis=0)
        pen.line(path.ravel().tolist(), 220, 7)
    for x, y, radius in rng.uniform((0, 0, 3), (*marks.size, 9), (60, 3)):
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), 230)
    grey.paste(245, mask=marks.resize(grey.size, Image.Resampling.BICUBIC))
    return ImageOps.colorize(grey, (38, 24, 10), (252, 240, 214))


def pictures_for_the_readme() -> None:
    """Each input beside its result. The small picture is shown enlarged by Lanczos's filter."""
    for name, sample, restore in (
        ("before_after", "astronaut_shaken.png", redve_cli.restore),
        ("denoised", "astronaut_grainy.jpg", redve_cli.denoise),
        ("enlarged", "cat_small.jpg", redve_cli.superres),
        ("drawing", "boat_small.jpg", partial(redve_cli.superres, scale=4)),
        ("old_print", "astronaut_print.jpg", redve_cli.restore),
    ):
        before, after = load(SAMPLES / sample), restore(SAMPLES / sample).image
        pair = resized(before, len(after) / len(before), "lanczos"), after
        shown = np.hstack([image[:280, 24:424] for image in pair])
        Image.fromarray(shown).save(SAMPLES.parent / "docs" / f"{name}.png", optimize=True)


def main() -> None:
    SAMPLES.mkdir(exist_ok=True)
    measurements()
    tremor = shake(np.random.default_rng(SHAKE_SEED), 17)
    np.save(SAMPLES / "shake.npy", tremor)
    galaxies = shrunk(data.hubble_deep_field(), 2, Image.Resampling.LANCZOS)
    for name, blur, scene, kernel, size in [
        ("rocket", "shaken", data.rocket(), tremor, (384, 576)),
        ("astronaut", "shaken", data.astronaut()[:372], tremor, (336, 448)),
        ("text", "motion", data.text(), kernels.motion(11, 30), (156, 432)),
        ("coins", "defocused", data.coins(), kernels.disk(4), (288, 372)),
        ("hubble_deep_field", "soft", galaxies, kernels.gaussian(1.6), (264, 264)),
    ]:
        sharp, blurred = photographed(scene, kernel, size)
        save(name, sharp)
        save(f"{name}_{blur}", blurred)
        if name == "rocket":
            save("rocket_small", shrunk(sharp, 2, Image.Resampling.BICUBIC))
    save("clock_motion", data.clock())
    grainy = with_bayer_noise(load(SAMPLES / "astronaut.png"), 12)
    Image.fromarray(grainy).save(SAMPLES / "astronaut_grainy.jpg", quality=85)
    small = with_bayer_noise(shrunk(data.chelsea()[:, :450], 2, Image.Resampling.BICUBIC), 5)
    Image.fromarray(small).save(SAMPLES / "cat_small.jpg", quality=70)
    cartoon().save(SAMPLES / "boat_small.jpg", quality=75)
    old_print().save(SAMPLES / "astronaut_print.jpg", quality=92)
    pictures_for_the_readme()


if __name__ == "__main__":
    main()
