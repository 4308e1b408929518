"""One round of alternating minimisation for a shake: restore a few tiles, then fit its kernel."""

from dataclasses import replace

import numpy as np

from redve_cli.algorithms.robust_step import Recorded
from redve_cli.estimate.blur.blind import PsfEstimate
from redve_cli.estimate.blur.kernel_ops import centred, extent
from redve_cli.estimate.blur.pyramid import ImagePyramid, tiles_for
from redve_cli.estimate.blur.refit import refitted
from redve_cli.estimate.blur.scorer import TileScorer
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators import Grid, operator_for
from redve_cli.operators.kernels import Kernel
from redve_cli.operators.planes import Planes
from redve_cli.operators.tone_curve import ToneCurve
from redve_cli.pipeline.photograph.tiles import restored_tile

_NOISE = 5.0  # grey levels more, so that the restoration does not absorb the kernel's errors
_STEP = 0.6  # the restoration lacks the finest detail, so the whole step leaves a kernel too thin
_NEARLY_EXACT = ModelError(0.1)
# Under a tone curve or a codec the blur is not quite a convolution. The score then stays above
# this, and the fit does harm.
_WORST_SCORE, _MOST_LOSS = -3.2, 0.05
_WIDEST, _WIDEST_SHARE = 64, 0.25  # pixels; and of the shorter side


def _restored(tile: Planes, kernel: Kernel, noise: float, threads: int) -> Planes:
    operator = operator_for(kernel, Grid(tile.shape, workers=threads))
    return restored_tile(Recorded(tile), operator, ToneCurve(), noise, _NEARLY_EXACT, "fast")


def polished(
    image: Planes, estimate: PsfEstimate, noise: float, threads: int, effort: str = "normal"
) -> PsfEstimate:
    """The estimate for a (C, H, W) image, with a better kernel if it is a well-fitting shake."""
    kernel, features = estimate.kernel, estimate.trust_features
    is_free_form = estimate.family == "shake" and estimate.source != "motion"
    fits = extent(kernel) <= min(_WIDEST, _WIDEST_SHARE * min(image.shape[1:]))
    if effort == "fast" or not (
        is_free_form and fits and features and features.score < _WORST_SCORE
    ):
        return estimate
    pyramid, count, noise = ImagePyramid(image), tiles_for(kernel), float(np.hypot(noise, _NOISE))
    tiles, score = pyramid.masked_tiles(1, count), TileScorer(pyramid.tiles(1, count))
    sharp = [_restored(tile[None], kernel, noise, threads) for tile in tiles.pixels]
    fitted = centred(refitted(kernel, tiles, np.concatenate(sharp), _STEP))
    if score(fitted) > score(kernel) + _MOST_LOSS:
        return estimate
    listed = (
        replace(one, kernel=fitted) if one.kernel is kernel else one for one in estimate.candidates
    )
    return replace(estimate, kernel=fitted, candidates=tuple(listed))
