"""A mistaken command line gets a suggestion, and that line is accepted."""

import shlex
from pathlib import Path

import pytest

import redve_cli
from tests.cli.support import picture, pixels, redve, tree


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    for name in ("a.jpg", "b.jpg", "my photo.jpg", "holiday/c.jpg"):
        picture(name)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("a.jpg", "restore a.jpg"),
        ("'my photo.jpg' -o out", "restore 'my photo.jpg' -o out"),
        ("holiday", "restore holiday"),
        ("a.jpg --scale=3", "superres a.jpg --scale=3"),
        ("--psf box:3 a.jpg", "restore --psf box:3 a.jpg"),
        ("a.jpg superres", "superres a.jpg"),
        ("--json deblur a.jpg", "deblur --json a.jpg"),
        ("debulr a.jpg", "deblur a.jpg"),
        ("upscale a.jpg", "superres a.jpg"),
        ("deblur a.jpg out.jpg", "deblur a.jpg -o out.jpg"),
        ("deblur a.jpg out.jpg --noise 2", "deblur a.jpg -o out.jpg --noise 2"),
        ("superres a.jpg b.jpg large/", "superres a.jpg b.jpg -o large/"),
        ("psf a.jpg k.npy", "psf a.jpg -o k.npy"),
        ("compare a.jpg race --psf box:3", "compare a.jpg -o race --psf box:3"),
        ("deblur a.jpg --scale 2", "superres a.jpg --scale 2"),
        ("deblur a.jpg --kernel=box:3", "deblur a.jpg --psf=box:3"),
        ("compare a.jpg -o r --scale 2 --solver fp", "compare a.jpg -o r --scale 2 --solvers fp"),
    ],
)
def test_the_line_that_was_meant_is_offered(typed, meant):
    before = tree()
    done = redve("", *shlex.split(typed))
    assert (done.exit_code, tree()) == (2, before)
    assert done.stderr.endswith(f"Did you mean: redve {meant}\n")
    assert redve("", *shlex.split(meant), "--dry-run").exit_code == 0


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("deblur a.jpg b.jpg gone.jpg", "'gone.jpg' does not exist. Check"),
        ("deblur a.jpg gone.jpg -o out", "'gone.jpg' does not exist. Check"),
        (
            "degrade a.jpg --denoiser tv",
            "of restore, deblur, denoise, superres, merge, solve, compare, but not of degrade",
        ),
        ("deblur a.jpg --nosie 2", "--noise"),
        ("xyzzy", "No such command"),
        ("deblur a.jpg --psf gaussian.npy", "Cannot read gaussian.npy"),
        ("deblur", "Missing argument"),
    ],
)
def test_no_line_is_offered_where_none_is_plain(typed, message):
    done = redve(typed)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert "Did you mean: redve" not in done.stderr


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("gausian:1", "gaussian:1"),
        ("Gauss(1.5)", "gaussian:1.5"),
        ("gaussian=2", "gaussian:2"),
        ("1.5", "gaussian:1.5"),
        ("disc:3", "disk:3"),
        ("defocus", "disk:3"),
        ("moton:15,-30", "motion:15,-30"),
        ("uniform:9", "box:9"),
        ("atuo", "auto"),
    ],
)
def test_a_mistyped_formula_is_known_in_flags_configs_and_python(typed, meant):
    Path("c.yaml").write_text(f"psf: '{typed}'")
    for done in (redve("deblur a.jpg --psf", typed), redve("deblur a.jpg -c c.yaml")):
        assert (done.exit_code, f"Did you mean '{meant}'?" in done.stderr) == (2, True)
    with pytest.raises(redve_cli.SettingsError, match=f"Did you mean '{meant}'"):
        redve_cli.deblur(pixels("a.jpg"), psf=typed)
