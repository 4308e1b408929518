"""A JPEG's tables, grid and subsampling, found again from its decoded pixels.

Decoding leaves each block's DCT coefficients near multiples of their steps, but only on the
right grid (Fan and de Queiroz, 2003). So all of this survives a crop and a conversion to PNG.
"""

from itertools import product

import numpy as np

from redve_cli.estimate.noise.jpeg import is_measurable, lattice_step
from redve_cli.estimate.sampling import Array
from redve_cli.likelihoods.jpeg import YCBCR, blocks, coefficients, luma
from redve_cli.likelihoods.quantisation import BLOCK, PERIOD, Quantisation

# ITU-T T.81, Annex K. libjpeg scales them by its quality.
_LUMA = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ]
)
_CHROMA = np.pad(
    [[17, 18, 24, 47], [18, 21, 26, 66], [24, 26, 56, 99], [47, 66, 99, 99]],
    (0, 4),
    constant_values=99,
)
_QUALITIES = np.arange(1, 101)
_PERCENTS = np.where(_QUALITIES < 50, 5000 // _QUALITIES, 200 - 2 * _QUALITIES)
_MEASURED = [(u, v) for u in range(5) for v in range(5 - u) if u + v]
_MOST_BLOCKS, _FEWEST_STEPS = 1200, 3


def find_quantisation(image: Array) -> Quantisation | None:
    """Of (1 or 3, H, W) grey levels. None if no JPEG shows, or only one above quality 93 or so."""
    if min(image.shape[1:]) < 3 * BLOCK:
        return None
    plane, clipped = luma(image), ((image <= 0) | (image >= 255)).mean(0, np.float32)
    for origin in product(_likely_origins(plane, 0), _likely_origins(plane, 1)):
        table = _steps(plane, clipped, origin)
        if np.count_nonzero(table) >= _FEWEST_STEPS:
            table, chroma = _completed(table)
            if len(image) == 1:
                return Quantisation(table, origin=origin)
            return Quantisation(table, chroma, *_chroma_grid(image, origin))
    return None


def _likely_origins(plane: Array, axis: int) -> list[int]:
    """Where steps between neighbours are largest; and 0, since fine quantisation leaves none."""
    third = np.minimum(np.abs(np.diff(plane, 3, axis)), 24).mean(axis=1 - axis)
    by_phase = third[: len(third) // BLOCK * BLOCK].reshape(-1, BLOCK).mean(axis=0)
    return list(dict.fromkeys([(int(by_phase.argmax()) + 2) % BLOCK, 0]))


def _steps(plane: Array, clipped: Array, origin: tuple[int, int]) -> Array:
    """The steps of the low frequencies, or 0 where none shows; all 0, unless enough do."""
    squares = blocks(plane, origin)[blocks(clipped, origin).mean(axis=(2, 3)) < 0.05]
    # A drawing repeats its blocks, whose few values would pass for multiples of something.
    spectra = coefficients(squares[:: len(squares) // _MOST_BLOCKS + 1])
    spectra = np.unique(spectra[:, 1:].round(1), axis=0)
    table = np.zeros((BLOCK, BLOCK), np.float32)
    columns = [spectra[:, BLOCK * u + v - 1] for u, v in _MEASURED]
    table[*np.transpose(_MEASURED)] = [lattice_step(one, 255) for one in columns]
    # Hatching has few different blocks, and a few of their frequencies fit a lattice by chance.
    return table * (np.count_nonzero(table) >= 0.3 * sum(map(is_measurable, columns)))


def _completed(table: Array) -> tuple[Array, Array]:
    """libjpeg's two tables, if the steps that were found are nearly all theirs."""
    found = table > 0
    for standard in (_LUMA, _LUMA.T):
        lumas, chromas = (
            ((np.multiply.outer(_PERCENTS, one) + 50) // 100).clip(1, 255).astype(np.float32)
            for one in (standard, _CHROMA)
        )
        agreement = (np.abs(lumas - table)[:, found] <= 0.02 * table[found]).mean(axis=1)
        # Neighbouring qualities share their low steps, and people choose round numbers.
        best = np.argmax(agreement + 0.01 * (_QUALITIES % 5 == 0))
        if agreement[best] >= 0.7:
            return lumas[best], chromas[best]
    return table, np.zeros_like(table)


def _chroma_grid(image: Array, origin: tuple[int, int]) -> tuple[tuple[int, int], tuple[int, int]]:
    """The subsampling and the origin. Subsampled chroma is smooth, and bends at its own blocks."""
    chroma = np.tensordot(YCBCR[1:], image, 1)
    subsampling, start = [], []
    for axis, first in enumerate(origin, 1):
        third = np.minimum(np.abs(np.diff(chroma, 3, axis)), 12).mean(axis=(0, 3 - axis))
        whole = third[: len(third) // PERIOD * PERIOD].reshape(-1, PERIOD).mean(axis=0)
        # From here, index 0 is the step at the origin, and BLOCK that at the next block of luma.
        by_phase = np.roll(whole, 2 - first)
        even, odd = (by_phase[np.arange(-2, 3) + at].sum() for at in (0, BLOCK))
        peaks = min(by_phase[0], by_phase[BLOCK]) - np.median(by_phase)
        is_whole = peaks > 0.15 * np.median(by_phase) and abs(even - odd) < 2 * peaks
        subsampling.append(1 if is_whole else 2)
        start.append(first + BLOCK * int(odd > even))
    return (subsampling[0], subsampling[1]), (start[0], start[1])
