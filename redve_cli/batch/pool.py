"""A batch on this machine's cores.

The standard library's pools give up, or hang, when one process dies. Here each worker has its
own pipe and one job at a time, so a death is charged to that job and the worker is replaced.
"""

import multiprocessing
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from redve_cli.batch.job import Job, Listener, Outcome, Work, failure
from redve_cli.batch.worker import serve
from redve_cli.errors import SettingsError

_PROCESS_BYTES = 200 * 2**20  # An idle worker, with its denoiser loaded.
_DYING_SECONDS = 2
_GRACE_SECONDS = 0.5  # For a worker to tidy up. One that is deep in compiled code is then killed.
_MOST_ON_WINDOWS = 61  # Python's own pools stop here: Windows waits on few handles at once.


def memory_needed(pixels: int) -> int:
    """Bytes to restore an image: dear per pixel until tiling starts, then only its copies."""
    return max(min(600 * pixels, 1300 * 2**20), 56 * pixels)


class _Worker:
    def __init__(self, work: Work) -> None:
        context: Any = multiprocessing.get_context("fork" if _can_fork() else "spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=serve, args=(far_end, work))
        self.process.start()
        far_end.close()
        self.job: Job | None = None
        self.bytes = 0
        self.cores = 0

    def send(self, message: object) -> None:
        with suppress(OSError):  # A dead worker is noticed when its pipe is next read.
            self.pipe.send(message)


def _can_fork() -> bool:
    """Forking starts soonest, but is safe only before any thread pool exists."""
    pools_loaded = "onnxruntime" in sys.modules
    return sys.platform == "linux" and threading.active_count() == 1 and not pools_loaded


class Pool:
    """Shares ``cores`` and ``memory`` (bytes): many small images at once, or few large ones."""

    def __init__(self, work: Work, listener: Listener, cores: int, memory: int) -> None:
        self._work, self._listener = work, listener
        self._cores, self._memory = cores, memory
        self._queue: deque[Job] = deque()
        self._workers: list[_Worker] = []
        self._waiting: deque[_Worker] = deque()  # They have read their image, and need cores.
        self._width = 1

    def run(self, jobs: Sequence[Job]) -> None:
        self._queue.extend(jobs)
        self._width = max(1, min(self._cores, len(jobs), self._memory // (2 * _PROCESS_BYTES)))
        if sys.platform == "win32":
            self._width = min(self._width, _MOST_ON_WINDOWS)
        self._memory -= self._width * _PROCESS_BYTES
        try:
            while self._queue or any(worker.job for worker in self._workers):
                self._hand_out_jobs()
                self._hand_out_cores()
                busy = {worker.pipe: worker for worker in self._workers if worker.job}
                for pipe in wait(list(busy), timeout=1):
                    self._receive(busy[pipe])
                self._listener.waiting()
        finally:
            self._stop_workers()

    def _hand_out_jobs(self) -> None:
        while self._queue and len(self._workers) < self._width:
            self._workers.append(_Worker(self._work))
        for worker in self._workers:
            if self._queue and worker.job is None:
                worker.job = self._queue.popleft()
                worker.send(worker.job)

    def _hand_out_cores(self) -> None:
        while self._waiting:
            worker = self._waiting[0]
            running = [other for other in self._workers if other.cores]
            at_once = max(1, min(self._width, self._memory // worker.bytes))
            free_cores = self._cores - sum(other.cores for other in running)
            free_memory = self._memory - sum(other.bytes for other in running)
            if running and (free_cores < 1 or free_memory < worker.bytes):
                return
            worker.cores = min(free_cores, self._cores // at_once)
            self._waiting.popleft().send(worker.cores)

    def _receive(self, worker: _Worker) -> None:
        assert worker.job is not None
        try:
            kind, content = worker.pipe.recv()
        except (EOFError, OSError):
            self._remove_dead(worker, worker.job)
            return
        if kind == "size":
            worker.bytes = memory_needed(content)
            self._waiting.append(worker)
        elif kind == "progress":
            self._listener.advanced(worker.job, *content)
        elif kind == "fatal":
            raise SettingsError(content)
        else:
            self._finish(worker, content)

    def _finish(self, worker: _Worker, outcome: Outcome) -> None:
        worker.job, worker.cores = None, 0
        self._listener.finished(outcome)

    def _remove_dead(self, worker: _Worker, job: Job) -> None:
        _end(worker, time.monotonic() + _DYING_SECONDS)
        self._workers.remove(worker)
        if worker in self._waiting:
            self._waiting.remove(worker)
        code = worker.process.exitcode
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        advice = "If memory ran out, try a smaller --tile or fewer --jobs."
        self._finish(worker, failure(job, f"The worker died on this image ({how}). {advice}"))

    def _stop_workers(self) -> None:
        for worker in self._workers:
            worker.process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for worker in self._workers:
            _end(worker, deadline)


def _end(worker: _Worker, deadline: float) -> None:
    worker.process.join(max(0, deadline - time.monotonic()))
    worker.process.kill()
    worker.process.join()
    worker.pipe.close()
