"""Each denoiser against this machine's float32 matrix-product rate, measured in the same run."""

import time
from unittest import mock

import numpy as np

import redve_cli
from benchmarks.common import SAMPLES, best_time, load, print_table
from redve_cli.denoisers import load_denoiser
from redve_cli.solvers.extrapolation import Cycle
from redve_cli.system.resources import cores

_OPERATIONS = {"tnrd": 47_040, "net": 111_744}  # a pixel


def extrapolation_share(image: np.ndarray) -> float:
    """Of a safeguarded FP-MPE run. The safeguard's look is the next step's call, so is left out."""
    spent = 0.0

    def timed(owner: type, name: str) -> object:
        original = getattr(owner, name)

        def method(*arguments: object) -> object:
            nonlocal spent
            began = time.perf_counter()
            answer = original(*arguments)
            spent += time.perf_counter() - began
            return answer

        return method

    methods = {name: timed(Cycle, name) for name in ("add", "weights", "extrapolate")}
    with mock.patch.multiple(Cycle, **methods):
        seconds = redve_cli.deblur(
            image, config="paper-uniform", simulate=True, iterations=60
        ).seconds
    return spent / seconds


def main() -> None:
    colour = load(SAMPLES / "rocket.png")[:256, :256]
    grey, planes = colour[..., 1], colour.transpose(2, 0, 1).astype(np.float32, order="C")
    net = load_denoiser("net", threads=cores())
    history = redve_cli.deblur(
        grey, config="paper-uniform", simulate=True, solver="fp", iterations=60
    ).history
    seconds = {
        "tnrd": float(np.median(np.diff([row.seconds for row in history]))),
        "net": best_time(lambda: net(planes, 8.0), 20),
    }
    large = np.tile(planes, (1, 4, 4))
    large_seconds = best_time(lambda: net(large, 8.0), 8)
    share = extrapolation_share(grey)
    matrix = np.ones((2048, 2048), np.float32)
    rate = 2 * len(matrix) ** 3 / best_time(lambda: matrix @ matrix, 8)
    rows = [
        [label, 1000 * seconds[name], f"{_OPERATIONS[name] * grey.size / seconds[name] / rate:.0%}"]
        for name, label in (("tnrd", "A whole FP iteration with tnrd"), ("net", "A call to net"))
    ]
    large_share = _OPERATIONS["net"] * large[0].size / large_seconds / rate
    rows.append(["A call to net, on 1024x1024", 1000 * large_seconds, f"{large_share:.0%}"])
    print_table(
        f"256x256 on {cores()} cores; products run at {rate / 1e9:.0f} GFLOP/s",
        ["", "ms", "of that rate"],
        rows,
    )
    print(f"\nExtrapolation takes {share:.1%} of an FP-MPE run.")


if __name__ == "__main__":
    main()
