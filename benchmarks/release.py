"""Run the command as it is now and as a release had it, for ratios within one run.

old, new = side_by_side("deblur", photo, "-o", output, "--overwrite")
print(old.seconds / new.seconds)
"""

import atexit
import functools
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

FIRST, SECOND, THIRD = "202d122", "b65e7ad", "1142cee"
CHECKOUT = Path(__file__).parents[1]
# A child's peak memory starts at its parent's, so a small process stands between the two.
METER = """
import os, sys, time
began = time.perf_counter()
_, status, use = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
seconds = time.perf_counter() - began
print("\\0", seconds, use.ru_utime + use.ru_stime, use.ru_maxrss, file=sys.stderr)
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_gib: float
    stdout: str
    stderr: str


@functools.cache
def unpacked(commit: str = FIRST) -> Path:
    """The release's tree, taken from git into a folder that lasts as long as this process."""
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit], capture_output=True)
    if archive.returncode:
        raise SystemExit(f"Commit {commit} is not in this clone. Try `git fetch --unshallow`.")
    folder = Path(tempfile.mkdtemp(prefix=f"redve-{commit}-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tree:
        tree.extractall(folder, filter="data")
    return folder


def python(*arguments: object, release: bool | str = False) -> Run:
    """Run Python with one version's ``redve_cli`` on its path. A failure ends the benchmark.

    ``release`` is a commit, or True for the first release.
    """
    # -P keeps the current folder, which may hold the other version, off the path.
    command = [sys.executable, "-P", *map(str, arguments)]
    tree = unpacked(release) if isinstance(release, str) else unpacked() if release else CHECKOUT
    environment = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run(
        [sys.executable, "-S", "-c", METER, *command],
        capture_output=True,
        text=True,
        env=environment,
    )
    stderr, _, measured = done.stderr.rpartition("\0")
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{stderr}")
    seconds, cpu_seconds, peak = map(float, measured.split())
    peak /= 2**30 if sys.platform == "darwin" else 2**20
    return Run(seconds, cpu_seconds, peak, done.stdout, stderr)


def redve(*arguments: object, release: bool | str = False) -> Run:
    return python("-m", "redve_cli", *arguments, release=release)


def side_by_side(*arguments: object, repeats: int = 1) -> tuple[Run, Run]:
    """The release's fastest run and today's. They take turns, so that a busy spell slows both."""
    pairs = [(redve(*arguments, release=True), redve(*arguments)) for _ in range(repeats)]
    old, new = (min(runs, key=lambda run: run.seconds) for runs in zip(*pairs, strict=True))
    return old, new
