import csv
import os
import subprocess
import sys

import pytest

from redve_cli.errors import ImageError
from redve_cli.files.atomic import (
    atomic_write,
    checking_before_rename,
    sweep_leftovers,
    write_bytes,
)
from redve_cli.files.formats import BY_SUFFIX
from redve_cli.files.images import write_picture
from redve_cli.files.picture import Picture
from redve_cli.files.tables import write_log, write_table
from redve_cli.solvers.history import Row

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")

DIE_WHILE_WRITING = """
import os, sys
from redve_cli.files.atomic import checking_before_rename, atomic_write
with atomic_write(sys.argv[1]) as file:
    file.write(b"half")
    file.flush()
    os._exit(9)
"""


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    write_bytes(tmp_path / "a", b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "a") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_the_sweep_takes_only_what_dead_runs_left(tmp_path):
    subprocess.run([sys.executable, "-c", DIE_WHILE_WRITING, tmp_path / "dead.png"], check=False)
    (leftover,) = tmp_path.iterdir()
    assert leftover.name.startswith(".")
    kept = [".redve-notes.part", ".redve-00000000-999999999-00000000.part"]  # Another machine's.
    stale = tmp_path / ".redve-00000000-1-00000000.part"
    for name in [*kept, stale.name]:
        (tmp_path / name).touch()
    os.utime(stale, (0, 0))
    with atomic_write(tmp_path / "live.png"):
        assert set(sweep_leftovers(tmp_path)) == {leftover, stale}
    assert {path.name for path in tmp_path.iterdir()} == {*kept, "live.png"}
    assert sweep_leftovers(tmp_path / "absent") == []


@posix_only
@pytest.mark.parametrize(
    "suffix", [".png", ".jpg", ".tif", ".webp", ".bmp", ".npy", ".fits", ".heic"]
)
def test_running_out_of_room_leaves_nothing(tmp_path, noise, suffix):
    import resource

    if advice := BY_SUFFIX[suffix].missing_extra():
        pytest.skip(advice)
    path, picture = tmp_path / f"a{suffix}", Picture.of(noise((80, 80, 3)))
    write_picture(path, picture)
    size = path.stat().st_size
    path.unlink()
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (100, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            with pytest.raises(ImageError, match="space"):
                write_picture(path, picture)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert not list(tmp_path.iterdir())


@posix_only
def test_permissions_follow_the_umask_or_the_replaced_file(tmp_path):
    path = tmp_path / "new" / ("n" * 255)
    (tmp_path / "plain").touch()
    write_bytes(path, b"1")
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    path.chmod(0o600)
    write_bytes(path, b"2")
    assert path.stat().st_mode & 0o777 == 0o600


@posix_only
def test_a_pipe_is_written_to_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_bytes(tmp_path / "pipe", b"log")
    assert os.read(reader, 9) == b"log"
    os.close(reader)


def test_unusable_targets_are_named(tmp_path):
    (tmp_path / "file").touch()
    for target in (tmp_path, tmp_path / "file" / "a"):
        with pytest.raises(ImageError, match="folder"):
            write_bytes(target, b"")


def test_the_log_has_its_columns_and_exact_numbers(tmp_path):
    write_log(
        tmp_path / "a.csv", [Row(0, 0, 0.0, -1 / 3, None, None), Row(1, 2, 0.5, 1, 2, 3, "x")]
    )
    header, start, step = (tmp_path / "a.csv").read_text().splitlines()
    assert header.startswith("iteration,denoiser_calls,seconds,cost,psnr,residual,event")
    assert start.startswith(f"0,0,0.0,{-1 / 3},,,")
    assert step.startswith("1,2,0.5,1,2,3,x")


def test_names_stay_text_in_tables(tmp_path):
    names = ["=1+1", " @a", "-2", 'a,"b"\nc', "写真", "caf\udce9"]
    write_table(tmp_path / "a.csv", ["name", "gain"], [{"name": n, "gain": -1.5} for n in names])
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    expected = ["'=1+1", "' @a", "'-2", 'a,"b"\nc', "写真", "caf\\udce9"]
    assert rows == [[name, "-1.5"] for name in expected]


def test_a_finished_write_can_be_called_off(tmp_path):
    def object_to_it():
        raise ImageError("stopped")

    with pytest.raises(ImageError, match="stopped"), checking_before_rename(object_to_it):
        write_bytes(tmp_path / "a", b"whole")
    write_bytes(tmp_path / "b", b"whole")
    assert [path.name for path in tmp_path.iterdir()] == ["b"]
