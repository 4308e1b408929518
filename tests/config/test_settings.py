import subprocess
import sys
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest

from redve_cli.config import Settings, load_settings
from redve_cli.config.loading import shipped_configs
from redve_cli.errors import SettingsError


@pytest.mark.parametrize(
    ("name", "given", "clean"),
    [
        ("alpha", "1e-3", 0.001),
        ("noise", 0, 0.0),
        ("noise", "AUTO", "auto"),
        ("noise", np.float32(2.5), 2.5),
        ("iterations", "1e3", 1000),
        ("scale", np.int64(3), 3),
        ("scale", "2.0", 2),
        ("scale", "1.5", 1.5),
        ("size", " 800 X 600", "800x600"),
        ("size", (None, 600), "x600"),
        ("format", ".JPG", "jpg"),
        ("solver", "SVD_MPE", "fp-svd-mpe"),
        ("solvers", "fp, mpe,fp-mpe", ("fp", "fp-mpe")),
        ("align", "Centre", "center"),
        ("psf", "Gaussian: 1.6, 7", "gaussian:1.6,7"),
        ("psf", Path("Box.png"), "Box.png"),
        ("denoiser", "TNRD", "tnrd"),
        ("denoiser", "my.Module:f", "my.Module:f"),
        ("safeguard", "No", False),
        ("tile", 0, 0),
    ],
)
def test_values_are_cleaned(name, given, clean):
    value = getattr(Settings(**{name: given}), name)
    assert value == clean
    assert type(value) is type(clean)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("noise", value) for value in (-1, "nan", float("inf"), "loud", True, [2], 10**400)],
        *[("scale", value) for value in (0, 9, 0.5, "1,5", "two")],
        *[("size", value) for value in ("x", "800", 800, "0x5", "1.5x", "8x6x3", (1, 2, 3))],
        *[("format", value) for value in ("", "../a", 3)],
        ("white", 0),
        *[("alpha", 0), ("order", 0), ("iterations", -1), ("tile", 5), ("jobs", 0)],
        *[("solver", "fastest"), ("solvers", []), ("denoiser", "dncnn"), ("safeguard", "maybe")],
        *[("psf", 3), ("psf", ""), ("psf", [[1, 2], [3]]), ("log", "a\0b"), ("quality", 101)],
    ],
)
def test_a_bad_value_names_its_setting(name, value):
    with pytest.raises(SettingsError, match=f"{name} .* must be"):
        Settings(**{name: value})


def test_settings_are_frozen_and_copies_are_checked():
    with pytest.raises(FrozenInstanceError):
        Settings().noise = 3
    with pytest.raises(SettingsError):
        replace(Settings(), scale=20)


def test_python_may_pass_arrays_and_functions():
    settings = Settings(psf=[[1, 2]], mask=np.ones((2, 2)), denoiser=max)
    assert settings.psf.shape == (1, 2)
    assert settings.denoiser is max


def test_a_misspelt_keyword_gets_the_nearest():
    with pytest.raises(SettingsError, match="Did you mean 'iterations'"):
        load_settings(iteratons=3)


def test_overrides_beat_the_file_which_beats_the_defaults():
    settings = load_settings("paper-uniform", alpha=0.5, noise=None)
    assert (settings.alpha, settings.noise, settings.strength) == (0.5, 2**0.5, 1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("paper-uniform", ("box:9", None, 2**0.5, 0.02, 3.25)),
        ("paper-gaussian", ("gaussian:1.6,25", None, 2**0.5, 0.01, 4.1)),
        ("paper-superres", ("gaussian:1.6,7", 3, 5, 0.008, 3)),
    ],
)
def test_the_papers_configs(name, expected):
    s = load_settings(name)
    assert (s.psf, s.scale, s.noise, s.alpha, s.denoiser_sigma) == expected
    assert (s.denoiser, s.solver, s.iterations, s.tol) == ("tnrd", "fp-mpe", 200, 0)
    assert (s.boundary, s.color, s.align) == ("periodic", "luma", "corner")


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_are_found_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()  # A folder of results with the config's name must not hide it.
    assert load_settings(name) == load_settings(f"configs/{name}.yaml") != Settings()


def test_an_unknown_config_lists_the_known():
    with pytest.raises(SettingsError, match=r"Did you mean 'paper-uniform'.*thumbnail"):
        load_settings("paper-unifrom")


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from redve_cli.cli import main\n"
        "for words in ([], ['deblur'], ['compare']): main([*words, '-h'], standalone_mode=False)\n"
        "sys.exit(' '.join({'numpy', 'yaml', 'rich', 'PIL'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
