"""One grey tile restored by the learned steps, for the estimates that alternate with a solve."""

from redve_cli.algorithms.robust_step import Recorded
from redve_cli.denoisers import load_denoiser
from redve_cli.engine.stored import estimators_device
from redve_cli.likelihoods.gaussian import Gaussian
from redve_cli.likelihoods.model_error import ModelError
from redve_cli.operators import Operator
from redve_cli.operators.planes import Planes
from redve_cli.operators.tone_curve import ToneCurve
from redve_cli.pipeline.options import PriorOptions
from redve_cli.pipeline.priors import blur_prior
from redve_cli.problem import Problem


def restored_tile(
    recorded: Recorded,
    operator: Operator,
    curve: ToneCurve,
    noise: float,
    error: ModelError,
    effort: str,
) -> Planes:
    """The (1, H, W) tile that was ``recorded`` under this blur and curve, restored."""
    data, threads = (
        Gaussian(operator, recorded.planes, clipped=recorded.clipped),
        operator.grid.workers,
    )
    data.curve = curve
    options = PriorOptions(alpha=None, denoiser_sigma=None, strength=1, effort=effort)
    network = load_denoiser("net", threads=threads, device=estimators_device())
    prior = blur_prior(options, network, operator, noise, noise, recorded, error, threads)
    return operator.frame.crop(Problem(data, prior, noise).scheduled_answer())
