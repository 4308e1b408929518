"""What ``redve compare`` prints: JSON with every run, and the tables."""

import json
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from redve_cli.batch.job import Outcome
from redve_cli.batch.plan import Plan
from redve_cli.cli.messages import printable, say
from redve_cli.cli.records import json_line
from redve_cli.cli.reporter import Reporter
from redve_cli.compare.page import Section
from redve_cli.compare.summary import EXPLANATION, HEADINGS, table
from redve_cli.config import Settings

_PIPE_WIDTH = 200


class ContestReporter(Reporter):
    """Adds ``runs``, the image's rows of summary.csv, to each JSON record."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        super().__init__(plan, replace(settings, json=False), works_here=True)
        self._wants_json = settings.json

    def finished(self, outcome: Outcome) -> None:
        super().finished(outcome)
        if not self._wants_json:
            return
        runs = [
            {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in run.items()
            }
            for run in outcome.figures.get("runs", [])
        ]
        line = json.dumps(json.loads(json_line(outcome)) | {"runs": runs})
        if sys.stdout.isatty() and sys.stderr.isatty():
            self.note(line)  # On one screen, the bar would draw over it.
        else:
            click.echo(line)


def print_tables(sections: Sequence[Section], report: Path, to_stderr: bool) -> None:
    console = Console(stderr=to_stderr)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    groups = [(section.name, [section.scores]) for section in sections]
    if len(sections) > 1:
        groups.append((f"Mean of {len(sections)} images", [each.scores for each in sections]))
    for title, scores in groups:
        name = (
            printable(title).encode(console.encoding, "backslashreplace").decode(console.encoding)
        )
        console.print(Text(f"\n{name}", style="bold"))
        rows = [list(HEADINGS), *table(scores)]
        if sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) <= console.width:
            console.print(_grid(rows))
        else:  # Two tables read better than numbers folded over two lines.
            cut = HEADINGS.index("Calls to reach")
            console.print(
                _grid([row[:cut] for row in rows]), "", _grid([row[:1] + row[cut:] for row in rows])
            )
    console.print(Text(f"\n{EXPLANATION}", style="dim"))
    say(f"Report: {report}")


def _grid(rows: list[list[str]]) -> Table:
    (first, *others), *body = rows
    grid = Table(
        Column(first, no_wrap=True),
        *(Column(heading, justify="right", overflow="fold") for heading in others),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        collapse_padding=True,
        pad_edge=False,
    )
    for row in body:
        grid.add_row(*row)
    return grid
