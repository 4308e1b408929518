"""A kernel as a text table, the way editors, spreadsheets and scripts save one.

What cannot change the numbers (encoding, comments, a title, labels, empty rows and columns) is
passed over. What could be read in two ways is refused, with its line.
"""

import codecs
import csv
import re
import statistics
from typing import BinaryIO, NamedTuple

import numpy as np

from redve_cli.errors import ImageError
from redve_cli.files.limits import MAX_PSF_SIDE, MAX_PSF_TEXT_BYTES, TooManyPixelsError
from redve_cli.files.psf_tables import kernel_from_table, list_columns

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"^\s*(?:%|//|```|#(?!\S+[!?]|N/A)).*|\s#\s.*|^sep=.$")  # But not #DIV/0!
_FORTRAN_AND_COMMA = str.maketrans("dD,", "ee.")
_TYPOGRAPHY = {0x2212: "-", 0x2013: "-", 0xFEFF: None, 0x200B: None}
_TYPOGRAPHY |= dict.fromkeys((0xA0, 0x2009, 0x202F, 0x3000), " ")
_TYPOGRAPHY |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
_INDEX_NAMES = ([""], ["index"], ["Unnamed: 0"])
_LONGEST_NUMBER = 400
_MOST_CELLS = MAX_PSF_SIDE + 64  # Leaves room for labels and titles.
_MOST_LINES = 257**2 + 64  # In a list with one pixel on each line.
_LIST_COLUMNS = 4


class _Line(NamedTuple):
    number: int
    cells: list[str]


def read_text_kernel(file: BinaryIO) -> np.ndarray:
    data = file.read(MAX_PSF_TEXT_BYTES + 1)
    if len(data) > MAX_PSF_TEXT_BYTES:
        raise ImageError(
            f"it is too large (the limit for text is {MAX_PSF_TEXT_BYTES >> 20} MiB). "
            "Crop it, or save it as .npy."
        )
    text = _decode(data)
    names, lines = _without_labels(_split(text))
    width = len(lines[0].cells)
    rows = [_numbers(line) for line in lines]
    for line in lines:
        if len(line.cells) != width:
            raise ImageError(
                f"line {line.number} has {len(line.cells)} values, but line {lines[0].number} has "
                f"{width}. Give every row the same length."
            )
    _check_marks_are_decimal(lines)
    kernel = np.array(rows)
    if not _is_literal(text):
        kernel = kernel_from_table(kernel, names or _commented_names(text, width))
    if max(kernel.shape) > MAX_PSF_SIDE:
        size = f"{kernel.shape[1]}x{kernel.shape[0]}"
        raise TooManyPixelsError("it has too many rows or columns.", size)
    return kernel


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can only garble a title.
        text = data.decode(encoding or "cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ImageError("it is not an image, .npy, .mat or text file. Save it as one of those.")
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def _commented_names(text: str, width: int) -> list[str]:
    """NumPy and gnuplot put the columns' names in a comment above the numbers."""
    comments = re.findall(r"^[#%] *(.*)", text[:4096].replace("\r", "\n"), re.MULTILINE)
    candidates = (re.findall(r"[^\s,;|]+", comment) for comment in reversed(comments))
    return next((names for names in candidates if len(names) == width), [])


def _is_literal(text: str) -> bool:
    return bool(re.search(r"^[\w.( =]{0,40}\[[\s\[]{0,40}[-+.\d]", text[:4096], re.MULTILINE))


def _split(text: str) -> list[_Line]:
    """The lines that hold anything, as cells."""
    rows = text.replace("\r\n", "\n").replace("\r", "\n").rstrip().split("\n", 2 * _MOST_LINES)
    if "\n" in rows[-1]:
        raise TooManyPixelsError("it has too many lines.", f"over {len(rows) - 1} lines")
    numbered = [(number, _without_comment(row)) for number, row in enumerate(rows, 1)]
    if _is_literal(text):
        numbered = _literal_rows(numbered)
    numbered = [(number, row) for number, row in numbered if row.strip(" \t,;|")]
    delimiter = _delimiter([row[:1000] for _, row in numbered[:_MOST_CELLS]])
    is_list = bool(numbered) and 2 < len(_cells(numbered[-1][1], delimiter)) <= _LIST_COLUMNS
    if len(numbered) > (_MOST_LINES if is_list else _MOST_CELLS):
        raise TooManyPixelsError("it has too many rows.", f"{len(numbered)} rows")
    return [_Line(number, _cells(row, delimiter)) for number, row in numbered]


def _without_comment(row: str) -> str:
    return _COMMENT.sub("", row.strip(" ")) if any(mark in row for mark in "#%/=`") else row


def _literal_rows(numbered: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The rows of a NumPy, JSON or MATLAB literal, each with the line on which it starts."""
    text = "\n".join(row for _, row in numbered)
    start, end = text.find("["), text.rfind("]")
    if text.count("[") != text.count("]") or end < start:
        raise ImageError("its brackets do not pair up. Copy the whole matrix.")
    # Where each row has brackets of its own, it may wrap over several lines.
    pattern = r"(?<=\[)[^\[\]]+(?=\])" if text.count("[") > 1 else r"[^\[\];\n]+"
    rows: list[tuple[int, str]] = []
    number, counted = 1, 0
    for found in re.compile(pattern).finditer(text, start, end + 1):
        number, counted = number + text.count("\n", counted, found.start()), found.start()
        rows.append((number, found[0].replace(",", " ").replace("\n", " ")))
        if len(rows) > _MOST_CELLS:
            raise TooManyPixelsError("it has too many rows.", f"over {MAX_PSF_SIDE} rows")
    return rows


def _delimiter(rows: list[str]) -> str | None:
    """Judged by the rows of numbers, since a title may hold anything. None means any space."""
    numeric = [row for row in rows if not re.search(r"[^\W\deEdD]", row)] or rows[-1:]
    sample = "\n".join(row.strip().rstrip(";") for row in numeric)
    for delimiter in ";|":
        if delimiter in sample:
            return delimiter
    if re.search(r'[\d."] +[-+.\d"]', sample):
        return None
    if re.search(r'[\d."] *\t', sample):
        return "\t"
    if len(numeric) > 1 and all(re.fullmatch(r"-?0,\d+", row.strip()) for row in numeric):
        raise ImageError(
            f"{numeric[0].strip()!r} could be one number or two. Write decimals with a point."
        )
    return "," if "," in sample else None


def _cells(row: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        row = row.rstrip().rstrip(";")
    cells = row.split(delimiter, _MOST_CELLS)
    if len(cells) > _MOST_CELLS and cells[-1].strip(delimiter):
        raise TooManyPixelsError("it has too many columns.", f"over {MAX_PSF_SIDE} columns")
    if delimiter and '"' in row:
        cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip(" \t\"'") for cell in cells[:_MOST_CELLS]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_labels(lines: list[_Line]) -> tuple[list[str], list[_Line]]:
    """The columns' names, if they have any, and the lines of numbers."""
    lines = [line for line in lines if line.cells]
    width = statistics.mode([len(line.cells) for line in reversed(lines)] or [0])
    start = next((i for i, line in enumerate(lines) if not _is_heading(line.cells, width)), None)
    if start is None:
        raise ImageError("it holds no table of numbers. Write one row of the kernel on each line.")
    if listed := _named_list(lines[:start], lines[start:]):
        return listed
    header, lines = lines[start - 1].cells if start else None, lines[start:]
    margin = min(next(i for i, cell in enumerate(line.cells) if cell) for line in lines)
    lines = _from_column(lines, margin)
    if _is_numbered_header(lines):
        corner, *numbers = lines[0].cells
        header, lines = [*[""] * margin, "" if _is_word(corner) else corner, *numbers], lines[1:]
    elif len(lines) > 2 and _lacks_corner(lines):
        header, lines = lines[0].cells, lines[1:]
    side = [line.cells[0] for line in lines]
    named = len(side) > 1 and all(map(_is_word, side))
    # pandas, R and ImageJ number the rows, and give that column no name.
    unnamed = header and (len(header) == width - 1 or header[margin:][:1] in _INDEX_NAMES)
    if (named or (unnamed and _counts(side))) and all(len(line.cells) > 1 for line in lines):
        lines = _from_column(lines, 1)
    return (header or [])[-len(lines[0].cells) :], lines


def _named_list(headings: list[_Line], lines: list[_Line]) -> tuple[list[str], list[_Line]] | None:
    """The three columns of a list of pixels, without a row of units or any other column."""
    for _, names in reversed(headings):
        columns = list_columns(names)
        if columns and all(max(columns) < len(line.cells) <= len(names) for line in lines):
            kept = sorted(columns)
            picked = [_Line(number, [cells[i] for i in kept]) for number, cells in lines]
            return [names[i] for i in kept], picked
    return None


def _from_column(lines: list[_Line], first: int) -> list[_Line]:
    return [_Line(number, cells[first:]) for number, cells in lines]


def _is_numbered_header(lines: list[_Line]) -> bool:
    """pandas numbers the columns: whole numbers that count up, above a table of fractions."""
    top, body = lines[0].cells, lines[1:]
    if not body:
        return False
    if top[0] == "" or _is_word(top[0]):
        return _counts(top[1:]) and _counts([line.cells[0] for line in body])
    is_typed_whole = all(cell.lstrip("-").isdigit() for cell in top)
    is_above_fractions = not any(map(str.isdigit, body[0].cells))
    return len(top) > 2 and _counts(top) and is_typed_whole and is_above_fractions


def _lacks_corner(lines: list[_Line]) -> bool:
    """Numbered both ways, where spaces hide the empty corner."""
    top, body = lines[0].cells, lines[1:]
    side = [line.cells[0] for line in body]
    return len(top) == len(body[0].cells) - 1 and _counts(top) and _counts(side)


def _is_heading(cells: list[str], width: int) -> bool:
    """A title or column names, as opposed to a row of numbers with a slip in it."""
    filled = [cell for cell in cells if cell]
    if not _is_word(filled[0]):
        return False
    return len(cells) != width or not any(_NUMBER.fullmatch(cell) for cell in filled)


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[^-+.,\d#]|-{2}|-$", cell)) and not _NUMBER.fullmatch(cell)


def _counts(cells: list[str]) -> bool:
    firsts = (0, 1, -(len(cells) // 2))
    values = [_value(cell) if _is_number(cell) else None for cell in cells]
    return any(values == list(range(first, first + len(cells))) for first in firsts)


def _is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell) is not None


def _value(cell: str) -> float:
    return float(cell.translate(_FORTRAN_AND_COMMA))


def _numbers(line: _Line) -> np.ndarray:
    for column, cell in enumerate(line.cells, 1):
        if not _is_number(cell):
            found = f"{cell[:30]!r} is not a number" if cell else "the cell is empty"
            raise ImageError(
                f"line {line.number}, column {column}: {found}. Write a plain number, such as 0.25."
            )
    return np.array([_value(cell) for cell in line.cells])


def _check_marks_are_decimal(lines: list[_Line]) -> None:
    """1,250 is 1.25 only if another value shows that commas are this file's decimal mark.

    1.250 is, unless it stands among decimal commas or among counts such as 870.
    """
    for mark, other in (",.", ".,"):
        marked = [(line.number, cell) for line in lines for cell in line.cells if mark in cell]
        grouped = [each for each in marked if _THOUSANDS.fullmatch(each[1].replace(mark, ","))]
        mixed = grouped and any(
            other in cell or (cell.isdigit() and len(cell) > 1)
            for line in lines
            for cell in line.cells
        )
        if grouped and len(grouped) == len(marked) and (mark == "," or mixed):
            number, cell = grouped[0]
            raise ImageError(
                f"line {number}: {cell!r} could be a decimal or a number of thousands. "
                "Write decimals with a point, and no thousands separators."
            )
