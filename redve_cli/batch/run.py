"""Running a plan: in this process, on worker processes, or on a cluster."""

import functools
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from redve_cli.batch.job import Job, Listener, Outcome, Work
from redve_cli.batch.plan import Plan
from redve_cli.config import Settings
from redve_cli.files.atomic import sweep_leftovers


def run_plan(plan: Plan, work: Work, settings: Settings, listener: Listener) -> None:
    """Tell ``listener`` of every image. Raises only when the whole run cannot go on."""
    for note in plan.notes:
        listener.note(note)
    for outcome in plan.settled:
        listener.finished(_checked_if_skipped(outcome, work))
    if settings.dry_run:
        _dry_run(plan.jobs, work, settings, listener)
    elif plan.jobs:
        folders = {path.parent for job in plan.jobs for path in job.writes}
        _sweep(folders)  # What a killed run left may be what fills the disk.
        try:
            _run(plan, work, settings, listener)
        finally:
            _sweep(folders)


def works_here(plan: Plan, settings: Settings) -> bool:
    """Whether this process does the work itself, and starts no other."""
    lone = len(plan.jobs) == 1 and not plan.settled
    return settings.dry_run or (lone and not settings.scheduler)


def _checked_if_skipped(outcome: Outcome, work: Work) -> Outcome:
    kept = outcome.output if outcome.status == "skipped" else None
    if kept and (objection := work.objection_to(kept, outcome.source)):
        return replace(outcome, status="failed", error=objection, exit_code=1)
    return outcome


def _sweep(folders: set[Path]) -> None:
    for folder in folders:
        sweep_leftovers(folder)


def _run(plan: Plan, work: Work, settings: Settings, listener: Listener) -> None:
    if settings.scheduler:
        from redve_cli.batch.cluster import run_on_cluster

        run_on_cluster(plan.jobs, work.for_cluster(), settings.scheduler, listener)
    elif works_here(plan, settings):
        _run_here(plan.jobs[0], work, listener)
    else:
        from redve_cli.batch.pool import Pool
        from redve_cli.system.resources import available_memory, threads

        Pool(work, listener, threads(settings.jobs), available_memory()).run(plan.jobs)


def _dry_run(jobs: list[Job], work: Work, settings: Settings, listener: Listener) -> None:
    if settings.scheduler:
        from redve_cli.batch.cluster import check_address

        check_address(settings.scheduler)
    for job in jobs:
        with redirect_stdout(sys.stderr):
            outcome = work.dry_run(job)
        listener.finished(outcome)


def _run_here(job: Job, work: Work, listener: Listener) -> None:
    with redirect_stdout(sys.stderr):  # What a user's denoiser prints must not land among the JSON.
        outcome = work.run(job, functools.partial(listener.advanced, job))
    listener.finished(outcome)
