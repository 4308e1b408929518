"""An operator is one class and one line in the table: the pipeline needs nothing else of it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from redve_cli.config import Settings
from redve_cli.jobs.reading import read_denoiser, read_options
from redve_cli.operators import OPERATORS
from redve_cli.operators.frame import Frame
from redve_cli.operators.protocol import Solved
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.run import run_pipeline
from tests.scenes import psnr, rocket


@dataclass(frozen=True)
class Darkening:
    gain: float


class Filter:
    """A grey filter, which shares no code with the blurs."""

    def __init__(self, psf, grid):
        self.shape, self.scale, self.kernel = grid.shape[1:], 1, self.typical_kernel(psf)
        self.frame = Frame.around(self.shape, (1, 1), 1, periodic=True)
        self.gain, self.peak_power = np.float32(psf.gain), np.float32(psf.gain**2)

    accepts = staticmethod(lambda psf: isinstance(psf, Darkening))
    typical_kernel = staticmethod(lambda psf: np.ones((1, 1)))

    def forward(self, image):
        return self.gain * image

    adjoint = forward

    def enlarge(self, coarse):
        return coarse.copy()

    def correction(self, misfit, rho):
        return self.gain * misfit / (self.gain**2 + np.float32(rho))

    def solve(self, misfit, rho, seen=None, tolerance=0.0, start=None):
        return Solved(self.correction(misfit, rho))


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        *(
            {"solver": solver, "denoiser": "tv", "iterations": 50, "tol": 0}
            for solver in ("fp", "fp-mpe", "sd-rre", "nesterov", "lbfgs", "admm", "anderson")
        ),
    ],
    ids=lambda chosen: chosen.get("solver", "default"),
)
def test_every_kind_of_solver_runs_on_it(chosen, monkeypatch):
    monkeypatch.setitem(OPERATORS, "filter", Filter)
    sharp, settings = rocket()[:48, :48], Settings(noise=1, **chosen)
    dark = np.rint(sharp * 0.6).astype(np.uint8)
    options = read_options(settings)
    options = replace(options, blur=replace(options.blur, psf=Darkening(0.6)))
    result = run_pipeline(Inputs(Source.of(dark)), options, read_denoiser(settings), Watch())
    assert psnr(result.image, sharp) > psnr(dark, sharp) + 10
