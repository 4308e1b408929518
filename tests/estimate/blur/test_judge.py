import numpy as np
import pytest
from skimage import data

from redve_cli.estimate.blur import search
from redve_cli.estimate.blur.case import Candidate, Case
from redve_cli.estimate.blur.judge import Judge, cells_of, slope_of
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.estimate.blur.witness import Witness
from redve_cli.operators import kernels
from tests.scenes import photographed

STREAK = kernels.motion(13, 40)


@pytest.fixture(scope="module")
def case():
    return Case(photographed(data.camera()[60:260, 160:360], STREAK)[0][None].astype("f"), 1)


@pytest.mark.parametrize("wrong", [NO_BLUR, STREAK[::-1], kernels.motion(7, 40), kernels.disk(4)])
def test_the_judge_and_the_spectrum_both_prefer_the_true_kernel(case, wrong):
    judge, spectrum = Judge(case.scene), case.spectrum(1)
    assert judge(STREAK) < judge(wrong) - 0.5
    assert spectrum.support(STREAK) > spectrum.support(wrong) + 0.03


def test_the_slope_is_the_verdicts_gradient(case):
    witness, kernel = Witness(case.scene.view(1), 8), kernels.gaussian(1.5, 9)
    planes = witness.planes(kernel)
    slope = witness.kernel_slope(kernel, planes, slope_of(planes))
    step = 1e-4 * slope / np.linalg.norm(slope)
    more, less = (cells_of(witness.planes(kernel + one)).verdict for one in (step, -step))
    assert (more - less) / 2 == pytest.approx(np.sum(slope * step), rel=0.03)


def test_a_kernel_too_wide_for_the_first_zoom_is_not_marked_down(monkeypatch):
    truth = kernels.motion(111, 10)
    offered = [
        Candidate(kernels.motion(9, 10), "shake", "short"),
        Candidate(truth, "shake", "wide"),
    ]
    monkeypatch.setitem(search.STAGES, "fast", [search.Stage((lambda _: offered,), -np.inf)])
    case = Case(photographed(data.camera(), truth)[0][None].astype("f"), 1)
    winner = search.search(case, "fast", 1)[0]
    assert winner.candidate.source == "wide"
    assert winner.verdict == pytest.approx(Judge(case.scene, 0.5)(truth))
