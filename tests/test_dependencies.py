"""What a default install asks for."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [Requirement(line) for line in PROJECT["dependencies"]]


def test_every_dependency_is_imported():
    source = "\n".join(path.read_text("utf-8") for path in ROOT.glob("redve_cli/**/*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", source, re.MULTILINE))
    modules = {"pillow": "PIL", "pyyaml": "yaml"}
    assert {modules.get(one.name, one.name) for one in REQUIRED} <= imported


@pytest.mark.parametrize(
    ("system", "machine", "python", "llvmlite", "has_runtime"),
    [
        ("darwin", "x86_64", "3.13", "0.45.1", True),
        ("darwin", "x86_64", "3.14", "0.46.0b1", False),
        ("darwin", "x86_64", "3.15", None, False),
        ("darwin", "arm64", "3.14", "0.50.0", True),
        ("linux", "x86_64", "3.15", "0.50.0", False),
    ],
)
def test_each_platform_is_asked_for_releases_with_wheels(
    system, machine, python, llvmlite, has_runtime
):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    asked = [one for one in REQUIRED if not one.marker or one.marker.evaluate(platform)]
    releases = ["0.45.1", "0.46.0b1", "0.46.0", "0.50.0"]
    taken = [[*one.specifier.filter(releases)][-1] for one in asked if one.name == "llvmlite"]
    assert taken == ([llvmlite] if llvmlite else [])
    assert any(one.name == "onnxruntime" for one in asked) == has_runtime


def test_a_photograph_does_not_wait_for_scipys_slow_modules():
    program = (
        "import sys, numpy, redve_cli; redve_cli.denoise(numpy.eye(32, dtype='u1'));"
        "sys.exit(' '.join({'scipy.signal', 'scipy.stats', 'scipy.optimize'} & {*sys.modules})"
        " or 0)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
