"""Sharp training patches: crops of photographs, and rendered text and line art."""

import string
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, ImageOps
from scipy import fft, ndimage

Patch = NDArray[np.float32]
Pixels = NDArray[np.uint8]

_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp"}
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SMALLEST_SIDE = 96
_LARGEST_SIDE = 1600
_VARIED = 0.5  # of the crops


def as_image(patch: Patch) -> Image.Image:
    """(3, H, W) grey levels as an RGB image."""
    return Image.fromarray(patch.round().clip(0, 255).astype(np.uint8).transpose(1, 2, 0))


def as_patch(image: Image.Image) -> Patch:
    return np.asarray(image.convert("RGB"), np.float32).transpose(2, 0, 1)


def grey_of(patch: Patch) -> Patch:
    """(3, H, W) to (1, H, W)."""
    return np.tensordot(_LUMA, patch, 1)[None]


class Photographs:
    """Every image under a folder, held in memory."""

    def __init__(self, folder: Path) -> None:
        rng = np.random.default_rng(0)
        paths = sorted(p for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES)
        images = [image for path in paths for image in _copies(path, rng)]
        self.all = [image for image in images if min(image.shape[:2]) >= _SMALLEST_SIDE]
        if not self.all:
            raise SystemExit(f"{folder} holds no image of {_SMALLEST_SIDE} pixels a side or more.")
        self._pools: dict[tuple[int, bool], list[Pixels]] = {}

    @cached_property
    def largest_side(self) -> int:
        """Of the largest square that can be cropped."""
        return max(min(image.shape[:2]) for image in self.all)

    def _pool(self, side: int, grey: bool) -> list[Pixels]:
        if (side, grey) not in self._pools:
            large = [image for image in self.all if min(image.shape[:2]) >= side]
            colour = [image for image in large if image.shape[2] == 3]
            self._pools[side, grey] = large if grey else colour or large
        return self._pools[side, grey]

    def crop(
        self, rng: np.random.Generator, shape: tuple[int, int], grey: bool, smooth: float = 0.65
    ) -> Patch:
        """A randomly turned patch in grey levels: (1, H, W) if grey, else (3, H, W).

        ``smooth`` is the chance that its chroma is smoothed.
        """
        pool = self._pool(max(shape), grey)
        image = pool[rng.integers(len(pool))]
        if rng.random() < 0.5:
            image = image.transpose(1, 0, 2)
        window = (_varied if rng.random() < _VARIED else _window)(rng, image, shape)
        patch = window[:: rng.choice([1, -1]), :: rng.choice([1, -1])].astype(np.float32)
        patch = np.broadcast_to(patch, (*shape, 3))
        if grey:
            return np.asarray(patch @ _LUMA)[None]
        if rng.random() < smooth:
            # Cameras and codecs record colour at a lower resolution; shrinking undid that.
            luma = (patch @ _LUMA)[..., None]
            patch = luma + ndimage.gaussian_filter(patch - luma, rng.uniform(0.7, 1.8), axes=(0, 1))
        order = rng.permutation(3) if rng.random() < 0.04 else np.arange(3)
        return patch.transpose(2, 0, 1)[order]


def _window(rng: np.random.Generator, image: Pixels, shape: Sequence[int]) -> Pixels:
    top, left = (rng.integers(image.shape[i] - shape[i] + 1) for i in (0, 1))
    return image[top : top + shape[0], left : left + shape[1]]


def _varied(rng: np.random.Generator, image: Pixels, shape: Sequence[int]) -> Patch:
    """A window at another size, angle and tone. A network that knows the scene knows its damage."""
    room = min(image.shape[:2]) / max(shape)
    angle = rng.uniform(0, np.pi / 2) * (room > 1.9 and rng.random() < 0.5)
    spare = np.cos(angle) + np.sin(angle)  # so that the window holds the turned one
    # Rotation softens, and shrinking undoes that.
    factor = rng.uniform(1.3 if angle else 1, min(room / spare, 1.8))
    height, width = np.multiply(shape, factor)
    outer = [int(factor * spare * side) for side in ([max(shape)] * 2 if angle else shape)]
    window = Image.fromarray(_window(rng, image, outer).squeeze())
    window = window.rotate(np.degrees(angle), Image.Resampling.BICUBIC)
    left, top = np.maximum(np.subtract(window.size, (width, height)) / 2, 0)
    box = left, top, window.width - left, window.height - top
    tones = np.atleast_3d(window.resize((shape[1], shape[0]), Image.Resampling.LANCZOS, box))
    gammas = np.exp(rng.normal(0, 0.18) + rng.normal(0, 0.06, tones.shape[2])).astype(np.float32)
    return np.asarray(255 * (tones / np.float32(255)) ** gammas * min(rng.uniform(0.7, 1.4), 1))


def _copies(path: Path, rng: np.random.Generator) -> list[Pixels]:
    """The image at one or more sizes. Lossless colour files are the cleanest, and get most."""
    with Image.open(path) as file:
        lossy, image = file.format == "JPEG", ImageOps.exif_transpose(file)
    if image.mode.startswith("I;16"):
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    image = image.convert("L" if image.mode == "L" else "RGB")
    if lossy:
        # Shrinking most JPEGs keeps their blocks from being learned as detail.
        shrinks = [rng.uniform(0.6, 0.85) if rng.random() < 0.6 else 1.0]
    else:
        shrinks = [1.0] if image.mode == "L" else [1.0, 1.0, rng.uniform(0.5, 0.8)]
    fit = min(1, _LARGEST_SIDE / max(image.size))
    sizes = [(round(image.width * fit * by), round(image.height * fit * by)) for by in shrinks]
    return [
        np.atleast_3d(np.asarray(image.resize(size, Image.Resampling.LANCZOS))) for size in sizes
    ]


def striped(rng: np.random.Generator, patch: Patch) -> Patch:
    """The patch with a weave over part of it. Cloth, fences and tiles are rare in photo sets."""
    shape = patch.shape[1:]

    def wander(width: float) -> NDArray[np.float64]:
        field = ndimage.gaussian_filter(rng.standard_normal(shape), width, mode="wrap")
        return np.asarray((field - field.mean()) / field.std())

    rows, columns = np.indices(shape)
    weave, angle = np.zeros(shape), rng.uniform(0, np.pi)
    for turn in (0, np.pi / 2)[: rng.choice([1, 1, 2])]:
        across = rows * np.sin(angle + turn) + columns * np.cos(angle + turn)
        period = np.exp(rng.uniform(np.log(3), np.log(12)))
        weave += np.sin(2 * np.pi * (across + rng.uniform(0, 2) * wander(14)) / period)
    cover = np.clip(6 * (wander(12) + rng.uniform(-0.5, 1)), 0, 1)
    return np.asarray(patch * (1 + rng.uniform(0.08, 0.35) * cover * weave), np.float32).clip(
        0, 255
    )


def drawing(rng: np.random.Generator, shape: tuple[int, int], grey: bool) -> Patch:
    """Text and line art on a flat ground, which photographs hardly show."""

    def colour(low: int, high: int) -> tuple[int, ...]:
        channels = rng.integers(low, high, 3 if rng.random() < 0.5 else 1)
        return tuple(int(value) for value in np.broadcast_to(channels, 3))

    oversample = int(rng.choice([1, 3]))
    height, width = shape[0] * oversample, shape[1] * oversample
    paper, ink = ((150, 256), (0, 110))[:: 1 if rng.random() < 0.75 else -1]
    page = Image.new("RGB", (width, height), colour(*paper))
    pen = ImageDraw.Draw(page)
    for _ in range(rng.integers(5)):
        left, right = sorted(rng.integers(width, size=2).tolist())
        top, bottom = sorted(rng.integers(height, size=2).tolist())
        outline = (pen.line, pen.ellipse, pen.rectangle)[rng.integers(3)]
        fill = colour(0, 256) if rng.random() < 0.5 else None
        outline((left, top, right, bottom), fill=fill, width=int(rng.integers(1, 4)) * oversample)
    size, text_colour = int(rng.integers(10, 30)) * oversample, colour(*ink)
    font, letters = (
        ImageFont.load_default(size),
        list(string.ascii_letters + string.digits + "    .,"),
    )
    for top in range(-int(rng.integers(size)), height, int(size * rng.uniform(1.1, 2))):
        pen.text(
            (-int(rng.integers(size)), top), "".join(rng.choice(letters, 24)), text_colour, font
        )
    patch = np.asarray(page.reduce(oversample), np.float32)
    return np.asarray(patch @ _LUMA)[None] if grey else patch.transpose(2, 0, 1)


def seamless(patch: Patch) -> Patch:
    """Remove the jumps where a patch wraps around (Moisan's periodic component).

    In a small periodic patch they would be a large share of all the edges seen.
    """
    jumps = np.zeros_like(patch)
    vertical, horizontal = patch[:, -1] - patch[:, 0], patch[..., -1] - patch[..., 0]
    jumps[:, 0] += vertical
    jumps[:, -1] -= vertical
    jumps[..., 0] += horizontal
    jumps[..., -1] -= horizontal
    height, width = patch.shape[1:]
    rows, columns = fft.fftfreq(height)[:, None], fft.rfftfreq(width)
    laplacian = 2 * np.cos(2 * np.pi * rows) + 2 * np.cos(2 * np.pi * columns) - 4
    laplacian[0, 0] = np.inf
    return np.asarray(patch - fft.irfft2(fft.rfft2(jumps) / laplacian, (height, width)), np.float32)
