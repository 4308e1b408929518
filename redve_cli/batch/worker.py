"""A worker process: does the jobs that arrive on its pipe, one at a time."""

import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection
from typing import NoReturn

from redve_cli.batch.job import Work
from redve_cli.errors import SettingsError
from redve_cli.files.atomic import discard_unfinished


def serve(pipe: Connection, work: Work) -> None:
    """For each job: sends "size", waits for cores, sends "progress", then "done" or "fatal"."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for everyone.
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.dup2(2, 1)  # What a user's denoiser prints must not land among the JSON.
    sys.stdout = sys.stderr

    def wait_for_cores(pixels: int) -> int:
        pipe.send(("size", pixels))
        return pipe.recv()

    def on_progress(stage: str, fraction: float) -> None:
        pipe.send(("progress", (stage, fraction)))

    try:
        while True:
            job = pipe.recv()
            try:
                pipe.send(("done", work.run(job, on_progress, wait_for_cores)))
            except SettingsError as error:
                pipe.send(("fatal", str(error)))
    except (EOFError, OSError):
        pass  # The parent has gone.


def _leave(*_: object) -> NoReturn:
    """Not by an exception: one raised inside a finaliser is printed and then ignored."""
    discard_unfinished()
    os._exit(1)


def _end_with_parent() -> None:
    """A killed run must not leave workers writing while it is being resumed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        _leave()
