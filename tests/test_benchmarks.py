"""The benchmarks still import, and one command reaches them all."""

import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import release
from benchmarks.__main__ import FIGURES

ROOT = Path(__file__).parents[1]
LISTED = {line.split()[0] for line in FIGURES}
#: They choose settings or draw pictures, and print no figure of the docs.
TOOLS = {"peers.tune", "damage.wild", "frames.real"}


def test_every_benchmark_is_in_the_one_command():
    scripts = (path for path in ROOT.glob("benchmarks/*/*.py") if "__main__" in path.read_text())
    assert {f"{path.parent.name}.{path.stem}" for path in scripts} - TOOLS == LISTED


@pytest.mark.parametrize("name", sorted(name for name in LISTED if not name.startswith("peers.")))
def test_a_benchmark_imports(name):
    assert importlib.import_module(f"benchmarks.{name}").__doc__


def test_the_docs_name_only_benchmarks_that_exist():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert set(re.findall(r"-m benchmarks\.([\w.]*\w)", text)) <= LISTED | TOOLS | {"NAME"}


def test_missing_data_is_named_with_its_cure(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "benchmarks", "files.png"],
        cwd=ROOT,
        env=os.environ | {"REDVE_DATA": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "Landscape_1.jpg is missing. Set REDVE_DATA" in run.stderr


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs wait4")
def test_each_side_of_a_ratio_runs_its_own_code():
    try:
        old = release.unpacked()
    except SystemExit as missing:
        pytest.skip(str(missing))
    where = "import redve_cli; print(redve_cli.__path__[0], end='')"
    assert release.python("-c", where, release=True).stdout == str(old / "redve_cli")
    assert release.python("-c", where).stdout == str(ROOT / "redve_cli")
    with pytest.raises(SystemExit, match="No such option"):
        release.side_by_side("--no-such-option")


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs wait4")
def test_peak_memory_is_the_commands_own():
    held = b"x" * 2**29
    assert 0.125 < release.python("-c", "b'x' * 2**27").peak_gib < len(held) / 2**31
