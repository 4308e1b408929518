"""Real processes, really killed."""

import os
import signal
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.batch.traps import ENVIRONMENT, MARKED, NAME
from tests.cli.support import (
    CHEAP,
    finish,
    picture,
    pixels,
    records,
    redve,
    start,
    tree,
    truncated,
    wait_until,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and resource limits")


def folder_of(count, marked):
    for index in range(count):
        picture(f"in/{index:02}.png", index, MARKED if index == marked else (24, 32))


def batch(trap, *more, **options):
    line = f"deblur in -o out {CHEAP} --denoiser {NAME}:{trap} --json"
    # Under a limit on file sizes, Python would cache truncated bytecode, and break later runs.
    return start(line, *more, env=ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "1"}, **options)


def limit(name, value):
    import resource

    return lambda: resource.setrlimit(getattr(resource, name), (value, value))


def test_a_mixed_folder_matches_one_at_a_time_and_names_the_broken():
    picture("in/写真.png", 1)
    picture("in/sub/b.JPG", 2)
    truncated("in/cut.png")
    Path("in/notes.txt").write_text("hello")
    Path("in/dangling.png").symlink_to("gone.png")
    os.mkfifo("in/pipe.png")
    done = redve(f"deblur in -o out {CHEAP} --json")
    failed = {Path(r["input"]).name for r in records(done.stdout) if r["status"] == "failed"}
    assert (done.exit_code, failed) == (1, {"cut.png", "dangling.png", "pipe.png"})
    assert "2 done, 3 failed" in done.stderr
    assert set(tree("out")) == {"写真.png", "写真.png.csv", "sub/b.JPG", "sub/b.JPG.csv"}
    redve(f"deblur in/写真.png -o alone.png {CHEAP}")
    assert np.array_equal(pixels("alone.png"), pixels("out/写真.png"))


def test_killed_midway_then_resumed():
    folder_of(24, marked=12)
    truncated("in/05-cut.png")
    process = batch("stall_once", "--jobs", "1")
    wait_until(Path("stalled").exists)
    process.kill()
    finish(process)  # Would time out if the stalled worker outlived its parent.
    first = tree("out")
    assert len(first) == 2 * 12
    killed_writing = (
        "import os; from redve_cli.files.atomic import atomic_write\n"
        "with atomic_write('out/12.png'): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed_writing], check=True)
    assert len(tree("out")) == 2 * 12 + 1

    code, found, stderr = finish(batch("stall_once", "--skip-existing"))
    statuses = [record["status"] for record in found]
    assert [statuses.count(status) for status in ("skipped", "ok", "failed")] == [12, 12, 1]
    assert (code, "05-cut.png" in stderr) == (1, True)
    assert len(tree("out")) == 2 * 24
    assert first.items() <= tree("out").items()
    assert all(pixels(path).shape[0] == 24 for path in Path("out").glob("*.png"))


@pytest.mark.parametrize(
    ("count", "stop"), [(1, signal.SIGINT), (4, signal.SIGINT), (4, signal.SIGTERM)]
)
def test_an_interrupt_exits_130_and_leaves_only_whole_files(count, stop):
    folder_of(count, marked=count // 2)

    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = batch("stall_once", preexec_fn=as_in_a_terminal)
    wait_until(Path("stalled").exists)
    os.killpg(process.pid, stop)
    code, _, stderr = finish(process)
    assert (code, "Interrupted" in stderr) == (130, True)
    images = [name for name in tree("out") if name.endswith(".png")]
    assert len(images) < count
    assert set(tree("out")) == {*images, *(f"{name}.csv" for name in images)}


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_worker_that_dies_fails_only_its_image(jobs):
    folder_of(5, marked=1)
    code, found, _ = finish(batch("die", "--jobs", jobs))
    (failed,) = (record for record in found if record["status"] != "ok")
    assert (code, len(found), failed["input"]) == (1, 5, "in/01.png")
    assert "worker died" in failed["error"]


@pytest.mark.parametrize("command", ["deblur", "degrade"])
def test_a_bad_psf_stops_a_batch_with_one_message(command):
    folder_of(4, marked=None)
    code, found, stderr = finish(start(f"{command} in -o out --psf gone.npy --json"))
    assert (code, found, len(stderr.splitlines()), Path("out").exists()) == (2, [], 1, False)


def test_a_full_disk_leaves_no_part_and_keeps_what_was_there():
    for name in ("new", "old"):
        picture(f"in/{name}.bmp")
    picture("out/old.bmp", seed=5)
    Path("out/old.bmp.csv").write_text("the old log")
    before = tree("out")
    process = batch("plain", "--overwrite", preexec_fn=limit("RLIMIT_FSIZE", 1500))
    code, found, _ = finish(process)
    assert (code, [record["status"] for record in found]) == (1, ["failed", "failed"])
    assert tree("out") == before


def test_an_image_past_the_limit_is_refused_within_a_memory_cap():
    data = bytearray(picture("huge.png").read_bytes())
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("huge.png").write_bytes(data)
    code, _, stderr = finish(start("deblur huge.png", preexec_fn=limit("RLIMIT_AS", 2**30)))
    assert (code, "--max-pixels" in stderr) == (1, True)


def test_a_dry_run_lists_the_plan_and_writes_nothing():
    folder_of(2, marked=None)
    picture("out/00.png")
    before = tree()
    done = redve(f"deblur in -o out {CHEAP} --dry-run --skip-existing --json")
    assert [record["status"] for record in records(done.stdout)] == ["skipped", "planned"]
    assert "in/01.png -> out/01.png" in done.stderr
    assert tree() == before


@pytest.mark.parametrize("count", [1, 2])
def test_sigterm_does_not_wait_for_compiled_code(count):
    folder_of(count, marked=None)
    process = batch("compute_for_ever", "--jobs", "1")
    wait_until(Path("stalled").exists)
    process.terminate()
    code, _, stderr = finish(process)  # The call would outlast its patience many times over.
    assert (code, stderr.count("Interrupted"), tree("out")) == (130, 1, {})


STOPPED_IN_A_FINALISER = """
import multiprocessing, signal, sys
from redve_cli.batch.worker import serve
from redve_cli.files.atomic import atomic_write

class Work:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

    def run(self, job, *_):
        with atomic_write(job):
            Work()

near, far = multiprocessing.Pipe()
near.send(sys.argv[1])
near.close()
serve(far, Work())
"""


def test_a_worker_that_is_stopped_inside_a_finaliser_ends_quietly_and_tidily(tmp_path):
    command = [sys.executable, "-c", STOPPED_IN_A_FINALISER, tmp_path / "out.png"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stderr, list(tmp_path.iterdir())) == (1, "", [])
