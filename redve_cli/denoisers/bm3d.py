"""BM3D (Dabov, Foi, Katkovnik and Egiazarian), from the optional ``bm3d`` package."""

from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes
from redve_cli.denoisers.function import wrap
from redve_cli.errors import SettingsError

_SMALLEST_SIDE = 16  # the library needs room for its blocks


def load(weights: Path | None, threads: int, device: str | None) -> Denoiser:
    try:
        import bm3d
    except (ImportError, OSError) as error:
        raise SettingsError(
            f"The denoiser bm3d needs its extra ({error}). In redve's folder: pip install '.[bm3d]'"
        ) from error

    def denoise(image: Planes, level: float) -> Any:
        height, width = image.shape[:2]
        padding = [(0, max(_SMALLEST_SIDE - side, 0)) for side in (height, width)] + [(0, 0)]
        padded = np.pad(image, padding[: image.ndim], "symmetric") / 255
        if np.ptp(padded, axis=(0, 1)).min() == 0:  # the colour version divides by the range
            return image
        run = bm3d.bm3d if image.ndim == 2 else bm3d.bm3d_rgb
        return 255 * run(padded, level / 255)[:height, :width]

    return wrap(denoise, "bm3d")
