"""Telling the user how a run is going: a line for each image, a bar, JSON and a summary."""

import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

import click

from redve_cli.batch.job import Job, Outcome
from redve_cli.batch.plan import Plan
from redve_cli.cli.messages import census, clock, describe, printable, say
from redve_cli.cli.progress import Progress
from redve_cli.cli.records import json_line
from redve_cli.cli.watchdog import stopping_promptly
from redve_cli.config import Settings

if TYPE_CHECKING:
    from redve_cli.cli.progress_bar import Bar

QUIET_SECONDS = 30  # Without a terminal, a line of progress comes after this long a silence.
_FAILURES_IN_SUMMARY = 10
_STYLES = {"failed": "red", "skipped": "dim"}
_WORDS = {"ok": "done", "planned": "to do", "skipped": "skipped", "failed": "failed"}


class Reporter:
    """The listener of a run. As a context manager it shows the bar, and ends with the summary.

    ``works_here`` says that the work will keep this thread busy, and that none is forked.
    ``with_runs`` adds a comparison's runs to the JSON.
    """

    def __init__(
        self, plan: Plan, settings: Settings, works_here: bool, with_runs: bool = False
    ) -> None:
        self._works_here, self._undo = works_here, ExitStack()
        self._json, self._with_runs = settings.json, with_runs
        self._total = len(plan.jobs) + len(plan.settled)
        self._passed_over = plan.passed_over
        self._settled = len(plan.settled)
        self._counts: Counter[str] = Counter()
        self._failures: list[Outcome] = []
        self.outcomes: dict[Path, Outcome] = {}
        self._began = self._spoke_at = time.perf_counter()
        self._progress = Progress(len(plan.jobs))
        self._bar: Bar | None = None
        if plan.jobs and not settings.dry_run and sys.stderr.isatty():
            from redve_cli.cli import progress_bar

            self._bar = progress_bar.Bar(self._progress, by_itself=works_here)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        if self._works_here:
            self._undo.enter_context(stopping_promptly(self._hide_bar))
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()
        self._hide_bar()
        if self._counts and (self._total > 1 or self._passed_over):
            say(self._summary())

    @property
    def exit_code(self) -> int:
        if not self._failures:
            return 0
        return self._failures[0].exit_code if self._total == 1 else 1

    def advanced(self, job: Job, stage: str, fraction: float) -> None:
        self._progress.advance(job.source, stage, fraction)
        self.waiting()

    def waiting(self) -> None:
        if self._bar:
            self._bar.refresh()
        elif time.perf_counter() - self._spoke_at >= QUIET_SECONDS:
            self._show(self._progress.line(), "")

    def note(self, message: str) -> None:
        self._show(message, "yellow")

    def finished(self, outcome: Outcome) -> None:
        self._counts[outcome.status] += 1
        if outcome.status == "failed":
            self._failures.append(outcome)
        self.outcomes[outcome.source] = outcome
        # Settled images come first and take no time: counting them would spoil the estimate.
        if self._counts.total() > self._settled:
            self._progress.finish(outcome.source)
        self._show(self._counter(outcome) + describe(outcome), _STYLES.get(outcome.status, ""))
        for warning in outcome.warnings:
            self.note(f"Warning: {outcome.source}: {warning}")
        if self._json:
            self._print_json(outcome)

    def _hide_bar(self) -> None:
        if self._bar:
            self._bar.stop()

    def _counter(self, outcome: Outcome) -> str:
        """Where there is no bar, as in a log file, each line carries the time left."""
        if self._bar or self._total == 1 or outcome.status != "ok":
            return ""
        return f"[{self._counts.total()}/{self._total}, {self._progress.left()}] "

    def _show(self, line: str, style: str) -> None:
        self._spoke_at = time.perf_counter()
        if self._bar:
            self._bar.print(printable(line), style)
        else:
            say(line)

    def _print_json(self, outcome: Outcome) -> None:
        line = json_line(outcome, self._with_runs)
        if self._bar and sys.stdout.isatty():
            self._bar.print(line, "")  # On one screen, the bar would draw over it.
        else:
            click.echo(line)

    def _summary(self) -> str:
        parts = [f"{self._counts[key]} {word}" for key, word in _WORDS.items() if self._counts[key]]
        if missing := self._total - self._counts.total():
            parts.append(f"{missing} not done")
        summary = f"{self._total} image{'s' * (self._total > 1)}: {', '.join(parts)}"
        summary += f" in {clock(time.perf_counter() - self._began)}."
        summary = " ".join(
            filter(None, [summary, census(self.outcomes.values()), self._passed_over])
        )
        if not self._failures:
            return summary
        names = [str(outcome.source) for outcome in self._failures[:_FAILURES_IN_SUMMARY]]
        more = ", ..." if len(self._failures) > len(names) else ""
        return f"{summary} Failed: {', '.join(names)}{more}"
