import sys

import numpy as np
import onnx
import pytest
from onnx import helper
from scipy import ndimage, signal

from redve_cli import SettingsError
from redve_cli.denoisers import load_denoiser
from redve_cli.denoisers.base import SHIPPED
from redve_cli.denoisers.tnrd import Tnrd
from redve_cli.denoisers.tnrd_weights import read_weights
from tests.scenes import psnr, rocket

BUILT_IN = ["net", "tnrd", "tv", "median"]


def random_image(*shape):
    return np.random.default_rng(0).uniform(60, 200, shape).astype(np.float32)


def tnrd_by_the_book(noisy, weights):
    image, knots = noisy.astype(float), np.linspace(-320, 320, weights.influence.shape[2])
    for filters, influence, weight in zip(
        weights.filters, weights.influence, weights.lambdas, strict=True
    ):
        padded = np.pad(image, 6, "symmetric")
        image = image - weight * (image - noisy)
        for taps, table in zip(filters, influence, strict=True):
            pushed = np.interp(signal.correlate2d(padded, taps, "valid"), knots, table)
            image -= signal.convolve2d(pushed, taps, "valid")
    return image


@pytest.mark.parametrize(("shape", "threads"), [((1, 1), 1), ((19, 31), 1), ((9, 1000), 2)])
def test_the_tnrd_kernel_matches_its_formula(shape, threads):
    weights, image = read_weights(SHIPPED / "tnrd.npz"), random_image(*shape)
    found = Tnrd(weights, threads)(np.asfortranarray(image), 5)
    np.testing.assert_allclose(found, tnrd_by_the_book(image, weights), atol=0.02)


def test_tnrd_matches_the_authors_program(data):
    golden = np.load(data / "paper" / "golden_a.npz")
    tnrd = load_denoiser("tnrd", data / "paper" / "tnrd_7x7_stage5_sigma5.mat")
    np.testing.assert_allclose(
        tnrd(golden["noisy"][None].astype("f"), 3.25)[0], golden["denoised_3_25"], atol=1e-3
    )


def test_median_matches_scipy():
    image = random_image(3, 9, 11)
    np.testing.assert_array_equal(
        load_denoiser("median")(image, 1), ndimage.median_filter(image, (1, 3, 3), mode="nearest")
    )


@pytest.mark.parametrize("name", ["net", "tnrd", "tv"])
@pytest.mark.parametrize("channels", [1, 3])
def test_noise_is_reduced(name, channels):
    sharp = rocket(48).transpose(2, 0, 1)[:channels].astype("f")
    noisy = sharp + 10 * np.random.default_rng(0).standard_normal(sharp.shape, "f")
    assert psnr(load_denoiser(name)(noisy, 10), sharp) > psnr(noisy, sharp) + 1


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 7), (1, 33, 18)])
def test_flat_stays_flat_at_any_size(name, shape):
    np.testing.assert_allclose(
        load_denoiser(name)(np.full(shape, 77, "f"), 8), np.full(shape, 77), atol=0.01
    )


def write_model(path, operation, channels=1, names=("image", "sigma"), **attributes):
    shapes = [1, channels, "h", "w"], [1]
    inputs = [
        helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s)
        for n, s in zip(names, shapes, strict=True)
    ]
    output = helper.make_tensor_value_info("out", onnx.TensorProto.FLOAT, None)
    graph = helper.make_graph(
        [helper.make_node(operation, [names[0]], ["out"], **attributes)], "m", inputs, [output]
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path
    )
    return path


@pytest.mark.parametrize("model_channels", [1, 3, "any"])
@pytest.mark.parametrize("channels", [1, 3])
def test_any_model_serves_grey_and_colour_in_its_own_range(tmp_path, model_channels, channels):
    image = random_image(channels, 5, 9)
    model = load_denoiser(write_model(tmp_path / "m.onnx", "Sqrt", model_channels))
    np.testing.assert_allclose(model(image, 5), 255 * np.sqrt(image / 255), rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"operation": "Acosh"}, "NaN"),
        ({"operation": "GlobalAveragePool"}, "same shape"),
        ({"operation": "Identity", "channels": 2}, "C 1 or 3"),
        ({"operation": "Identity", "names": ("x", "y")}, "must take `image`"),
    ],
)
def test_a_bad_model_is_explained(tmp_path, model, message):
    with pytest.raises(SettingsError, match=message):
        load_denoiser(write_model(tmp_path / "m.onnx", **model))(random_image(1, 8, 8), 5)


def test_the_yardstick_works_as_it_is(data):
    sharp = rocket(47).transpose(2, 0, 1).astype("f")
    noisy = sharp + 15 * np.random.default_rng(0).standard_normal(sharp.shape, "f")
    assert (
        psnr(load_denoiser(data / "yardsticks" / "ffdnet_color.onnx")(noisy, 15), sharp)
        > psnr(noisy, sharp) + 5
    )


@pytest.mark.parametrize(
    ("name", "file"), [("net", "w.onnx"), ("tnrd", "w.npz"), ("tnrd", "w.mat")]
)
def test_missing_and_damaged_weights_are_named(tmp_path, name, file):
    with pytest.raises(SettingsError, match="does not exist"):
        load_denoiser(name, tmp_path / file)
    (tmp_path / file).write_bytes(b"not weights")
    with pytest.raises(SettingsError, match=file):
        load_denoiser(name, tmp_path / file)


def test_weights_are_never_unpickled(tmp_path):
    np.savez(tmp_path / "w.npz", format_version=np.array({}, object))
    with pytest.raises(SettingsError, match="allow_pickle=False"):
        load_denoiser("tnrd", tmp_path / "w.npz")


def test_a_function_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "my_prior.py").write_text(
        "def shade(image, level):\n    image[..., 2] -= level\n    return image\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    image = random_image(3, 4, 5)
    np.testing.assert_allclose(
        (image - load_denoiser("my_prior:shade")(image, 2)).mean((1, 2)), [0, 0, 2], atol=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"choice": "no_such_module:f"}, "Cannot load"),
        ({"choice": "math:pi"}, "not a function"),
        ({"choice": lambda image, level: None}, "NoneType"),
        ({"choice": lambda image: image}, "TypeError"),
        ({"choice": "tv", "weights": "w.npz"}, "takes no --weights"),
        ({"choice": "net", "device": "abacus"}, "cpu"),
    ],
)
def test_misuse_is_explained(arguments, message):
    with pytest.raises(SettingsError, match=message):
        load_denoiser(**arguments)(random_image(1, 4, 4), 1)
