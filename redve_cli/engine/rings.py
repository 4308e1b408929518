"""The few rows of a layer's features that are in use at one time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from redve_cli.engine.compiler import LINE, Floats, Table, rounded_up

_OVERRUN = 12  # pixels that a kernel may read and write past the end of a row


class Area(NamedTuple):
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Features:
    """An image inside a network, with one pixel to each ``scale`` by ``scale`` of the input.

    It has ``margin`` more pixels on each side. Beyond those it is zero, or ``repeats`` its edge.
    """

    channels: int
    scale: int
    margin: int = 0
    repeats: bool = False

    def within(self, wanted: range, length: int) -> range:
        """The part of ``wanted`` that exists, where the input is ``length`` pixels long."""
        end = -(-length // self.scale) + self.margin
        return range(max(wanted.start, -self.margin), min(wanted.stop, end))


class Ring:
    """Holds ``depth`` rows of an area of features; each new row replaces the oldest.

    Before the first row and column come two more: one of zeros, and one for unwanted results.
    """

    memory: Floats

    def __init__(self, features: Features, area: Area, depth: int) -> None:
        self._features, self._area, self._depth = features, area, min(depth, len(area.rows))
        self._pixel = rounded_up(features.channels, LINE)
        # An odd number of cache lines keeps the rows from falling on the same cache sets.
        self._row = (len(area.columns) + 2 + _OVERRUN) * self._pixel | LINE
        self.size = (self._depth + 2) * self._row

    def place(self, memory: Floats) -> None:
        self.memory = memory
        rows = memory.reshape(-1, self._row)
        rows[0] = rows[:, : self._pixel] = 0

    def reading(self, rows: Table, columns: Table, valid: Area) -> tuple[Floats, Table, Table]:
        """A kernel's ``Pixels``, for which only the ``valid`` area has been computed."""
        if self._features.repeats:
            rows = rows.clip(valid.rows[0], valid.rows[-1])
            columns = columns.clip(valid.columns[0], valid.columns[-1])
        return self._pixels(rows, columns, valid, outside=0)

    def writing(self, rows: Table, columns: Table, valid: Area) -> tuple[Floats, Table, Table]:
        return self._pixels(rows, columns, valid, outside=1)

    def _pixels(
        self, rows: Table, columns: Table, valid: Area, outside: int
    ) -> tuple[Floats, Table, Table]:
        def slots(indices: Table, kept: range, inside: Table) -> Table:
            return np.where((indices >= kept.start) & (indices < kept.stop), inside + 2, outside)

        return (
            self.memory,
            slots(rows, valid.rows, rows % self._depth) * self._row,
            slots(columns, valid.columns, columns - self._area.columns.start) * self._pixel,
        )
