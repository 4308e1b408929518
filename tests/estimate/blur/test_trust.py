from redve_cli.estimate.blur.trust import Evidence

CLEAR = Evidence(verdict=-3.0, on_none=-0.8, support=0.1, share=0.04)


def test_a_good_kernel_for_a_plainly_blurred_picture_is_trusted():
    assert CLEAR.trust > 0.95


def test_a_kernel_that_is_no_better_than_none_is_not_however_good_its_verdict():
    assert Evidence(verdict=-3.6, on_none=-3.6, support=0.0, share=0.01).trust < 0.2


def test_each_weaker_piece_of_evidence_lowers_the_trust():
    for change in ({"verdict": -2.0}, {"on_none": -2.5}, {"support": -0.05}, {"share": 0.2}):
        assert CLEAR._replace(**change).trust < CLEAR.trust
