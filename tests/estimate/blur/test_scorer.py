import pytest
from skimage import data

from redve_cli.estimate.blur import search
from redve_cli.estimate.blur.blind import _shortlist
from redve_cli.estimate.blur.context import Candidate, SearchContext
from redve_cli.estimate.blur.kernel_ops import NO_BLUR
from redve_cli.estimate.blur.scorer import KernelScorer
from redve_cli.operators import kernels
from tests.scenes import photographed

STREAK = kernels.motion(13, 40)


@pytest.fixture(scope="module")
def context():
    return SearchContext(
        photographed(data.camera()[60:260, 160:360], STREAK)[0][None].astype("f"), 1
    )


@pytest.mark.parametrize("wrong", [NO_BLUR, STREAK[::-1], kernels.motion(7, 40), kernels.disk(4)])
def test_the_scorer_and_the_spectrum_both_prefer_the_true_kernel(context, wrong):
    scorer, spectrum = KernelScorer(context.pyramid), context.spectrum(1)
    assert scorer(STREAK) < scorer(wrong) - 0.5
    assert spectrum.likelihood_gain(STREAK) > spectrum.likelihood_gain(wrong) + 0.03


def test_a_kernel_too_wide_for_the_first_zoom_is_not_marked_down(monkeypatch):
    truth = kernels.motion(111, 10)
    offered = [
        Candidate(kernels.motion(9, 10), "shake", "short"),
        Candidate(truth, "shake", "wide"),
    ]
    monkeypatch.setattr(search, "STAGES", [search.Stage([lambda _: offered])])
    context = SearchContext(photographed(data.camera(), truth)[0][None].astype("f"), 1)
    winner = search.search(context, "fast", 1)[0]
    assert winner.candidate.source == "wide"
    assert winner.score == pytest.approx(KernelScorer(context.pyramid)(truth, 0.5))


def test_a_descended_kernel_alone_is_no_evidence_of_a_blur():
    def trust(is_descended, rivals_score):
        ranking = [
            search.ScoredCandidate(score, 0.0, candidate, score, gain)
            for score, gain, candidate in (
                (-3.0, 1.5, Candidate(STREAK, "shake", "descent", is_descended)),
                (rivals_score, 0.5, Candidate(kernels.disk(3), "disk", "disk")),
                (-1.0, 0.0, search.NONE),
            )
        ]
        return _shortlist(ranking, 300, 0.7, None, True)[0].trust

    assert trust(True, -1.1) < 0.7 < trust(True, -2.8) < trust(False, -1.1)
