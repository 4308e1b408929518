from redve_cli.estimate.blur.trust import TrustFeatures

CLEAR = TrustFeatures(
    score=-3.4, no_blur_score=-0.8, likelihood_gain=0.1, relative_size=0.04, blur_probability=0.95
)


def test_a_good_kernel_for_a_plainly_blurred_picture_is_trusted():
    assert CLEAR.trust > 0.95


def test_a_kernel_that_is_no_better_than_none_is_not_however_good_its_score():
    assert (
        TrustFeatures(score=-3.6, no_blur_score=-3.6, likelihood_gain=0.0, relative_size=0.01).trust
        < 0.2
    )


def test_each_weaker_feature_lowers_the_trust():
    for change in (
        {"score": -2.0},
        {"no_blur_score": -2.5},
        {"likelihood_gain": -0.05},
        {"relative_size": 0.2},
        {"blur_probability": 0.3},
    ):
        assert CLEAR._replace(**change).trust < CLEAR.trust
