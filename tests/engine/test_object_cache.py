import os

import numpy as np
import pytest

from redve_cli.engine import compiler, gradients
from redve_cli.engine.compiler import Kernel, Vectors, host_vectors
from redve_cli.engine.object_cache import load_object, object_path

pytestmark = pytest.mark.skipif(not host_vectors(), reason="nothing is compiled here")
PLANES = np.random.default_rng(0).standard_normal((1, 9, 20), np.float32)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("REDVE_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "_compile_once", Kernel)  # as in a new process, each time
    return tmp_path / "kernels"


def runs_rightly():
    return np.array_equal(gradients.strong_edges(PLANES, 0, 1)[0], gradients.gradient(PLANES))


def test_a_second_run_compiles_nothing(folder, monkeypatch):
    assert runs_rightly()
    monkeypatch.setattr(compiler, "Code", None)
    assert runs_rightly()
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("spoil", [lambda b: b[:-9], lambda b: b"", lambda b: b[:99] + b[:98:-1]])
def test_a_damaged_file_is_replaced(folder, spoil):
    assert runs_rightly()
    (path,) = folder.iterdir()
    path.write_bytes(spoil(path.read_bytes()))
    assert load_object(path) is None
    assert runs_rightly()
    assert load_object(path)


@pytest.mark.skipif(os.name != "posix", reason="it needs owners and modes")
def test_a_file_that_others_could_have_written_is_not_run(folder, monkeypatch):
    assert runs_rightly()
    (path,) = folder.iterdir()
    path.chmod(0o666)
    assert load_object(path) is None
    path.chmod(0o600)
    assert load_object(path)
    monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    assert load_object(path) is None


def test_a_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file is in the way")
    assert runs_rightly()


def test_an_empty_variable_turns_it_off(folder, monkeypatch):
    monkeypatch.setenv("REDVE_CACHE", "")
    monkeypatch.chdir(folder.parent)
    assert runs_rightly()
    assert not list(folder.parent.iterdir())


def test_other_source_or_settings_get_another_file(folder):
    source, names, paths = folder.parent / "writer.py", {}, set()
    for body in ("pass", "return"):
        source.write_text(f"def write(code): {body}")
        exec(compile(source.read_text(), source, "exec"), names)
        paths |= {object_path(names["write"], Vectors(lanes, 16)) for lanes in (4, 8)}
    assert len(paths - {None}) == 4
    assert object_path(lambda code: None) is None
