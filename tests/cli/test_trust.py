"""Nothing that was read is overwritten, and nothing reports to anyone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.support import CHEAP, picture, redve, tree

READ = {
    "picture": ("a.png", ""),
    "psf": ("psf.png", "--psf psf.png"),
    "mask": ("mask.png", "--mask mask.png"),
    "reference": ("sharp.png", "--reference sharp.png"),
    "weights": ("weights.npz", "--denoiser tnrd --weights weights.npz"),
    "network": ("own.onnx", "--denoiser own.onnx"),
    "config": ("own.yaml", "-c own.yaml"),
}


@pytest.fixture(params=READ)
def read(request):
    """A file that the run reads, and the flags that make it do so."""
    for name in ("a.png", "psf.png", "mask.png", "sharp.png"):
        picture(name)
    for name in ("weights.npz", "own.onnx", "own.yaml"):
        Path(name).write_text("noise: 2\n")
    return READ[request.param]


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "alias"),
    [
        (f"deblur a.png {CHEAP} -o out/b.png", "out/b.png"),
        (f"deblur a.png {CHEAP} --log out/b.csv", "out/b.csv"),
        ("compare a.png --no-simulate -o out", "out/summary.csv"),
    ],
)
def test_an_input_is_not_overwritten_under_another_name(read, link, command, alias):
    name, flags = read
    Path("out").mkdir()
    link(Path(name).absolute(), alias)
    before = tree()
    result = redve(f"{command} {flags} --overwrite")
    assert result.exit_code == 2
    assert f"is an input (the same file as {name})" in result.stderr
    assert tree() == before


@pytest.mark.parametrize(("given", "expected"), [(None, "1"), ("0", "0")])
def test_telemetry_is_off_before_onnx_runtime_loads_unless_the_user_chose(given, expected):
    script = (
        "import os, sys, redve_cli\n"
        "print('onnxruntime' in sys.modules, os.environ['ORT_DISABLE_TELEMETRY'])"
    )
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"}
    environment |= {"ORT_DISABLE_TELEMETRY": given} if given else {}
    shown = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert shown.split() == ["False", expected]
