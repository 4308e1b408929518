"""Denoisers that stall or die on cue. An image's width selects it."""

import os
import signal
import time
from pathlib import Path

MARKED = (24, 64)
NAME = "tests.batch.traps"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}


def _is_marked(image):
    return image.shape[1] >= MARKED[1]


def plain(image, level):
    return 0.9 * image + 0.1 * image.mean()


def stall_once(image, level):
    """On a marked image, leave this process's id in the file ``stalled``, and hang."""
    flag = Path(os.environ.get("TRAP_FOLDER", "."), "stalled")
    if _is_marked(image) and not flag.exists():
        flag.with_suffix(".new").write_text(str(os.getpid()))
        flag.with_suffix(".new").rename(flag)
        time.sleep(300)
    return plain(image, level)


def die(image, level):
    print("noise on stdout")
    if _is_marked(image):
        os.kill(os.getpid(), signal.SIGKILL)
    return plain(image, level)


def compute_for_ever(image, level):
    """Like a long transform: one call to compiled code, which no signal interrupts."""
    import hashlib

    from redve_cli.files.atomic import atomic_write

    with atomic_write("out/unfinished"):
        Path("stalled").touch()
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)


def wait_for_go(image, level):
    folder = Path(os.environ["TRAP_FOLDER"])
    with (folder / "calls").open("a") as calls:
        calls.write(".")
    while not (folder / "go").exists():
        time.sleep(0.01)
    return plain(image, level)
