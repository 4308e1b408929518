"""Without a compiler, NumPy gives what the kernels give."""

import numpy as np
import pytest

from redve_cli.denoisers import tnrd
from redve_cli.denoisers.base import SHIPPED
from redve_cli.denoisers.tnrd_weights import read_weights
from redve_cli.engine import network
from redve_cli.engine.chain import Chain
from redve_cli.engine.unet import UNet
from tests.engine.test_described_networks import three_levels
from tests.engine.test_networks import random, random_weights


def unet(planes, *transform):
    return UNet(random_weights(16, 32, 1, 2, 1), 1)(random(planes, 13, 22), 3, *transform)


def described(cell, shuffle):
    layers = three_levels(3 * cell**2, 2 * shuffle**2)
    total = np.ones((2, 24 // cell * shuffle, 16 // cell * shuffle), np.float32)
    run = network.Network(layers, cell, shuffle, repeats=True, threads=1)
    return run(random(3, 16, 24), {0: random(16, seed=1)}, total.mT[:, ::-1], 0.5)


def chain():
    return Chain(list(random(3, 16, 16, 3, 3) / 12), 1)(random(4, 9, 15), random(3, 16))


def diffusion():
    return tnrd.Tnrd(read_weights(SHIPPED / "tnrd.npz"), 2)(100 + 5 * random(90, 91), 5)


@pytest.mark.parametrize(
    ("run", "arguments"),
    [
        (unet, (1,)),
        (unet, (3, True, (-1,))),
        (described, (1, 3)),
        (described, (2, 2)),
        (chain, ()),
        (diffusion, ()),
    ],
)
def test_it_agrees_with_the_kernels(run, arguments, monkeypatch):
    expected = run(*arguments)
    for module in (network, tnrd):
        monkeypatch.setattr(module, "host_vectors", lambda: None)
    monkeypatch.setattr("redve_cli.engine.compiler._compile_once", None)
    np.testing.assert_allclose(run(*arguments), expected, atol=0.005)
