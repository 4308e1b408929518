"""The tables that ``redve compare`` prints."""

from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from redve_cli.cli.messages import printable, say
from redve_cli.compare.page import Section
from redve_cli.compare.summary import HEADINGS, explanation, table

_PIPE_WIDTH = 200


def print_tables(sections: Sequence[Section], report: Path, to_stderr: bool) -> None:
    """A table for each image and one of their means, then the report's path."""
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
    console.print(Text(f"\n{explanation(sections[0].scores[0].solver)}", style="dim"))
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
