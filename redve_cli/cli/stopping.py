"""Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redve_cli.cli.messages import say

INTERRUPTED = 130
_said = threading.Lock()


def say_interrupted() -> None:
    if _said.acquire(blocking=False):
        say("Interrupted. Finished outputs are whole; --skip-existing resumes a batch.")


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """SIGTERM, as from a job queue or `timeout`, gets the same clean stop as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with suppress(RuntimeError):
        _said.release()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
