"""Telling the user how a run is going: a line for each image, a bar, JSON and a summary."""

import sys
import time
from collections import Counter
from typing import TYPE_CHECKING, Self

import click

from redve_cli.batch.job import Job, Outcome
from redve_cli.batch.plan import Plan
from redve_cli.cli.messages import describe, printable, say
from redve_cli.cli.records import json_line
from redve_cli.config import Settings

if TYPE_CHECKING:
    from redve_cli.cli.progress import Bar

_FAILURES_IN_SUMMARY = 10
_STYLES = {"failed": "red", "skipped": "dim"}
_WORDS = {"ok": "done", "planned": "to do", "skipped": "skipped", "failed": "failed"}


class Reporter:
    """The listener of a run. As a context manager it shows the bar, and ends with the summary."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self._json = settings.json
        self._total = len(plan.jobs) + len(plan.settled)
        self._settled = len(plan.settled)
        self._counts: Counter[str] = Counter()
        self._failures: list[Outcome] = []
        self._began = time.perf_counter()
        self._bar: Bar | None = None
        if plan.jobs and not settings.dry_run and sys.stderr.isatty():
            from redve_cli.cli import progress

            self._bar = progress.Bar(len(plan.jobs))

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        if self._total > 1 and self._counts:
            say(self._summary())

    @property
    def exit_code(self) -> int:
        if not self._failures:
            return 0
        return self._failures[0].exit_code if self._total == 1 else 1

    def advanced(self, job: Job, stage: str, fraction: float) -> None:
        if self._bar:
            self._bar.advance(job.source, fraction)

    def note(self, message: str) -> None:
        self._show(message, "yellow")

    def finished(self, outcome: Outcome) -> None:
        self._counts[outcome.status] += 1
        if outcome.status == "failed":
            self._failures.append(outcome)
        # Settled images come first and take no time: counting them would spoil the estimate.
        if self._bar and self._counts.total() > self._settled:
            self._bar.finish(outcome.source)
        self._show(self._counter(outcome) + describe(outcome), _STYLES.get(outcome.status, ""))
        for warning in outcome.warnings:
            self.note(f"Warning: {outcome.source}: {warning}")
        if self._json:
            self._print_json(outcome)

    def _counter(self, outcome: Outcome) -> str:
        """Where there is no bar, as in a log file, each line carries the time left."""
        if self._bar or self._total == 1 or outcome.status != "ok":
            return ""
        count = self._counts.total()
        pace = (time.perf_counter() - self._began) / (count - self._settled)
        return f"[{count}/{self._total}, {_clock(pace * (self._total - count))} left] "

    def _show(self, line: str, style: str) -> None:
        if self._bar:
            self._bar.print(printable(line), style)
        else:
            say(line)

    def _print_json(self, outcome: Outcome) -> None:
        if self._bar and sys.stdout.isatty():
            self._bar.print(json_line(outcome), "")  # On one screen, the bar would draw over it.
        else:
            click.echo(json_line(outcome))

    def _summary(self) -> str:
        parts = [f"{self._counts[key]} {word}" for key, word in _WORDS.items() if self._counts[key]]
        if missing := self._total - self._counts.total():
            parts.append(f"{missing} not done")
        summary = f"{self._total} images: {', '.join(parts)}"
        summary += f" in {_clock(time.perf_counter() - self._began)}."
        if not self._failures:
            return summary
        names = [str(outcome.source) for outcome in self._failures[:_FAILURES_IN_SUMMARY]]
        more = ", ..." if len(self._failures) > len(names) else ""
        return f"{summary} Failed: {', '.join(names)}{more}"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
