"""The kernels that ``--candidate`` chooses among for a star field."""

from redve_cli.estimate.blur.blind import PsfEstimate, RankedKernel, numbered
from redve_cli.estimate.blur.kernel_ops import kernel_similarity
from redve_cli.estimate.blur.stars import StarPsf
from redve_cli.operators.kernels import gaussian, moffat


def star_estimate(stars: StarPsf, number: int) -> PsfEstimate:
    """The one of this number: 1 is the stars' mean, 2 a Gaussian and 3 a Moffat of their width."""
    found = [RankedKernel(stars.kernel, "stars", stars.trust, source="stars")]
    if stars.kernel.ndim == 2:
        profiles = {"gaussian": gaussian(stars.fwhm / 2.355), "moffat": moffat(stars.fwhm)}
        for name, kernel in profiles.items():
            similarity = kernel_similarity(kernel, stars.kernel)
            found.append(
                RankedKernel(kernel, "gaussian", stars.trust * similarity, similarity, name)
            )
    return PsfEstimate(**vars(numbered(found, number)), noise=0, note="", candidates=tuple(found))
