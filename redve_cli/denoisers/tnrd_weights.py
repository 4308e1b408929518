"""TNRD's weights, from our ``.npz`` or the authors' ``.mat``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redve_cli.errors import SettingsError

FORMAT_VERSION = 1
REACH = 320.0  # influence tables sample -REACH to REACH evenly, and are constant beyond


@dataclass(frozen=True)
class TnrdWeights:
    filters: NDArray[Any]  # (stages, 48, 7, 7), applied as correlations
    influence: NDArray[Any]  # (stages, 48, samples)
    lambdas: NDArray[Any]  # (stages,)

    def __post_init__(self) -> None:
        stages = len(self.lambdas)
        shapes = self.filters.shape, self.influence.shape[:-1], self.lambdas.shape
        if shapes != ((stages, 48, 7, 7), (stages, 48), (stages,)) or self.influence.shape[2] < 2:
            raise ValueError("its arrays are not those of 48 filters of 7x7")
        if not all(
            np.isfinite(part).all() for part in (self.filters, self.influence, self.lambdas)
        ):
            raise ValueError("it holds NaN or infinity")


def read_weights(path: Path) -> TnrdWeights:
    try:
        return _read_mat(path) if path.suffix.lower() == ".mat" else _read_npz(path)
    except Exception as error:  # the readers raise many kinds on a damaged file
        raise SettingsError(
            f"Cannot read TNRD weights from {path}: {error}. "
            "Give --weights the authors' 7x7 .mat file or an .npz from training.train_tnrd."
        ) from error


def _read_npz(path: Path) -> TnrdWeights:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not an .npz archive")
    with np.load(path, allow_pickle=False) as stored:
        if stored["format_version"] > FORMAT_VERSION:
            raise ValueError("a newer redve wrote it, so upgrade")
        return TnrdWeights(stored["filters"], stored["influence"], stored["lambdas"])


def _read_mat(path: Path) -> TnrdWeights:
    from scipy import fft, io

    stored = io.loadmat(str(path), simplify_cells=True)
    stored = stored.get("trained_model", stored)
    stages = np.atleast_2d(stored["cof"].T)
    mixes, log_lambdas, heights = np.split(stages, [48 * 48, 48 * 48 + 1], axis=1)
    cosines = fft.dct(np.eye(7), axis=0, norm="ortho")
    filters = mixes.reshape(-1, 48, 48) @ np.kron(cosines, cosines)[1:]
    filters /= np.linalg.norm(filters, axis=2, keepdims=True)
    return TnrdWeights(
        filters.reshape(-1, 48, 7, 7).swapaxes(2, 3),  # MATLAB is column-major
        heights.reshape(len(stages), 48, -1) @ stored["MFS"]["G"],
        np.exp(log_lambdas[:, 0]),
    )
