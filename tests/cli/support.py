"""Small images and ways to run redve, for the tests of the command line and of batches."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from PIL import Image

from redve_cli.cli import main

CHEAP = "--psf box:3 --noise 2 --denoiser median --solver fp --iterations 2"


def picture(path, seed=0, size=(24, 32)):
    """Write a colour image of blocks, and return its path."""
    blocks = np.random.default_rng(seed).integers(30, 220, (size[0] // 8, size[1] // 8, 3), "u1")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(blocks.repeat(8, 0).repeat(8, 1)).save(path)
    return Path(path)


def truncated(path):
    path = picture(path)
    path.write_bytes(path.read_bytes()[:70])


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image)


def tree(folder="."):
    """Every file below the folder, with its content."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def records(stdout):
    return [json.loads(line) for line in stdout.splitlines()]


def redve(line, *more):
    """Run in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)


def start(line, *more, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", "redve_cli", *line.split(), *more]
    return subprocess.Popen(command, **pipes | options)


def finish(process):
    """The exit code, JSON records and messages. Returns only once its workers are gone too."""
    try:
        stdout, stderr = process.communicate(timeout=120)
    finally:
        process.kill()
    assert "Traceback" not in stderr, stderr
    return process.returncode, records(stdout), stderr


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
