"""The kernel in a MATLAB file."""

import math
from typing import BinaryIO

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import PixelBudget

_USUAL_NAMES = ("psf", "kernel", "ker", "k", "h", "f")
_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")


def read_mat_kernel(file: BinaryIO, budget: PixelBudget) -> np.ndarray:
    """The file's only matrix, or else the one with a kernel's usual name."""
    from scipy.io import loadmat, whosmat

    if file.read(10) == b"MATLAB 7.3":
        raise ImageError("it is a version 7.3 MATLAB file. Save it again with save(..., '-v7').")
    file.seek(0)
    variables = whosmat(file)
    shapes = {name: shape for name, shape, kind in variables if kind.startswith(_NUMERIC)}
    names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if len(names) > 1:
        by_lower_case = {name.lower(): name for name in names}
        names = [by_lower_case[name] for name in _USUAL_NAMES if name in by_lower_case][:1]
    if not names:
        held = ", ".join(f"{name} ({kind})" for name, _, kind in variables[:10]) or "nothing"
        raise ImageError(f"it holds {held}. Save the kernel as a matrix named psf.")
    (name,) = names
    rows, columns, *planes = shapes[name]
    budget.spend(columns, rows, max(1, math.prod(planes) - 3))
    file.seek(0)
    matrix = loadmat(file, variable_names=[name])[name]
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix
