"""A field of kernels as a NumPy archive. docs/varying.md gives the format."""

import math
import zipfile
from pathlib import Path
from typing import BinaryIO

import numpy as np

from redve_cli.errors import ImageError, SettingsError
from redve_cli.files.atomic import atomic_write
from redve_cli.files.formats.npy import read_header
from redve_cli.files.limits import MAX_PSF_SIDE
from redve_cli.operators.kernel_field import KernelField

SUFFIX, FORMAT_VERSION = ".npz", 1
_MOST_NODES, _MOST_NUMBERS = 64, 2**25
_ADVICE = "Write it with redve psf, or see docs/varying.md."


def write_field(path: str | Path, field: KernelField) -> None:
    arrays = {"format_version": FORMAT_VERSION, "size": field.size, "kernels": field.kernels}
    with atomic_write(path) as file:
        hold = {} if field.hold is None else {"hold": field.hold}
        np.savez_compressed(file, **arrays, **hold)  # type: ignore[arg-type]


def read_field(file: BinaryIO) -> KernelField | np.ndarray:
    """Not yet cleaned. An archive of one array is that array."""
    with zipfile.ZipFile(file) as archive:
        names = {name[:-4] for name in archive.namelist() if name.endswith(".npy")}
        if len(names) == 1 and "format_version" not in names:
            return _array(archive, *names)
        if "format_version" in names and _array(archive, "format_version") != FORMAT_VERSION:
            raise ImageError(f"its format_version is not {FORMAT_VERSION}. Upgrade redve.")
        if missing := {"format_version", "size", "kernels"} - names:
            raise ImageError(f"it has no {' and no '.join(sorted(missing))}. {_ADVICE}")
        hold = _array(archive, "hold") if "hold" in names else None
        return KernelField(_array(archive, "kernels"), _array(archive, "size").tolist(), hold)


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """The header is checked first, since a small archive can announce a huge array."""
    with archive.open(f"{name}.npy") as member:
        shape = read_header(member, f"its {name}")
        if math.prod(shape) > _MOST_NUMBERS:
            raise ImageError(
                f"its {name} has shape {shape}, over the limit of {_MOST_NUMBERS:,} numbers. "
                "Use fewer or smaller kernels."
            )
        return np.lib.format.read_array(member, allow_pickle=False)


def clean_field(field: KernelField, *, name: str = "The PSF") -> KernelField:
    """In float64, with each kernel summing to 1."""
    kernels, size = np.asarray(field.kernels, np.float64), np.asarray(field.size)
    hold = None if field.hold is None else np.asarray(field.hold, np.float64)
    if fault := _fault(kernels, size, hold):
        raise SettingsError(f"{name} {fault}. {_ADVICE}")
    sums = kernels.sum(axis=(2, 3), keepdims=True)
    return KernelField(kernels / sums, (int(size[0]), int(size[1])), hold)


def _fault(kernels: np.ndarray, size: np.ndarray, hold: np.ndarray | None) -> str | None:
    if kernels.ndim != 4 or not kernels.size:
        return f"has kernels of shape {kernels.shape}, not (rows, columns, height, width)"
    if max(kernels.shape[:2]) > _MOST_NODES or max(kernels.shape[2:]) > MAX_PSF_SIDE:
        limit = f"{_MOST_NODES} nodes and {MAX_PSF_SIDE} taps a side"
        return f"has kernels of shape {kernels.shape}, over the limit of {limit}"
    if not np.isfinite(kernels).all():
        return "holds NaN or infinite values"
    if np.any(kernels.sum(axis=(2, 3)) <= 1e-6 * np.abs(kernels).sum(axis=(2, 3))):
        return "has a kernel that sums to zero or less"
    if size.shape != (2,) or not np.all(np.isfinite(size) & (size >= 1) & (size == size.round())):
        return "has a size that is not a height and a width in pixels"
    if hold is not None and not (hold.ndim == 2 and hold.size and np.all(abs(hold - 0.5) <= 0.5)):
        return "has a hold that is not a 2-D grid of numbers from 0 to 1"
    return None
