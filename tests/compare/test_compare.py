import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from redve_cli.compare.names import FIGURES
from redve_cli.estimate.blur import blind
from redve_cli.operators import kernels
from tests.cli.support import pixels, records, redve, tree, truncated
from tests.compare.scenes import CHEAP, rows, save, scene
from tests.scenes import l_shape, photographed

SSIM = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
quick = pytest.mark.usefixtures("no_figures")


def test_a_comparison_shows_the_acceleration():
    save("a.png")
    done = redve("compare a.png -o out -c paper-uniform --iterations 60 --solvers mpe,auto")
    assert done.exit_code == 0
    runs = [f"{name}.{kind}" for name in ("fp", "fp-mpe", "auto") for kind in ("png", "csv")]
    own = [*runs, "input.png", "problem.txt", *(f"plots/{name}.png" for name in FIGURES)]
    assert set(tree("out")) == {"summary.csv", "report.html", *(f"a/{name}" for name in own)}
    fp, *faster = rows("out/summary.csv")
    for row in faster:
        log = rows(f"out/a/{row['solver']}.csv")
        first = next(each for each in log if float(each["cost"]) <= float(fp["cost"]) * 1.0001)
        assert row["calls_to_reach"] == first["denoiser_calls"]
        assert int(row["calls_to_reach"]) < int(fp["calls_to_reach"])
        (line,) = (line for line in done.stdout.splitlines() if line.startswith(row["solver"]))
        assert line.split()[6] == row["calls_to_reach"]
        assert (
            line.split()[-1] == row["start"] == ("net" if row["solver"] == "auto" else "observed")
        )


@quick
def test_each_solver_gives_what_deblur_gives_and_is_scored_truly():
    save("a.png")
    redve(f"compare a.png -o out {CHEAP} --seed 4")
    redve("deblur a.png -o b.png --simulate --seed 4", *CHEAP.replace("solvers", "solver").split())
    image, row = pixels("out/a/fp-mpe.png"), rows("out/summary.csv")[1]
    assert np.array_equal(image, pixels("b.png"))
    assert float(row["psnr"]) == pytest.approx(peak_signal_noise_ratio(scene(), image), abs=0.05)
    expected = structural_similarity(scene(), image, channel_axis=2, **SSIM)
    assert float(row["ssim"]) == pytest.approx(expected)


@quick
def test_a_sweep_moves_the_extrapolations():
    save("a.png", scene(50))
    line = "compare a.png -o out -c paper-superres --solvers mpe --iterations 8 --no-safeguard"
    assert redve(line, "--warmup", "0, 2", "--order", "2,4").exit_code == 0
    assert len(rows("out/summary.csv")) == 5
    for warmup, order in [(0, 2), (0, 4), (2, 2), (2, 4)]:
        log = rows(f"out/a/fp-mpe-m{warmup}-k{order}.csv")
        first = next(row for row in log if row["gamma_abs_sum"])
        assert int(first["iteration"]) == warmup + order + 1
    assert (pixels("out/a/input.png").shape, pixels("out/a/fp.png").shape) == (
        (16, 16, 3),
        (48, 48, 3),
    )


@quick
def test_a_reference_means_that_the_input_is_already_degraded():
    save("sharp/a.png")
    redve("degrade sharp -o soft --psf box:3")
    (record,) = records(redve(f"compare soft -o out {CHEAP} --reference sharp --json").stdout)
    assert np.array_equal(pixels("out/a/input.png"), pixels("soft/a.png"))
    before = peak_signal_noise_ratio(scene(), pixels("soft/a.png"))
    assert record["input_psnr"] == pytest.approx(before, abs=0.01)
    assert [run["solver"] for run in record["runs"]] == ["fp", "fp-mpe"]


def test_the_blur_is_estimated_once_and_nothing_is_scored_without_a_reference():
    save("a.png", photographed(scene(), l_shape(9))[0])
    estimate = blind.PsfEstimate(
        kernel=kernels.disk(2), family="disk", trust=0.9, noise=3.0, note=""
    )
    with mock.patch.object(blind, "estimate_psf", return_value=estimate) as estimator:
        done = redve(f"compare a.png -o out {CHEAP} --psf auto --no-simulate --json")
    (record,) = records(done.stdout)
    assert (estimator.call_count, record["psf_trust"]) == (1, 0.9)
    assert {(row["psnr"], row["ssim"]) for row in rows("out/summary.csv")} == {("", "")}
    assert set(tree("out/a/plots")) == {"cost_calls.png", "cost_time.png", "snapshots.png"}


@quick
def test_a_broken_image_is_named_and_the_rest_are_done():
    for name in ("in/=1+1.png", "in/deep/写真.png"):
        save(name)
    truncated("in/broken.png")
    done = redve(f"compare in -o in/out {CHEAP} --json")
    assert done.exit_code == 1
    assert [record["status"] for record in records(done.stdout)] == ["ok", "failed", "ok"]
    assert {row["image"] for row in rows("in/out/summary.csv")} == {"'=1+1", "deep/写真"}
    assert "broken.png" in Path("in/out/report.html").read_text("utf-8")
    assert len(records(redve(f"compare in -o in/out {CHEAP} --json --skip-existing").stdout)) == 3


def test_outputs_are_replaced_only_when_asked_and_a_comparison_resumes():
    save("a.png")
    line = f"compare a.png -o out {CHEAP}"
    redve(line)
    first = tree("out")
    refused = redve(f"{line} --seed 1")
    assert (refused.exit_code, "--overwrite" in refused.stderr) == (2, True)
    assert records(redve(f"{line} --skip-existing --json").stdout)[0]["status"] == "skipped"
    assert tree("out") == first

    Path("out/a/fp-mpe.png").unlink()
    assert redve(f"{line} --skip-existing").exit_code == 0
    assert all(tree("out")[name] == first[name] for name in ("a/fp.csv", "a/fp-mpe.png"))
    assert redve(f"{line} --seed 1 --overwrite").exit_code == 0
    assert tree("out")["a/fp.png"] != first["a/fp.png"]

    Path("out/a/fp.csv").write_text("iteration\nsoon\n")
    assert "another problem" in redve(f"{line} --skip-existing").stderr
    damaged = redve(f"{line} --seed 1 --skip-existing")
    assert (damaged.exit_code, "fp.csv is not a log" in damaged.stderr) == (1, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"a.png a.jpg -o out {CHEAP}", "would both be written"),
        (f"summary.csv.png -o out {CHEAP}", "both a file and a folder"),
        (f"fp/fp.png -o . {CHEAP} --overwrite", "never overwritten"),
        (f"a.png -o a.jpg {CHEAP}", "not a folder"),
        (f"absent.png -o out {CHEAP}", "does not exist"),
        ("a.png -o out", "--psf"),
        ("a.png -o out --psf absent.npy", "absent.npy"),
        (f"a.png -o out {CHEAP} --solvers fp,nestrov", "nesterov"),
        (f"a.png -o out {CHEAP} --order 3,,5", "--order"),
        (f"a.png -o out {CHEAP} --warmup 0,-1", "--warmup"),
        (f"a.png -o out {CHEAP} --simulate --reference a.jpg", "own reference"),
    ],
)
def test_bad_usage_writes_nothing(line, message):
    for name in ("a.png", "a.jpg", "summary.csv.png", "fp/fp.png"):
        save(name)
    before, done = tree(), redve(f"compare {line}")
    assert (done.exit_code, tree()) == (2, before)
    assert message in done.stderr


def test_a_dry_run_writes_nothing():
    save("a.png")
    done = redve(f"compare a.png -o out {CHEAP} --dry-run")
    assert (done.exit_code, "Would do" in done.stderr, Path("out").exists()) == (0, True, False)


@quick
def test_a_name_made_of_dots_stays_in_the_output_folder():
    save("a.png")
    shutil.move("a.png", "...png")
    assert redve(f"compare ...png -o out {CHEAP}").exit_code == 0
    assert {path.name for path in Path().iterdir()} == {"...png", "out"}


@pytest.mark.parametrize(
    ("image", "more"),
    [(np.zeros((1, 1), np.uint8), "--iterations 0"), (scene(20) * np.float32(90), "--tile 16")],
)
def test_unusual_images_get_a_report(image, more):
    np.save("a.npy", image)
    for resume in ("", "--skip-existing"):
        assert redve(f"compare a.npy -o out {CHEAP} {more} {resume}").exit_code == 0
    assert "Each solver on its way" in Path("out/report.html").read_text("utf-8")


def test_a_narrow_terminal_folds_no_number(no_figures, monkeypatch):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    save(Path("a.png"))
    shown = redve(f"compare a.png -o out {CHEAP} --psf box:5").stdout
    for row in rows("out/summary.csv"):
        assert f"{float(row['cost']):.7g}" in shown
    assert "Calls to reach" in shown


def test_a_resumed_comparison_keeps_other_solvers_and_refuses_another_problem(no_figures):
    save("a.png")
    line = f"compare a.png -o out {CHEAP}"
    redve(line, "--solvers", "anderson")
    assert redve(line, "--solvers", "nesterov", "--skip-existing").exit_code == 0
    assert [row["solver"] for row in rows("out/summary.csv")] == ["fp", "nesterov", "anderson"]
    before, mixed = tree("out"), redve(line, "--skip-existing", "--psf", "box:5")
    assert (mixed.exit_code, "another problem" in mixed.stderr, tree("out")) == (1, True, before)


def test_each_weight_and_level_is_a_problem_with_its_own_baseline(no_figures):
    save("a.png")
    assert redve(f"compare a.png -o out {CHEAP} --alpha 0.01,0.1 --denoiser-sigma 4").exit_code == 0
    costs = {row["image"]: row["cost"] for row in rows("out/summary.csv") if row["solver"] == "fp"}
    assert list(costs) == ["a/alpha0.01-sigma4", "a/alpha0.1-sigma4"]
    assert len(set(costs.values())) == 2
