"""The kernel behind ``engine.fft``: a mixed-radix FFT of eight lines at once, one to each lane.

A *line* is a run of elements, each eight real parts and then eight imaginary ones. It is
transformed in place by decimation in frequency, which leaves it in digit-reversed order. Sixteen
real rows make one line. Between the rows' pass and the columns', the *halfway* array holds a line
for each eight columns. The inverse is the same transform with real and imaginary parts swapped.
"""

import math
from collections.abc import Sequence

from redve_cli.engine.code import Code, Index, Value

LANES, ELEMENT, RADICES = 8, 16, (4, 2, 3, 5, 7)
FORWARD_COLUMNS, INVERSE_COLUMNS, FORWARD_ROWS, INVERSE_ROWS = range(4)
#: The columns' forward pass, a product with a real or complex response, and their inverse pass.
FILTER_REAL, FILTER_COMPLEX = 4, 5

Complex = tuple[Value, Value]
_EVEN, _ODD = [0, 2, 4, 6, 8, 10, 12, 14], [1, 3, 5, 7, 9, 11, 13, 15]
_LOW, _HIGH = [0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]


def _butterfly(x: Sequence[Complex]) -> list[Complex]:
    """The DFT of a few elements, from the sums and differences of those that mirror each other."""
    size, first = len(x), x[0]
    if size % 2 == 0:
        pairs = list(zip(x[: size // 2], x[size // 2 :], strict=True))
        sums = [(a[0] + b[0], a[1] + b[1]) for a, b in pairs]
        gaps = [(a[0] - b[0], a[1] - b[1]) for a, b in pairs]
        if size == 2:
            return sums + gaps
        (zero, two), (a, b) = _butterfly(sums), gaps
        return [zero, (a[0] + b[1], a[1] - b[0]), two, (a[0] - b[1], a[1] + b[0])]
    pairs = [(x[n], x[-n]) for n in range(1, size // 2 + 1)]
    sums = [(a[0] + b[0], a[1] + b[1]) for a, b in pairs]
    gaps = [(a[0] - b[0], a[1] - b[1]) for a, b in pairs]

    def mixed(start: Value | None, terms: list[Complex], part: int, by: list[float]) -> Value:
        for term, factor in zip(terms, by, strict=True):
            start = term[part] * factor if start is None else term[part] * factor + start
        assert start is not None
        return start

    real, imaginary = (mixed(first[part], sums, part, [1] * len(sums)) for part in (0, 1))
    result = [(real, imaginary)] * size
    for k in range(1, size // 2 + 1):
        angles = [2 * math.pi * k * n / size for n in range(1, size // 2 + 1)]
        even = [mixed(first[part], sums, part, [*map(math.cos, angles)]) for part in (0, 1)]
        odd = [mixed(None, gaps, part, [*map(math.sin, angles)]) for part in (0, 1)]
        result[k], result[-k] = (
            (even[0] + odd[1], even[1] - odd[0]),
            (
                even[0] - odd[1],
                even[1] + odd[0],
            ),
        )
    return result


def write(code: Code) -> None:
    """One kernel does every kind of pass, so that the butterflies are compiled once."""
    _Writer(code).write()


class _Writer:
    """A unit of work is one line. ``engine.fft`` describes the arguments."""

    def __init__(self, code: Code) -> None:
        self.code, self.mode, self.lines = code, code.integer(), code.integer()
        self.height, self.width, self.blocks, self.pitch = (code.integer() for _ in range(4))
        self.array, self.halfway, self.scratch, self.factors = (code.floats() for _ in range(4))
        self.passes, self.twiddles = code.table(), code.floats()
        self.row_order, self.column_order, self.mirrored = (code.table() for _ in range(3))

    def write(self) -> None:
        code = self.code
        with code.loop(code.first, code.last) as unit:
            plane = unit // self.lines
            number = unit - plane * self.lines
            halfway = self.halfway + plane * self.blocks * self.pitch
            rows = [(number * ELEMENT + n).at_most(self.height - 1) for n in range(ELEMENT)]
            # The rows' offsets are kept in memory, so that loops can index them.
            table = code.local_table(2 * ELEMENT)
            for n, row in enumerate(rows):
                table[n] = (plane * self.height + row) * self.width
                table[ELEMENT + n] = self.row_order[row]
            columns = halfway + number * self.pitch
            filters = self.mode // FILTER_REAL
            line = (self.mode // 2 - filters * 2).chosen(self.scratch, columns)
            with code.when(self.mode, FORWARD_ROWS):
                self.read_rows(table)
            with code.when(self.mode, INVERSE_COLUMNS):
                self.read_columns(plane, number, line)
            with code.when(self.mode, INVERSE_ROWS):
                self.join_halves(halfway, table + ELEMENT)
            with code.loop(0, filters + 1) as turn:
                with code.when(turn, 1):
                    self.multiply(number, line)
                self.transform(line)
            with code.when(self.mode, FORWARD_ROWS):
                self.split_halves(halfway + number * ELEMENT**2)
            with code.when(self.mode, FORWARD_COLUMNS):
                self.write_columns(plane, number, line)
            with code.when(self.mode, INVERSE_ROWS):
                self.write_rows(table)

    def transform(self, line: Value) -> None:
        code, count, length = self.code, self.passes[0], self.passes[1]
        with code.loop(0, count) as index:
            radix, step, start = (self.passes[index * 3 + 2 + n] for n in range(3))
            for size in RADICES:
                with code.when(radix, size), code.loop(0, step, ELEMENT) as offset:
                    own = self.twiddles + start + offset // ELEMENT * (2 * size - 2)
                    turns = [code.splat(own[n]) for n in range(2 * size - 2)]
                    with code.loop(offset, length, step * size) as group:
                        self.radix_step([line + group + step * n for n in range(size)], turns)

    def radix_step(self, places: list[Value], turns: list[Value]) -> None:
        vector = self.code.vector
        first, *rest = _butterfly([(vector(place), vector(place + LANES)) for place in places])
        places[0][0], places[0][LANES] = first
        for place, (re, im), cos, sin in zip(
            places[1:], rest, turns[::2], turns[1::2], strict=True
        ):
            place[0], place[LANES] = re * cos - im * sin, re * sin + im * cos

    def transposed(self, vectors: list[Value]) -> list[Value]:
        for size in (4, 2, 1):
            low = [LANES + n - size if n & size else n for n in range(LANES)]
            high = [LANES + n if n & size else n + size for n in range(LANES)]
            vectors = [
                self.code.shuffled(vectors[n & ~size], vectors[n | size], high if n & size else low)
                for n in range(LANES)
            ]
        return vectors

    def read_rows(self, rows: Value) -> None:
        code = self.code
        with code.loop(0, ELEMENT, LANES) as half:
            starts = [self.array + rows[half + n] for n in range(LANES)]
            with code.loop(0, self.width, LANES) as column:
                column = column.at_most(self.width - LANES)
                target = self.scratch + column * ELEMENT + half
                for n, one in enumerate(self.transposed([code.vector(s + column) for s in starts])):
                    target[n * ELEMENT] = one

    def write_rows(self, rows: Value) -> None:
        code = self.code
        with code.loop(0, ELEMENT, LANES) as half:
            starts = [self.array + rows[half + n] for n in range(LANES)]
            source = self.scratch + (half * -1 + LANES)
            with code.loop(0, self.width, LANES) as column:
                column = column.at_most(self.width - LANES)
                order = self.column_order + column
                vectors = self.transposed([code.vector(source + order[n]) for n in range(LANES)])
                for start, one in zip(starts, vectors, strict=True):
                    start[column] = one

    def first_column(self, block: Value) -> Value:
        """The last block of the spectrum's columns overlaps the one before it."""
        return (block * LANES).at_most(self.width // 2 + (1 - LANES))

    def split_halves(self, halfway: Value) -> None:
        """The spectra of the line's real and imaginary parts, from frequencies k and -k."""
        code = self.code
        with code.loop(0, self.blocks) as block, code.loop(0, 4) as quarter:
            half, first = quarter // 2, self.first_column(block)
            part = quarter - half * 2
            source = self.scratch + (half + part - half * part * 2) * LANES
            own, other = (code.splat(self.factors[quarter * 2 + n]) for n in (0, 1))
            vectors = [
                code.vector(source + self.column_order[first + n]) * own
                + code.vector(source + self.mirrored[first + n]) * other
                for n in range(LANES)
            ]
            target = halfway + block * self.pitch + half * (LANES * ELEMENT) + part * LANES
            for n, one in enumerate(self.transposed(vectors)):
                target[n * ELEMENT] = one

    def join_halves(self, halfway: Value, rows: Value) -> None:
        """The inverse of ``split_halves``."""
        code, width = self.code, self.width
        spectra = self.scratch + (width + 1) * ELEMENT
        with code.loop(0, self.blocks) as block, code.loop(0, 4) as quarter:
            half = quarter // 2
            source = halfway + block * self.pitch + (quarter - half * 2) * LANES
            starts = [source + rows[half * LANES + n] for n in range(LANES)]
            target = spectra + self.first_column(block) * (2 * ELEMENT) + quarter * LANES
            for n, one in enumerate(self.transposed([code.vector(start) for start in starts])):
                target[n * 2 * ELEMENT] = one
                code.prefetch(starts[n] + self.pitch)
        # A real row has no imaginary part at frequency 0, nor at the highest of an even width.
        real: tuple[Index, ...] = (0, (width + 1) // 2 * (2 * ELEMENT))
        for place in real:
            spectra[place] = (spectra + place)[ELEMENT] = code.constant(0)
        with code.loop(0, width // 2 + 1) as k:
            source = spectra + k * (2 * ELEMENT)
            a_im, a_re, b_im, b_re = (code.vector(source + n * LANES) for n in range(4))
            up, down = self.scratch + k * ELEMENT, self.scratch + (width - k) * ELEMENT
            up[0], up[LANES] = a_im + b_re, a_re - b_im
            down[0], down[LANES] = b_re - a_im, a_re + b_im

    def spectrum_at(self, plane: Value, block: Value) -> tuple[Value, Value]:
        step = (self.width // 2 + 1) * 2
        return self.array + plane * self.height * step + self.first_column(block) * 2, step

    def read_columns(self, plane: Value, block: Value, line: Value) -> None:
        code, (start, step) = self.code, self.spectrum_at(plane, block)
        scale = code.splat(self.factors[0])
        with code.loop(0, self.height) as row:
            source, target = start + row * step, line + row * ELEMENT
            pair = code.vector(source), code.vector(source + LANES)
            target[0], target[LANES] = (code.shuffled(*pair, at) * scale for at in (_ODD, _EVEN))
            code.prefetch(source + (2 * ELEMENT - 1))

    def multiply(self, block: Value, line: Value) -> None:
        """By the response in ``array``; this leaves the line as ``read_columns`` would."""
        code, scale = self.code, self.code.splat(self.factors[0])
        for mode, parts in ((FILTER_REAL, 1), (FILTER_COMPLEX, 2)):
            with code.when(self.mode, mode), code.loop(0, self.height) as row:
                at = self.array + (row * (self.width // 2 + 1) + self.first_column(block)) * parts
                source, target = line + self.row_order[row], self.scratch + row * ELEMENT
                re, im, by = code.vector(source), code.vector(source + LANES), code.vector(at)
                if parts == 2:
                    a, b = (code.shuffled(by, code.vector(at + LANES), n) for n in (_EVEN, _ODD))
                    target[0], target[LANES] = re * b + im * a, re * a - im * b
                else:
                    target[0], target[LANES] = im * by, re * by
                code.prefetch(at + (2 * ELEMENT - 1))
                code.prefetch(line + self.pitch + row * ELEMENT)
        with code.loop(0, self.height * ELEMENT, LANES) as at:
            line[at] = code.vector(self.scratch + at) * scale

    def write_columns(self, plane: Value, block: Value, line: Value) -> None:
        code, (start, step) = self.code, self.spectrum_at(plane, block)
        with code.loop(0, self.height) as row:
            source, target = line + self.row_order[row], start + row * step
            pair = code.vector(source), code.vector(source + LANES)
            target[0], target[LANES] = (code.shuffled(*pair, at) for at in (_LOW, _HIGH))
            code.prefetch(target + (2 * ELEMENT - 1))
            code.prefetch(line + self.pitch + row * ELEMENT)
