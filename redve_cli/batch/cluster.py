"""A batch on a Dask cluster. Only paths and settings travel; the storage is shared."""

import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from redve_cli.batch.job import Job, Listener, Outcome, Work, failure
from redve_cli.errors import RedveError, SettingsError
from redve_cli.files.atomic import checking_before_rename

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 600
_POLL_SECONDS = 2
# Keeps every thread fed, and the scheduler's load apart from the batch's size.
_TASKS_PER_THREAD = 2
_RESUME = "Run again with --skip-existing to finish the batch."


def run_on_cluster(jobs: Sequence[Job], work: Work, address: str, listener: Listener) -> None:
    """Do the jobs on the Dask scheduler at ``address``, and tell ``listener`` of each outcome."""
    with _connect(address) as client:
        run = _Run(client, work, address, listener)
        try:
            suspects = run.send(jobs, one_at_a_time=False)
            # Dask blames every task that a dying worker held. Alone, only the culprit dies again.
            for job in run.send(suspects, one_at_a_time=True):
                error = (
                    "Workers kept dying on this image. Give them more memory, or a smaller --tile."
                )
                listener.finished(failure(job, error))
        except BrokenPipeError:
            raise  # Of stdout, not of the cluster.
        except OSError as error:
            raise RedveError(f"The scheduler was lost ({error}). {_RESUME}") from None


def check_address(address: str) -> None:
    """Raise if Dask is missing or cannot make sense of the address. No connection is made."""
    try:
        from distributed.comm import resolve_address
    except ImportError:
        raise SettingsError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    with _reaching(address):
        resolve_address(address)


def _connect(address: str) -> Any:
    check_address(address)  # A Client that fails on its address then hangs as it closes.
    from distributed import Client

    for name in ("distributed", "distributed.client"):  # They log tracebacks as they reconnect.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with _reaching(address):
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)


@contextmanager
def _reaching(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise SettingsError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and pass the address that it prints."
        ) from None


class _Run:
    def __init__(self, client: Any, work: Work, address: str, listener: Listener) -> None:
        self._client, self._work, self._address, self._listener = client, work, address, listener
        self._threads = 0
        self._counted_at = -float("inf")
        self._idle_since: float | None = None

    def send(self, jobs: Sequence[Job], one_at_a_time: bool) -> list[Job]:
        """Run the jobs; Dask retries those whose worker is lost. Returns those it gave up on."""
        waiting, suspects = deque(jobs), []
        in_flight: dict[Any, Job] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        while waiting or in_flight:
            self._count_threads()
            window = 1 if one_at_a_time else max(4, _TASKS_PER_THREAD * self._threads)
            while waiting and len(in_flight) < window:
                job = waiting.popleft()
                task = self._client.submit(redve_job, _absolute(job), self._work, pure=False)
                in_flight[task] = job
                task.add_done_callback(ended.put)
            try:
                task = ended.get(timeout=_POLL_SECONDS)
            except Empty:
                self._listener.waiting()
                continue
            job = in_flight.pop(task)
            if outcome := _outcome(task, job):
                self._listener.finished(outcome)
            else:
                suspects.append(job)
        return suspects

    def _count_threads(self) -> None:
        """Workers come and go. With none, wait a while for some to join."""
        now = time.monotonic()
        if self._client.status != "running":
            raise ConnectionError("the connection closed")
        if now - self._counted_at < _POLL_SECONDS:
            return
        self._threads, self._counted_at = sum(self._client.nthreads().values()), now
        if self._threads:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = now
            self._listener.note(f"Waiting for workers: run `dask worker {self._address}`.")
        elif now - self._idle_since > NO_WORKER_SECONDS:
            raise RedveError(f"No worker joined in {NO_WORKER_SECONDS} seconds. {_RESUME}")


def _outcome(task: Any, job: Job) -> Outcome | None:
    """None if Dask gave up because workers died."""
    from distributed import KilledWorker

    try:
        return replace(task.result(), source=job.source, output=job.output)
    except KilledWorker:
        return None
    except (SettingsError, OSError):  # Bad settings or a lost scheduler: the run cannot go on.
        raise
    except CancelledError:
        raise ConnectionError("it dropped the tasks") from None
    except Exception as error:
        advice = "Check that every worker has this version of redve."
        return failure(job, f"The cluster could not run it ({error!r}). {advice}")


def _absolute(job: Job) -> Job:
    names = ("source", "output", "log", "preview", "reference", "mask")
    paths = {name: path.absolute() for name in names if (path := getattr(job, name))}
    return replace(job, **paths, others=tuple(map(_absolute, job.others)))


def redve_job(job: Job, work: Work) -> Outcome:
    """The task that a worker runs."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def check_wanted(*_: object) -> None:
        # Dask cannot stop a running task. It only marks it, once its client has let go or died.
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise RedveError("The run was stopped.")

    if not job.source.exists():
        return failure(job, f"The worker cannot see {job.source}. Mount it there at the same path.")
    with checking_before_rename(check_wanted):
        return work.run(job, check_wanted)
