"""Real k-space from eight coils: how far each method misses a tenth of it that was held out.

python -m benchmarks.peers.scanners

It needs ``pip install sigpy``.
"""

import numpy as np
import sigpy
from sigpy.mri.app import EspiritCalib, L1WaveletRecon

import redve_cli
from benchmarks.common import data, print_table
from redve_cli.operators import Fourier

_CALIBRATION = 17  # samples each way from the centre, which both need for the coils' maps


def main() -> None:
    with np.load(data("science", "scanners", "brain.npz")) as file:
        kspace = file["kspace"]
    sampled = kspace.any(axis=0)
    held = sampled & (np.random.default_rng(0).random(sampled.shape) < 0.1)
    held[*(slice(n // 2 - _CALIBRATION, n // 2 + _CALIBRATION + 1) for n in held.shape)] = False
    given, kept = kspace * ~held, Fourier(sampled & ~held)

    def miss(predicted: np.ndarray, recorded: np.ndarray, where: np.ndarray) -> float:
        return float(
            100 * np.linalg.norm((predicted - recorded)[where]) / np.linalg.norm(recorded[where])
        )

    whole, image = Fourier(sampled).fitted_to(kspace), redve_cli.solve(given, kept).image
    ours = miss(whole.operator.forward(image), whole.y, kept.fitted_to(given).y != whole.y)
    maps, theirs = EspiritCalib(given, show_pbar=False).run(), []
    for share in (1e-3, 3e-3, 1e-2):
        weight = share * np.abs(sigpy.ifft(given, axes=(1, 2))).max()
        image = L1WaveletRecon(given, maps, weight, show_pbar=False).run()
        theirs.append(miss(sigpy.fft(maps * image, axes=(1, 2)), kspace, given != kspace))
    columns = ["solve", "SigPy's L1-wavelet, at a weight of 0.001", "0.003", "0.01"]
    print_table("Held-out samples are missed by, %", columns, [[ours, *theirs]])


if __name__ == "__main__":
    main()
