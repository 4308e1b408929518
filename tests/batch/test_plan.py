import os
from pathlib import Path

import pytest

from redve_cli.batch.plan import plan_batch
from redve_cli.config import Settings
from redve_cli.errors import SettingsError
from redve_cli.jobs.work import OUTPUTS

LOG = "iteration,denoiser_calls,seconds\n"


def files(names, content=""):
    for path in map(Path, names.split()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)


def plan(inputs, out=None, action="restore", **settings):
    return plan_batch(OUTPUTS[action], inputs.split(), out, Settings(**settings))


def outputs(*args, **settings):
    return [job.output.as_posix() for job in plan(*args, **settings).jobs]


def test_folders_keep_their_shape_and_other_files_are_passed_over():
    files("in/a.PNG in/a.jpg in/deep/b.tif in/notes.txt in/._a.png in/.cache/c.png in/x.png/d.bmp")
    Path("in/loop").symlink_to(Path("in").absolute())
    assert outputs("in", "out") == ["out/a.PNG", "out/a.jpg", "out/deep/b.tif", "out/x.png/d.bmp"]


@pytest.mark.parametrize(
    ("out", "expected"),
    [
        (None, "a.v2.restored.png"),
        ("b.jpg", "b.jpg"),
        ("new", "new/a.v2.png"),
        ("new.1/", "new.1/a.v2.png"),
        ("old.1", "old.1/a.v2.png"),
    ],
)
def test_where_one_file_goes(out, expected):
    files("a.v2.png old.1/x")
    assert outputs("a.v2.png", out) == [expected]


def test_the_longest_names_still_get_outputs_of_their_own():
    files(" ".join(f"in/{'写' * 83}{end}.png" for end in "ab"))
    written = {path for job in plan("in", preview=True).jobs for path in job.writes}
    assert len(written) == 6
    for path in written:
        path.touch()
    assert outputs("in", skip_existing=True) == []


def test_an_image_named_twice_is_done_once():
    files("in/a.png")
    assert outputs("in in/a.png in/../in", "out") == ["out/a.png"]


def test_a_rerun_does_not_restore_its_own_outputs():
    files("in/a.png in/a.restored.png in/a.restored.png.preview.png in/gone.restored.png")
    assert outputs("in", overwrite=True) == ["in/a.restored.png"]
    assert outputs("in/a.png in/a.restored.png", skip_existing=True) == []


def test_an_output_folder_inside_the_input_is_not_searched():
    files("in/a.png in/out/a.png")
    assert outputs("in", "in/out", overwrite=True) == ["in/out/a.png"]
    assert plan("in", "in/out", overwrite=True).notes == []
    files("in/out/other.png")
    assert "other.png" in plan("in", "in/out", overwrite=True).notes[0]


def test_the_psf_and_references_inside_the_folder_are_not_inputs():
    files("in/a.png in/psf.png in/sharp/a.png")
    assert outputs("in", "out", psf="in/psf.png", reference="in/sharp") == ["out/a.png"]


@pytest.mark.parametrize(
    ("inputs", "out", "settings", "message"),
    [
        ("in other", "out", {}, "would both be written"),
        ("in", "in", {}, "never overwritten"),
        ("in", "link", {}, "never overwritten"),
        ("in/a.png", "other/a.png", {"psf": "other/a.png"}, "never overwritten"),
        ("in/a.png", "other", {"reference": "other"}, "never overwritten"),
        ("in/a.png", "x.png", {"log": "in/a.png"}, "never overwritten"),
        ("in/a.png", "x.png", {"log": "x.png"}, "Two outputs"),
        ("in nested", "out", {}, "both a file and a folder"),
        ("in", "nested", {}, "is a folder"),
        ("in", "out.png", {}, "must be a folder"),
        ("in", "other/a.png", {}, "must be a folder"),
        ("in", "out", {"log": "all.csv"}, "must be a folder"),
        ("in", "", {}, "-o is empty"),
    ],
)
def test_clashes_are_refused_even_with_overwrite(inputs, out, settings, message):
    files("in/a.png in/b.png other/a.png nested/a.png/c.png")
    Path("link").symlink_to("in")
    with pytest.raises(SettingsError, match=message):
        plan(inputs, out, overwrite=True, **settings)


def test_existing_outputs_need_a_flag():
    files("in/a.png in/b.png out/b.png")
    with pytest.raises(SettingsError, match=r"b\.png already exists"):
        plan("in", "out")
    assert outputs("in", "out", overwrite=True) == ["out/a.png", "out/b.png"]
    assert outputs("in", "out", skip_existing=True) == ["out/a.png"]


def test_only_our_own_orphaned_log_is_replaced_unasked():
    files("a.png")
    files("b.png.csv chosen.csv", LOG)
    files("c.png.csv", "name,address\n")
    assert outputs("a.png", "b.png") == ["b.png"]
    for out, log in (("c.png", None), ("d.png", "chosen.csv")):
        with pytest.raises(SettingsError, match="csv already exists"):
            plan("a.png", out, log=log)


def test_each_image_finds_its_reference_and_log():
    files("in/d/a.jpg in/b.degraded.png in/c.png in/e.png")
    files("sharp/d/a.png sharp/b.png sharp/e.tif sharp/e.bmp")
    planned = plan("in", "out", reference="sharp", log="logs")
    assert [(job.reference, job.log) for job in planned.jobs] == [
        (Path("sharp/b.png"), Path("logs/b.degraded.png.csv")),
        (Path("sharp/d/a.png"), Path("logs/d/a.jpg.csv")),
    ]
    missing, ambiguous = (outcome.error for outcome in planned.settled)
    assert "no reference" in missing
    assert "could be" in ambiguous


def test_an_unreadable_folder_is_a_failure_not_a_silence(monkeypatch):
    files("in/a.png in/locked/b.png")
    scandir = os.scandir

    def refusing(path):
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    planned = plan("in", "out")
    assert len(planned.jobs) == 1
    assert [(o.source, o.status) for o in planned.settled] == [(Path("in/locked"), "failed")]
