"""Arithmetic on whole images, a few rows at a time: it stays in cache, and uses every core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from redve_cli.operators.planes import Planes

_PIXELS = 32_000


def in_bands(work: Callable[[slice], object], shape: tuple[int, ...], threads: int) -> None:
    """Call ``work`` on slices that cover the rows of a (..., H, W) ``shape``."""
    height, width = shape[-2:]
    rows = max(_PIXELS // width, 1)
    bands = [slice(top, top + rows) for top in range(0, height, rows)]
    threads = min(threads, len(bands) // 4)

    def share(index: int) -> None:
        for band in bands[index * len(bands) // threads : (index + 1) * len(bands) // threads]:
            work(band)

    if threads < 2:
        threads = 1
        return share(0)
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(share, range(1, threads))
        share(0)
        list(others)


def by_bands(
    function: Callable[[Planes], Planes], planes: Planes, threads: int, out: Planes | None = None
) -> Planes:
    """A function of each pixel alone."""
    result = np.empty_like(planes) if out is None else out

    def work(rows: slice) -> None:
        result[..., rows, :] = function(planes[..., rows, :])

    in_bands(work, planes.shape, threads)
    return result
