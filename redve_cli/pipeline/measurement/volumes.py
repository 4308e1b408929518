"""A z-stack as one problem. Its source is (H, W, depth): the slices stand where channels would."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.estimate.blur.stars import StarPsf, measure_psf
from redve_cli.estimate.sky import saturation_of
from redve_cli.picture.holes import ignored_pixels
from redve_cli.picture.samples import Samples
from redve_cli.pipeline.inputs import Inputs

_FEWEST_SLICES = 8  # in which a bead can be seen to come into focus and leave it


def stacked(slices: Sequence[Inputs], colour: int) -> Inputs:
    """One colour of them. The mask is then true of each voxel to leave out."""
    pixels = np.moveaxis(np.stack([each.source.pixels[..., colour] for each in slices]), 0, 2)
    mask = ~np.isfinite(pixels)
    for depth, each in enumerate(slices):
        if each.mask is not None and each.mask.dtype == bool and each.mask.all():
            mask[..., depth] = True
        elif each.mask is not None:
            marked = ignored_pixels(np.zeros((*pixels.shape[:2], 1), bool), each.mask)
            mask[..., depth] |= False if marked is None else marked
    if mask.all():
        raise ImageError(
            "Every voxel is masked or not finite. In a mask, white marks what to ignore."
        )
    sharp = [each.reference for each in slices if each.reference is not None]
    reference = np.dstack([each[..., colour % each.shape[2]] for each in sharp]) if sharp else None
    source = replace(slices[0].source, pixels=pixels, samples=Samples.of(pixels), is_volume=True)
    return Inputs(source, mask if mask.any() else None, reference, region=slices[0].region)


def beads_in(slices: Sequence[Inputs]) -> StarPsf | None:
    """The 3-D PSF, if these are slices through beads."""
    if len(slices) < _FEWEST_SLICES or slices[0].source.pixels.shape[2] > 1:
        return None
    volume = stacked(slices, 0)
    source = volume.source
    unusable = np.zeros(source.pixels.shape, bool) if volume.mask is None else volume.mask
    if (top := saturation_of(source.pixels, source.saturation)) is not None:
        unusable = unusable | (source.pixels >= top)
    planes = np.nan_to_num(source.samples.planes(source.pixels), copy=False, posinf=0, neginf=0)
    return measure_psf(planes, np.moveaxis(unusable, 2, 0))
