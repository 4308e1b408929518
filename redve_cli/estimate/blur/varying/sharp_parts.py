"""What a blur missed, such as a caption or a subject that moved with the camera.

A blur wipes out some frequencies, so pixels that still hold them were not blurred. That gives
exact outlines, but also those of lamps and of a kernel's errors. So a part must hold about as
much of them as a sharp picture does, and the judge has a say.
"""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from redve_cli.estimate.blur.canvas import bridged, gradient
from redve_cli.estimate.blur.judge import CELL
from redve_cli.estimate.blur.kernel_fit import laplacian, transfer
from redve_cli.estimate.blur.kernel_ops import NO_BLUR, extent, framed, reach, shrunk
from redve_cli.estimate.blur.regions import Scene
from redve_cli.estimate.blur.varying.panel import SIDE, StackBench, stack_at
from redve_cli.estimate.blur.varying.spots import Numbers
from redve_cli.estimate.blur.varying.windows import whole, zoom_to
from redve_cli.estimate.sampling import Array
from redve_cli.operators.kernel_field import KernelField
from redve_cli.operators.kernels import Kernel

Mask = NDArray[np.bool_]

_PIXELS = 1.5e6
_LEAST_EXTENT = 5  # pixels: a smaller blur wipes out nothing
_GRADIENT_WEIGHT = 0.003
# Of the typical misfit, which is taken to be a grey level at least: a part's outline and its core.
_OUTLINE, _CORE = 2.2, 4.0
_MOST_PARTS, _LEAST_AREA = 16, 150
_SHARP, _PER_LEAD = 0.5, 0.25  # a part's sharpness, and what a lead of no blur adds to that
_SPILL = 0.25  # a bold part's misfit spreads, at less than this share of its own
_THIN = 0.13  # of the shorter side
_GLARE = 0.02  # of a part: with more of it clipped, its edges may be the trails of lights
_LARGEST_HOLE = 2  # times the area of the parts
_GAP = 7  # pixels: letters this near are one caption


def _misfit(pixels: Array, kernel: Kernel) -> Array:
    """What is left when a Wiener restoration is blurred again."""
    rows, columns = (
        fft.next_fast_len(side + 2 * half + 8, real=True)
        for side, half in zip(pixels.shape, reach(kernel), strict=True)
    )
    prior = _GRADIENT_WEIGHT * laplacian((rows, columns))
    spectrum = fft.rfft2(bridged(pixels[None], (rows, columns))[0])
    spectrum *= prior / (prior + np.abs(transfer(kernel, (rows, columns))) ** 2)
    return np.asarray(fft.irfft2(spectrum, (rows, columns))[: len(pixels), : pixels.shape[1]])


def _unexplained(pixels: Array, field: KernelField, zoom: float) -> Array:
    """The local size of the misfit, with each block of the frame under its own kernel."""
    misfit = np.empty_like(pixels)
    edges = (
        np.linspace(0, n, min(m, 6) + 1).astype(int)
        for n, m in zip(pixels.shape, field.nodes, strict=True)
    )
    for (top, bottom), (left, right) in product(*map(pairwise, edges)):
        (kernel,) = stack_at(field, np.array([[top + bottom, left + right]]) / (2 * zoom), zoom)
        margin = max(kernel.shape)
        up, back = min(top, margin), min(left, margin)
        block = _misfit(pixels[top - up : bottom + margin, left - back : right + margin], kernel)
        misfit[top:bottom, left:right] = block[up:, back:][: bottom - top, : right - left]
    return np.sqrt(ndimage.gaussian_filter(misfit**2, 1.5))


def _suspects(unexplained: Array) -> tuple[NDArray[np.int32], list[int]]:
    """Labelled parts of the frame, and the labels of those with most misfit."""
    typical = max(float(np.median(unexplained[::4, ::4])), 1)
    spill = _SPILL * ndimage.maximum_filter(unexplained, 8 * _GAP)
    outline = ndimage.maximum_filter(unexplained > np.maximum(_OUTLINE * typical, spill), _GAP)
    labels, count = ndimage.label(ndimage.minimum_filter(outline, _GAP))
    excess = np.bincount(labels.ravel(), (unexplained > _CORE * typical).ravel(), count + 1)
    excess[0] = 0
    order = np.argsort(-excess)[:_MOST_PARTS]
    return labels, order[excess[order] >= _LEAST_AREA].tolist()


def _sharp_misfit(kernel: Kernel) -> float:
    """The squared misfit of a sharp scene, whose gradient is white, for a squared gradient of 1."""
    shape = (max(128, *kernel.shape),) * 2
    slopes = laplacian(shape) + 1e-6
    left = 1 / (1 + np.abs(transfer(kernel, shape)) ** 2 / (_GRADIENT_WEIGHT * slopes))
    return float(np.mean(left**2 / slopes))


def _leads(scene: Scene, parts: list[Mask], field: KernelField, zoom: float) -> Numbers:
    """Of no blur over the field's kernel, on the window that holds most of each part."""
    shape, middles = np.minimum(SIDE, parts[0].shape), []
    for part in parts:
        filled = ndimage.uniform_filter(part[::4, ::4].astype(np.float32), SIDE // 8)
        middles.append(4 * np.array(divmod(int(filled.argmax()), filled.shape[1])))
    corners = np.clip(np.array(middles) - SIDE // 2, 0, parts[0].shape - shape)
    windows = [np.s_[top : top + shape[0], left : left + shape[1]] for top, left in corners]
    bench = StackBench(scene, corners / zoom, shape, zoom)
    inside = np.array([part[one] for part, one in zip(parts, windows, strict=True)], np.float32)
    say = ndimage.uniform_filter(inside, (1, CELL, CELL))[:, ::CELL, ::CELL] + 1e-6
    blurred = bench.cells(stack_at(field, np.array(middles) / zoom, zoom)).verdicts
    return np.asarray(np.average(blurred - bench.cells(NO_BLUR).verdicts, (1, 2), say))


def sharp_parts(scene: Scene, field: KernelField) -> Mask | None:
    """On the whole frame, shrunk if it is large."""
    zoom = zoom_to(_PIXELS, scene.shape)
    if extent(field.typical) * zoom < _LEAST_EXTENT:
        return None
    view = whole(scene, zoom)
    pixels, unexplained = view.pixels[0], _unexplained(view.pixels[0], field, zoom)
    labels, suspects = _suspects(unexplained)
    if not suspects:
        return None
    parts = [labels == label for label in suspects]
    slopes = ndimage.gaussian_filter(np.sum(gradient(pixels[None])[:, 0] ** 2, axis=0), 1.5)
    if_sharp = slopes * _sharp_misfit(framed(shrunk(field.typical, zoom)))
    sharpness = np.array([np.sum(unexplained[one] ** 2) / if_sharp[one].sum() for one in parts])
    sharpness += _PER_LEAD * np.minimum(_leads(scene, parts, field, zoom), 1)
    sharp = np.isin(labels, np.array(suspects)[sharpness > _SHARP])
    return _filled(sharp) if sharp.any() else None


def _filled(sharp: Mask) -> Mask:
    """A subject's smooth inside belongs to it. What a thin frame encloses does not."""
    holes, _ = ndimage.label(ndimage.binary_fill_holes(sharp) & ~sharp)
    small = np.bincount(holes.ravel()) <= _LARGEST_HOLE * sharp.sum()
    return np.asarray(sharp | (small[holes] & (holes > 0)))


def subject_share(scene: Scene, sharp: Mask) -> float:
    """Of the frame, without parts as thin as a line of text, or made sharp by clipping."""
    side = round(_THIN * min(sharp.shape))
    clipped = whole(scene, zoom_to(_PIXELS, scene.shape)).clipped[0]
    cores = ndimage.minimum_filter(sharp, side) & (ndimage.uniform_filter(clipped, side) < _GLARE)
    return float(np.mean(ndimage.maximum_filter(cores, side)))


def held_off(field: KernelField, sharp: Mask) -> KernelField:
    """With a hold of 0 on the sharp parts, which rises to what it was within a few pixels."""
    hold = np.clip(1.05 - 2 * ndimage.gaussian_filter(sharp.astype(np.float64), 1.5), 0, 1)
    rows, columns = (np.linspace(0, n - 1, m) for n, m in zip(field.size, hold.shape, strict=True))
    return replace(field, hold=np.minimum(hold, field.held(rows, columns)))
