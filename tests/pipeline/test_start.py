import numpy as np
import pytest

from redve_cli import deblur, superres
from tests.scenes import coins, rocket

CASE = {"psf": "box:5", "noise": 2, "simulate": True}


@pytest.mark.parametrize(("task", "sharp"), [(deblur, coins()), (superres, rocket(48))])
def test_auto_goes_on_from_the_networks_answer_and_pays_for_it(task, sharp):
    net = task(sharp, **CASE)
    result = task(sharp, **CASE, denoiser="tnrd", iterations=3, tol=0)
    observed, start, *later = result.history
    assert observed.psnr == result.input_psnr == net.input_psnr
    assert (start.event, start.denoiser_calls) == ("net start", net.denoiser_calls)
    assert start.psnr == pytest.approx(net.psnr) and start.seconds > observed.seconds
    assert [row.denoiser_calls - net.denoiser_calls for row in later] == [1, 2]


@pytest.mark.parametrize(
    ("settings", "from_net"),
    [
        ({"start": "observed"}, False),
        ({"solver": "fp-mpe"}, False),
        ({"solver": "fp-mpe", "start": "net"}, True),
        ({"denoiser": "net", "start": "net"}, False),
        ({"denoiser": "net", "alpha": 0.02}, True),
    ],
)
def test_who_starts_where(settings, from_net):
    first = deblur(coins(32), **CASE | {"denoiser": "median"} | settings, iterations=1).history[1]
    assert (first.event == "net start", first.denoiser_calls > 1) == (from_net, from_net)


def test_no_iterations_leave_the_observation():
    result = deblur(coins(32), **CASE, denoiser="median", iterations=0)
    np.testing.assert_array_equal(result.image, result.observed)
    assert result.denoiser_calls == 0
