"""NumPy arrays: (H, W), (H, W, 1 to 4), or a stack of either. Nothing is ever unpickled."""

import math
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from redve_cli.errors import ImageError
from redve_cli.files.formats import WriteOptions
from redve_cli.files.geometry import turn_upright
from redve_cli.files.limits import PixelBudget
from redve_cli.files.picture import Metadata, Native, Page, PageStream, Picture


def read_header(file: IO[bytes], name: str = "it", real: bool = True) -> tuple[int, ...]:
    """The array's shape, or ``ImageError`` unless it holds numbers. The file is rewound."""
    if npy_format.read_magic(file) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(file)
    if dtype.kind not in "buif" + "c" * (not real):
        pickled = ", which are pickled and never loaded" * dtype.hasobject
        wanted = "real numbers" if real else "numbers"
        raise ImageError(f"{name} holds {dtype} values{pickled}. Save an array of {wanted}.")
    file.seek(0)
    return shape


def _axes(file: BinaryIO) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those of its stack, if any, and those of a page."""
    shape = read_header(file)
    page_axes = 3 if len(shape) > 2 and shape[-1] <= 4 else 2
    if len(shape) < 2 or len(shape) > page_axes + 1 or 0 in shape:
        raise ImageError(
            f"its shape is {shape}. Save (H, W), (H, W, 1 to 4), or a stack of either."
        )
    return shape[:-page_axes], shape[-page_axes:]


def _page(array: np.ndarray, is_stacked: bool) -> Page:
    pixels = array * np.uint8(255) if array.dtype == bool else array
    return turn_upright(Page(pixels, metadata=Metadata(native=Native("NPY", is_stacked))))


def read(file: BinaryIO, budget: PixelBudget) -> Picture:
    stack, page_shape = _axes(file)
    budget.spend(page_shape[1], page_shape[0], math.prod(stack))
    array = npy_format.read_array(file, allow_pickle=False)
    return Picture(tuple(_page(each, bool(stack)) for each in (array if stack else [array])))


def stream(file: BinaryIO, budget: PixelBudget) -> PageStream | None:
    stack, page_shape = _axes(file)
    budget.check(page_shape[1], page_shape[0])

    def page(number: int) -> Page:  # mapped anew, so that the pages read before are let go
        return _page(np.array(np.load(file.name, mmap_mode="r")[number]), True)

    return PageStream(stack[0], page) if stack else None


def write(file: BinaryIO, picture: Picture, options: WriteOptions) -> None:
    first = picture.pages[0]
    stacked = len(picture.pages) > 1 or first.metadata.native_to("NPY")
    header = {
        "descr": npy_format.dtype_to_descr(first.pixels.dtype),
        "fortran_order": False,
        "shape": (len(picture.pages), *first.pixels.shape) if stacked else first.pixels.shape,
    }
    npy_format.write_array_header_1_0(file, header)
    for page in picture.pages:
        file.write(np.ascontiguousarray(page.pixels).data)
