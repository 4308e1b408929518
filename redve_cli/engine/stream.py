"""Runs a network down an image a few rows at a time, so that its features stay in cache.

Each thread takes a band of rows, and computes around it as much of each layer as the band needs.
Tiles lie alike however the bands fall, so the number of threads changes no bit of the result.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from redve_cli.engine import resampling
from redve_cli.engine.compiler import Floats, Table, Vectors, aligned, compiled, rounded_up
from redve_cli.engine.rings import Area, Features, Ring
from redve_cli.engine.stages import TILE, Advance, Stage, StageBuffers, indices

# These three count two pixels to a side of the first layer's cell.
_WIDEST_STRIP = 2100  # about 20 MB of rings
_LOWEST_BAND = 64
_PIXELS_TO_A_STEP = 24_000  # enough tiles to be worth a call, in the coarsest layer too


class IndexMap(NamedTuple):
    """How a network sees (C, H, W) arrays: which of their rows and columns is each of its own.

    These may repeat, to pad. If ``transposed``, its rows are the arrays' columns.
    """

    rows: Table
    columns: Table
    transposed: bool = False

    def oriented(self, planes: Floats) -> Floats:
        return planes.mT if self.transposed else planes

    def pixels(
        self, planes: Floats, rows: Table, columns: Table
    ) -> tuple[Floats | Table | int, ...]:
        plane, down, along = (stride // 4 for stride in self.oriented(planes).strides)
        return planes, self.rows[rows] * down, self.columns[columns] * along, plane


class ForwardPass(NamedTuple):
    """``target = out_scale * network(in_scale * source) + base``. The base may be the target."""

    source: Floats
    target: Floats
    frame: IndexMap
    target_frame: IndexMap
    kept: Area  # the part of the target's frame that is not padding
    constants: Sequence[Floats]  # each stage's bias and floor
    base: Floats | None = None
    in_scale: float = 1.0
    out_scale: float = 1.0


class _Plan(NamedTuple):
    """The stages bound to buffers for one piece. On a small image, that takes as long as a run."""

    areas: list[Area]
    step: int
    rings: dict[Features, Ring]
    memory: Floats
    constants: list[Floats]
    advances: list[Advance]


class Stream:
    """Stages, each reading the last one's target, between a pixel unshuffle and a shuffle."""

    def __init__(
        self, vectors: Vectors, stages: Sequence[Stage], planes: int, shuffle: int, threads: int
    ) -> None:
        self._vectors, self._stages, self._threads = vectors, stages, max(threads, 1)
        self._features = [stages[0].source, *(stage.target for stage in stages)]
        self._lags = list(accumulate(stages, lambda lag, stage: stage.lag(lag), initial=0))
        self._planes, self._cell, self._shuffle = planes, stages[0].source.scale, shuffle
        self._smallest_step = TILE * max(2 * self._cell, *(one.scale for one in self._features))
        self._idle: dict[tuple[int, int, Area], _Plan] = {}

    def run(self, job: ForwardPass) -> None:
        rows, columns = job.kept
        height, width = (
            2 * len(span) * self._features[-1].scale // (self._shuffle * self._cell)
            for span in job.kept
        )
        bands = _parts(rows, min(self._threads, max(height // _LOWEST_BAND, 1)))
        strips = _parts(columns, max(-(-width // _WIDEST_STRIP), 1))

        def run_band(band: range) -> None:
            for strip in strips:
                self._run_piece(job, Area(band, strip))

        with ThreadPoolExecutor(len(bands)) as pool:
            others = pool.map(run_band, bands[1:])
            run_band(bands[0])
            list(others)

    def _run_piece(self, job: ForwardPass, piece: Area) -> None:
        key, lags = (len(job.frame.rows), len(job.frame.columns), piece), self._lags
        plan = self._idle.pop(key, None) or self._planned(job, piece)
        for own, given in zip(plan.constants, job.constants, strict=True):
            own[...] = given
        advances = (
            self._packer(job, plan.rings[self._features[0]], plan.areas[0]),
            *plan.advances,
            self._unpacker(job, plan.rings[self._features[-1]], plan.areas[-1], piece),
        )
        scales = [features.scale for features in self._features]
        order = list(zip(advances, [*scales, scales[-1]], [*lags, lags[-1]], strict=True))
        start = self._cell * plan.areas[0].rows.start // self._smallest_step * self._smallest_step
        for top in range(start, scales[-1] * (plan.areas[-1].rows.stop + lags[-1]), plan.step):
            for advance, scale, lag in order:
                advance(top // scale - lag, (top + plan.step) // scale - lag)
        self._idle[key] = plan

    def _planned(self, job: ForwardPass, piece: Area) -> _Plan:
        areas, stages = self._areas(job.frame, piece), self._stages
        cells = min(_PIXELS_TO_A_STEP // (4 * len(areas[0].columns)), len(areas[0].rows))
        step = rounded_up(max(self._cell * cells, 1), self._smallest_step)
        rings = self._rings(areas, step)
        sizes = [ring.size for ring in rings.values()]
        memory = self._memory(sum(sizes) + max(stage.scratch_size for stage in stages))
        *parts, scratch = np.split(memory, np.cumsum(sizes))
        for ring, part in zip(rings.values(), parts, strict=True):
            ring.place(part)
        plan = _Plan(areas, step, rings, memory, [aligned(*one.shape) for one in job.constants], [])
        each = zip(stages, pairwise(areas), self._lags[1:], plan.constants, strict=True)
        for stage, (given, wanted), lag, constants in each:
            source, target = rings[stage.source], rings[stage.target]
            work = StageBuffers(source, given, target, wanted, lag, scratch, constants)
            plan.advances.append(stage.prepared(work))
        return plan

    def _areas(self, frame: IndexMap, piece: Area) -> list[Area]:
        """What the piece needs of the packed input, and of each stage's target."""
        shuffle = self._shuffle
        areas = [Area(*(range(span.start // shuffle, -(-span.stop // shuffle)) for span in piece))]
        for stage, lag in zip(self._stages[::-1], self._lags[:0:-1], strict=True):
            # Whole tiles of rows, because a tile's rounding errors depend on all of its inputs.
            rows = stage.needs(stage.covered(areas[0].rows, lag))
            columns = stage.needs(areas[0].columns)
            within = stage.source.within
            areas.insert(
                0, Area(within(rows, len(frame.rows)), within(columns, len(frame.columns)))
            )
        return areas

    def _rings(self, areas: list[Area], step: int) -> dict[Features, Ring]:
        """Features that are added to in place live from their first writer to their last reader."""
        rings = {}
        for features in dict.fromkeys(self._features):
            uses = [index for index, one in enumerate(self._features) if one is features]
            # A reader goes back at most two rows before the last that was written.
            depth = step // features.scale + self._lags[uses[-1]] - self._lags[uses[0]] + 2
            rings[features] = Ring(features, areas[uses[0]], depth)
        return rings

    def _memory(self, size: int) -> Floats:
        """An idle plan's if it will do, since fresh pages are slow."""
        try:
            memory = self._idle.popitem()[1].memory
        except KeyError:
            return aligned(size)
        return memory if len(memory) >= size else aligned(size)

    def _packer(self, job: ForwardPass, ring: Ring, area: Area) -> Advance:
        cell = self._cell
        if self._planes * cell**2 < self._features[0].channels:
            ring.memory[:] = 0  # the spare channels are read, and never written
        rows, columns = (indices(range(cell * span.start, cell * span.stop)) for span in area)
        inside = _reflected(rows, len(job.frame.rows)), _reflected(columns, len(job.frame.columns))
        run = compiled(self._vectors, resampling.copy_planes, self._planes, False).bound(
            len(columns),
            np.array(job.in_scale, np.float32),
            *job.frame.pixels(job.source, *inside),
            *_unshuffled(ring, rows, columns, area, cell),
        )
        return _by_cells(run, cell, cell * area.rows.start, len(rows))

    def _unpacker(self, job: ForwardPass, ring: Ring, area: Area, piece: Area) -> Advance:
        (rows, columns), frame = map(indices, piece), job.target_frame
        planes, adds = self._features[-1].channels // self._shuffle**2, job.base is not None
        run = compiled(self._vectors, resampling.copy_planes, planes, adds).bound(
            len(columns),
            np.array(job.out_scale, np.float32),
            *_unshuffled(ring, rows, columns, area, self._shuffle),
            *frame.pixels(job.target, rows, columns),
            *(() if job.base is None else frame.pixels(job.base, rows, columns)),
        )
        return _by_cells(run, self._shuffle, piece.rows.start, len(rows))


def _by_cells(run: Advance, cell: int, top: int, count: int) -> Advance:
    """``run`` counts ``count`` rows of pixels from ``top``."""
    return lambda first, last: run(max(cell * first - top, 0), min(cell * last - top, count))


def readable(planes: Floats) -> Floats:
    """As float32 at whole strides, so that crops and flips need no copy."""
    return np.require(planes, np.float32, "A")


def _parts(span: range, count: int) -> list[range]:
    cuts = [span.start + len(span) * part // count for part in range(count + 1)]
    return [range(*pair) for pair in pairwise(cuts)]


def _reflected(index: Table, length: int) -> Table:
    return length - 1 - np.abs(length - 1 - np.abs(index))


def _unshuffled(
    ring: Ring, rows: Table, columns: Table, area: Area, cell: int
) -> tuple[Floats, Table, Table, int]:
    """The ring as full-size planes: channel ``cell * (cell * plane + y % cell) + x % cell``."""
    memory, down, along = ring.writing(rows // cell, columns // cell, area)
    return memory, down + rows % cell * cell, along + columns % cell, cell**2
