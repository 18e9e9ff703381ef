"""From the draws of a table's cells to those of its rates, without ever holding the first."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sanova.counts.table import CountTable, Grid
from sanova.mcmc.columns import keep_heap
from sanova.mcmc.threads import in_threads
from sanova.rates.people import pooling_weights
from sanova.rates.selection import PER, Positions, Selection
from sanova.rates.source import CellRates

# Here the draws are the last axis, which is the one that is sorted.
Draws = NDArray[np.float32]
Visit = Callable[[slice, list[Draws]], None]

_BLOCK_VALUES = 2**22
# Fixed, so that sums are taken in the same order whatever the number of threads.
_STRIPES = 16
# A transposition in runs of this many draws stays in the cache.
_TILE = 64


class Sums:
    """Weighted sums of cells, by unit and column.

    Attributes:
        matrix: (unit × column, area × cell).
        empty: (unit, column): the sums of no cell, which have no value.
    """

    def __init__(self, target: Positions, weights: Grid, shape: tuple[int, int]) -> None:
        cells = np.flatnonzero((target >= 0) & (weights > 0))
        entries = (weights.ravel()[cells].astype(np.float32), (target.ravel()[cells], cells))
        self.matrix = sparse.csr_array(entries, shape=(math.prod(shape), target.size))
        self.empty = (np.diff(self.matrix.indptr) == 0).reshape(shape)
        self._cells = target.shape[1]

    def part(self, units: slice, areas: Positions, cells: Draws) -> Draws:
        """What the (area × cell, draw) draws of some areas add to some units, as (unit, column, draw)."""
        width = self.empty.shape[1]
        rows = self.matrix[units.start * width : units.stop * width]
        if areas[-1] - areas[0] == len(areas) - 1 and (np.diff(areas) == 1).all():
            rows = rows[:, areas[0] * self._cells : (areas[-1] + 1) * self._cells]
        else:
            rows = rows[:, (areas[:, None] * self._cells + np.arange(self._cells)).ravel()]
        return np.asarray(rows @ cells).reshape(-1, width, cells.shape[1])


class CellDraws:
    """A model's draws of the cells of a table, or every `step`-th of them."""

    def __init__(self, table: CountTable, cells: CellRates, *, step: int = 1) -> None:
        self.table = table
        self.available = cells.chains * cells.draws
        self.count = len(range(0, self.available, step))
        self._cells, self._taken = cells, slice(0, self.available, step)
        self._width = math.prod(table.shape[1:])
        self._whole: Draws | None = None

    def thinned(self, most: int) -> "CellDraws":
        """Evenly spaced draws, at most so many."""
        if self.count <= most:
            return self
        step = math.ceil(self.count / most)
        thin = CellDraws(self.table, self._cells, step=step * self._taken.step)
        thin._whole = None if self._whole is None else np.ascontiguousarray(self._whole[:, ::step])
        return thin

    @cached_property
    def people(self) -> Grid:
        return pooling_weights(self.table)

    def rates(self, selection: Selection) -> Sums:
        """The sums that are the selection's rates."""
        return self._rate_sums(selection, self.people, selection.regions.unit, selection.shape[0])

    def cases(self, selection: Selection) -> Sums:
        """The sums that are the numbers of cases at the model's rates."""
        people = np.nan_to_num(self.table.population).reshape(-1, self._width)
        return Sums(selection.strata() // len(selection.shares), people, selection.shape)

    def whole_rates(self, selection: Selection) -> Draws:
        """(column, draw): the selection's rates for the whole map."""
        sums = self._rate_sums(selection, self.people.sum(axis=0, keepdims=True), np.zeros(1, np.intp), 1)
        rates = sums.part(slice(0, 1), np.zeros(1, np.intp), self.learn_whole())[0]
        rates[sums.empty[0]] = np.nan
        return rates

    def expected(self, cases: Sums, units: slice) -> Draws:
        """(unit, column, draw): the cases that the units would have at the whole map's rate in each cell."""
        width = cases.empty.shape[1]
        rows = cases.matrix[units.start * width : units.stop * width].tocoo()
        people = sparse.csr_array(
            (rows.data, (rows.row, rows.col % self._width)), (rows.shape[0], self._width)
        )
        return np.asarray(people @ self.learn_whole()).reshape(-1, width, self.count)

    def learn_whole(self) -> Draws:
        """(cell, draw): the whole map's cases per person in each kind of cell. The first pass gives it."""
        if self._whole is None:
            self.sweep(np.arange(self.table.shape[0]), [], lambda units, blocks: None)
        assert self._whole is not None
        return self._whole

    def sweep(self, unit: Positions, sums: Sequence[Sums], visit: Visit) -> None:
        """One pass over the draws, in threads. `visit` gets each run of units, with each sum's draws.

        Args:
            unit: The unit of each area, or -1.
            sums: All for those units.
            visit: It may overwrite the (unit, column, draw) arrays.
        """
        learns_whole = self._whole is None and bool((unit >= 0).all())
        people = self.people.reshape(-1, self._width)
        shares = (people / np.maximum(people.sum(axis=0), np.finfo(float).tiny)).astype(np.float32)
        step = max(1, _BLOCK_VALUES // (self._width * self.count))
        runs = list(_runs(unit, step))

        def stripe(index: int) -> Grid:
            whole = np.zeros((self._width, self.count) if learns_whole else 0)
            for units, members in runs[index::_STRIPES]:
                totals: list[Draws] = []
                for start in range(0, len(members), step):
                    areas = members[start : start + step]
                    cells = self._read(areas)
                    parts = [each.part(units, areas, cells) for each in sums]
                    totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
                    if learns_whole:
                        whole += np.einsum(
                            "ac,acd->cd", shares[areas], cells.reshape(len(areas), *whole.shape)
                        )
                for each, total in zip(sums, totals, strict=True):
                    total[each.empty[units]] = np.nan
                visit(units, totals)
            return whole

        keep_heap()
        parts = in_threads(stripe, min(_STRIPES, len(runs)))
        if learns_whole:
            self._whole = np.asarray(sum(parts), dtype=np.float32)

    def _read(self, areas: Positions) -> Draws:
        block = self._cells.block(self._taken, areas).reshape(self.count, -1)
        cells = np.empty(block.shape[::-1], np.float32)
        for start in range(0, self.count, _TILE):
            cells[:, start : start + _TILE] = block[start : start + _TILE].T
        return cells

    def _rate_sums(self, selection: Selection, people: Grid, unit: Positions, units: int) -> Sums:
        strata, bands = selection.strata(unit), len(selection.shares)
        totals = np.bincount(strata.ravel() + 1, selection.denominators(people).ravel())[strata + 1]
        within = np.divide(people.reshape(strata.shape), totals, out=np.zeros(strata.shape), where=totals > 0)
        weights = PER * selection.shares[selection.band] * within
        return Sums(strata // bands, weights, (units, selection.shape[1]))


def _runs(unit: Positions, step: int) -> Iterator[tuple[slice, Positions]]:
    """Consecutive units with about `step` areas among them, and those areas."""
    order = np.argsort(unit, kind="stable")
    starts = np.searchsorted(unit[order], np.arange(unit.max() + 2))
    first = 0
    while first < len(starts) - 1:
        after = max(first + 1, int(np.searchsorted(starts, starts[first] + step, side="right")) - 1)
        yield slice(first, after), order[starts[first] : starts[after]]
        first = after
