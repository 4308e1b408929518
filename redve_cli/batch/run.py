"""Running a plan: in this process, on worker processes, or on a cluster."""

import functools
import sys
from contextlib import redirect_stdout
from pathlib import Path

from redve_cli.batch.job import Job, Listener, Outcome
from redve_cli.batch.plan import Plan
from redve_cli.config import Settings
from redve_cli.files.atomic import sweep_leftovers


def run_plan(plan: Plan, settings: Settings, listener: Listener) -> None:
    """Tell ``listener`` of every image. Raises only when the whole run cannot go on."""
    for note in plan.notes:
        listener.note(note)
    for outcome in plan.settled:
        listener.finished(outcome)
    if settings.dry_run:
        _rehearse(plan.jobs, settings, listener)
    elif plan.jobs:
        folders = {path.parent for job in plan.jobs for path in job.writes}
        _sweep(folders)  # What a killed run left may be what fills the disk.
        try:
            _run(plan, settings, listener)
        finally:
            _sweep(folders)


def _sweep(folders: set[Path]) -> None:
    for folder in folders:
        sweep_leftovers(folder)


def _run(plan: Plan, settings: Settings, listener: Listener) -> None:
    if settings.scheduler:
        from redve_cli.batch.cluster import run_on_cluster

        run_on_cluster(plan.jobs, settings, listener)
    elif len(plan.jobs) == 1 and not plan.settled:
        _run_here(plan.jobs[0], settings, listener)
    else:
        from redve_cli.batch.pool import Pool
        from redve_cli.machine import available_memory, threads

        Pool(settings, listener, threads(settings), available_memory()).run(plan.jobs)


def _rehearse(jobs: list[Job], settings: Settings, listener: Listener) -> None:
    if jobs and jobs[0].action != "psf" and not settings.scheduler:
        from redve_cli.restore import prepare

        with redirect_stdout(sys.stderr):
            prepare(settings)
    for job in jobs:
        listener.finished(Outcome(job.source, job.output, "planned"))


def _run_here(job: Job, settings: Settings, listener: Listener) -> None:
    from redve_cli.jobs.execute import run_job

    with redirect_stdout(sys.stderr):  # What a user's denoiser prints must not land among the JSON.
        outcome = run_job(job, settings, functools.partial(listener.advanced, job))
    listener.finished(outcome)
