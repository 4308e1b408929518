"""The streamed networks against their formulas, in float64."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.engine import stream
from redve_cli.engine.chain import Chain
from redve_cli.engine.colours import OPPONENT
from redve_cli.engine.unet import UNet


def random(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).standard_normal(shape, np.float32)


def random_weights(fine=16, coarse=32, before=1, middle=2, after=1):
    shapes = {
        "head": (fine, 12, 3, 3),
        "tail": (12, fine, 3, 3),
        "down": (coarse, fine, 2, 2),
        "up": (fine, coarse, 1, 1),
    }
    groups = ("before", before, fine), ("middle", middle, coarse), ("after", after, fine)
    for group, blocks, size in groups:
        for block in range(blocks):
            shapes[f"{group}.{block}.bias"] = (size,)
            for part in ("first", "second"):
                shapes[f"{group}.{block}.{part}"] = size, size, 3, 3
    return {
        name: random(*shape, seed=seed) / np.prod(shape[1:]) ** 0.5
        for seed, (name, shape) in enumerate(shapes.items())
    }


def correlated(x, filters, border="constant", stride=1):
    if border:
        x = np.pad(x, ((0, 0), (1, 1), (1, 1)), border)
    windows = sliding_window_view(x, filters.shape[2:], (1, 2))[:, ::stride, ::stride]
    return np.tensordot(filters.astype(float), windows, ((1, 2, 3), (0, 3, 4)))


def unshuffled(x):
    return np.stack([plane[y::2, z::2] for plane in x for y in (0, 1) for z in (0, 1)])


def shuffled(x):
    _, height, width = x.shape
    cells = x.reshape(-1, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    return cells.reshape(-1, 2 * height, 2 * width)


def unet_by_the_book(weights, image, level, transform):
    if len(image) == 1:
        grey = unet_by_the_book(weights, image.repeat(3, 0), level * 3**0.5, transform)
        return grey.mean(0, keepdims=True)

    def blocks(x, group):
        for name in [name[:-4] for name in weights if name.startswith(group) and "bias" in name]:
            bias = weights[name + "bias"][:, None, None]
            hidden = (correlated(x, weights[name + "first"]) + bias).clip(0) - bias.clip(0)
            x = x + correlated(hidden, weights[name + "second"])
        return x

    _, height, width = image.shape
    x = transform.applied(np.pad(image, ((0, 0), (0, -height % 4), (0, -width % 4)), "symmetric"))
    x = np.pad(np.tensordot(OPPONENT, x / level, 1), ((0, 0), (2, 2), (2, 2)), "reflect")
    fine = blocks(correlated(unshuffled(x), weights["head"], None), "before")
    coarse = blocks(correlated(fine, weights["down"], None, 2), "middle")
    fine = fine + correlated(coarse, weights["up"], None).repeat(2, 1).repeat(2, 2)
    noise = shuffled(correlated(blocks(fine, "after"), weights["tail"]))
    return image - level * transform.undone(np.tensordot(OPPONENT.T, noise, 1))[:, :height, :width]


def assert_matches(weights, net, image, step=0):
    transform = dihedral_for(step)
    expected = unet_by_the_book(weights, image, 3, transform)
    np.testing.assert_allclose(
        net(image, 3, transform.transposed, transform.flipped), expected, atol=0.005
    )


def test_the_network_is_right_at_every_width(vectors):
    weights = random_weights(48, 64, 0, 1, 0)
    net = UNet(weights, 1, vectors)
    for planes in (1, 3):
        assert_matches(weights, net, random(planes, 40, 76))


@pytest.mark.parametrize("blocks", [(1, 2, 1), (0, 0, 0), (4, 4, 3)])
def test_any_size_and_transform_in_any_bands_and_strips(blocks, monkeypatch):
    for name, value in (("_WIDEST_STRIP", 37), ("_LOWEST_BAND", 5), ("_PIXELS_TO_A_STEP", 1)):
        monkeypatch.setattr(stream, name, value)
    weights = random_weights(16, 32, *blocks)
    weights = {name: one * (0.3 if "second" in name else 1) for name, one in weights.items()}
    net = UNet(weights, 3)
    sizes = (1, 1), (4, 4), (2, 75), (170, 9), (43, 50), (24, 48), (150, 41), (13, 122)
    for step, size in enumerate(sizes):
        assert_matches(weights, net, random(3, *size), step)


def test_threads_and_earlier_calls_change_no_bit():
    weights, image = random_weights(), random(3, 333, 50)
    expected = UNet(weights, 1)(image, 2)
    for threads in (2, 5):
        net = UNet(weights, threads)
        net(np.full((3, 400, 70), np.nan, "f"), 2)
        with ThreadPoolExecutor(3) as callers:
            for found in callers.map(net, [image] * 3, [2] * 3):
                np.testing.assert_array_equal(found, expected)


def test_any_layout_in_memory_is_read():
    net, image = UNet(random_weights(), 1), random(30, 41, 3).transpose(2, 0, 1)[:, ::-2, 3:]
    np.testing.assert_array_equal(net(image, 2), net(image.astype(float, order="C"), 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"up": np.zeros((16, 16, 1, 1))}, "up has shape"),
        ({"after.3.first": np.zeros((16, 16, 3, 3))}, "after.3.first"),
        ({"down": np.zeros((24, 16, 2, 2))}, "multiples of 16"),
    ],
)
def test_misshapen_weights_never_reach_a_kernel(change, message):
    with pytest.raises(ValueError, match=message):
        UNet(random_weights() | change, 1)


def test_the_chain_matches_its_formula(vectors):
    filters, biases = random(3, 16, 16, 3, 3) / 12, random(3, 16)
    chain = Chain(list(filters), 2, vectors)
    for height, width in ((1, 1), (8, 12), (151, 333)):
        planes = random(4, height, width)
        x = unshuffled(np.pad(planes, ((0, 0), (0, height % 2), (0, width % 2)), "edge"))
        for layer, (one, bias) in enumerate(zip(filters, biases, strict=True)):
            x = correlated(x.clip(0) if layer else x, one, "edge") + bias[:, None, None]
        np.testing.assert_allclose(
            chain(planes, biases), shuffled(x[:4])[0, :height, :width], atol=0.001
        )
