"""--dry-run fails whatever the run is sure to fail, in the same words."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.cli.support import CHEAP, picture, records, redve, tree, truncated


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    picture("a.png")
    picture("other.png", size=(16, 16))
    truncated("cut.png")
    Path("text.png").write_text("not a picture")
    Image.new("L", (9000, 2)).save("wide.png")
    Image.new("L", (32, 24), 255).save("all.png")
    np.save("zero.npy", np.zeros((3, 3)))


@pytest.mark.parametrize(
    "line",
    [
        f"deblur cut.png {CHEAP}",
        f"deblur text.png {CHEAP}",
        f"deblur a.png {CHEAP} --max-pixels 100",
        f"deblur a.png {CHEAP} --mask other.png",
        f"deblur a.png {CHEAP} --mask all.png",
        f"deblur a.png {CHEAP} --mask cut.png",
        f"deblur a.png {CHEAP} --reference other.png",
        f"deblur a.png {CHEAP} --psf zero.npy",
        f"superres a.png {CHEAP} --max-pixels 1000",
        f"superres wide.png {CHEAP} -o wide.webp",
        "degrade wide.png --scale 3",
        "psf cut.png -o k.npy",
        "compare cut.png -o race --psf box:3 --denoiser median",
        "compare a.png -o race --psf box:3 --denoiser median --reference other.png",
    ],
    ids=lambda line: line.replace(CHEAP, ""),
)
def test_a_doomed_job_is_not_approved(line):
    before = tree()
    dry, real = redve(f"{line} --dry-run"), redve(line)
    assert real.exit_code != 0
    assert (dry.exit_code, dry.stderr) == (real.exit_code, real.stderr)
    assert tree() == before


@pytest.mark.parametrize(
    "line",
    [
        "deblur a.png --denoiser median --preview",
        "degrade a.png --scale 2",
        "psf a.png -o k.npy",
        "compare a.png -o race --psf box:3 --denoiser median",
    ],
)
def test_a_sound_job_is_approved_and_not_done(line):
    before = tree()
    done = redve(f"{line} --dry-run --json")
    assert (done.exit_code, records(done.stdout)[0]["status"], tree()) == (0, "planned", before)
