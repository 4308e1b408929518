"""Networks that denoise or enlarge in one call, when they are told the picture's damage.

``training/restorer_model.py`` defines them, and docs/denoisers.md their weight files.
"""

import zipfile
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import SHIPPED, Planes
from redve_cli.denoisers.conditioning import (
    NEIGHBOURS,
    PLANES,
    fused,
    known,
    neighbour_planes,
    network_input,
)
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.engine.colours import OPPONENT
from redve_cli.engine.layers import LayerSpec
from redve_cli.engine.network import Network
from redve_cli.engine.stored import WeightFile
from redve_cli.errors import SettingsError
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.quantisation import PERIOD, Quantisation

FORMAT_VERSION = 1
_MARGIN = 8  # mirrored pixels around a picture, since training saw no borders


class Restorer:
    """One weight file. Images are (1 or 3, H, W) in grey levels.

    With a ``device`` it runs on ONNX Runtime, and else on the engine.
    """

    def __init__(self, weights: WeightFile, threads: int, device: str | None = None) -> None:
        if weights.description["format_version"] > FORMAT_VERSION:
            raise ValueError("a newer redve wrote it")
        self._weights, self._description, self._threads = weights, weights.description, threads
        self.scales = sorted(map(int, self._description["tails"]))
        self._network, self._device = cache(self._network_for), device

    def _network_for(self, scale: int, channels: int) -> Network:
        """Its tail gives RGB or grey, where the file's gives opponent colours; then any logits."""
        cell = self._description["cell"]
        tail = self._weights.arrays[self._description["tails"][str(scale)]]
        planes = tail.reshape(len(tail) // (cell * scale) ** 2, -1)
        colours = OPPONENT.T if channels == 3 else np.eye(1, 3, dtype=np.float32)
        tail = np.vstack([colours @ planes[:3], planes[3:]]).reshape(-1, *tail.shape[1:])
        layers = [*self._weights.layers, LayerSpec("convolve", "change", tail)]
        return Network(
            layers, cell, cell * scale, repeats=True, threads=self._threads, device=self._device
        )

    def check(self) -> None:
        """Raises whatever a call would, had the file been damaged."""
        for scale in self.scales:
            self.change(np.zeros((3, 1, 1), np.float32), Damage.none(), None, scale)

    def change(
        self,
        image: Planes,
        damage: Damage,
        jpeg: Quantisation | None,
        scale: int,
        transforms: tuple[Dihedral, ...] = (IDENTITY,),
        periodic: bool = False,
        neighbours: Sequence[Planes] = (),
    ) -> Planes:
        """What to add to the image's bicubic enlargement: the mean of a call for each transform.

        Only a video's network looks at the ``neighbours``.
        """
        network, level = self._network(scale, len(image)), damage.level(self._description["floor"])
        conditioning = np.concatenate(
            [damage.encoded(), known(len(image) == 1, jpeg), [scale / 2 - 1]]
        )
        bias = self._weights.perceptron("perceptron", conditioning)
        widths = _margins(image, jpeg)
        mode: Any = "wrap" if periodic else "symmetric"
        planes = network_input(np.pad(image, widths, mode), jpeg)
        planes[:3] /= np.float32(level)
        if is_video := network.planes > PLANES:
            neighbours = neighbours or [image] * NEIGHBOURS
            others = neighbour_planes(image, neighbours) / np.float32(level)
            planes = np.concatenate([planes, np.pad(others, widths, "symmetric")])
        total = np.zeros(
            (network.outputs, *(scale * side for side in planes.shape[1:])), np.float32
        )
        for transform in transforms:
            network(
                transform.applied(planes),
                {0: bias},
                transform.applied(total),
                level / len(transforms),
            )
        total = total[:, *(slice(scale * before, -scale * after) for before, after in widths[1:])]
        if not is_video:
            return total
        change, logits = np.split(total, [len(image)])
        odds = np.exp(np.minimum(logits / np.float32(level), 20))
        return np.asarray(fused(change, odds, np.concatenate([one - image for one in neighbours])))


def _margins(image: Planes, jpeg: Quantisation | None) -> list[tuple[int, int]]:
    """For ``numpy.pad``: to whole periods of JPEG's grid."""
    widths = [(0, 0)]
    for side, origin in zip(image.shape[1:], jpeg.origin if jpeg else (0, 0), strict=True):
        before = _MARGIN + -(origin + _MARGIN) % PERIOD
        widths.append((before, _MARGIN + -(before + side + _MARGIN) % PERIOD))
    return widths


def read_restorer(path: Path, threads: int, device: str | None = None) -> Restorer:
    """The network in an ``.npz`` file. Raises SettingsError if that is damaged or too new."""
    try:
        restorer = Restorer(WeightFile.read(path), threads, device)
        if path.parent != SHIPPED:
            restorer.check()
    except SettingsError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        EOFError,
        zipfile.BadZipFile,
    ) as error:
        raise SettingsError(
            f"Cannot use {path} as a restoration network: {error}. Upgrade redve, or export it "
            "again. For TNRD's weights, add --denoiser tnrd."
        ) from error
    return restorer


@lru_cache(maxsize=4)
def shipped_restorer(name: str, threads: int, device: str | None = None) -> Restorer:
    return read_restorer(SHIPPED / f"{name}.npz", threads, device)


class Restorers:
    """The shipped networks, read when first needed. ``own`` replaces the one for its scales."""

    def __init__(self, threads: int, own: Path | None = None, device: str | None = None) -> None:
        self._own = read_restorer(own, threads, device) if own else None
        self._threads, self._device = threads, device

    def named(self, name: str, scale: int = 1) -> Restorer:
        """The shipped network of this name, or the user's own if that has the scale."""
        if self._own and scale in self._own.scales:
            return self._own
        return self.shipped(name)

    def shipped(self, name: str) -> Restorer:
        return shipped_restorer(name, self._threads, self._device)
