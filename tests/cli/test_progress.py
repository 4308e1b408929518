"""Progress names the file and the stage, and gives the time left."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from redve_cli.cli import progress, reporter
from tests.batch.traps import ENVIRONMENT, NAME
from tests.cli.support import CHEAP, picture, redve, start


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    return clock


def test_finding_the_blur_does_not_spoil_a_lone_images_estimate(clock):
    run, photo = progress.Progress(1), Path("holiday/photo.jpg")
    run.advance(photo, "estimating", 0)
    assert run.line() == "photo.jpg: measuring the blur and noise, 0%"
    for clock.now, fraction in ((100, 0), (110, 0.1), (120, 0.2)):
        run.advance(photo, "restoring", fraction)
    assert run.line() == "photo.jpg: restoring, 20%, 0:01:20 left"
    clock.now += 5
    assert run.left() == "0:01:15 left"


def test_a_batch_counts_the_images_under_way(clock):
    run = progress.Progress(4)
    clock.now = 60
    run.finish(Path("a.png"))
    run.advance(Path(f"{'long' * 20}-b.png"), "writing", 0.75)
    run.advance(Path("c.png"), "restoring", 0.25)
    assert run.line() == "1/4 longlonglonglong...onglong-b.png: writing (+1), 50%, 0:01:00 left"


def test_a_log_file_hears_of_a_long_run(monkeypatch):
    monkeypatch.setattr(reporter, "QUIET_SECONDS", 0)
    said = redve(f"deblur {picture('a.png')} {CHEAP}").stderr
    stages = list(dict.fromkeys(re.findall(r"^a\.png: ([a-z]+)", said, re.MULTILINE)))
    assert stages == ["reading", "measuring", "restoring", "writing"]
    assert re.search(r"restoring, 100%, 0:00:00 left", said)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal")
@pytest.mark.parametrize("inputs", ["a.png", "a.png b.png --jobs 1"])
def test_a_terminal_shows_the_stage_even_while_the_work_is_silent(inputs, tmp_path):
    picture("a.png"), picture("b.png")
    reader, terminal = os.openpty()
    environment = ENVIRONMENT | {"TERM": "xterm", "TRAP_FOLDER": str(tmp_path), "COLUMNS": "80"}
    line = f"deblur {inputs} {CHEAP} --denoiser {NAME}:wait_for_go"
    process = start(line, stderr=terminal, env=environment)
    os.close(terminal)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(reader, 65536):
            screen += chunk
            if len(re.findall(rb"a\.png: (measuring|restoring)", screen)) >= 3:
                Path("go").touch()
            assert len(screen) < 50_000, screen[-300:]
    os.close(reader)
    process.communicate()
    assert (process.returncode, b"a.png -> a.restored.png" in screen) == (0, True)
