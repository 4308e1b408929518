"""Stopping at once on Ctrl-C or SIGTERM."""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from redve_cli.cli.messages import say
from redve_cli.files.atomic import discard_unfinished

INTERRUPTED = 130
GRACE_SECONDS = 0.5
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


@contextmanager
def stopping_promptly(tidy: Callable[[], None]) -> Iterator[None]:
    """End the process if a signal has not done so within the grace, after calling ``tidy``.

    Python raises KeyboardInterrupt only once compiled code returns, which can take many seconds,
    but it writes the signal's number to a socket at once.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ear, bell = socket.socketpair()
    bell.setblocking(False)
    previous = signal.set_wakeup_fd(bell.fileno())
    threading.Thread(target=_watch, args=(ear, tidy), daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        bell.close()


def _watch(ear: socket.socket, tidy: Callable[[], None]) -> None:
    with ear:
        while (heard := ear.recv(1)) and heard[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
    if heard:
        time.sleep(GRACE_SECONDS)
        try:
            discard_unfinished()
            tidy()
            say_interrupted()
        finally:
            os._exit(INTERRUPTED)
