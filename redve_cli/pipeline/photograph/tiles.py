"""One grey tile restored by the learned steps, for the estimates that alternate with a solve."""

from itertools import islice

from redve_cli.algorithms.options import PriorOptions
from redve_cli.algorithms.robust_step import Recorded
from redve_cli.denoisers import load_denoiser
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators.planes import Mask, Planes
from redve_cli.pipeline.priors import blur_prior
from redve_cli.problem import Problem


def restored_tile(
    data: Gaussian,
    noise: float,
    error: ModelError,
    effort: str,
    threads: int,
    clipped: Mask | None = None,
) -> Planes:
    """On the operator's canvas."""
    options = PriorOptions(alpha=None, denoiser_sigma=None, strength=1, effort=effort)
    recorded = Recorded(data.operator.frame.crop(data.observed), None, clipped)
    network = load_denoiser("net", threads=threads)
    prior = blur_prior(options, network, data.operator, noise, noise, recorded, error, threads)
    calls, on = prior.schedule
    *_, last = islice(on(Problem(data, prior, noise)).iterates(data.start(), calls, False), calls)
    return last.x
