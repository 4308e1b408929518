"""The FFDNet yardstick: its published weights in DPIR's plug-and-play schedule.

Zhang, Zuo and Zhang, FFDNet (arXiv 1710.04026); Zhang et al., DPIR (arXiv 2008.13751).
"""

from functools import cache
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from scipy import fft, ndimage

from benchmarks.common import data
from redve_cli.operators.blur import kernel_spectrum

Planes = NDArray[np.float32]

FIRST_LEVEL = 49.0
WEIGHT = 0.23


@cache
def _session(channels: int, threads: int) -> onnxruntime.InferenceSession:
    path = data("yardsticks", f"ffdnet_{'gray' if channels == 1 else 'color'}.onnx")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    # Spinning threads would take a core from the FFTs between calls.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


def ffdnet(planes: Planes, level: float, threads: int = 0) -> Planes:
    """Denoise (C, H, W) grey levels. 0 threads means all cores."""
    channels, height, width = planes.shape
    even = np.pad(planes, ((0, 0), (0, height % 2), (0, width % 2)), mode="edge")
    inputs = {"image": even[None] / 255, "sigma": np.array([level / 255], np.float32)}
    return _session(channels, threads).run(None, inputs)[0][0, :, :height, :width] * 255


def dpir_ffdnet(
    observed: NDArray[Any],
    kernel: NDArray[Any],
    noise: float,
    scale: int = 1,
    *,
    steps: int = 8,
    weight: float = WEIGHT,
    threads: int = 0,
) -> Planes:
    """Restore (H, W) or (H, W, 3) grey levels, blurred periodically and sampled from index 0."""
    y = np.ascontiguousarray(np.atleast_3d(observed).transpose(2, 0, 1), np.float32)
    coarse, fine = y.shape[1:], (y.shape[1] * scale, y.shape[2] * scale)
    blur = kernel_spectrum(kernel, fine)
    # H Ht is a convolution on the coarse grid, by the kernel's sampled autocorrelation.
    gram = fft.rfft2(fft.irfft2(np.abs(blur) ** 2, fine)[::scale, ::scale]).real

    def data_step(v: Planes, rho: float) -> Planes:
        if scale == 1:
            return fft.irfft2((y_adjoint + rho * fft.rfft2(v)) / (gram + rho), fine)
        misfit = y - fft.irfft2(fft.rfft2(v) * blur, fine)[:, ::scale, ::scale]
        spread = np.zeros_like(v)
        spread[:, ::scale, ::scale] = fft.irfft2(fft.rfft2(misfit) / (gram + rho), coarse)
        return v + fft.irfft2(fft.rfft2(spread) * blur.conj(), fine)

    if scale == 1:
        x, y_adjoint = y, fft.rfft2(y) * blur.conj()
    else:
        shrink = [1 / scale] * 2
        x = np.stack([ndimage.affine_transform(p, shrink, 0, fine, mode="grid-wrap") for p in y])
    last_level = max(noise, scale) if scale > 1 else noise
    with fft.set_workers(threads or -1):
        for level in np.geomspace(FIRST_LEVEL, last_level, steps).tolist():
            x = ffdnet(data_step(x, float(weight * noise**2 / level**2)), level, threads)
    return np.clip(x[0] if observed.ndim == 2 else x.transpose(1, 2, 0), 0, 255)
