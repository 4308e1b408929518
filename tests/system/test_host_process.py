"""redve inside another program: forks, threads, and systems that restrict it."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import redve_cli
from redve_cli.system.blas import _thread_pools
from tests.cli.support import CHEAP, finish, picture, start

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and fork")
MIB = 2**20


def printed(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)


@on_linux
def test_tnrd_works_in_a_process_forked_after_a_call():
    script = """
import os, signal, numpy
from redve_cli.denoisers import load_denoiser
tnrd = load_denoiser("tnrd", threads=2)
image = numpy.random.default_rng(0).random((1, 96, 96), "f")
before = tnrd(image, 5)
if not os.fork():
    signal.alarm(20)
    print(numpy.array_equal(tnrd(image, 5), before), flush=True)
    os._exit(0)
os.wait()
"""
    assert printed(script) == "True\n"


def test_calls_that_overlap_leave_blas_as_they_found_it():
    first_in, second_in, during = threading.Event(), threading.Event(), set()

    def counts():
        return {pool["num_threads"] for pool in blas.info()}

    def call(denoise):
        image = np.random.default_rng(0).random((16, 16))
        options = {"psf": "box:3", "noise": 2, "start": "observed", "iterations": 1}
        redve_cli.deblur(image, denoiser=denoise, **options)

    def leaves_first(image, level):
        during.update(counts())
        first_in.set()
        assert second_in.wait(30)
        return image

    def leaves_last(image, level):
        second_in.set()
        first.result(30)
        return image

    call(lambda image, level: image)
    blas = _thread_pools().select(user_api="blas")
    if not blas.info():
        pytest.skip("this BLAS has no thread count to set")
    # From a thread that ends, because threadpoolctl lets one living thread set OpenBLAS's count.
    with ThreadPoolExecutor(1) as host:
        limit = host.submit(blas.limit, limits=2).result()
    try:
        wanted = counts()
        with ThreadPoolExecutor(2) as callers:
            first = callers.submit(call, leaves_first)
            assert first_in.wait(30)
            callers.submit(call, leaves_last).result()
        assert (during, counts()) == ({1}, wanted)
    finally:
        with ThreadPoolExecutor(1) as host:
            host.submit(limit.restore_original_limits).result()


def capped(line, name, mebibytes):
    import resource

    limit = getattr(resource, name), (mebibytes * MIB,) * 2
    return finish(start(line, preexec_fn=lambda: resource.setrlimit(*limit)))


@on_linux
@pytest.mark.parametrize(
    ("name", "mebibytes", "codes"),
    [
        *(("RLIMIT_AS", cap, {1}) for cap in (100, 200, 300)),
        ("RLIMIT_AS", 500, {0, 1}),
        ("RLIMIT_AS", 650, {0}),
        ("RLIMIT_DATA", 100, {1}),
    ],
)
def test_a_memory_cap_gives_a_result_or_one_line(name, mebibytes, codes, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "64")
    code, _, stderr = capped(f"deblur {picture(tmp_path / 'a.png')} --psf box:3", name, mebibytes)
    assert code in codes and len(stderr.splitlines()) == 1, stderr
    assert ("not enough memory" in stderr and "ulimit" in stderr) == (code == 1)
    assert (tmp_path / "a.restored.png").exists() == (code == 0)


@on_linux
def test_a_thread_that_cannot_start_under_a_cap_is_a_lack_of_memory(tmp_path, monkeypatch):
    (tmp_path / "greedy.py").write_text(
        "import threading\n"
        "def denoise(image, level):\n"
        "    threading.stack_size(2**30)\n"
        "    threading.Thread().start()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ":".join(sys.path))
    line = f"deblur {picture(tmp_path / 'a.png')} {CHEAP} --denoiser greedy:denoise"
    code, _, stderr = capped(line, "RLIMIT_AS", 800)
    assert code == 1 and "not enough memory" in stderr, stderr


@on_linux
def test_without_executable_memory_the_error_names_a_way_that_works():
    script = """
import ctypes, numpy, redve_cli
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE, from Linux 6.3
    raise SystemExit
image = numpy.random.default_rng(0).random((24, 24))
try:
    redve_cli.deblur(image, psf="box:3")
except redve_cli.SettingsError as error:
    print(error)
print(redve_cli.deblur(image, psf="box:3", noise=2, denoiser="tv", start="observed").algorithm)
"""
    if not (lines := printed(script).splitlines()):
        pytest.skip("this kernel cannot forbid executable memory")
    assert "executable memory" in lines[0] and "--denoiser tv --start observed" in lines[0]
    assert lines[1] == "red"
