"""redve inside another program: forks, threads, and systems that restrict it."""

import inspect
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import redve_cli
from redve_cli.system.blas import _thread_pools
from tests.cli.support import CHEAP, finish, picture, start

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and fork")
MIB = 2**20


def printed(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)


def each_function():
    """A result from each public function that runs a network. It runs in other processes too."""
    import numpy as np

    import redve_cli

    image = 0.5 + np.random.default_rng(0).normal(0, 0.03, (24, 24)) + np.eye(24) / 4
    mask = redve_cli.operators.Mask(np.random.default_rng(1).random(image.shape) < 0.7)
    return [
        redve_cli.deblur(image, psf="box:3", noise=8, jobs=2).image,
        redve_cli.denoise(image, jobs=2).image,
        redve_cli.solve(mask.forward(image), mask, noise=0.03, iterations=3, jobs=2).image,
        redve_cli.denoiser("tnrd", jobs=2)(np.tile(image, (4, 4)), 0.03),  # enough for two threads
    ]


@on_linux
def test_each_function_works_in_a_process_forked_after_a_call():
    script = f"""
import os, signal, numpy
{inspect.getsource(each_function)}
before = each_function()
if not os.fork():
    signal.alarm(50)
    print(all(map(numpy.array_equal, each_function(), before)), flush=True)
    os._exit(0)
os.wait()
"""
    assert printed(script) == "True\n"


def test_each_function_may_be_called_from_several_threads():
    expected, before = each_function(), threadpool_info()
    with ThreadPoolExecutor(3) as callers:
        calls = [callers.submit(each_function) for _ in range(3)]
    for call in calls:
        for found, alone in zip(call.result(), expected, strict=True):
            np.testing.assert_allclose(found, alone, atol=1e-4)
    assert threadpool_info() == before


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
        ("RLIMIT_AS", 200, {1}),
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


RESTRICTIONS = {
    "no executable memory": "if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0): sys.exit()",  # PR_SET_MDWE
    "no llvmlite": "sys.modules['llvmlite'] = None",
}


@on_linux
@pytest.mark.parametrize("restriction", RESTRICTIONS)
def test_without_compiled_code_the_results_are_the_same(restriction, tmp_path):
    script = f"""
import ctypes, sys
{RESTRICTIONS[restriction]}
import numpy
{inspect.getsource(each_function)}
numpy.savez({str(tmp_path / "results.npz")!r}, *each_function())
from redve_cli.engine.compiler import host_vectors
print(host_vectors())
"""
    if not (vectors := printed(script)):
        pytest.skip("Linux can forbid executable memory from version 6.3")
    assert vectors == "None\n"
    with np.load(tmp_path / "results.npz") as results:
        for found, expected in zip(results.values(), each_function(), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-3)
