"""The shipped network's file, and the two ways to run it."""

import json
import subprocess
import sys

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

from redve_cli import SettingsError
from redve_cli.denoisers import load_denoiser, net
from redve_cli.denoisers.base import SHIPPED
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.denoisers.onnx_file import OnnxFile
from redve_cli.denoisers.onnx_runtime import onnx_model
from tests.scenes import rocket

FILE = SHIPPED / "net.onnx"


@pytest.mark.parametrize(("channels", "step"), [(3, 0), (3, 1), (1, 2), (3, 7)])
def test_the_engine_agrees_with_onnx_runtime(channels, step):
    image = rocket(70).transpose(2, 0, 1)[:channels, :61].astype("f")
    image += 8 * np.random.default_rng(0).standard_normal(image.shape, "f")
    transform, (_, height, width) = dihedral_for(step), image.shape
    padded = np.pad(image, ((0, 0), (0, -height % 4), (0, -width % 4)), "symmetric")
    theirs = transform.undone(onnx_model(FILE, 1, None, 4)(transform.applied(padded), 9))
    ours, theirs = load_denoiser("net")(image, 9, transform), theirs[:, :height, :width]
    assert np.abs(ours - theirs).max() < 0.05 < np.abs(ours - image).mean()


def test_the_file_is_read_as_onnx_reads_it():
    model, ours = onnx.load(FILE), OnnxFile.parsed(FILE.read_bytes())
    assert ours.metadata == {one.key: one.value for one in model.metadata_props}
    theirs = {one.name: numpy_helper.to_array(one) for one in model.graph.initializer}
    floats = {name: one for name, one in theirs.items() if one.dtype == np.float32}
    assert ours.arrays().keys() == floats.keys()
    assert all(np.array_equal(one, floats[name]) for name, one in ours.arrays().items())


def changed(folder, change):
    model = onnx.load(FILE)
    stored = json.loads(model.metadata_props[0].value)
    change(model.graph.initializer, stored)
    model.metadata_props[0].value = json.dumps(stored)
    onnx.save(model, folder / "changed.onnx")
    return folder / "changed.onnx"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, stored: stored.update(format_version=3), "newer redve"),
        (lambda _, stored: stored["schedules"].pop("fast"), "fast"),
        (lambda _, stored: stored["schedules"]["best"][0].pop(), "export it again"),
        (lambda weights, _: weights.pop(), "weigher"),
        (lambda weights, _: weights[-3].dims.reverse(), "shape"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, message):
    with pytest.raises(SettingsError, match=message):
        load_denoiser("net", changed(tmp_path, change))


@pytest.mark.parametrize("length", [1, 1000, -10])
def test_a_cut_file_is_refused(tmp_path, length):
    (tmp_path / "cut.onnx").write_bytes(FILE.read_bytes()[:length])
    with pytest.raises(SettingsError, match=r"cut\.onnx"):
        load_denoiser("net", tmp_path / "cut.onnx")


def test_the_default_runs_without_onnx_runtime():
    script = (
        "import sys; sys.modules['onnxruntime'] = None\n"
        "import numpy, redve_cli\n"
        "image = numpy.random.default_rng(0).random((24, 24))\n"
        "print(redve_cli.deblur(image, psf='box:3').stop_reason)\n"
        "try: redve_cli.deblur(image, psf='box:3', device='cuda')\n"
        "except redve_cli.SettingsError as error: print(error)"
    )
    first, second = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert first == "schedule"
    assert "pip install onnxruntime" in second


def test_a_device_that_fails_to_start_is_an_error(monkeypatch):
    session, installed = onnxruntime.InferenceSession, onnxruntime.get_available_providers()
    monkeypatch.setattr(
        onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider", *installed]
    )
    monkeypatch.setattr(
        onnxruntime,
        "InferenceSession",
        lambda path, options, providers: session(path, options, providers=providers[1:]),
    )
    with pytest.raises(SettingsError, match="failed to start"):
        net.load(None, 1, "cuda")


def test_the_advice_for_a_missing_device_replaces_the_package():
    with pytest.raises(SettingsError, match=r"uninstall onnxruntime.*install onnxruntime-gpu"):
        net.load(None, 1, "abacus")
