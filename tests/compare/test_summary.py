import numpy as np
import pytest
from skimage.metrics import structural_similarity

from redve_cli.compare.runs import Comparison, Run
from redve_cli.compare.ssim import ssim
from redve_cli.compare.summary import HEADINGS, score, table
from redve_cli.compare.trials import plan_trials
from redve_cli.errors import SettingsError
from redve_cli.solvers.history import Row

PIXELS = np.zeros((1, 1, 3), np.uint8)


def scores(fp, other, calls_a_step=1):
    def run(name, costs, calls):
        history = [Row(k, k * calls, k / 2, cost, None, None) for k, cost in enumerate(costs)]
        return Run(name, history, None, PIXELS)

    runs = [run("fp", fp, 1), run("other", other, calls_a_step)]
    return score(Comparison("image", runs, PIXELS, None, []))


@pytest.mark.parametrize(
    ("costs", "reach", "keep"),
    [
        ([500, 90, 80], 1, 1),
        ([500, 90, 101, 99, 98], 1, 3),
        ([500, 90, 101], 1, None),
        ([500, 100.011, 100.009], 2, 2),
        ([500, 200, 150], None, None),
        ([500, None, 90, float("nan"), 90], 2, 4),
    ],
)
def test_reaching_and_keeping_the_cost(costs, reach, keep):
    _, other = scores([500, 300, 200, 150, 100], costs)
    assert (other.calls_to_reach, other.calls_to_keep) == (reach, keep)
    assert other.speedup == (keep and 4 / keep)


def test_calls_are_counted_not_iterations():
    _, other = scores([500, 300, 200, 150, 100], [500, 90], calls_a_step=2)
    assert (other.calls_to_keep, other.speedup) == (2, 2)


def test_the_baseline_is_not_charged_for_steps_after_it_settled():
    fp, other = scores([500, 200, 100, 100, 100, 100], [500, 100])
    assert (fp.speedup, other.speedup) == (1, 2)


def test_a_negative_cost_can_be_reached():
    assert scores([5, 0, -100], [5, -99.999])[1].calls_to_keep == 1


def test_a_mean_says_how_many_images_it_covers():
    images = [scores([9, 8, 7, 6, 5], [9, 5]), scores([9, 5], [9, 7])]
    cells = dict(zip(HEADINGS, table(images)[1], strict=True))
    assert (cells["Calls to keep"], cells["Speed-up"]) == ("1.0 (1 of 2)", "4.0x (1 of 2)")


def test_a_solver_is_swept_only_over_what_it_uses():
    trials = plan_trials(["auto", "fp-rre", "fp"], [0, 5, 5], [3])
    assert [trial.name for trial in trials] == ["fp", "auto", "fp-rre-m0-k3", "fp-rre-m5-k3"]
    trials = plan_trials(["lbfgs", "anderson"], [2], [3, 5])
    assert [trial.name for trial in trials] == [
        "fp",
        "lbfgs-k3",
        "lbfgs-k5",
        "anderson-m2-k3",
        "anderson-m2-k5",
    ]
    with pytest.raises(SettingsError, match="fp-mpe"):
        plan_trials(["sd"], [0, 5])


@pytest.mark.parametrize("shape", [(1, 11, 11), (3, 300, 23)])
def test_ssim_agrees_with_scikit_image(shape):
    rng = np.random.default_rng(0)
    truth = rng.uniform(0, 255, shape)
    image = 0.8 * truth + rng.normal(0, 40, shape)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 0}
    expected = structural_similarity(image, truth, data_range=255, **options)
    assert ssim(image, truth) == pytest.approx(expected, abs=1e-9)
    assert ssim(image[:, :10], truth[:, :10]) is None
