"""Ending a process that is too busy in compiled code to answer a signal."""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from redve_cli.cli.stopping import INTERRUPTED, say_interrupted
from redve_cli.files.atomic import discard_unfinished

GRACE_SECONDS = 0.5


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
