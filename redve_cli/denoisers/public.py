"""A denoiser as a plain function of an image and a level, for use in other libraries."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from redve_cli.denoisers import load_denoiser
from redve_cli.errors import ImageError, SettingsError
from redve_cli.system.resources import threads


def denoiser(
    name: str = "net", *, weights: Any = None, jobs: int | None = None
) -> Callable[[ArrayLike, float], NDArray[Any]]:
    """A prior, as a function of ``(image, sigma)``.

    Args:
        name: ``net``, ``tnrd``, ``tv``, ``median``, ``bm3d`` or an ``.onnx`` file.
        weights: Other weights for ``net`` or ``tnrd``.
        jobs: The most cores to use.

    Returns:
        A function that takes floats of shape (H, W), (H, W, 1) or (H, W, 3) and a level, both with
        white at 1.0, and gives the denoised image with the same shape and dtype.
    """
    loaded = load_denoiser(name, weights, threads(jobs))

    def denoise(image: ArrayLike, sigma: float) -> NDArray[Any]:
        given = np.asarray(image)
        if (
            given.dtype.kind != "f"
            or given.ndim < 2
            or given.shape[2:] not in ((), (1,), (3,))
            or not given.size
        ):
            raise ImageError(
                f"The image is {given.dtype} of shape {given.shape}. Give floats of shape (H, W) "
                "or (H, W, 3), with white at 1.0."
            )
        if not np.isfinite(given).all():
            raise ImageError("The image holds NaN or infinity. Fill those pixels in first.")
        if not 0 <= sigma < np.inf:
            raise SettingsError(f"sigma must be a number from 0, with white at 1.0, not {sigma!r}.")
        if sigma == 0:
            return given.copy()
        planes = np.ascontiguousarray(np.atleast_3d(given).transpose(2, 0, 1), np.float32) * 255
        denoised = loaded(planes, 255 * float(sigma)).transpose(1, 2, 0) / 255
        return np.ascontiguousarray(denoised.reshape(given.shape), given.dtype)

    return denoise
