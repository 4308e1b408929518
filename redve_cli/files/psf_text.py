"""A kernel from a text table, the way editors, spreadsheets and scripts save one.

What cannot change the numbers (encoding, comments, a title, labels, empty rows and columns) is
passed over. What could be read in two ways is refused, with its line.
"""

import csv
import json
import math
import re
import statistics
from typing import BinaryIO

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_PSF_SIDE, MAX_PSF_TEXT_BYTES, TooManyPixelsError
from redve_cli.files.psf_tables import INDEX_NAMES, counts_up, kernel_from_table, named_columns

_NUMBER = re.compile(r"[+-]?((\d++([.,]\d*+)?|[.,]\d++)([ed][+-]?\d++)?|nan|inf(inity)?)", re.I)
_COMMENT = re.compile(r"^\s*(?:%|//|```|#(?!\S+[!?]|N/A)).*|\s#\s.*|^sep=.$")  # But not #DIV/0!
_LITERAL = re.compile(r"^[\w.( =]{0,40}\[[\s\[]{0,40}[-+.\d]", re.MULTILINE)
_DECIMAL_COLUMN = re.compile(r"(?:[^,\n]*+\n|[ \t]*+[-+]?\d++,\d++[ \t]*+\n?)++")
_FORTRAN_AND_COMMA = str.maketrans("dD,", "ee.")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\xa0\u2009\u202f\u3000", "--    ", "\u200b\ufeff")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # Full-width forms.
_MOST_CELLS = MAX_PSF_SIDE + 64  # Leaves room for labels and titles.
_MOST_LINES = 257**2 + 64  # In a list with one pixel on each line.

Rows = list[list[str]]


def read_text_kernel(file: BinaryIO) -> np.ndarray:
    """The 2-D array of values in a text file, not yet cleaned; or ``ImageError``."""
    table, names, is_literal = _read_table(file)
    kernel = table if is_literal else kernel_from_table(table, names)
    _check_count(max(kernel.shape), MAX_PSF_SIDE, "rows or columns")
    return kernel


def read_text_column(file: BinaryIO) -> np.ndarray:
    """A list of numbers in one row or one column, which may be numbered; or ``ImageError``."""
    table = _read_table(file, is_column=True)[0]
    table = (
        table[:, 1:] if len(table) > 1 and table.shape[1] == 2 and counts_up(table[:, 0]) else table
    )
    if min(table.shape) > 1:
        raise ImageError(
            f"it has {table.shape[1]} numbers on each line. Write one, with a decimal point."
        )
    return table.ravel()


def _read_table(file: BinaryIO, is_column: bool = False) -> tuple[np.ndarray, list[str], bool]:
    """Its numbers, its columns' names, and whether it is written as a program's literal."""
    data = file.read(MAX_PSF_TEXT_BYTES + 1)
    if len(data) > MAX_PSF_TEXT_BYTES:
        raise ImageError(
            f"it is too large (the limit for text is {MAX_PSF_TEXT_BYTES >> 20} MiB). "
            "Crop it, or save it as .npy."
        )
    text = data.decode(json.detect_encoding(data), "backslashreplace").rstrip("\0\x1a")
    # Digits are the same in every code page. These two are Windows' hard space and dash.
    text = re.sub(r"\r\n?", "\n", text).replace(r"\xa0", " ").replace(r"\x96", "-")
    if "\0" in (text := text.translate(_TYPOGRAPHY)):
        raise ImageError("it is not an image, .npy, .mat or text file. Save it as one of those.")
    if is_column and _DECIMAL_COLUMN.fullmatch(text):
        text = text.replace(",", ".")
    is_literal = bool(_LITERAL.search(text[:4096]))
    lines, rows = _split(text, is_literal)
    width = statistics.mode([len(row) for row in reversed(rows)] or [0])
    start = next((i for i, row in enumerate(rows) if not _is_heading(row, width)), None)
    if start is None:
        raise ImageError("it holds no table of numbers. Write one row of the kernel on each line.")
    names, rows = _without_labels(rows[:start], rows[start:], width)
    kernel = _numbers(lines[-len(rows) :], rows)
    if not names:  # NumPy and gnuplot put them in a comment.
        comments = re.findall(r"^[#%](.*)", text[:4096], re.MULTILINE)
        words = (re.findall(r"[^\s,;|]+", comment) for comment in reversed(comments))
        names = next((each for each in words if len(each) == kernel.shape[1]), [])
    return kernel, names, is_literal


def _check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise TooManyPixelsError(f"it has too many {what}.", f"over {most} {what}")


def _split(text: str, is_literal: bool) -> tuple[list[int], Rows]:
    """The number of each line that holds anything, and its cells."""
    texts = text.rstrip().split("\n", 2 * _MOST_LINES)
    _check_count(len(texts), 2 * _MOST_LINES, "lines")
    texts = [_COMMENT.sub("", e.strip(" ")) if any(c in e for c in "#%/=`") else e for e in texts]
    numbered = _literal_rows("\n".join(texts)) if is_literal else enumerate(texts, 1)
    numbered = [(line, each) for line, each in numbered if each.strip(" \t,;|")]
    delimiter = _delimiter([each[:1000] for _, each in numbered[:_MOST_CELLS]])
    is_list = numbered and len(_cells(numbered[-1][1], delimiter)) in (3, 4)
    _check_count(len(numbered), _MOST_LINES if is_list else _MOST_CELLS, "rows")
    rows = [(line, row) for line, each in numbered if (row := _cells(each, delimiter))]
    return [line for line, _ in rows], [row for _, row in rows]


def _literal_rows(text: str) -> list[tuple[int, str]]:
    """The rows of a NumPy, JSON or MATLAB literal, each with the line on which it starts."""
    position, end = 0, text.rfind("]")
    if text.count("[") != text.count("]") or end < text.find("["):
        raise ImageError("its brackets do not pair up. Copy the whole matrix.")
    # Where each row has brackets of its own, it may wrap over several lines.
    pattern = r"(?<=\[)[^\[\]]+(?=\])" if text.count("[") > 1 else r"[^\[\];\n]+"
    rows, line = [], 1
    for found in re.compile(pattern).finditer(text, text.find("["), end + 1):
        line, position = line + text.count("\n", position, found.start()), found.start()
        rows.append((line, found[0].replace(",", " ").replace("\n", " ")))
        _check_count(len(rows), _MOST_CELLS, "rows")
    return rows


def _delimiter(texts: list[str]) -> str | None:
    """Judged by the rows of numbers, since a title may hold anything. None means any space."""
    numeric = [each.strip() for each in texts if not re.search(r"[^\W\deEdD]", each)] or texts[-1:]
    if len(numeric) > 1 and all(re.fullmatch(r"-?0,\d+", each) for each in numeric):
        raise ImageError(f"{numeric[0]!r} could be one number or two. Write decimals with a point.")
    sample = "\n".join(each.strip().rstrip(";") for each in numeric)
    signs = {";": ";", "|": r"\|", None: r'[\d."] +[-+.\d"]', "\t": r'[\d."] *\t', ",": ","}
    return next((delimiter for delimiter, sign in signs.items() if re.search(sign, sample)), None)


def _cells(text: str, delimiter: str | None) -> list[str]:
    text = text.rstrip(delimiter + " ") if delimiter else text.rstrip().rstrip(";")
    cells = text.split(delimiter, _MOST_CELLS)
    _check_count(len(cells), _MOST_CELLS, "columns")
    if delimiter and '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^-+.,\d#]|-{2}|-$", cell)) and not _NUMBER.fullmatch(cell)


def _is_heading(row: list[str], width: int) -> bool:
    """A title or column names, as opposed to a row of numbers with a typing error in it."""
    is_text = len(row) != width or not any(map(_NUMBER.fullmatch, row))
    return is_text and _is_word(next(filter(None, row)))


def _value(cell: str) -> float:
    return float(cell.translate(_FORTRAN_AND_COMMA)) if _NUMBER.fullmatch(cell) else math.nan


def _without_labels(headings: Rows, rows: Rows, width: int) -> tuple[list[str], Rows]:
    """The columns' names, if they have any, and the cells that should be numbers."""

    def counts(cells: list[str]) -> bool:
        return counts_up([_value(cell) for cell in cells])

    for names in reversed(headings):  # A list of pixels may have a row of units, or more columns.
        kept = sorted(named_columns(names) or ())
        if not kept or (not kept[0] and _is_word(rows[0][0])):
            continue
        if max(map(len, rows)) <= kept[-1]:
            raise ImageError(f"its column {names[kept[-1]]!r} is empty. Export the list again.")
        if all(kept[-1] < len(row) <= len(names) for row in rows):
            return [names[i] for i in kept], [[row[i] for i in kept] for row in rows]
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows)
    top, *body = rows = [row[margin:] for row in rows]
    names = headings[-1] if headings else []
    has_index = len(names) == width - 1 or (len(names) > margin and names[margin] in INDEX_NAMES)
    has_corner = not top[0] or _is_word(top[0])
    if body and counts(top[has_corner:]):
        lacks_corner = len(body) > 1 and len(top) == len(body[0]) - 1  # Spaces hide an empty one.
        if (has_corner or lacks_corner) and counts([row[0] for row in body]):
            names, rows, has_index = [], body, True
        elif len(top) > 2 and all(cell.lstrip("-").isdigit() for cell in top):
            rows, has_index = rows if any(map(str.isdigit, body[0])) else body, False
    side = [row[0] for row in rows]
    is_labelled = (len(side) > 1 and all(map(_is_word, side))) or (has_index and counts(side))
    if is_labelled and min(map(len, rows)) > 1:
        rows = [row[1:] for row in rows]
    return names[-len(rows[0]) :], rows


def _numbers(lines: list[int], rows: Rows) -> np.ndarray:
    for line, row in zip(lines, rows, strict=True):
        for column, cell in enumerate(row, 1):
            if not _NUMBER.fullmatch(cell):
                fault = f"{cell[:30]!r} is not a number" if cell else "the cell is empty"
                raise ImageError(
                    f"line {line}, column {column}: {fault}. Write a plain number, such as 0.25."
                )
        if len(row) != len(rows[0]):
            raise ImageError(
                f"line {line} has {len(row)} values, but line {lines[0]} has {len(rows[0])}. "
                "Give every row the same length."
            )
    # 1,250 is 1.25 only if another value shows that commas are the decimal mark. 1.250 is, unless
    # it stands among decimal commas or among counts such as 870.
    cells = [cell for row in rows for cell in row]
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell]
        grouped = marked and all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", e) for e in marked)
        if grouped and any("," in cell or (cell.isdigit() and len(cell) > 1) for cell in cells):
            raise ImageError(
                f"line {lines[cells.index(marked[0]) // len(rows[0])]}: {marked[0]!r} could be a "
                "decimal or a number of thousands. Write decimals with a point, and no thousands "
                "separators."
            )
    return np.array([float(e.translate(_FORTRAN_AND_COMMA)) for e in cells]).reshape(len(rows), -1)
