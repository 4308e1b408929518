"""What was written against a release does what that release did. More may be added."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest

import redve_cli
from tests.cli.support import records, redve, tree
from tests.release import stored, usage
from tests.scenes import l_shape, portrait, rocket

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text())
DECIBELS = 0.02
SETTLED = [*usage.SETTLED, *usage.SECOND_SETTLED, *usage.THIRD_SETTLED]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    stored.write_all(folder)
    return folder


@pytest.fixture(autouse=True)
def users_folder(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "line", [*SETTLED, *usage.DEFAULTS, *usage.SECOND_DEFAULTS, *usage.THIRD_DEFAULTS]
)
def test_a_command(line):
    then, now = RECORDED[line], usage.run_command(line)
    assert (now["exit"], now["ends"]) == (then["exit"], then["ends"])
    assert set(then["fields"]) <= set(now["fields"])
    assert then["files"].keys() <= now["files"].keys()
    for name, outline in then["files"].items():
        assert f"{now['files'][name]},".startswith(f"{outline},")  # Columns go on the end.
    if "format1.onnx" in line:  # It is converted as it is read. A real one is held closer, below.
        assert now["figures"][0][:2] == then["figures"][0][:2]
        assert now["figures"][0][3] == pytest.approx(then["figures"][0][3], abs=1)
    elif line in SETTLED:
        assert now["figures"] == [pytest.approx(run, abs=DECIBELS) for run in then["figures"]]


def test_the_first_releases_own_network_restores_as_well_as_it_did():
    stored = "202d122:redve_cli/denoisers/weights/net.onnx"
    shown = subprocess.run(
        ["git", "-C", Path(__file__).parent, "show", stored], capture_output=True
    )
    if shown.returncode:
        pytest.skip("the first release is not in this clone")
    Path("first.onnx").write_bytes(shown.stdout)
    for sharp, psf, noise, then in (
        (portrait(96), l_shape(9), 2, 29.93),
        (rocket(), "box:5", 6, 28.56),
    ):
        result = redve_cli.deblur(sharp, psf=psf, noise=noise, simulate=True, weights="first.onnx")
        assert result.psnr > then - 0.05


@pytest.mark.parametrize("task", ["python", "second python"])
def test_python_calls(task):
    assert usage.TASKS[task]() == {
        name: pytest.approx(seen, abs=DECIBELS) for name, seen in RECORDED[task].items()
    }


@pytest.mark.parametrize("task", ["names", "second names", "third names"])
def test_no_name_is_gone(task):
    now = usage.names()
    for holder, then in RECORDED[task].items():
        assert set(then) <= set(now[holder]), holder


def test_a_comparison_resumes_from_the_releases_logs(monkeypatch):
    monkeypatch.setattr("redve_cli.compare.execute._draw", lambda *_: {})  # It is slow.
    line = f"compare sharp.png -o race {usage.RACE}"
    redve(line)
    columns = RECORDED[line]["files"]["race/sharp/fp.csv"]
    rows = ["0,0,0.0,900.5,24.1,,,", "1,1,0.25,700.25,26.5,1.5,extrapolated,1.25"]
    Path("race/sharp/fp.csv").write_bytes("\r\n".join([columns, *rows, ""]).encode())
    before = tree("race/sharp")["fp.csv"]
    (record,) = records(redve(line, "--skip-existing").stdout)
    assert (record["status"], tree("race/sharp")["fp.csv"]) == ("skipped", before)
    fp, _ = csv.DictReader(Path("race/summary.csv").read_text().splitlines())
    assert (fp["cost"], fp["psnr"], fp["seconds"]) == ("700.25", "26.5", "0.25")
