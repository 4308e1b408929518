"""The tone curve that came after a blur: the one under which a tile is restored best."""

import numpy as np

from redve_cli.algorithms.robust_step import Recorded
from redve_cli.estimate.blur.kernel_ops import extent, framed, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid, half_octave
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators import Grid, operator_for, typical_kernel
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.tone_curve import ToneCurve
from redve_cli.pipeline.photograph.tiles import restored_tile

_STEP, _MOST_STEPS = 0.003, 6  # of the convexity
_LEAST_GAIN = 0.0025  # a blur that a program made has no curve, and is harmed by one
_NODES = 4  # a side, of a field within the tile
_SIDE, _WIDEST = 256, 36  # pixels: of the tile, and of the kernel in it


def fitted_curve(
    image: Planes, psf: Kernel | KernelField, noise: float, error: ModelError, threads: int
) -> ToneCurve:
    """By a line search from no curve, for the restoration whose gradients are sparsest.

    Under a wrong curve, bold edges ring. The misfit is no guide: it falls with any curve.
    """
    zoom = half_octave(_WIDEST / extent(typical_kernel(psf)))
    tile, corner = ImagePyramid(image).best_tile(zoom, _SIDE)
    if min(tile.pixels.shape[1:]) < _WIDEST:
        return ToneCurve()
    grid = Grid(tile.pixels.shape, workers=threads, estimated=True)
    operator = operator_for(_in_tile(psf, corner, tile.pixels.shape[1:], zoom), grid)
    recorded = Recorded(tile.pixels, clipped=tile.clipped > 0.5)
    noise = error.effective_noise(zoom * noise)

    def cost(curve: ToneCurve) -> float:
        (x,) = restored_tile(recorded, operator, curve, noise, error, "normal")
        return float(np.sqrt(np.hypot(*np.gradient(x)) + 0.5).mean())

    best, least = ToneCurve(), (1 - _LEAST_GAIN) * cost(ToneCurve())
    for curve in map(ToneCurve, (_STEP * np.arange(1, _MOST_STEPS + 1)).tolist()):
        if (now := cost(curve)) >= least:
            break
        best, least = curve, now
    return best


def _in_tile(
    psf: Kernel | KernelField, corner: tuple[float, float], shape: tuple[int, ...], zoom: float
) -> Kernel | KernelField:
    if not isinstance(psf, KernelField):
        return framed(shrunk(psf, zoom))
    rows, columns = (
        start + np.linspace(0, side / zoom, _NODES)
        for start, side in zip(corner, shape, strict=True)
    )
    nodes = [[shrunk(psf.at(row, column), zoom) for column in columns] for row in rows]
    return KernelField.of(nodes, (shape[0], shape[1]))
