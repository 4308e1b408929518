"""Networks that a list of layers describes, against their formulas in float64."""

import numpy as np
import pytest

from redve_cli.engine import stream
from redve_cli.engine.layers import LayerSpec, residual_block
from redve_cli.engine.network import Network
from tests.engine.test_networks import correlated, random


def filters(*shape):
    return random(*shape) / np.prod(shape[1:]) ** 0.5


def block(name, width):
    return residual_block(
        name, filters(width, width, 3, 3), random(width), filters(width, width, 3, 3) / 3
    )


def three_levels(inputs, outputs):
    return [
        LayerSpec("convolve", "a", filters(16, inputs, 3, 3), random(16), "relu"),
        *block("a", 16),
        LayerSpec("halve", "b", filters(32, 16, 2, 2)),
        LayerSpec("halve", "c", filters(48, 32, 2, 2)),
        *block("c", 48),
        LayerSpec("double", "b", filters(32, 48, 1, 1)),
        *block("b", 32),
        LayerSpec("double", "a", filters(16, 32, 1, 1)),
        LayerSpec("convolve", "out", filters(outputs, 16, 3, 3), random(outputs)),
    ]


def by_the_book(layers, planes, cell, shuffle):
    x = np.stack([one[y::cell, z::cell] for one in planes for y, z in np.ndindex(cell, cell)])
    made = {}
    for kind, target, weights, bias, activation in layers:
        x = correlated(x, weights, "edge" if kind == "convolve" else None, 1 + (kind == "halve"))
        x = x.repeat(2, 1).repeat(2, 2) if kind == "double" else x
        bias = 0 if bias is None else bias[:, None, None]
        x = (x + bias).clip(0) if activation else x + bias
        x = x - np.maximum(bias, 0) if activation == "shifted relu" else x
        x = made[target] = x + (0 if "hidden" in target else made.get(target, 0))
    cells = x.reshape(-1, shuffle, shuffle, *x.shape[1:]).transpose(0, 3, 1, 4, 2)
    return cells.reshape(-1, shuffle * x.shape[1], shuffle * x.shape[2])


@pytest.mark.parametrize(("cell", "shuffle"), [(1, 1), (1, 3), (1, 4), (2, 2)])
def test_any_size_in_any_bands_and_strips(cell, shuffle, monkeypatch):
    for name, value in (("_WIDEST_STRIP", 37), ("_LOWEST_BAND", 5), ("_PIXELS_TO_A_STEP", 1)):
        monkeypatch.setattr(stream, name, value)
    layers = three_levels(5 * cell**2, 3 * shuffle**2)
    network = Network(layers, cell, shuffle, repeats=True, threads=3)
    for size in ((8, 8), (168, 16), (24, 104), (56, 48)):
        planes = random(5, *size)
        expected = by_the_book(layers, planes, cell, shuffle)
        np.testing.assert_allclose(network(planes), expected, atol=0.003)


def test_a_network_may_end_below_its_inputs_size(vectors):
    layers = [*three_levels(20, 1)[:4], LayerSpec("convolve", "out", filters(7, 32, 3, 3))]
    network, planes = (
        Network(layers, 2, 1, repeats=True, threads=1, vectors=vectors),
        random(5, 36, 44),
    )
    np.testing.assert_allclose(network(planes), by_the_book(layers, planes, 2, 1), atol=0.003)


def test_a_call_adds_to_a_rotated_view_and_takes_its_own_biases():
    layers, planes, bias = three_levels(3, 4), random(3, 16, 24), random(16, seed=1)
    total = np.ones((1, 48, 32), np.float32)
    Network(layers, 1, 2, repeats=True, threads=1)(planes, {0: bias}, total.mT[:, ::-1], 0.5)
    expected = by_the_book([layers[0]._replace(bias=bias), *layers[1:]], planes, 1, 2)
    np.testing.assert_allclose(total.mT[:, ::-1], 1 + expected / 2, atol=0.003)


@pytest.mark.parametrize(
    ("number", "change", "message"),
    [
        (1, {"filters": np.zeros((16, 32, 3, 3))}, "shape"),
        (0, {"filters": np.zeros((24, 4, 3, 3)), "bias": None}, "multiples of 16"),
        (3, {"kind": "pool"}, "unknown kind"),
        (3, {"target": "a"}, "cannot write there"),
        (7, {"target": "new"}, "cannot write there"),
        (7, {"target": "a"}, "cannot write there|does not fit"),
        (2, {"bias": np.zeros(16)}, "cannot have a bias"),
        (0, {"bias": np.zeros(15)}, "bias of the wrong shape"),
    ],
)
def test_layers_that_do_not_fit_never_reach_a_kernel(number, change, message):
    layers = three_levels(4, 4)
    layers[number] = layers[number]._replace(**change)
    with pytest.raises(ValueError, match=message):
        Network(layers, 2, 2, repeats=True, threads=1)


def test_planes_that_do_not_fit_never_reach_a_kernel():
    network = Network(three_levels(4, 4), 2, 2, repeats=True, threads=1)
    for planes, onto in (
        (random(1, 8, 12), None),
        (random(2, 8, 8), None),
        (random(1, 8, 8), random(1, 8, 7)),
    ):
        with pytest.raises(ValueError, match="The network"):
            network(planes, onto=onto)
