"""``redve denoise``, and the files of several strengths and of ``--page``."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from redve_cli.cli import main
from redve_cli.report import page as html_page
from tests.cli.support import pixels, records, redve, tree, truncated
from tests.scenes import grainy, portrait, psnr


@pytest.fixture(autouse=True)
def noisy(in_empty_folder):
    Path("in/deep").mkdir(parents=True)
    exif = Image.Exif()
    exif[0x010F] = "Maker"
    for name in ("a.png", "in/a.png", "in/deep/b.png"):
        Image.fromarray(grainy(portrait(48), 12)).save(name, exif=exif)


def shown(page):
    return json.loads(
        re.search(r'application/json">(.*?)</script>', Path(page).read_text("utf-8"))[1]
    )


def test_it_writes_the_picture_its_metadata_its_log_and_its_record():
    Image.fromarray(portrait(48)).save("sharp.png")
    (record,) = records(redve("denoise a.png --json --preview --reference sharp.png").stdout)
    assert (record["algorithm"], record["noise_model"]) == ("network", "correlated")
    assert record["psnr"] > record["input_psnr"] + 2
    assert psnr(pixels("a.restored.png"), portrait(48)) == pytest.approx(record["psnr"], abs=0.1)
    assert Image.open("a.restored.png").getexif()[0x010F] == "Maker"
    start, answer = csv.DictReader(Path("a.restored.png.csv").read_text().splitlines())
    assert (float(start["cost"]), answer["event"]) == (0, "network") and float(answer["cost"]) > 0
    assert Path("a.restored.png.preview.png").exists()


def test_it_works_in_a_pipe():
    redve("denoise a.png")
    piped = CliRunner().invoke(main, ["denoise", "-"], input=Path("a.png").read_bytes())
    np.testing.assert_array_equal(pixels(io.BytesIO(piped.stdout_bytes)), pixels("a.restored.png"))


def test_each_strength_has_its_own_files():
    (record,) = records(redve("denoise a.png -o out/b.png --strength 0.7,1,2 --page --json").stdout)
    names = [f"b.s{strength}.png" for strength in ("0.7", "1", "2")]
    assert set(tree("out")) == {*names, *(f"{name}.csv" for name in names), "b.html"}
    assert [each["name"] for each in record["strengths"]] == names
    redve("denoise a.png -o alone.png --strength 2,2.0")
    assert Path("alone.png").read_bytes() == Path("out/b.s2.png").read_bytes()


def test_a_resumed_run_makes_only_what_is_missing_and_its_page_has_everything():
    line = "denoise in --strength 1,2 --page --jobs 1 --json"
    redve(line)
    Path("in/a.restored.s2.png").unlink()
    kept = Path("in/a.restored.s1.png").stat().st_mtime_ns
    assert redve(line).exit_code == 2
    assert [each["status"] for each in records(redve(line, "--skip-existing").stdout)] == [
        "skipped",
        "ok",
    ]
    assert Path("in/a.restored.s1.png").stat().st_mtime_ns == kept
    assert [len(each["versions"]) for each in shown("in/index.html")] == [2, 2]


def test_a_page_leaves_out_what_failed():
    truncated("in/broken.png")
    assert redve("superres in -o out --page --jobs 1").exit_code == 1
    assert [(each["name"], each["width"]) for each in shown("out/index.html")] == [
        (str(Path(name)), 96) for name in ("in/a.png", "in/deep/b.png")
    ]


def test_a_page_too_large_for_a_browser_is_cropped_and_says_so(monkeypatch):
    monkeypatch.setattr(html_page, "_MOST", 2 * 24**2)
    monkeypatch.setattr(html_page, "_LOSSLESS", 100)
    redve("denoise a.png -o b.png --page")
    (picture,) = shown("b.html")
    assert (picture["width"], picture["before"][:15]) == (24, "data:image/jpeg")
    assert "48x48" in picture["note"] and "JPEG" in picture["note"]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("denoise a.png -o mine.png --page", "--overwrite"),
        ("denoise a.png -o mine.png --page --skip-existing", "--overwrite"),
        ("denoise a.png -o b.png --page --log b.html", "Choose another -o"),
        ("denoise a.png -o - --page", "Name one with -o"),
        ("denoise a.png -o - --strength 1,2", "Name one with -o"),
        ("denoise a.png --page --simulate", "redve degrade"),
        ("denoise a.png --scale 2", "redve superres a.png"),
        ("denoise a.png --psf disk:3", "use deblur"),
        ("compare a.png -o race --psf box:3 --strength 1,2", "one --strength"),
    ],
)
def test_a_refusal_names_its_cure_and_writes_nothing(line, cure):
    Path("mine.html").write_text("<p>Not redve's")
    before, run = tree(), redve(line)
    assert run.exit_code == 2 and cure in run.stderr and tree() == before


def test_a_dry_run_writes_no_page():
    before = tree()
    assert redve("denoise in -o out --page --strength 1,2 --dry-run").exit_code == 0
    assert tree() == before
