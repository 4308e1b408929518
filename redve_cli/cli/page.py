"""``--page``: which results a run's page shows, and the command that makes each."""

import os
import shlex
import subprocess
from pathlib import Path

import click

from redve_cli.batch.job import Job
from redve_cli.batch.plan import Plan
from redve_cli.cli.messages import printable, say
from redve_cli.cli.pipes import STREAM
from redve_cli.config import Settings

#: Options that say where and how a run works, and leave its pixels as they are.
_NOT_REPEATED = {
    *("output", "strength", "page", "preview", "log", "json", "reference", "mask"),
    *("overwrite", "skip_existing", "dry_run", "jobs", "scheduler"),
}


def write_run_page(plan: Plan, done: set[Path], settings: Settings, stdin: Path | None) -> None:
    """Of the inputs that are ``done``, whether just now or by an earlier run."""
    from redve_cli.report.page import PageEntry, Version, write_page

    def entry(job: Job) -> PageEntry:
        source = STREAM if job.source == stdin else str(job.source)
        versions = [
            Version(strength, one.output, _command(source, strength, one, settings))
            for strength, one in zip(settings.strengths, job.each_strength, strict=True)
        ]
        return PageEntry(printable(source), job.source, versions)

    jobs = [
        job
        for job in plan.every_job
        if (Path(STREAM) if job.source == stdin else job.source) in done
    ]
    if plan.page and jobs:
        warnings = write_page(plan.page, list(map(entry, jobs)), settings.max_pixels)
        for warning in warnings:
            say(f"Warning: {warning}")
        if len(warnings) < len(jobs):
            say(f"Open {plan.page} in a browser to compare.")


def _command(source: str, strength: float, job: Job, settings: Settings) -> str:
    context = click.get_current_context()
    words = ["redve", str(context.command.name), _as_argument(source)]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if isinstance(option, click.Option) and option.name not in _NOT_REPEATED:
            if isinstance(value, str):
                words += [option.opts[-1], value]
            elif value is not None:
                words.append((option.opts if value else option.secondary_opts)[-1])
    if job.mask:
        words += ["--mask", str(job.mask)]
    if strength != 1 or len(settings.strengths) > 1:
        words += ["--strength", f"{strength:g}"]
    words += ["-o", str(job.output)]
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def _as_argument(name: str) -> str:
    """A name that starts with a dash would be taken for an option."""
    return f"./{name}" if name.startswith("-") and name != STREAM else name
