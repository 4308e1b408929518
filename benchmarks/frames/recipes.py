"""Simulated bursts and clips, made with SciPy and Pillow and so with none of redve's operators."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, signal

from benchmarks.common import data, load

Pixels = NDArray[Any]
MARGIN = 24


def scenes(count: int) -> list[Pixels]:
    """Squares of CBSD68, which nothing was tuned on."""
    paths = sorted(data("eval", "cbsd68").iterdir())
    return [load(path)[:320, :320] for path in paths[:: len(paths) // count][:count]]


def moved(scene: Pixels, shift: Sequence[float], degrees: float = 0.0) -> Pixels:
    """Turned about its middle and shifted, by cubic splines."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn, middle = np.array([[cos, -sin], [sin, cos]]), (np.array(scene.shape[:2]) - 1) / 2
    planes = np.moveaxis(np.atleast_3d(scene).astype(float), 2, 0)
    offset = middle - turn @ middle - shift
    turned = [ndimage.affine_transform(one, turn, offset, mode="reflect") for one in planes]
    return np.dstack(turned).reshape(scene.shape)


def hand_held(scene: Pixels, count: int, seed: int = 0, reach: float = 5.0) -> list[Pixels]:
    """Views with shifts and half a degree of roll, less a margin. The middle one is not moved."""
    random, inside = np.random.default_rng(seed), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    motions = random.uniform(-1, 1, (count, 3)) * (np.arange(count) != count // 2)[:, None]
    return [moved(scene, reach * motion[:2], motion[2] / 2)[inside] for motion in motions]


def crossed(views: list[Pixels], other: Pixels) -> list[Pixels]:
    """With a square of another picture that passes from left to right."""
    height, width = views[0].shape[:2]
    side, copies = height // 4, [view.copy() for view in views]
    for copy, left in zip(copies, np.linspace(0, width - side, len(views), dtype=int), strict=True):
        copy[height // 3 :, left:][:side, :side] = other[-side:, -side:]
    return copies


def recorded(view: Pixels, noise: float, seed: int) -> Pixels:
    noisy = view + noise * np.random.default_rng(seed).standard_normal(view.shape)
    return noisy.round().clip(0, 255).astype(np.uint8)


def shaken(view: Pixels, kernel: Pixels) -> Pixels:
    """By the kernel about its centroid, less a margin."""
    kernel = np.pad(kernel, 6)
    drift = (np.array(kernel.shape) - 1) / 2 - ndimage.center_of_mass(kernel)
    kernel = ndimage.shift(kernel, drift, order=1)
    taps = (kernel / kernel.sum()).reshape(kernel.shape + (1,) * (view.ndim - 2))
    return signal.fftconvolve(view, taps, "same", axes=(0, 1))[MARGIN:-MARGIN, MARGIN:-MARGIN]


def shrunk(view: Pixels, scale: int) -> Pixels:
    image = Image.fromarray(recorded(view, 0, 0))
    return np.asarray(image.resize((image.width // scale, image.height // scale), Image.BICUBIC))


def luma(pixels: Pixels) -> Pixels:
    return 16 + pixels @ np.array([65.481, 128.553, 24.966]) / 255


def write_video(
    path: Path | str, frames: Any, codec: str = "libx264", pixels: str = "yuv420p", **options: str
) -> None:
    """``frames`` are 8-bit RGB."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        for number, frame in enumerate(frames):
            if not number:
                stream.height, stream.width, stream.pix_fmt = *frame.shape[:2], pixels
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
