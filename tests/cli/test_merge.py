import importlib.util
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from benchmarks.frames.recipes import hand_held, recorded, write_video
from tests.cli.support import pixels, records, redve, tree
from tests.scenes import portrait

pytest.importorskip("cv2")
FRAMES = [recorded(view, 4, n) for n, view in enumerate(hand_held(portrait(112), 6))]
CHEAP = "--psf none --denoiser median --effort fast"


@pytest.fixture
def burst():
    Path("burst").mkdir()
    for n, frame in enumerate(FRAMES):
        exif = Image.Exif()
        exif[270] = f"frame {n}"
        Image.fromarray(frame).save(f"burst/{n + 8}.png", exif=exif)


def test_a_folder_gives_one_picture_with_the_chosen_frames_metadata(burst):
    (record,) = records(
        redve(f"merge burst --frame 2 --frames 1:5 --json --preview {CHEAP}").stdout
    )
    assert (record["output"], record["frame"]) == ("burst.merged.png", 2)
    assert np.flatnonzero(record["frame_weights"]).tolist() == [1, 2, 3, 4]
    assert {"burst.merged.png.csv", "burst.merged.png.preview.png"} < set(tree())
    with Image.open("burst.merged.png") as image:
        assert image.getexif()[270] == "frame 2"


def test_nothing_is_replaced_unasked_and_no_frame_ever(burst):
    before, line = tree(), f"merge burst {CHEAP} --keep 2 -o burst/"
    assert redve(line + "out.png --dry-run").exit_code == 0
    clash = redve(line + "11.png --overwrite")
    assert (clash.exit_code, "is an input" in clash.stderr, tree()) == (2, True, before)
    assert redve(line + "out.png").exit_code == 0
    assert "already exists" in redve(line + "out.png").stderr
    assert "Skipped" in redve(line + "out.png --skip-existing").stderr
    assert "2 of 6 frames" in redve(line + "out.png --overwrite").stderr


def test_a_log_beside_a_frame_does_not_make_it_an_output(burst):
    line = f"merge burst {CHEAP} --keep 2 --overwrite -o burst/"
    assert redve(line + "out.png").exit_code == 0
    Path("burst/11.png.csv").write_bytes(Path("burst/out.png.csv").read_bytes())
    before, clash = tree(), redve(line + "11.png")
    assert (clash.exit_code, "is an input" in clash.stderr, tree()) == (2, True, before)


def test_an_earlier_result_in_the_folder_is_no_frame(burst):
    line = f"merge burst {CHEAP} --keep 2 -o "
    assert redve(line + "burst/first.png").exit_code == 0
    assert "2 of 6 frames" in redve(line + "second.png").stderr


def test_a_video_gives_its_middle_frames_view_and_a_cut_one_a_warning():
    write_video("clip.mkv", FRAMES, "ffv1", "bgr0")
    assert "as frame 3" in redve("merge clip.mkv --scale 2 --region 8,8,40,24 --effort fast").stderr
    assert pixels("clip.merged.png").shape == (48, 80, 3)
    assert "redve merge" in redve("superres clip.mkv -o a.png").stderr
    assert "redve merge" in redve("psf clip.mkv -o a.npy").stderr
    Path("cut.mkv").write_bytes(Path("clip.mkv").read_bytes()[:30_000])
    cut = redve(f"merge cut.mkv {CHEAP} -o -")
    assert (cut.exit_code, cut.stdout_bytes[1:4], "truncated" in cut.stderr) == (0, b"PNG", True)


def test_the_pages_of_a_file_give_one_page():
    tifffile.imwrite("stack.tif", np.stack(FRAMES)[..., 1], imagej=True)
    assert "6 of 6 frames" in redve(f"merge stack.tif {CHEAP}").stderr
    assert tifffile.imread("stack.merged.tif").shape == (64, 64)


def test_a_region_of_a_cube_keeps_its_place_on_the_sky():
    fits = pytest.importorskip("astropy.io.fits")
    header = fits.Header({"CRPIX1": 30.0, "CRPIX2": 20.0, "OBJECT": "face"})
    fits.writeto("cube.fits", np.stack(FRAMES)[..., 1].astype(np.int16), header)
    assert redve(f"merge cube.fits --region 10,4,40,48 --scene measurement {CHEAP}").exit_code == 0
    data, new = fits.getdata("cube.merged.fits", header=True)
    assert (data.shape, new["CRPIX1"], new["CRPIX2"], new["OBJECT"]) == ((48, 40), 20, 16, "face")


@pytest.mark.parametrize("module", ["av", "cv2"])
def test_without_the_extra_the_error_installs_it(monkeypatch, module):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *more: None if name == module else find(name, *more),
    )
    Path("clip.mp4").write_bytes(b"\0\0\0\x18ftypmp42")
    refused = redve("merge clip.mp4")
    assert (refused.exit_code, "pip install 'redve[video]'" in refused.stderr) == (2, True)
