"""CSV files: the iteration log and summaries."""

import csv
import dataclasses
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from redve_cli.files.atomic import write_bytes
from redve_cli.solvers.history import Row

LOG_COLUMNS = tuple(field.name for field in dataclasses.fields(Row))


def write_log(path: str | Path, rows: Sequence[Row]) -> None:
    write_table(path, LOG_COLUMNS, map(vars, rows))


def write_table(
    path: str | Path,
    columns: Sequence[str],
    rows: Iterable[Sequence[object] | Mapping[str, object]],
) -> None:
    """Write UTF-8 CSV. A row is a sequence, or a mapping by column; ``None`` is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    for row in rows:
        values = [row.get(column) for column in columns] if isinstance(row, Mapping) else row
        writer.writerow(map(_cell, values))
    # File names need not be valid Unicode.
    write_bytes(path, text.getvalue().encode("utf-8", "backslashreplace"))


def _cell(value: object) -> object:
    """Keep text as text: a spreadsheet runs a cell that starts like a formula."""
    if not isinstance(value, str | Path):
        return value
    text = str(value)
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if runs else text
