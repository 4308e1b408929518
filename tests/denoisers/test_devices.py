"""Our networks on ONNX Runtime, whose CPU provider stands in for any other."""

import sys

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from redve_cli.denoisers import net
from redve_cli.denoisers.cascade import read_cascade
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.denoisers.restorer import Restorers
from redve_cli.engine import devices
from redve_cli.engine.stored import estimators_on, shipped
from redve_cli.errors import SettingsError
from redve_cli.estimate.blur import scorer
from redve_cli.estimate.blur.varying import blur_mask
from redve_cli.estimate.diagnosis import network
from redve_cli.likelihoods.damage import Damage
from redve_cli.operators import kernels
from tests.scenes import portrait

pytest.importorskip("onnxruntime")


@pytest.mark.parametrize(
    ("name", "scale", "channels"), [("denoise", 1, 3), ("enlarge", 3, 1), ("scratches", 1, 3)]
)
def test_it_gives_what_the_engine_does(name, scale, channels):
    image = portrait(64)[:40, :, :channels].transpose(2, 0, 1).astype(np.float32)
    damage, turns = Damage.none().with_white_noise(12, channels), (dihedral_for(0), dihedral_for(3))
    ours, theirs = (
        Restorers(1, device=device).named(name).change(image, damage, None, scale, turns)
        for device in (None, "cpu")
    )
    assert ours.std() > 1 and np.abs(ours - theirs).max() < 0.02


@pytest.mark.parametrize("step", [0, 1, 2])
def test_the_cascade_gives_what_the_engine_does(step):
    image = portrait(64)[:38, :61].transpose(2, 0, 1).astype(np.float32)
    prior = net.load(None, 1, None).learned
    ours, theirs = (
        read_cascade(prior, 1, device).networks[step](image, 12, dihedral_for(step))
        for device in (None, "cpu")
    )
    assert (ours - image).std() > 1 and np.abs(ours - theirs).max() < 0.02


def test_a_blind_restoration_runs_every_network_there_and_gives_the_same(monkeypatch):
    kernel = kernels.motion(9, 30)[..., None]
    shaken = ndimage.convolve(portrait(128).astype(float), kernel).round().astype(np.uint8)
    ours, call, seen = redve_cli.restore(shaken), devices.LayersOnDevice.__call__, set()

    def recorded(layers, planes, constants):
        seen.add(layers)
        return call(layers, planes, constants)

    monkeypatch.setattr(devices.LayersOnDevice, "__call__", recorded)
    monkeypatch.setattr(net, "other_than_cpu", lambda device: device)
    theirs = redve_cli.restore(shaken, device="CpU")  # a name that no cache holds
    assert ours.found == theirs.found == ["blur"]
    assert np.abs(ours.image - theirs.image.astype(float)).mean() < 0.5
    assert len(seen) >= 2  # the scorer and the outlier network; the diagnosis is remembered


@pytest.mark.parametrize("module", [network, blur_mask, scorer])
def test_an_estimator_gives_what_the_engine_does(module):
    ours = shipped(module.WEIGHTS)
    with estimators_on("cpu"):
        theirs = shipped(module.WEIGHTS)
    assert (ours.device, theirs.device, shipped(module.WEIGHTS)) == (None, "cpu", ours)
    shape = (2, 37, 50, 4) if module is scorer else (ours.network.planes, 48, 64)
    planes = np.random.default_rng(0).standard_normal(shape, "f")
    one, other = ((e.batched if module is scorer else e.network)(planes) for e in (ours, theirs))
    assert np.abs(one - other).max() < 1e-3 * one.std()


def test_a_device_that_is_absent_is_refused():
    with pytest.raises(SettingsError, match="device abacus is not available"):
        redve_cli.denoise(portrait(48), device="abacus")


def test_without_onnx_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "redve_cli.engine.onnx_graph", None)
    with pytest.raises(SettingsError, match="pip install onnx`"):
        Restorers(1, device="cpu").named("thumbnail").check()
