"""The layers that a stream can run: what each needs of its source, and how to call its kernel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from redve_cli.engine import convolution, resampling
from redve_cli.engine.compiler import Floats, Table, Vectors, aligned, compiled, rounded_up
from redve_cli.engine.convolution import Convolution
from redve_cli.engine.product import in_panels
from redve_cli.engine.rings import Area, Features, Ring

TILE = 6

#: Computes those of the target's rows, from the first to before the second, that are wanted.
Advance = Callable[[int, int], None]


class StageBuffers(NamedTuple):
    """One stage's share of one piece of an image."""

    source: Ring
    given: Area
    target: Ring
    wanted: Area
    lag: int  # rows by which the target trails the input, in its own pixels
    scratch: Floats
    constants: Floats


def indices(span: range) -> Table:
    return np.arange(span.start, span.stop, dtype=np.int64)


def _in_units(run: Callable[[int, int], None], rows: range, height: int, units: int) -> Advance:
    """``run`` counts ``units`` for each ``height`` of the ``rows``."""

    def advance(first: int, last: int) -> None:
        first, last = max(first, rows.start) - rows.start, min(last, rows.stop) - rows.start
        run(first // height * units, last // height * units)

    return advance


class Convolve:
    """A 3x3 convolution. Its tiles are shifted by its lag, so each can run at the first chance."""

    def __init__(
        self, vectors: Vectors, source: Features, target: Features, filters: Floats, adds: bool
    ) -> None:
        self.source, self.target, self._vectors = source, target, vectors
        self._shape = Convolution(source.channels, len(filters), TILE, adds)
        self.scratch_size = self._shape.scratch_size
        self._shape.kernel(vectors)  # compiled now, and not in the first call
        self._filters = convolution.transformed(vectors, filters, TILE)

    def lag(self, source_lag: int) -> int:
        return source_lag + 1

    def covered(self, wanted: range, lag: int) -> range:
        start = wanted.start - (wanted.start + lag) % TILE
        return range(start, start + rounded_up(wanted.stop - start, TILE))

    def needs(self, wanted: range) -> range:
        return range(wanted.start - 1, wanted.stop + 1)

    def prepared(self, work: StageBuffers) -> Advance:
        rows, columns = (self.covered(span, work.lag) for span in work.wanted)
        windows = (
            indices(span)[::TILE, None] + np.arange(-1, TILE + 1) for span in (rows, columns)
        )
        run = self._shape.bound(
            self._vectors,
            work.source.reading(next(windows), next(windows), work.given),
            work.target.writing(indices(rows), indices(columns), work.wanted),
            self._filters,
            work.scratch,
            work.constants,
            work.target.memory,
        )
        return _in_units(run, rows, TILE, len(columns) // TILE)


class _Resample:
    scratch_size = 0

    def __init__(
        self,
        vectors: Vectors,
        source: Features,
        target: Features,
        filters: Floats,
        write: Callable[..., None],
    ) -> None:
        self.source, self.target = source, target
        self._kernel = compiled(vectors, write, source.channels, target.channels)
        panels = in_panels(vectors, filters.transpose(2, 3, 1, 0).reshape(-1, len(filters)))
        self._filters = aligned(*panels.shape)
        self._filters[:] = panels

    def _bound(self, work: StageBuffers, read: Area, written: Area) -> Callable[[int, int], None]:
        return self._kernel.bound(
            *work.source.reading(indices(read.rows), indices(read.columns), work.given),
            *work.target.writing(indices(written.rows), indices(written.columns), written),
            min(len(read.columns), len(written.columns)),
            self._filters,
        )


class Halve(_Resample):
    """A 2x2 convolution of stride 2."""

    def __init__(self, vectors: Vectors, source: Features, target: Features, filters: Floats):
        super().__init__(vectors, source, target, filters, resampling.halve)

    def lag(self, source_lag: int) -> int:
        return (source_lag + 1) // 2

    def covered(self, wanted: range, lag: int) -> range:
        return wanted

    def needs(self, wanted: range) -> range:
        return range(2 * wanted.start, 2 * wanted.stop)

    def prepared(self, work: StageBuffers) -> Advance:
        return _in_units(self._bound(work, work.given, work.wanted), work.wanted.rows, 1, 1)


class Double(_Resample):
    """A 1x1 convolution, enlarged and added to what the target holds."""

    def __init__(self, vectors: Vectors, source: Features, target: Features, filters: Floats):
        super().__init__(vectors, source, target, filters, resampling.double)

    def lag(self, source_lag: int) -> int:
        return 2 * source_lag

    def covered(self, wanted: range, lag: int) -> range:
        return range(wanted.start // 2 * 2, rounded_up(wanted.stop, 2))

    def needs(self, wanted: range) -> range:
        return range(wanted.start // 2, (wanted.stop + 1) // 2)

    def prepared(self, work: StageBuffers) -> Advance:
        written = Area(*(self.covered(span, work.lag) for span in work.wanted))
        return _in_units(self._bound(work, work.given, written), written.rows, 2, 1)


Stage = Convolve | Halve | Double
