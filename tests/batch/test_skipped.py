"""In a folder of mixed files, every picture is restored or named with a reason."""

import os
from pathlib import Path

import pytest

from tests.cli.support import CHEAP, picture, records, redve, tree, truncated

NAMED = {
    "in/cut.png": "damaged",
    "in/scene.EXR": "cannot read .exr",
    "in/IMG_0001": "End its name in .jpg",
    "in/old.png.bak": "End its name in .png",
    "in/.secret.png": "hidden",
    "in/.thumbnails": "hidden folder",
    "in/logo.svg": "export it as PNG",
    "in/kernel.png": "An option names it",
}


@pytest.fixture(autouse=True)
def mixed(in_empty_folder):
    for name in ("a.png", "deep/b.gif", "c.pgm", ".secret.png", ".thumbnails/d.png"):
        picture(f"in/{name}")
    picture("in/kernel.png", size=(8, 8))
    picture("x.jpg").rename("in/IMG_0001")
    picture("x.png").rename("in/old.png.bak")
    truncated("in/cut.png")
    for name in ("scene.EXR", "logo.svg", "notes.txt", "film.mp4", "._a.png"):
        Path("in", name).write_text("something")


@pytest.mark.parametrize("inputs", ["in", "in in/deep in"])
def test_nothing_goes_unmentioned(inputs):
    done = redve(f"deblur {inputs} -o out {CHEAP} --psf in/kernel.png --jobs 1 --json")
    assert {name for name in tree("out") if not name.endswith(".csv")} == {
        *("a.png", "deep/b.gif", "c.pgm")
    }
    *lines, summary = done.stderr.replace(os.sep, "/").splitlines()
    for name, reason in NAMED.items():
        (line,) = (line for line in lines if f"{name}:" in line)
        assert reason in line
    assert summary.startswith("6 images: 3 done, 3 failed")
    assert (
        "Passed over: 2 non-pictures, 2 misnamed pictures, 1 hidden folder, 1 hidden picture, "
        "1 option's file, 1 drawing."
    ) in summary
    failed = {Path(each["input"]).name for each in records(done.stdout) if each["error"]}
    assert (done.exit_code, failed) == (1, {"cut.png", "scene.EXR", "film.mp4"})


def test_compare_tells_the_same():
    said = redve("compare in -o race --psf box:3 --denoiser median --dry-run").stderr
    assert all(Path(name).name in said for name in NAMED)
    assert "3 non-pictures" in said


def test_a_second_run_counts_the_first_ones_outputs():
    line = f"deblur in/deep {CHEAP} --preview --skip-existing"
    assert "Passed over" not in redve(line).stderr
    done = redve(line)
    assert done.exit_code == 0
    assert done.stderr.endswith("Passed over: 2 earlier outputs, 1 non-picture.\n")


def test_a_folder_with_nothing_to_do_says_why():
    Path("lone").mkdir()
    Path("in/IMG_0001").rename("lone/IMG_0001")
    done = redve("deblur lone")
    assert (done.exit_code, "End its name in .jpg" in done.stderr) == (2, True)
