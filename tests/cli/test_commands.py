import csv
import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.cli.support import CHEAP, finish, picture, pixels, records, redve, start, tree, truncated


def log_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_degrade_then_deblur_gains_and_reports():
    picture("sharp.png", size=(48, 48))
    assert redve("degrade sharp.png --psf box:5 --noise 1").exit_code == 0
    done = redve(
        "deblur sharp.degraded.png --psf box:5 --noise 1 --denoiser tv --iterations 20 --tol 0 "
        "--reference sharp.png --json"
    )
    (record,) = records(done.stdout)
    assert (done.exit_code, record["status"], record["error"]) == (0, "ok", None)
    assert (record["output"], record["iterations"]) == ("sharp.degraded.restored.png", 20)
    error = pixels(record["output"]).astype(float) - pixels("sharp.png")
    assert record["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(error**2)), abs=0.1)
    assert record["psnr"] > record["input_psnr"] + 3
    assert f"{record['psnr']:.2f} dB" in done.stderr
    rows = log_rows("sharp.degraded.restored.png.csv")
    assert ",".join(rows[0]).startswith("iteration,denoiser_calls,seconds,cost,psnr,residual,event")
    assert [int(row["iteration"]) for row in rows] == list(range(21))


@pytest.mark.parametrize(
    ("line", "shape"),
    [
        (f"superres {CHEAP}", (48, 64)),
        (f"superres {CHEAP} -c paper-superres", (72, 96)),
        (f"superres {CHEAP} -c paper-superres --scale 4", (96, 128)),
        (f"superres {CHEAP} --scale 3 --simulate", (24, 30)),
        ("degrade --scale 4", (6, 8)),
    ],
)
def test_sizes(line, shape):
    done = redve(line, str(picture("a.png")), "-o", "new/b.png")
    assert (done.exit_code, done.stdout) == (0, "")
    assert pixels("new/b.png").shape == (*shape, 3)


def test_the_seed_decides_the_noise():
    picture("a.png")
    for name, seed in (("b", 1), ("c", 1), ("d", 2)):
        redve(f"degrade a.png --psf box:1 --seed {seed} -o {name}.png")
    assert np.array_equal(pixels("b.png"), pixels("c.png"))
    assert not np.array_equal(pixels("b.png"), pixels("d.png"))


def test_an_estimated_kernel_is_reported_and_can_be_reused():
    picture("sharp.png", size=(96, 96))
    redve("degrade sharp.png --psf gaussian:1.8 --noise 1 -o a.png")
    # CHEAP gives deblur this noise, and the two commands must search alike to agree.
    done = redve("psf a.png -o kernel.npy --noise 2 --json")
    (found,), kernel = records(done.stdout), np.load("kernel.npy")
    assert found["psf_size"] == list(kernel.shape) != [1, 1]
    assert f"{found['psf_family']} kernel with trust {found['psf_trust']:.2f}" in done.stderr
    assert redve(f"deblur a.png {CHEAP} --psf kernel.npy -o given.png").exit_code == 0
    (blind,) = records(redve(f"deblur a.png {CHEAP} --psf auto --json").stdout)
    assert blind["psf_family"] == found["psf_family"]


def test_log_preview_and_quality():
    picture("a.png")
    redve(f"deblur a.png {CHEAP} -o low.jpg --quality 10 --log logs/x.csv --preview")
    redve(f"deblur a.png {CHEAP} -o high.jpg")
    files = tree()
    assert set(files) - {"a.png", "high.jpg", "high.jpg.csv"} == {
        *("low.jpg", "low.jpg.preview.png", "logs/x.csv")
    }
    assert len(files["low.jpg"]) < len(files["high.jpg"])


def test_every_page_is_restored_against_its_own_reference():
    pages = [Image.fromarray(pixels(picture("page.png", seed))) for seed in (1, 2)]
    pages[0].save("sharp.tif", save_all=True, append_images=pages[1:])
    redve("degrade sharp.tif --psf box:3 -o a.tif")
    (record,) = records(redve(f"deblur a.tif {CHEAP} --reference sharp.tif -o b.tif --json").stdout)
    with Image.open("b.tif") as result:
        assert result.n_frames == 2
    starts = [row for row in log_rows("b.tif.csv") if row["iteration"] == "0"]
    assert [row["event"] for row in starts] == ["page 1", "page 2"]
    assert record["psnr"] > 20


def test_what_a_format_drops_is_a_warning():
    Image.new("RGBA", (16, 16), (9, 9, 9, 99)).save("a.png")
    done = redve(f"deblur a.png {CHEAP} -o b.jpg --json")
    assert f"Warning: a.png: {records(done.stdout)[0]['warnings'][0]}" in done.stderr


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("deblur gone.png", 2, "gone.png"),
        ("deblur broken.png", 1, "broken.png"),
        ("deblur text.png", 1, "text.png"),
        ("deblur empty", 2, "no images"),
        ("deblur a.png --noise -1", 2, "--noise"),
        ("deblur a.png --solver fp-mep", 2, "fp-mpe"),
        ("deblur a.png --psf box:x", 2, "box:SIZE"),
        ("deblur a.png --psf gone.npy", 2, "gone.npy"),
        ("deblur a.png --psf zero.npy -o new/b.png", 2, "zero.npy"),
        ("deblur a.png --psf zero.npy --dry-run", 2, "zero.npy"),
        ("deblur a.png --denoiser no_such_module:f", 2, "no_such_module"),
        ("deblur a.png --reference gone.png", 2, "--reference"),
        ("deblur a.png --max-pixels 100", 1, "--max-pixels"),
        ("deblur a.png -c bad.yaml", 2, "line 1"),
        ("deblur a.png -c paper-superres", 2, "redve superres"),
        ("deblur a.png -o b.xyz", 2, ".xyz"),
        ("deblur a.png -o text.png", 2, "--overwrite"),
        ("deblur a.png -o a.png --overwrite", 2, "never overwritten"),
        ("deblur a.png -o text.png/b.png", 2, "not a folder"),
        ("deblur a.png --overwrite --skip-existing", 2, "Choose one"),
        (f"deblur a.png -o {'b' * 300}.png", 2, "too long"),
        ("superres a.png --scale 9", 2, "from 1 to 8"),
        ("superres a.png --max-pixels 1000", 1, "--max-pixels"),
        ("degrade a.png", 2, "--psf"),
        ("degrade a.png --psf disk:-1", 2, "disk:RADIUS"),
        ("psf empty -o k.npy", 2, "folder"),
        ("psf a.png -o k.xyz", 2, ".npy"),
        ("psf a.png -o a.png --overwrite", 2, "never overwritten"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_fault_gets_one_message_its_exit_code_and_no_output(line, code, message):
    picture("a.png")
    truncated("broken.png")
    Path("text.png").write_text("not a picture")
    Path("bad.yaml").write_text("nosie: 2")
    Path("empty").mkdir()
    np.save("zero.npy", np.zeros((3, 3)))
    before = tree()
    command, rest = line.split(maxsplit=1)
    done = redve(f"{command} {CHEAP if command in ('deblur', 'superres') else ''} {rest}")
    assert done.exit_code == code
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert tree() == before
    assert not Path("new").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal and bytes in file names")
def test_a_terminal_gets_a_bar_and_file_names_stay_text():
    names = ["[bold red]a[x].png", "写真.PNG", "-\x1b]0;title\x07.png", os.fsdecode(b"caf\xe9.png")]
    for name in names:
        picture(Path("in", name))
    reader, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = start(f"deblur in -o out {CHEAP} --json", stderr=terminal, env=environment)
    os.close(terminal)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(reader, 65536):
            screen += chunk
    os.close(reader)
    stdout, _ = process.communicate()
    assert {Path(record["output"]).name for record in records(stdout)} == set(names)
    assert all(Path("out", name).exists() for name in names)
    for shown in ("[bold red]a[x].png", "写真", r"\x1b]0;title\x07", "left", "4 done"):
        assert shown in screen.decode()
    assert b"\x1b]0;" not in screen


def test_what_a_denoiser_prints_stays_out_of_the_json():
    picture("a.png")
    Path("chatty.py").write_text("def f(image, level):\n    print('hello')\n    return image")
    code, found, stderr = finish(start(f"deblur a.png {CHEAP} --denoiser chatty:f --json"))
    assert (code, len(found), "hello" in stderr) == (0, 1, True)
