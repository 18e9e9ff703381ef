"""From the draws of a table's cells to weighted sums of them, without ever holding the first."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sanova.counts.table import CountTable, Grid
from sanova.mcmc.columns import keep_heap
from sanova.mcmc.threads import in_threads
from sanova.rates.people import pooling_weights
from sanova.rates.selection import Positions, Selection

# Here the draws are the last axis, which is the one that is sorted. NaN stands for no estimate.
Draws = NDArray[np.floating]
Visit = Callable[[slice, list[Draws]], None]

_BLOCK_VALUES = 2**22
# Fixed, so that sums are taken in the same order whatever the number of threads.
_STRIPES = 16
# A transposition in runs of this many draws stays in the cache.
_TILE = 64


class CellRates(Protocol):
    """The draws of every cell's rate. A national table's would not fit in memory, so they come in blocks."""

    @property
    def chains(self) -> int: ...

    @property
    def draws(self) -> int:
        """In each chain."""

    def block(self, draws: slice, areas: Positions) -> Draws:
        """Cases per person, as (draw, area, the table's other dimensions).

        `draws` counts through one chain after another. A cell's draw is the same in whichever block it is
        asked for, except that a slice with a step may have other draws of the cells' own variation.
        The caller may overwrite the result, and threads may call at once.
        """


class Sums:
    """Weighted sums of cells, by unit and column, and perhaps by band of ages.

    Attributes:
        matrix: (unit × column, area × cell).
        empty: (unit, column) or (unit, column, band): the sums of no cell, which have no value.
    """

    def __init__(self, selection: Selection, weights: Grid, *, by_band: bool = False) -> None:
        """`weights` is (area, member). For the whole map it may have one row."""
        cell, column, band, shares = selection.members
        shape = (*selection.shape, *[len(shares)] * by_band)
        self._cells, self._width = math.prod(selection.table.shape[1:]), math.prod(shape[1:])
        unit = selection.units_of(weights)
        area, member = np.nonzero((weights > 0) & (unit[:, None] >= 0))
        rows = unit[area] * self._width + (column * len(shares) + band if by_band else column)[member]
        places = (rows.astype(np.int32), (area * self._cells + cell[member]).astype(np.int32))
        entries = weights[area, member].astype(np.float32), places
        self.matrix = sparse.csr_array(entries, shape=(math.prod(shape), len(weights) * self._cells))
        self.empty = (np.diff(self.matrix.indptr) == 0).reshape(shape)

    def part(self, units: slice, areas: Positions, cells: Draws) -> Draws:
        """What the (area × cell, draw) draws of some areas add to some units: (unit, column, ..., draw)."""
        rows = self._rows(units)
        if areas[-1] - areas[0] == len(areas) - 1 and (np.diff(areas) == 1).all():
            rows = rows[:, areas[0] * self._cells : (areas[-1] + 1) * self._cells]
        else:
            rows = rows[:, (areas[:, None] * self._cells + np.arange(self._cells)).ravel()]
        return np.asarray(rows @ cells).reshape(-1, *self.empty.shape[1:], cells.shape[1])

    def at(self, units: slice, cells: Draws) -> Draws:
        """The units' sums, if every area had the same (cell, draw) draws."""
        rows = self._rows(units).tocoo()
        alike = sparse.csr_array(
            (rows.data, (rows.row, rows.col % self._cells)), (rows.shape[0], self._cells)
        )
        sums = np.asarray(alike @ cells).reshape(-1, *self.empty.shape[1:], cells.shape[1])
        sums[self.empty[units]] = np.nan
        return sums

    def _rows(self, units: slice) -> sparse.csr_array:
        return self.matrix[units.start * self._width : units.stop * self._width]


def pooled_rates(selection: Selection, people: Grid) -> Grid:
    """(area, member): the weights that make the cells' rates into the rate of each band."""
    cell, column, band, _ = selection.members
    totals = selection.total(selection.denominators(people))[
        selection.units_of(people)[:, None], column, band
    ]
    own = people.reshape(len(people), -1)[:, cell]
    return np.divide(own, totals, out=np.zeros(own.shape), where=totals > 0)


class CellDraws:
    """A model's draws of the cells of a table, or every `step`-th of them.

    The first pass over all the areas also gives the whole map's draws and each cell's mean.
    """

    def __init__(self, table: CountTable, cells: CellRates, *, step: int = 1) -> None:
        self.table = table
        self.available = cells.chains * cells.draws
        self.count = len(range(0, self.available, step))
        # Measurements may need all their digits.
        self.dtype: type[np.floating] = np.float64 if table.family == "normal" else np.float32
        self._cells, self._taken = cells, slice(0, self.available, step)
        self._width = math.prod(table.shape[1:])
        self._survey: tuple[Draws, Grid] | None = None

    def thinned(self, most: int) -> "CellDraws":
        """Evenly spaced draws, at most so many."""
        if self.count <= most:
            return self
        step = math.ceil(self.count / most)
        thin = CellDraws(self.table, self._cells, step=step * self._taken.step)
        thin.people = self.people
        if self._survey is not None:
            thin._survey = np.ascontiguousarray(self.whole[:, ::step]), self.means
        return thin

    @cached_property
    def people(self) -> Grid:
        return pooling_weights(self.table)

    @property
    def whole(self) -> Draws:
        """(cell, draw): the whole map's cases per person in each kind of cell."""
        return self._surveyed()[0]

    @property
    def means(self) -> Grid:
        """The posterior mean of each cell."""
        return self._surveyed()[1]

    def sweep(self, unit: Positions, sums: Sequence[Sums], visit: Visit) -> None:
        """One pass over the draws, in threads. `visit` gets each run of units, with each sum's draws.

        Args:
            unit: The unit of each area, or -1.
            sums: All for those units.
            visit: It may overwrite the (unit, column, draw) arrays.
        """
        surveys = self._survey is None and bool((unit >= 0).all())
        people = self.people.reshape(-1, self._width)
        shares = (people / np.maximum(people.sum(axis=0), np.finfo(float).tiny)).astype(self.dtype)
        means, step = np.empty(people.shape), max(1, _BLOCK_VALUES // (self._width * self.count))
        runs = list(_runs(unit, step))

        def stripe(index: int) -> Grid:
            whole = np.zeros((self._width, self.count) if surveys else 0)
            for units, members in runs[index::_STRIPES]:
                totals: list[Draws] = []
                for start in range(0, len(members), step):
                    areas = members[start : start + step]
                    cells = self._read(areas)
                    parts = [each.part(units, areas, cells) for each in sums]
                    totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
                    if surveys:
                        by_area = cells.reshape(len(areas), *whole.shape)
                        whole += np.einsum("ac,acd->cd", shares[areas], by_area)
                        means[areas] = by_area.mean(axis=-1)
                for each, total in zip(sums, totals, strict=True):
                    total[each.empty[units]] = np.nan
                visit(units, totals)
            return whole

        keep_heap()
        parts = in_threads(stripe, min(_STRIPES, len(runs)))
        if surveys:
            self._survey = np.asarray(sum(parts), dtype=self.dtype), means.reshape(self.table.shape)

    def _surveyed(self) -> tuple[Draws, Grid]:
        if self._survey is None:
            self.sweep(np.arange(self.table.shape[0]), [], lambda units, blocks: None)
        assert self._survey is not None
        return self._survey

    def _read(self, areas: Positions) -> Draws:
        block = self._cells.block(self._taken, areas).reshape(self.count, -1)
        if block.strides[0] == block.itemsize:
            return np.ascontiguousarray(block.T, self.dtype)
        cells = np.empty(block.shape[::-1], self.dtype)
        for start in range(0, self.count, _TILE):
            cells[:, start : start + _TILE] = block[start : start + _TILE].T
        return cells


def _runs(unit: Positions, step: int) -> Iterator[tuple[slice, Positions]]:
    """Consecutive units with about `step` areas among them, and those areas."""
    order = np.argsort(unit, kind="stable")
    starts = np.searchsorted(unit[order], np.arange(unit.max() + 2))
    first = 0
    while first < len(starts) - 1:
        after = max(first + 1, int(np.searchsorted(starts, starts[first] + step, side="right")) - 1)
        yield slice(first, after), order[starts[first] : starts[after]]
        first = after
