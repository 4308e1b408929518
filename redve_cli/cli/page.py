"""``--page``: which results a run's page shows, and the command that makes each."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

import click

from redve_cli.batch.job import Job, Outcome
from redve_cli.batch.plan import Plan
from redve_cli.cli.messages import census, describe, printable, say, verdict
from redve_cli.cli.pipes import STREAM
from redve_cli.config import Settings
from redve_cli.files.formats import container_of

#: Options that say where and how a run works, and leave its pixels as they are.
_NOT_REPEATED = {
    *("output", "strength", "page", "preview", "log", "json", "reference", "mask", "save_mask"),
    *("overwrite", "skip_existing", "dry_run", "jobs", "scheduler"),
}


def write_run_page(
    plan: Plan, outcomes: Mapping[Path, Outcome], settings: Settings, stdin: Path | None
) -> None:
    """Of the inputs that are done, just now or by an earlier run. Failures are listed."""
    from redve_cli.report.page import PageEntry, Version, write_page

    entries = []
    for job in plan.every_job:
        source = STREAM if job.source == stdin else str(job.source)
        outcome = outcomes.get(Path(source))
        if outcome and outcome.status != "failed" and not container_of(job.source):
            versions = [
                Version(strength, one.output, _command(source, strength, one.output, job, settings))
                for strength, one in zip(settings.strengths, job.each_strength, strict=True)
            ]
            mask = job.saved_mask if outcome.status == "ok" else None
            entries.append(PageEntry(printable(source), job.source, versions, _said(outcome), mask))
    if plan.page and entries:
        failures = [describe(one) for one in outcomes.values() if one.status == "failed"]
        remarks = [printable(one) for one in (census(outcomes.values()), *failures) if one]
        is_cornered = settings.align == "corner"
        warnings = write_page(plan.page, entries, remarks, settings.max_pixels, is_cornered)
        for warning in warnings:
            say(f"Warning: {warning}")
        if len(warnings) < len(entries):
            say(f"Open {plan.page} in a browser to compare.")


def _said(outcome: Outcome) -> str:
    """What the terminal said of it."""
    if outcome.status == "skipped":
        return "An earlier run made this file. If its options differed, so does this command's."
    sentences = [verdict(outcome.figures), *outcome.warnings]
    return printable(" ".join(f"{one[:1].upper()}{one[1:].rstrip('.')}." for one in sentences))


def _command(source: str, strength: float, output: Path, job: Job, settings: Settings) -> str:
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
    if strength != 1 or len(settings.strengths) > 1 or context.params["config"]:
        words += ["--strength", f"{strength:g}"]
    words += ["--overwrite", "-o", str(output)]
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def _as_argument(name: str) -> str:
    """A name that starts with a dash would be taken for an option."""
    return f"./{name}" if name.startswith("-") and name != STREAM else name
