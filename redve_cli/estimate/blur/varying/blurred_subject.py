"""One streaked or defocused object in a sharp scene.

Troughs in the cepstra of small windows propose kernels. ``blur_mask`` outlines where one holds,
the spectrum within that outline refines it, and the kernel scorer judges it there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from redve_cli.engine import fft
from redve_cli.estimate.blur.candidates.parametric import line, refined_line, refined_radius
from redve_cli.estimate.blur.context import Family
from redve_cli.estimate.blur.fourier import laplacian
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, framed
from redve_cli.estimate.blur.pyramid import ImagePyramid, MaskedTiles
from redve_cli.estimate.blur.scorer import CELL, ScoreMap, TileScorer
from redve_cli.estimate.blur.spectrum import PowerSpectrum
from redve_cli.estimate.blur.trust import TrustFeatures
from redve_cli.estimate.blur.varying.blur_mask import blur_logits
from redve_cli.estimate.blur.varying.field_scorer import SIDE
from redve_cli.estimate.blur.varying.windows import Numbers, zoom_to
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel, disk
from redve_cli.operators.planes import Mask

_PIXELS, _WINDOW, _STRIDE = 5e5, 64, 32
_SHORTEST, _LONGEST = 6, 26  # pixels, of a streak or a disk's diameter at the windows' zoom
_SEEDS = 3  # of each kind, at each zoom
# Log odds. Plain ground has about 0, so an outline is grown only from where they are well above.
_CORE_ODDS, _RIM = 1.2, 15
_LEAST_GAIN = 0.12  # of the likelihood: grain in wood, or a lawn, leaves no zeros in the spectrum
_LEAST_AREA, _MOST_BORDER = 0.015, 0.2  # shares of the frame, and of its border
_BEST_SIZE, _WIDEST_TILE = 18, 500  # pixels, at the zoom where a kernel is refined


class Seed(NamedTuple):
    """``size`` is a streak's vector or a disk's diameter, and ``place`` a pixel, in the picture."""

    family: Family
    size: complex
    place: Numbers
    zoom: float

    def kernel(self, zoom: float) -> Kernel:
        size = self.size * zoom
        return framed(line(size) if self.family == "shake" else disk(abs(size) / 2))


class BlurredSubject(NamedTuple):
    field: KernelField
    family: Family
    trust_features: TrustFeatures


def _cepstra(pixels: Array, noise: float) -> Array:
    """(rows, columns, _WINDOW, _WINDOW), of overlapping windows; each with its origin at 0, 0."""
    windows = sliding_window_view(pixels, (_WINDOW, _WINDOW))[::_STRIDE, ::_STRIDE]
    taper = np.sin(np.pi * (np.arange(_WINDOW, dtype=np.float32) + 0.5) / _WINDOW)
    windows = (windows - windows.mean((2, 3), keepdims=True)) * np.outer(taper, taper)
    power = np.abs(fft.rfft2(windows)) ** 2 + np.float32((max(noise, 0.5) * _WINDOW / 2) ** 2)
    power *= laplacian((_WINDOW, _WINDOW)) + np.float32(0.01)
    return fft.irfft2(np.log(power).astype(np.complex64), (_WINDOW, _WINDOW))


def _seeds(pyramid: ImagePyramid, noise: float, zoom: float) -> Iterator[Seed]:
    """The windows with the deepest trough, and those with the deepest ring."""
    cepstra = _cepstra(pyramid.whole(zoom).pixels[0], noise * zoom)
    lags = np.fft.fftfreq(_WINDOW, 1 / _WINDOW)
    ends = (lags - 1j * lags[:, None]).ravel()
    kept = np.flatnonzero((abs(ends) >= _SHORTEST) & (abs(ends) <= _LONGEST) & (ends.imag >= 0))
    ends, values = ends[kept], cepstra.reshape(*cepstra.shape[:2], -1)[..., kept]
    diameters = np.arange(_SHORTEST, 0.7 * _LONGEST, 0.5)
    rings = np.maximum(1 - np.abs(abs(ends)[:, None] - diameters), 0).astype(np.float32)
    kinds: dict[Family, tuple[Array, np.ndarray]] = {
        "shake": (values * np.sqrt(abs(ends), dtype=np.float32), ends),
        "disk": (values @ rings, diameters),
    }
    for family, (depths, sizes) in kinds.items():
        deepest = depths.min(axis=2)
        deepest[deepest > ndimage.minimum_filter(deepest, 3)] = np.inf
        for index in np.argsort(deepest, axis=None)[: min(_SEEDS, np.isfinite(deepest).sum())]:
            at = np.unravel_index(index, deepest.shape)
            place = (np.multiply(at, _STRIDE) + _WINDOW / 2) / zoom
            yield Seed(family, complex(sizes[depths[at].argmin()]) / zoom, place, zoom)


def _logit(pyramid: ImagePyramid, seed: Seed) -> float:
    """The mean log odds that its kernel blurred the middle of its window."""
    shape = np.minimum(SIDE, pyramid.shape_at(seed.zoom))
    corner = np.clip(seed.place - shape / 2 / seed.zoom, 0, pyramid.shape - shape / seed.zoom)
    (pixels,), _ = pyramid.cut([corner.tolist()], shape.tolist(), seed.zoom)
    top, left = ((seed.place - corner) * seed.zoom).astype(int) - CELL
    logits = blur_logits(pixels, seed.kernel(seed.zoom))
    return float(logits[top : top + 2 * CELL, left : left + 2 * CELL].mean())


def _outline(pyramid: ImagePyramid, seed: Seed) -> Mask | None:
    """At the seed's zoom. What reaches far along the border is a ground, soft or panned."""
    logits = blur_logits(pyramid.whole(seed.zoom).pixels[0], seed.kernel(seed.zoom))
    labels, _ = ndimage.label(ndimage.minimum_filter(logits > _CORE_ODDS, 9))
    label = labels[tuple((seed.place * seed.zoom).astype(int))]
    near = ndimage.maximum_filter(labels == label, 9 + _RIM)
    inside = ndimage.binary_fill_holes(near & (logits > 0))
    blurred = inside | (logits > _CORE_ODDS / 2)  # plain patches cut a ground into pieces
    border = np.concatenate([blurred[0], blurred[-1], blurred[:, 0], blurred[:, -1]])
    is_subject = label and inside.mean() >= _LEAST_AREA and border.mean() <= _MOST_BORDER
    # Nobody means the middle to be out of focus, as they may mean a gap in a hedge to be.
    is_meant = seed.family == "disk" and not inside[len(inside) // 2, inside.shape[1] // 2]
    return inside if is_subject and not is_meant else None


def _refined(
    pyramid: ImagePyramid, noise: float, seed: Seed, inside: Mask
) -> tuple[Seed, TrustFeatures]:
    (box,) = ndimage.find_objects(inside.view(np.uint8))
    corner, sides = (np.array([s.start for s in box]) / seed.zoom, np.array(inside[box].shape))
    zoom = max(
        min(_BEST_SIZE / abs(seed.size), _WIDEST_TILE * seed.zoom / sides.max(), 1), seed.zoom
    )
    shape = (sides * zoom / seed.zoom).astype(int)
    tiles = pyramid.cut([corner.tolist()], shape.tolist(), zoom)
    nearest = (np.arange(new) * old // new for new, old in zip(shape, sides, strict=True))
    share = ndimage.uniform_filter(inside[box][np.ix_(*nearest)].astype("f"), CELL, mode="constant")
    share = np.maximum(2 * share - 1, 0) ** 2
    spectrum = PowerSpectrum(MaskedTiles(tiles.pixels, share[None]), noise * zoom, _WINDOW)
    if seed.family == "shake":
        seed = seed._replace(size=refined_line(spectrum, seed.size * zoom) / zoom)
    else:
        seed = seed._replace(size=2 * refined_radius(spectrum, abs(seed.size) * zoom / 2) / zoom)
    # The scorer takes anything sharp in sight as a reason to leave a picture alone.
    smooth = ndimage.uniform_filter(ndimage.uniform_filter(tiles.pixels, 2 * CELL + 1), CELL + 1)
    tiles = tiles._replace(pixels=smooth + share * (tiles.pixels - smooth))
    scorer, weights = TileScorer(tiles), np.log(share[::CELL, ::CELL] + 1e-6)
    score, no_blur = (
        ScoreMap(scores, logits + weights).pooled
        for (scores, logits), _ in map(scorer.maps, (seed.kernel(zoom), NO_BLUR))
    )
    return seed, TrustFeatures(score, no_blur, spectrum.bounded_gain(seed.kernel(zoom)))


def blurred_subjects(pyramid: ImagePyramid, noise: float) -> Iterator[BlurredSubject]:
    """A field for each likely subject, which holds on that alone; the likeliest first."""
    finest = zoom_to(_PIXELS, pyramid.shape)
    zooms = [zoom for zoom in (finest, finest / 3) if min(pyramid.shape) * zoom >= SIDE]
    seeds = [seed for zoom in zooms for seed in _seeds(pyramid, noise, zoom)]
    odds = [_logit(pyramid, seed) for seed in seeds]
    for index in np.argsort(odds)[: -_SEEDS - 1 : -1]:
        if odds[index] < _CORE_ODDS or (inside := _outline(pyramid, seeds[index])) is None:
            continue
        seed, features = _refined(pyramid, noise, seeds[index], inside)
        if features.likelihood_gain < _LEAST_GAIN:
            continue
        if (inside := _outline(pyramid, seed)) is not None:
            hold = np.clip(2 * ndimage.gaussian_filter(inside.astype(float), 1.5) - 0.95, 0, 1)
            field = KernelField.of([[seed.kernel(1)]], (pyramid.shape[0], pyramid.shape[1]), hold)
            yield BlurredSubject(field, seed.family, features)
