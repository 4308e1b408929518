"""FFDNet and DnCNN as the prior: ``auto`` beside DPIR, divergence, and what extrapolation saves.

python -m benchmarks.denoisers.published [schedule] [drift] [savings]

DnCNN needs the extra ``torch``.
"""

import sys
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
from scipy import fft

import redve_cli
from benchmarks.common import data, load, print_table, psnr
from redve_cli.operators.blur import kernel_spectrum

SOLVERS = (
    "fp",
    "fp-mpe",
    "fp-rre",
    "fp-svd-mpe",
    "anderson",
    "auto",
    "sd",
    "sd-mpe",
    "nesterov",
    "lbfgs",
    "admm",
)


def yardstick(name: str) -> str:
    return str(data("yardsticks", name))


def problems(folder: str, grey: bool, side: int = 96) -> Iterator[tuple[Any, ...]]:
    """A truth, its periodic blur with noise, the kernel and the noise."""
    paths, shakes = (
        sorted(data(*folder.split("/")).rglob("*.*"))[3::7],
        sorted(data("kernels").iterdir()),
    )
    for number, noise in enumerate((1.5, 12, 2.55, 7.65, 7.65, 2.55, 12, 1.5)):
        truth = load(paths[number])[100 : 100 + side, 100 : 100 + side].astype(float)
        truth = truth[..., 1:2] if grey else truth
        kernel = np.load(shakes[number]) if number % 2 else np.ones((9, 9))
        response = kernel_spectrum(kernel / kernel.sum(), (side, side))[..., None]
        blurred = fft.irfft2(fft.rfft2(truth, axes=(0, 1)) * response, (side, side), axes=(0, 1))
        yield (
            truth,
            blurred + np.random.default_rng(number).normal(0, noise, truth.shape),
            kernel,
            noise,
        )


def dpir(y: Any, kernel: Any, noise: float, denoiser: str) -> Any:
    """Eight steps of half-quadratic splitting, with levels from 49 down to the noise."""
    denoise, x = redve_cli.denoiser(denoiser), y
    response = kernel_spectrum(kernel / kernel.sum(), y.shape[:2])[..., None]
    for level in np.geomspace(49, noise, 8):
        rho = 0.23 * (noise / level) ** 2
        pull = response.conj() * fft.rfft2(y, axes=(0, 1)) + rho * fft.rfft2(x, axes=(0, 1))
        x = fft.irfft2(pull / (np.abs(response) ** 2 + rho), y.shape[:2], axes=(0, 1))
        x = 255 * denoise(x / 255, level / 255)
    return x


def deblurred(
    y: Any, kernel: Any, noise: float, denoiser: str, **settings: Any
) -> redve_cli.Result:
    given = {"psf": kernel, "psf_origin": "center", "noise": noise, "boundary": "periodic"}
    return redve_cli.deblur(y / 255, denoiser=denoiser, scene="photo", **given, **settings)


def schedule() -> None:
    rows = []
    for name, file, grey in (
        ("Grey FFDNet, less DPIR", "ffdnet_gray.onnx", True),
        ("Colour FFDNet, less DPIR", "ffdnet_color.onnx", False),
        ("DnCNN, less tnrd", "dncnn_25.pth", True),
    ):
        margins = []
        for truth, *problem in problems("eval/cbsd68", grey):
            ours = 255 * deblurred(*problem, yardstick(file)).image
            if "DPIR" in name:
                rival = dpir(*problem, yardstick(file))
            else:
                rival = 255 * deblurred(*problem, "tnrd").image
            margins.append(psnr(ours.clip(0, 255), truth) - psnr(rival.clip(0, 255), truth))
        rows.append([name, fmean(margins), min(margins)])
    print_table("auto, in eight calls: dB", ["", "Mean", "Worst"], rows)


def drift() -> None:
    sharp, rows = load(data("paper", "images", "butterfly.tif"))[90:162, 90:162, 1], []
    for config in ("paper-uniform", "paper-gaussian", "paper-superres"):
        command = redve_cli.superres if "superres" in config else redve_cli.deblur
        settings = {"config": config, "simulate": True, "denoiser": yardstick("ffdnet_gray.onnx")}
        runs = [command(sharp, solver=one, iterations=200, **settings) for one in SOLVERS]
        losses = [max(row.psnr for row in run.history) - run.psnr for run in runs]
        worst = SOLVERS[int(np.argmax(losses))]
        diverged = sum(run.stop_reason == "diverged" for run in runs)
        rows.append(
            [config, diverged, max(losses), worst, min(run.psnr - run.input_psnr for run in runs)]
        )
    columns = [
        "",
        f"Diverged, of {len(SOLVERS)}",
        "Most below its best iterate",
        "By",
        "Least gain",
    ]
    print_table("FFDNet for 200 steps: dB", columns, rows)


def savings() -> None:
    """At a level of 12, where plain FP converges."""
    rows = []
    for name, file in (("FFDNet", "ffdnet_gray.onnx"), ("DnCNN", "dncnn_25.pth")):
        calls = []
        for _, y, kernel, noise in list(problems("eval/cbsd68", True, 48))[2:5]:
            settings = {"denoiser_sigma": 12, "alpha": 0.7 / 12**2, "tol": 0.01, "iterations": 300}
            runs = [
                deblurred(y, kernel, noise, yardstick(file), solver=s, **settings)
                for s in SOLVERS[:4]
            ]
            if runs[0].stop_reason == "converged":
                calls.append(
                    [run.denoiser_calls if run.stop_reason == "converged" else 300 for run in runs]
                )
        rows.append([name, len(calls), *np.mean(calls or [[np.nan] * 4], axis=0).tolist()])
    print_table("Calls to a residual of 0.01", ["", "Of 3 problems", *SOLVERS[:4]], rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (schedule, drift, savings)}
    for name in sys.argv[1:] or tables:
        tables[name]()
