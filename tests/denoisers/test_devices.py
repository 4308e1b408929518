"""The restoration networks on ONNX Runtime, whose CPU provider stands in for any other."""

import sys

import numpy as np
import pytest

import redve_cli
from redve_cli.denoisers.dihedral import dihedral_for
from redve_cli.denoisers.restorer import Restorers
from redve_cli.errors import SettingsError
from redve_cli.likelihoods.damage import Damage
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


def test_a_device_that_is_absent_is_refused():
    with pytest.raises(SettingsError, match="device abacus is not available"):
        redve_cli.denoise(portrait(48), device="abacus")


def test_without_onnx_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "redve_cli.engine.onnx_graph", None)
    with pytest.raises(SettingsError, match="pip install onnx`"):
        Restorers(1, device="cpu").named("thumbnail").check()
