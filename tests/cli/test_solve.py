"""``redve solve``, and ``compare`` under an operator."""

import csv

import numpy as np
import pytest
from PIL import Image

from redve_cli.operators import Fourier, Mosaic, Radon
from tests.cli.support import records, redve
from tests.scenes import coins, portrait, psnr

X = coins(32).astype(float)
KEPT = np.random.default_rng(0).random(X.shape) < 0.4
KEPT[0, 0] = True
OWN = """
import numpy as np
def make(shape):
    return (lambda x: 3 * x[::-1], lambda y: 3 * y[::-1])
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)
    np.save("kept.npy", KEPT)
    np.save("y.npy", Fourier(KEPT) @ X)


def test_a_spectrum_is_solved_with_a_log_and_a_record():
    run = redve("solve y.npy --operator fourier:kept.npy --reference x.npy --json")
    (record,) = records(run.stdout)
    assert record["algorithm"] == "annealed" and record["psnr"] > record["input_psnr"]
    assert (
        psnr(np.load("y.restored.npy"), X)
        > psnr(Fourier(KEPT).adjoint(np.load("y.npy")).real, X) + 5
    )
    with open("y.restored.npy.csv") as log:  # noqa: PTH123
        assert len(list(csv.DictReader(log))) == record["iterations"] + 1
    assert "already exists" in redve("solve y.npy --operator fourier:kept.npy").stderr


@pytest.mark.parametrize("angles", ["12", ",".join(map(str, range(0, 180, 15))), "angles.txt"])
def test_a_sinogram_tells_the_images_shape_and_its_noise_may_be_large(angles):
    np.savetxt("angles.txt", np.arange(12) * 15)
    np.save("s.npy", 1000 * (Radon(12, X.shape) @ X))
    assert (
        redve(f"solve s.npy --operator radon:{angles} --noise 300 --effort fast -o a.npy").exit_code
        == 0
    )
    assert psnr(np.load("a.npy") / 1000, X) > 24


def test_a_mosaics_picture_comes_back_in_colour_at_its_own_depth():
    Image.fromarray(Mosaic() @ portrait(32)).save("m.png")
    assert redve("solve m.png --operator bayer:rggb --effort fast -o a.png").exit_code == 0
    assert psnr(np.asarray(Image.open("a.png")), portrait(32)) > 30


def test_a_users_function_gives_the_operator_but_not_from_a_config(tmp_path):
    (tmp_path / "own_operator.py").write_text(OWN)
    (tmp_path / "c.yaml").write_text("operator: own_operator:make")
    assert "runs code" in redve("solve x.npy -c c.yaml").stderr
    redve("solve x.npy --operator own_operator:make --shape 32,32 --noise 0 --denoiser tv -o a.npy")
    assert psnr(3 * np.load("a.npy")[::-1], X) > 50


def test_a_config_names_the_operators_file_from_its_own_folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/c.yaml").write_text(
        "operator: fourier:../kept.npy\nshape: [32, 32]\ndtype: complex"
    )
    run = redve("solve y.npy -c in/c.yaml --effort fast -o a.tif")
    assert run.exit_code == 0 and "magnitude" in run.stderr


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ("", "Give --operator"),
        ("--operator furier", "fourier:MASK"),
        ("--operator bayer:RGB", "as in RGGB"),
        ("--operator fourier:none.npy", "none.npy"),
        ("--operator fourier:kept.npy --shape 32", "H,W"),
        ("--operator fourier:kept.npy -o kept.npy --overwrite", "never overwritten"),
        ("--operator fourier:kept.npy --noise poisson", "units of y"),
        ("--operator math:pi", "cannot be used"),
    ],
)
def test_a_bad_option_is_explained(options, cure):
    run = redve(f"solve y.npy {options}")
    assert run.exit_code and cure in run.stderr


@pytest.mark.parametrize("inputs", ["x.npy --noise 1", "y.npy --reference x.npy"])
def test_compare_draws_the_solvers(inputs, tmp_path):
    options = (
        "--operator fourier:kept.npy --solvers fp-mpe,auto --denoiser tv --iterations 8 --json"
    )
    (record,) = records(redve(f"compare {inputs} -o out {options}").stdout)
    assert [run["solver"] for run in record["runs"]] == ["fp", "fp-mpe", "auto"]
    assert all(run["psnr"] > 20 and run["ssim"] > 0.5 for run in record["runs"])
    assert "operator fourier" in (tmp_path / "out/report.html").read_text()
