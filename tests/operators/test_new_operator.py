"""An operator is one class and one line in the table: the pipeline needs nothing else of it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from redve_cli.config import Settings
from redve_cli.jobs.reading import read_denoiser, read_options
from redve_cli.operators import OPERATORS, Operator
from redve_cli.picture.source import Source
from redve_cli.pipeline.inputs import Inputs, Watch
from redve_cli.pipeline.run import run_pipeline
from tests.scenes import psnr, rocket


@dataclass(frozen=True)
class Darkening:
    gain: float


class Filter(Operator):
    """A grey filter, which shares no code with the blurs."""

    def __init__(self, psf, grid):
        super().__init__(psf, grid)
        self.gain = np.float32(psf.gain)

    accepts = staticmethod(lambda psf: isinstance(psf, Darkening))
    typical_kernel = staticmethod(lambda psf: np.ones((1, 1)))

    def forward(self, image):
        return self.gain * image

    adjoint = forward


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
