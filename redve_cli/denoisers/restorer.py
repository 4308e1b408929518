"""Networks that denoise or enlarge in one call, when they are told the picture's damage.

``training/restorer_model.py`` defines them, and docs/denoisers.md their weight files.
"""

import json
import zipfile
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from redve_cli.denoisers.base import SHIPPED, Planes
from redve_cli.denoisers.conditioning import known, network_input
from redve_cli.denoisers.dihedral import IDENTITY, Dihedral
from redve_cli.engine.colours import OPPONENT
from redve_cli.engine.network import LayerSpec, Network
from redve_cli.errors import SettingsError
from redve_cli.likelihoods.damage import Damage
from redve_cli.likelihoods.quantisation import PERIOD, Quantisation

FORMAT_VERSION = 1
_MARGIN = 8  # mirrored pixels around a picture, since training saw no borders
_LARGEST_FILE = 2**30


class Restorer:
    """One weight file. Images are (1 or 3, H, W) in grey levels."""

    def __init__(self, description: Any, arrays: Mapping[str, Planes], threads: int) -> None:
        if description["format_version"] > FORMAT_VERSION:
            raise ValueError("a newer redve wrote it")
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("its weights are not all finite")
        self._description, self._arrays, self._threads = description, arrays, threads
        self.scales = sorted(map(int, description["tails"]))
        self._network = cache(self._network_for)

    def _layer(
        self, kind: str, target: str, filters: str, bias: str = "", activation: str = ""
    ) -> LayerSpec:
        return LayerSpec(
            kind, target, self._arrays[filters], self._arrays[bias] if bias else None, activation
        )

    def _network_for(self, scale: int, channels: int) -> Network:
        """Its tail gives RGB or grey, where the file's gives opponent colours."""
        tail, cell = self._arrays[self._description["tails"][str(scale)]], self._description["cell"]
        colours = OPPONENT.T if channels == 3 else np.eye(1, 3, dtype=np.float32)
        tail = (colours @ tail.reshape(3, -1)).reshape(-1, *tail.shape[1:])
        layers = [self._layer(**one) for one in self._description["layers"]]
        layers.append(LayerSpec("convolve", "change", tail))
        return Network(layers, cell, cell * scale, repeats=True, threads=self._threads)

    def _first_bias(self, told: Planes) -> Planes:
        arrays = self._arrays
        hidden = np.maximum(arrays["perceptron.0.weight"] @ told + arrays["perceptron.0.bias"], 0)
        return np.asarray(arrays["perceptron.2.weight"] @ hidden + arrays["perceptron.2.bias"])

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
    ) -> Planes:
        """What to add to the image's bicubic enlargement: the mean of a call for each transform."""
        network, level = self._network(scale, len(image)), damage.level(self._description["floor"])
        told = np.concatenate([damage.encoded(), known(len(image) == 1, jpeg), [scale / 2 - 1]])
        bias = self._first_bias(told)
        planes, inside = _aligned(image, jpeg, "wrap" if periodic else "symmetric")
        planes[:3] /= np.float32(level)
        total = np.zeros((len(image), *(scale * side for side in planes.shape[1:])), np.float32)
        for transform in transforms:
            network(
                transform.applied(planes),
                {0: bias},
                transform.applied(total),
                level / len(transforms),
            )
        return total[:, *(slice(scale * span.start, scale * span.stop) for span in inside)]


def _aligned(image: Planes, jpeg: Quantisation | None, mode: Any) -> tuple[Planes, list[slice]]:
    """The network's planes, padded to whole periods of JPEG's grid; and the image's place."""
    widths, inside = [(0, 0)], []
    for side, origin in zip(image.shape[1:], jpeg.origin if jpeg else (0, 0), strict=True):
        before = _MARGIN + -(origin + _MARGIN) % PERIOD
        widths.append((before, _MARGIN + -(before + side + _MARGIN) % PERIOD))
        inside.append(slice(before, before + side))
    return network_input(np.pad(image, widths, mode), jpeg), inside


def read_restorer(path: Path, threads: int) -> Restorer:
    """The network in an ``.npz`` file. Raises SettingsError if that is damaged or too new."""
    try:
        with np.load(path) as stored:
            if sum(one.file_size for one in stored.zip.infolist()) > _LARGEST_FILE:
                raise ValueError("it is too large")
            description = json.loads(str(stored["description"]))
            names = set(stored.files) - {"description"}
            arrays = {name: stored[name].astype(np.float32) for name in names}
        restorer = Restorer(description, arrays, threads)
        if path.parent != SHIPPED:
            restorer.check()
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
def _shipped(name: str, threads: int) -> Restorer:
    return read_restorer(SHIPPED / f"{name}.npz", threads)


class Restorers:
    """The shipped networks, read when first needed. ``own`` replaces the one for its scales."""

    def __init__(self, threads: int, own: Path | None = None) -> None:
        self._own = read_restorer(own, threads) if own else None
        self._threads = threads

    def for_scale(self, scale: int, larger: bool = False) -> Restorer:
        """The ``larger`` network takes twice as long, and knows only clean thumbnails."""
        if self._own and scale in self._own.scales:
            return self._own
        name = "denoise" if scale == 1 else "thumbnail" if larger else "enlarge"
        return _shipped(name, self._threads)
