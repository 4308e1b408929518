"""Arrays of any shape, real or complex: the data and the results of ``solve``."""

import math
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from redve_cli.errors import ImageError
from redve_cli.files.atomic import atomic_write
from redve_cli.files.formats.npy import read_header
from redve_cli.files.images import check_writable_format, read_picture, reading, write_picture
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Page, Picture


def read_array(path: Path, max_values: int) -> np.ndarray:
    """A NumPy file as it is, or a picture with pages on the first axis. Nothing is unpickled."""
    with reading(path) as file:
        if file.read(len(npy_format.MAGIC_PREFIX)) == npy_format.MAGIC_PREFIX:
            file.seek(0)
            PixelBudget(max_values).spend(math.prod(read_header(file, real=False)), 1)
            return np.asarray(npy_format.read_array(file, allow_pickle=False))
    pages = [page.pixels for page in read_picture(path, max_values).pages]
    if len({page.shape for page in pages}) > 1:
        raise ImageError(f"The pages of {path} differ in size. Save those to use.")
    return pages[0] if len(pages) == 1 else np.stack(pages)


def write_array(
    path: Path, image: np.ndarray, quality: int | None, white: float | None
) -> list[str]:
    """Write an image or a (Z, H, W) volume atomically, and return what had to be dropped."""
    if check_writable_format(path).name == "NPY":
        with atomic_write(path) as file:
            np.save(file, image)
        return []
    dropped = ["Only the magnitude was written. A .npy keeps the phase."] * np.iscomplexobj(image)
    image = np.abs(image) if dropped else image
    pages = image if image.ndim == 3 and image.shape[2] != 3 else [image]
    return dropped + write_picture(
        path, Picture(tuple(map(Page, pages))), quality=quality, white=white
    )
