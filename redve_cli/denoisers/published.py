"""Other people's networks, from ONNX or PyTorch, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from redve_cli.denoisers.base import Denoiser, Planes, checked
from redve_cli.errors import SettingsError

_KNOWN_LEVEL, _LOWEST_SCALED = 25.0, 15.0  # grey levels
_FADING = 0.6


@dataclass(frozen=True)
class Model:
    """``run(batch, sigma)`` takes (1, C, H, W) and a level, both with white at 1.

    Attributes:
        channels: Those that it takes, or None for either 1 or 3.
        multiple: The sides that it takes divide by this.
        takes_level: If not, it ignores ``sigma``.
    """

    name: str
    run: Callable[[Planes, float], Planes]
    channels: int | None
    takes_level: bool
    multiple: int = 8
    scale: int = 1

    def __call__(self, image: Planes, level: float = 0.0) -> Planes:
        """For (1 or 3, H, W) grey levels of any size."""
        count, height, width = image.shape
        if self.channels == 1 and count > 1:
            return np.concatenate([self(plane[None], level) for plane in image])
        if self.channels == 3 and count == 1:
            # Three copies of the same noise are sqrt(3) times as strong in brightness.
            return self(np.repeat(image, 3, axis=0), level * 3**0.5).mean(axis=0, keepdims=True)
        padding = ((0, 0), (0, -height % self.multiple), (0, -width % self.multiple))
        batch = np.multiply(np.pad(image, padding, "symmetric"), np.float32(1 / 255), order="C")[
            None
        ]
        shape = 1, count, *(self.scale * side for side in batch.shape[2:])
        output = checked(self.run(batch, level / 255), shape, self.name)[0]
        return output[:, : self.scale * height, : self.scale * width] * np.float32(255)

    def as_denoiser(self) -> Denoiser:
        if self.scale != 1:
            raise SettingsError(
                f"{self.name} enlarges by {self.scale}, so it is no denoiser. Give it as --model."
            )
        return Denoiser(
            self if self.takes_level else self._at_any_level, anneals=True, is_network=True
        )

    def _at_any_level(self, image: Planes, level: float) -> Planes:
        """It is taken to know noise of 25. The image's contrast is scaled to make the level that.

        Far past the contrast that it was trained on it fails, so below 15 its change is scaled.
        """
        gain = np.float32(_KNOWN_LEVEL / max(level, _LOWEST_SCALED))
        scaled = (image - (image.min() + image.max()) / 2) * gain + np.float32(127.5)
        share = min(level / _LOWEST_SCALED, 1) ** _FADING
        return image + (self(scaled) - scaled) * np.float32(share / gain)


def read_model(path: Path, threads: int, device: str | None) -> Model:
    """From an ``.onnx``, ``.pth`` or ``.safetensors`` file. Raises SettingsError if it is none."""
    if not path.is_file():
        raise SettingsError(f"The model {path} does not exist. Check its path.")
    return _read(path.absolute(), threads, device, path.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _read(path: Path, threads: int, device: str | None, edition: int) -> Model:
    if path.suffix.lower() == ".onnx":
        from redve_cli.denoisers.onnx_runtime import onnx_model

        return onnx_model(path, threads, device)
    from redve_cli.denoisers.pytorch import file_model

    return file_model(path, threads, device)
