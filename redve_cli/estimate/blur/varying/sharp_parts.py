"""Segmentation of what a blur missed, such as a caption or a subject that moved with the camera.

A blur removes some frequencies, so pixels that still hold them were not blurred: they show in the
residual of a Wiener deconvolution. So do clipped lights and a kernel's errors. A part therefore
needs about as large a residual as a sharp image would have, and its local score counts too.
"""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from redve_cli.engine import fft
from redve_cli.engine.gradients import gradient
from redve_cli.estimate.blur.fourier import edge_tapered, fast_shape, laplacian, otf
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, framed, reach, shrunk
from redve_cli.estimate.blur.pyramid import ImagePyramid
from redve_cli.estimate.blur.scorer import CELL
from redve_cli.estimate.blur.varying.field_scorer import SIDE, WindowScorer, kernels_at
from redve_cli.estimate.blur.varying.windows import Numbers, zoom_to
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Mask

_PIXELS = 1.5e6
_LEAST_EXTENT = 5  # pixels: a smaller blur removes nothing
_GRADIENT_WEIGHT = 0.003
# Of the typical residual, taken as a grey level at least: a part's outline and its core.
_OUTLINE, _CORE = 2.2, 4.0
_MOST_PARTS, _LEAST_AREA = 16, 150
_SHARP, _PER_MARGIN = 0.5, 0.25  # a part's sharpness, and what a margin of no blur adds
_SPILL = 0.25  # a strong part's residual spreads, at less than this share of its own
_THIN = 0.13  # of the shorter side
_MOST_CLIPPED = 0.02  # of a part: with more of it clipped, its edges may be the trails of lights
_LARGEST_HOLE = 2  # times the area of the parts
_GAP = 7  # pixels: letters this near are one caption


def _residual(pixels: Array, kernel: Kernel) -> Array:
    """What is left when a Wiener restoration is blurred again."""
    shape = fast_shape(np.add(pixels.shape, 2 * np.array(reach(kernel)) + 8))
    prior = _GRADIENT_WEIGHT * laplacian(shape)
    left = prior / (prior + np.abs(otf(kernel, shape)) ** 2)
    return fft.filtered(edge_tapered(pixels[None], shape), left)[
        0, : len(pixels), : pixels.shape[1]
    ]


def _local_residual(pixels: Array, field: KernelField, zoom: float) -> Array:
    """The local size of the residual, with each block of the frame under its own kernel."""
    residual = np.empty_like(pixels)
    edges = (
        np.linspace(0, n, min(m, 6) + 1).astype(int)
        for n, m in zip(pixels.shape, field.nodes, strict=True)
    )
    for (top, bottom), (left, right) in product(*map(pairwise, edges)):
        (kernel,) = kernels_at(field, np.array([[top + bottom, left + right]]) / (2 * zoom), zoom)
        margin = max(kernel.shape)
        up, back = min(top, margin), min(left, margin)
        block = _residual(pixels[top - up : bottom + margin, left - back : right + margin], kernel)
        residual[top:bottom, left:right] = block[up:, back:][: bottom - top, : right - left]
    return np.sqrt(ndimage.gaussian_filter(residual**2, 1.5))


def _components(size: Array) -> tuple[NDArray[np.int32], list[int]]:
    """Labelled parts of the frame, and the labels of those with most residual."""
    typical = max(float(np.median(size[::4, ::4])), 1)
    spill = _SPILL * ndimage.maximum_filter(size, 8 * _GAP)
    outline = ndimage.maximum_filter(size > np.maximum(_OUTLINE * typical, spill), _GAP)
    labels, count = ndimage.label(ndimage.minimum_filter(outline, _GAP))
    excess = np.bincount(labels.ravel(), (size > _CORE * typical).ravel(), count + 1)
    excess[0] = 0
    order = np.argsort(-excess)[:_MOST_PARTS]
    return labels, order[excess[order] >= _LEAST_AREA].tolist()


def _sharp_residual(kernel: Kernel) -> float:
    """The squared residual of a sharp image, whose gradient is white and of unit energy."""
    shape = (max(128, *kernel.shape),) * 2
    energy = laplacian(shape) + 1e-6
    left = 1 / (1 + np.abs(otf(kernel, shape)) ** 2 / (_GRADIENT_WEIGHT * energy))
    return float(np.mean(left**2 / energy))


def _margins(pyramid: ImagePyramid, parts: list[Mask], field: KernelField, zoom: float) -> Numbers:
    """How much better no blur scores than the field, on the window that holds most of each part."""
    shape, middles = np.minimum(SIDE, parts[0].shape), []
    for part in parts:
        filled = ndimage.uniform_filter(part[::4, ::4].astype(np.float32), SIDE // 8)
        middles.append(4 * np.array(divmod(int(filled.argmax()), filled.shape[1])))
    corners = np.clip(np.array(middles) - SIDE // 2, 0, parts[0].shape - shape)
    windows = [np.s_[top : top + shape[0], left : left + shape[1]] for top, left in corners]
    scorer = WindowScorer(pyramid, corners / zoom, shape, zoom)
    inside = np.array([part[one] for part, one in zip(parts, windows, strict=True)], np.float32)
    weights = ndimage.uniform_filter(inside, (1, CELL, CELL))[:, ::CELL, ::CELL] + 1e-6
    blurred = scorer.maps(kernels_at(field, np.array(middles) / zoom, zoom)).scores.values
    return np.asarray(np.average(blurred - scorer.maps(NO_BLUR).scores.values, (1, 2), weights))


def sharp_parts(pyramid: ImagePyramid, field: KernelField) -> Mask | None:
    """A mask of what ``field`` did not blur, shrunk if the image is large. None if nothing."""
    zoom = zoom_to(_PIXELS, pyramid.shape)
    if extent(field.typical) * zoom < _LEAST_EXTENT:
        return None
    pixels = pyramid.whole(zoom).pixels[0]
    size = _local_residual(pixels, field, zoom)
    labels, largest = _components(size)
    if not largest:
        return None
    parts = [labels == label for label in largest]
    energy = ndimage.gaussian_filter(np.sum(gradient(pixels[None])[:, 0] ** 2, axis=0), 1.5)
    if_sharp = energy * _sharp_residual(framed(shrunk(field.typical, zoom)))
    sharpness = np.array([np.sum(size[one] ** 2) / if_sharp[one].sum() for one in parts])
    sharpness += _PER_MARGIN * np.minimum(_margins(pyramid, parts, field, zoom), 1)
    sharp = np.isin(labels, np.array(largest)[sharpness > _SHARP])
    return _filled(sharp) if sharp.any() else None


def _filled(sharp: Mask) -> Mask:
    """A subject's smooth inside belongs to it. What a thin frame encloses does not."""
    holes, _ = ndimage.label(ndimage.binary_fill_holes(sharp) & ~sharp)
    small = np.bincount(holes.ravel()) <= _LARGEST_HOLE * sharp.sum()
    return np.asarray(sharp | (small[holes] & (holes > 0)))


def subject_share(pyramid: ImagePyramid, sharp: Mask) -> float:
    """The share of the frame that ``sharp`` covers, less thin (text) and clipped parts."""
    side = round(_THIN * min(sharp.shape))
    clipped = pyramid.whole(zoom_to(_PIXELS, pyramid.shape)).clipped[0]
    unclipped = ndimage.uniform_filter(clipped, side) < _MOST_CLIPPED
    cores = ndimage.minimum_filter(sharp, side) & unclipped
    return float(np.mean(ndimage.maximum_filter(cores, side)))


def excluding(field: KernelField, sharp: Mask) -> KernelField:
    """The field with a hold of 0 on the sharp parts, feathered over a few pixels."""
    hold = np.clip(1.05 - 2 * ndimage.gaussian_filter(sharp.astype(np.float64), 1.5), 0, 1)
    rows, columns = (np.linspace(0, n - 1, m) for n, m in zip(field.size, hold.shape, strict=True))
    return replace(field, hold=np.minimum(hold, field.held(rows, columns)))
