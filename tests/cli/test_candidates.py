"""Choosing among the estimated kernels."""

import numpy as np
import pytest
from PIL import Image

from redve_cli.config import Settings
from redve_cli.jobs.arrays import estimate_kernel
from redve_cli.report.candidates import CROP
from tests.cli.support import pixels, records, redve
from tests.scenes import SAMPLES


@pytest.fixture
def offers():
    Image.open(SAMPLES / "rocket_shaken.png").crop((200, 200, 360, 360)).save("a.png")
    return estimate_kernel(pixels("a.png"), Settings(effort="fast")).candidates


def holds(sheet, patch):
    places = np.argwhere((sheet[..., :3] == patch[0, 0]).all(axis=2))
    height, width = patch.shape[:2]
    return any(np.array_equal(sheet[y : y + height, x : x + width, :3], patch) for y, x in places)


def test_the_sheet_shows_at_full_size_what_each_candidate_gives(offers):
    assert [one.family for one in offers].count("none") == 1 < len(offers)
    redve("deblur a.png -o first.png --effort fast --preview")
    sheet = pixels("first.png.preview.png")
    assert sheet.shape[0] > 1000 + CROP[0]
    assert holds(sheet, pixels("first.png")) and holds(sheet, pixels("a.png"))


def test_a_candidate_is_taken_by_its_number(offers):
    (record,) = records(redve("psf a.png -o k.npy --effort fast --candidate 2 --json").stdout)
    np.testing.assert_allclose(np.load("k.npy"), offers[1].kernel, atol=1e-7)
    assert record["psf_trust"] == pytest.approx(offers[1].trust, abs=0.01)
    assert not np.array_equal(offers[0].kernel, offers[1].kernel)


def test_a_candidate_that_does_not_exist_is_refused(offers):
    run = redve("deblur a.png --effort fast --candidate 40")
    assert run.exit_code == 1
    assert f"gave {len(offers)}" in run.stderr and "--preview" in run.stderr


def test_a_candidate_with_a_given_psf_is_refused():
    run = redve("deblur a.png --psf box:3 --candidate 2")
    assert run.exit_code == 2
    assert "--candidate" in run.stderr and "--psf" in run.stderr
