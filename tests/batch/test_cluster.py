"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from redve_cli.batch import cluster
from tests.batch.traps import ENVIRONMENT, MARKED, NAME
from tests.cli.support import CHEAP, finish, picture, redve, start, tree, truncated, wait_until

pytest.importorskip("distributed")
LINE = f"deblur in {CHEAP} --psf kernel.npy --json --denoiser {NAME}"


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ...` in a folder other than the client's, and ends it afterwards."""
    home, processes = tmp_path / "cluster", []
    home.mkdir()
    environment = ENVIRONMENT | {
        "TRAP_FOLDER": str(tmp_path),
        "DASK_TEMPORARY_DIRECTORY": str(home),
    }

    def launch(line):
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *f"{line} {local} --scheduler-file at".split()]
        processes.append(
            subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def address():
    file = Path("cluster/at")
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    return json.loads(file.read_text())["address"]


def images(folder):
    return {name: data for name, data in tree(folder).items() if name.endswith(".png")}


def test_results_equal_the_local_ones_though_a_worker_is_killed_midway(dask):
    scheduler = dask("scheduler --port 0")
    workers = [dask("worker --nthreads 1 --no-nanny") for _ in range(2)]
    for index in range(12):
        picture(f"in/{index:02}.png", index, MARKED if index == 6 else (24, 32))
    truncated("in/cut.png")
    np.save("kernel.npy", np.ones((3, 2)))

    process = start(f"{LINE}:stall_once -o remote --scheduler {address()}")
    wait_until(Path("stalled").exists)
    (victim,) = (one for one in workers if one.pid == int(Path("stalled").read_text()))
    victim.kill()
    code, found, _ = finish(process)
    assert (code, len(found)) == (1, 13)
    assert [record["input"] for record in found if record["status"] != "ok"] == ["in/cut.png"]
    finish(start(f"{LINE}:plain -o local", env=ENVIRONMENT))
    assert len(images("local")) == 12
    assert images("remote") == images("local")

    # Losing the scheduler ends the run with advice, rather than hanging it.
    Path("stalled").unlink()
    process = start(f"{LINE}:stall_once -o again --scheduler {address()}")
    wait_until(Path("stalled").exists)
    os.kill(scheduler.pid, signal.SIGKILL)
    code, _, stderr = finish(process)
    assert (code, "--skip-existing" in stderr) == (1, True)


def test_workers_stop_and_write_nothing_once_the_client_is_gone(dask):
    from distributed import Client

    dask("scheduler --port 0")
    dask("worker --nthreads 1 --no-nanny")
    for index in range(3):
        picture(f"in/{index}.png", index)
    line = f"deblur in -o out {CHEAP} --iterations 50 --denoiser {NAME}:wait_for_go"
    with Client(address(), set_as_default=False) as client:

        def states():
            (found,) = client.run(
                lambda dask_worker: [task.state for task in dask_worker.state.tasks.values()]
            ).values()
            return found

        for stop, code in ((signal.SIGTERM, 130), (signal.SIGKILL, -signal.SIGKILL)):
            process = start(f"{line} --scheduler {address()}")
            wait_until(Path("calls").exists)
            process.send_signal(stop)
            assert finish(process)[0] == code
            wait_until(lambda: states() == ["cancelled"])
            Path("go").touch()
            wait_until(lambda: not states())
            assert (tree("out"), len(Path("calls").read_text()) < 4) == ({}, True)
            for name in ("go", "calls"):
                Path(name).unlink()


@pytest.mark.parametrize("malformed", ["foo://127.0.0.1:1", "127.0.0.1:x"])
def test_a_malformed_address_is_bad_usage(malformed):
    picture("a.png")
    assert redve(f"deblur a.png --scheduler {malformed}").exit_code == 2
    assert redve(f"deblur a.png --scheduler {malformed} --dry-run").exit_code == 2


def test_an_absent_scheduler_is_bad_usage(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    picture("a.png")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = redve(f"deblur a.png {CHEAP} --scheduler 127.0.0.1:{closed.getsockname()[1]}")
    assert (done.exit_code, "dask scheduler" in done.stderr) == (2, True)
