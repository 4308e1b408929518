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
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    previous = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=_watch, args=(reader, tidy), daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        writer.close()


def _watch(reader: socket.socket, tidy: Callable[[], None]) -> None:
    with reader:
        while (received := reader.recv(1)) and received[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
    if received:
        time.sleep(GRACE_SECONDS)
        try:
            discard_unfinished()
            tidy()
            say_interrupted()
        finally:
            os._exit(INTERRUPTED)
