"""PSF files: images, NumPy arrays, MATLAB files and text tables."""

import math
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from redve_cli.config.psf_words import formula_meant
from redve_cli.errors import ImageError, SettingsError
from redve_cli.files import images, psf_field
from redve_cli.files.atomic import atomic_write
from redve_cli.files.formats import BY_SUFFIX, suffix_of
from redve_cli.files.limits import MAX_PSF_SIDE, MAX_PSF_VOXELS, PixelBudget, TooManyPixelsError
from redve_cli.files.picture import Page, Picture
from redve_cli.files.psf_cleaning import clean_psf
from redve_cli.files.psf_set import PsfSet
from redve_cli.files.psf_text import read_text_kernel
from redve_cli.operators.kernel_field import KernelField

__all__ = ["check_psf_format", "clean_psf", "read_psf", "read_psf_set", "write_psf"]

_TEXT_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_MAT_NAMES = ("psf", "kernel", "ker", "k", "h", "f")
_MAT_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")
_FLOAT_FORMATS = ("NPY", "TIFF", "FITS")


def read_psf(path: str | Path) -> np.ndarray | KernelField:
    """The kernel in a file, as ``clean_psf`` leaves it. ``SettingsError`` if there is none."""
    psfs = read_psf_set(path)
    if isinstance(psfs, KernelField):
        return psfs
    if psfs.depth > 1:
        raise SettingsError(f"{psfs.name} has {psfs.depth} pages or planes. Save the one to use.")
    return clean_psf(psfs.planes.mean(axis=0)[0], name=psfs.name)


def read_psf_set(path: str | Path) -> PsfSet | KernelField:
    """Every plane in a file, as it is stored."""
    name = f"The PSF {path}"
    if not os.path.lexists(path) and (meant := formula_meant(str(path))):
        raise SettingsError(f"The PSF {path} is no file and no formula. Did you mean '{meant}'?")
    try:
        with images.reading(path) as file:
            array = _read_array(file, suffix_of(path).lower())
        if isinstance(array, Picture):
            return PsfSet.from_picture(array, name)
    except TooManyPixelsError as error:
        raise SettingsError(
            f"The PSF {path} is too large ({error.size}; the limit is "
            f"{MAX_PSF_SIDE}x{MAX_PSF_SIDE}, and {MAX_PSF_VOXELS:,} voxels). "
            "Crop it around its centre."
        ) from error
    except ImageError as error:
        raise SettingsError(f"Bad PSF. {error}") from error
    if isinstance(array, KernelField):
        return psf_field.clean_field(array, name=name)
    return PsfSet.of(array, name)


def write_psf(path: str | Path, kernel: np.ndarray, field: KernelField | None = None) -> None:
    """Write exact values where the format can hold them, and else a grey image peaking at white.

    Only an archive holds the whole ``field``.
    """
    check_psf_format(path)
    suffix = suffix_of(path).lower()
    kernel = np.asarray(kernel, np.float64)
    format_name = BY_SUFFIX[suffix].name if suffix in BY_SUFFIX else None
    if format_name in _FLOAT_FORMATS:
        # Few programs open a 64-bit TIFF.
        planes = kernel.astype("f4" if format_name == "TIFF" or kernel.ndim == 3 else "f8")
        images.write_picture(path, Picture(tuple(map(Page, np.array(planes, ndmin=3)))))
    elif kernel.ndim == 3:
        raise SettingsError(f"Cannot write a 3-D PSF to {path}. End the name in .tif or .npy.")
    elif suffix == psf_field.SUFFIX:
        psf_field.write_field(path, field or KernelField.of([[kernel]], (1, 1)))
    elif suffix in _TEXT_DELIMITERS:
        with atomic_write(path) as file:
            np.savetxt(file, kernel, fmt="%.17g", delimiter=_TEXT_DELIMITERS[suffix])
    elif suffix == ".mat":
        from scipy.io import savemat

        with atomic_write(path) as file:
            savemat(file, {"psf": kernel})
    else:
        quality = None if format_name == "WebP" else 100  # WebP is lossless without.
        images.write_picture(path, Picture.of(kernel / kernel.max()), quality=quality)


def check_psf_format(path: str | Path) -> None:
    """``SettingsError`` unless ``write_psf`` can write a file of this name."""
    suffix = suffix_of(path).lower()
    if suffix in BY_SUFFIX:
        images.check_writable_format(path)
    elif suffix not in (".mat", psf_field.SUFFIX, *_TEXT_DELIMITERS):
        raise SettingsError(
            f"Cannot write {path}: unknown PSF format. End the name in .npy, .npz, .png, .tif, "
            ".mat, .csv, .tsv or .txt."
        )


def _read_array(file: BinaryIO, suffix: str) -> np.ndarray | KernelField | Picture:
    if suffix == psf_field.SUFFIX:
        return psf_field.read_field(file)
    if suffix in BY_SUFFIX or images.identify(file):
        return images.decode(file, _StackBudget(MAX_PSF_VOXELS))
    return _read_mat(file) if suffix == ".mat" else read_text_kernel(file)


def _read_mat(file: BinaryIO) -> np.ndarray:
    """The file's only matrix, or else the one with a kernel's usual name."""
    from scipy.io import loadmat, whosmat

    if file.read(10) == b"MATLAB 7.3":
        raise ImageError("it is a version 7.3 MATLAB file. Save it again with save(..., '-v7').")
    variables = whosmat(file)
    shapes = {name: shape for name, shape, kind in variables if kind.startswith(_MAT_NUMBERS)}
    names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if len(names) > 1:
        names = [name for usual in _MAT_NAMES for name in names if name.lower() == usual]
    if not names:
        held = ", ".join(f"{name} ({kind})" for name, _, kind in variables[:10]) or "nothing"
        raise ImageError(f"it holds {held}. Save the kernel as a matrix named psf.")
    rows, columns, *planes = shapes[names[0]]
    PixelBudget(MAX_PSF_SIDE**2).spend(columns, rows, max(1, math.prod(planes) - 3))
    matrix = loadmat(file, variable_names=names[:1])[names[0]]
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


class _StackBudget(PixelBudget):
    def spend(self, width: int, height: int, pages: int = 1) -> None:
        PixelBudget(MAX_PSF_SIDE**2).spend(width, height)
        super().spend(width, height, pages)
