"""``redve restore``: what it says, and what it writes."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.cli.support import pixels, records, redve, tree
from tests.cli.test_denoise import shown
from tests.pipeline.test_mending import SHARP, dusty
from tests.scenes import grainy, l_shape, photographed


@pytest.fixture
def album():
    Path("in").mkdir()
    Image.fromarray(SHARP).save("in/clean.jpg", quality=98, subsampling=0)
    Image.fromarray(grainy(SHARP, 12)).save("in/grainy.jpg", quality=70)


def test_it_says_what_it_found_and_counts_it(album):
    Image.fromarray(photographed(SHARP, l_shape(9))[0]).save("in/shaken.png")
    Path("in/broken.png").write_text("no picture")
    said = redve("restore in -o out --page --jobs 1").stderr
    for words in ("nothing wrong: copied", "grain, compression: mended", "(shake of ", "blur in 1"):
        assert words in said
    assert Path("out/clean.jpg").read_bytes() == Path("in/clean.jpg").read_bytes()
    assert shown("out/index.html")[0]["note"] == "Nothing wrong: copied."
    page = Path("out/index.html").read_text("utf-8")
    assert "grain in 1" in page and "broken.png" in page


def test_a_dry_run_finds_and_writes_nothing(album):
    before = tree()
    found = [one["found"] for one in records(redve("restore in --dry-run --json").stdout)]
    assert (found, tree()) == ([[], ["noise", "compression"]], before)


def test_it_enlarges_only_when_asked_and_shares_its_diagnosis_between_strengths(album):
    assert "copied" not in redve("restore in/clean.jpg --scale 2 -o a.png --strength 1,2").stderr
    assert pixels("a.s2.png").shape == (320, 320, 3)


def test_the_saved_mask_can_be_edited_and_given_back():
    Image.fromarray(dusty(SHARP)).save("a.png")
    redve("restore a.png --mend scratches --save-mask -o b.png --page")
    mask = pixels("b.png.mask.png").copy()
    assert np.array_equal(pixels("b.png")[mask == 0], pixels("a.png")[mask == 0]) and mask.any()
    assert shown("b.html")[0]["mask"]
    mask[80:] = 0
    Image.fromarray(mask).save("b.png.mask.png")
    redve("restore a.png --mend scratches --mask b.png.mask.png -o c.png")
    changed = (pixels("c.png") != pixels("a.png")).any(axis=2)
    assert changed[:80].any() and not changed[mask == 0].any()
    assert "mask.png" not in redve("denoise . -o out --dry-run").stderr


def test_a_config_may_list_what_to_mend(album):
    Path("mine.yaml").write_text("mend: [auto, fading]\n")
    assert "(fading: mended" in redve("restore in/clean.jpg -c mine.yaml").stderr
    assert redve("denoise in/clean.jpg -c mine.yaml -o a.png").exit_code == 0
