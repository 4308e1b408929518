"""``rfft2`` and ``irfft2`` as in SciPy, and the two fused, compiled for this processor's vectors.

SciPy's wheels use 128-bit vectors, and the libraries that use wider ones are under the GPL or for
x86 alone. Whatever the kernel does not suit still goes to SciPy: double precision, small images,
and sides with a prime factor above 7.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from redve_cli.engine import fft_kernel
from redve_cli.engine.compiler import (
    Floats,
    Table,
    Vectors,
    aligned,
    compiled,
    host_vectors,
    rounded_up,
)
from redve_cli.engine.fft_kernel import (
    ELEMENT,
    FILTER_COMPLEX,
    FILTER_REAL,
    FORWARD_COLUMNS,
    FORWARD_ROWS,
    INVERSE_COLUMNS,
    INVERSE_ROWS,
    LANES,
    RADICES,
)

_LEAST_PIXELS = 24_000  # in all planes: below this, a call costs more than it saves
_LARGE_PLANE = 300_000  # pixels: such planes go one at a time, to stay in cache
# For the real and imaginary parts of two real rows' spectra: the shares of frequencies k and -k.
_SPLIT = np.array([1, 1, 1, -1, 1, 1, -1, 1], np.float32) / 2


class _Plan(NamedTuple):
    """For one length. Offsets count floats.

    Attributes:
        passes: Their count and the line's size; then each one's radix, step and first twiddle.
        order: Where each frequency ends up.
        mirrored: The same for its negative.
    """

    passes: Table
    twiddles: Floats
    order: Table
    mirrored: Table


@lru_cache(256)
def _plan(length: int) -> _Plan | None:
    passes: list[int] = []
    twiddles: list[NDArray[np.complex128]] = []
    digits, order, rest = np.arange(length), np.zeros(length, np.int64), length
    for radix in RADICES:
        while rest % radix == 0:
            turns = np.outer(np.arange(rest // radix), np.arange(1, radix)) / rest
            rest //= radix
            passes += [radix, rest * ELEMENT, 2 * sum(map(len, twiddles))]
            twiddles.append(np.exp(-2j * np.pi * turns).ravel())
            digits, order = digits // radix, order + digits % radix * rest * ELEMENT
    if rest > 1 or length < ELEMENT:
        return None
    table = np.array([len(twiddles), length * ELEMENT, *passes], np.int64)
    floats = np.concatenate(twiddles).astype(np.complex64).view(np.float32)
    return _Plan(table, floats, order, order[-np.arange(length)])


def fast_length(least: int) -> int:
    """The shortest side, from ``least`` up, whose prime factors the kernel has."""
    length = fft.next_fast_len(least)
    return fast_length(length + 1) if length % 11 == 0 else length


def _suits(shape: Sequence[int]) -> bool:
    is_large = math.prod(shape) >= _LEAST_PIXELS
    return bool(is_large and _plan(shape[-2]) and _plan(shape[-1]) and host_vectors())


def rfft2(
    image: NDArray[Any], shape: Sequence[int] | None = None, workers: int = 1
) -> NDArray[Any]:
    """The half spectra of (..., H, W) planes, which are first cut or padded to any ``shape``."""
    is_whole = shape is None or tuple(shape) == image.shape[-2:]
    if image.dtype != np.float32 or not is_whole or not _suits(image.shape):
        return np.asarray(fft.rfft2(image, shape, workers=workers))
    spectrum = np.empty((*image.shape[:-1], image.shape[-1] // 2 + 1), np.complex64)
    _run({FORWARD_ROWS: _plain(image), FORWARD_COLUMNS: spectrum}, image.shape, workers)
    return spectrum


def irfft2(spectrum: NDArray[Any], shape: Sequence[int], workers: int = 1) -> NDArray[Any]:
    """The (..., H, W) planes of this (H, W) ``shape`` that have these half spectra."""
    whole, is_whole = (*spectrum.shape[:-2], *shape), (shape[0], shape[1] // 2 + 1)
    if spectrum.dtype != np.complex64 or spectrum.shape[-2:] != is_whole or not _suits(whole):
        return np.asarray(fft.irfft2(spectrum, shape, workers=workers))
    image = np.empty(whole, np.float32)
    _run({INVERSE_COLUMNS: _plain(spectrum), INVERSE_ROWS: image}, whole, workers)
    return image


def filtered(image: NDArray[Any], response: NDArray[Any], workers: int = 1) -> NDArray[Any]:
    """``irfft2(rfft2(image) * response)``. With one response for all, no spectrum is stored."""
    height, width = image.shape[-2:]
    mode = {"float32": FILTER_REAL, "complex64": FILTER_COMPLEX}.get(response.dtype.name)
    is_shared = response.shape == (height, width // 2 + 1)
    if not (mode and is_shared and image.dtype == np.float32 and _suits(image.shape)):
        spectrum = rfft2(image, workers=workers)
        spectrum *= response
        return irfft2(spectrum, (height, width), workers)
    result = np.empty(image.shape, np.float32)
    steps = {FORWARD_ROWS: _plain(image), mode: _plain(response), INVERSE_ROWS: result}
    _run(steps, image.shape, workers)
    return result


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    return np.require(array, None, ["C", "A"])


def _run(steps: dict[int, NDArray[Any]], shape: tuple[int, ...], workers: int) -> None:
    """The kernel's passes in turn, each with its array, for an image of this ``shape``."""
    height, width = shape[-2:]
    planes, down, across = math.prod(shape[:-2]), _plan(height), _plan(width)
    assert down
    assert across
    if planes > 1 and height * width > _LARGE_PLANE:
        for at in range(shape[0]):
            part = {mode: one if mode >= FILTER_REAL else one[at] for mode, one in steps.items()}
            _run(part, shape[1:], workers)
        return
    # The spare element keeps the lines from falling on the same cache sets.
    blocks, pitch = width // 2 // LANES + 1, (rounded_up(height, ELEMENT) + 1) * ELEMENT
    halfway = aligned(planes * blocks * pitch, zeroed=False)
    kernel = compiled(Vectors(LANES, 16), fft_kernel.write)
    scale = np.array([1 / (height * width)], np.float32)

    def run(mode: int, share: int) -> None:
        by_rows = mode in (FORWARD_ROWS, INVERSE_ROWS)
        lines, plan = (-(-height // ELEMENT), across) if by_rows else (blocks, down)
        scratch = aligned(max(2 * width + 5, height) * ELEMENT, zeroed=False)
        kernel.bound(
            *(mode, lines, height, width, blocks, pitch),
            *(steps[mode], halfway, scratch, _SPLIT if mode == FORWARD_ROWS else scale),
            *(plan.passes, plan.twiddles, down.order, across.order, across.mirrored),
        )(planes * lines * share // workers, planes * lines * (share + 1) // workers)

    if workers == 1:
        for mode in steps:
            run(mode, 0)
        return
    with ThreadPoolExecutor(workers - 1) as pool:
        for mode in steps:
            others = [pool.submit(run, mode, share) for share in range(1, workers)]
            run(mode, 0)
            for other in others:
                other.result()
