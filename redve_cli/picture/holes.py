"""Pixels that say nothing of the scene: masked or missing."""

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.errors import ImageError
from redve_cli.operators.planes import Mask
from redve_cli.picture.samples import Pixels


def ignored_pixels(pixels: Pixels, mask: Pixels | None) -> Mask | None:
    """(H, W): where ``--mask`` is bright, or the image is not finite.

    A colour mask that marks some channel of every pixel, as a mosaic's does, gives (H, W, 3).
    """
    ignored = np.zeros(pixels.shape[:2], bool)
    if pixels.dtype.kind == "f":
        ignored |= ~np.isfinite(pixels).all(axis=2)
    if mask is not None:
        if mask.shape[:2] != ignored.shape:
            raise ImageError(
                f"The mask is {mask.shape[1]}x{mask.shape[0]} but the image is "
                f"{pixels.shape[1]}x{pixels.shape[0]}. Give --mask an image of the same size."
            )
        marks = mask[..., : 3 if mask.shape[2] >= 3 else 1].max(axis=2)
        if mask.shape[2] % 2 == 0 and mask[..., -1].min() != mask[..., -1].max():
            marks = mask[..., -1]  # strokes on a transparent layer, whatever their colour
        marked = marks > marks.max() / 2
        if marked.all() and mask.shape[2] == pixels.shape[2] == 3:
            ignored, marked = ignored[..., None], mask > marks.max() / 2
        ignored = ignored | marked
    if ignored.all(axis=(0, 1)).any():
        raise ImageError(
            "Every pixel is masked or not finite. In a mask, white marks what to ignore."
        )
    return ignored if ignored.any() else None


def filled(planes: Planes, holes: Mask) -> Planes:
    """Fill holes smoothly from their surroundings, coarse to fine, as a start for the solver.

    ``holes`` is (H, W), or (H, W, C) if each plane has its own.
    """
    if holes.ndim == 3:
        pairs = zip(planes, np.moveaxis(holes, 2, 0), strict=True)
        return np.concatenate([filled(plane[None], own) for plane, own in pairs])
    if not holes.any() or holes.all():
        return np.where(holes, 0, planes)
    height, width = holes.shape
    known = np.concatenate([np.where(holes, 0, planes), ~holes[None]], dtype=np.float32)
    known = np.pad(known, ((0, 0), (0, height % 2), (0, width % 2)))
    sums = known[:, ::2, ::2] + known[:, 1::2, ::2] + known[:, ::2, 1::2] + known[:, 1::2, 1::2]
    coarse = filled(sums[:-1] / np.maximum(sums[-1], 1), sums[-1] == 0)
    image = np.where(holes, coarse.repeat(2, 1).repeat(2, 2)[:, :height, :width], planes)
    rows, columns = np.nonzero(holes)
    above, below = np.maximum(rows - 1, 0), np.minimum(rows + 1, height - 1)
    left, right = np.maximum(columns - 1, 0), np.minimum(columns + 1, width - 1)
    for _ in range(8):
        vertical = image[:, above, columns] + image[:, below, columns]
        image[:, rows, columns] = (vertical + image[:, rows, left] + image[:, rows, right]) / 4
    return image
