"""The counts behind each estimate of a selection."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sanova.counts.table import Grid
from sanova.errors import counted
from sanova.rates.selection import Selection


@dataclass(frozen=True, eq=False)
class Counts:
    """Grids are (unit, column), or (unit, column, band).

    Attributes:
        low: The fewest cases that each band can hold.
        high: The most.
        expected: Its cases at the whole map's rates, or at the reference's.
        people: The population of each band, in the cells that have a count.
        complete: Whether every band that has people has data. If not, there is no direct estimate.
        partial: Whether some cells have no data.
        used: The cells of the table that were counted.
        fewest: The fewest cases in all the bands. A known sum of hidden counts puts it above that of `low`.
        most: The most.
    """

    low: Grid
    high: Grid
    expected: Grid
    people: Grid
    complete: NDArray[np.bool_]
    partial: NDArray[np.bool_]
    used: NDArray[np.bool_]
    fewest: Grid
    most: Grid

    @property
    def has_data(self) -> NDArray[np.bool_]:
        return np.asarray(self.people.sum(axis=-1) > 0)

    @property
    def suppressed(self) -> NDArray[np.bool_]:
        return np.asarray((self.low < self.high).any(axis=-1))

    @property
    def cases(self) -> Grid:
        """NaN where suppressed counts leave the sum in doubt, or no count is known."""
        return np.where((self.fewest < self.most) | (self.partial & ~self.has_data), np.nan, self.fewest)

    @property
    def bounds(self) -> dict[str, Grid]:
        """`cases_low` and `cases_high`, where counts are suppressed. Empty if none is."""
        bounds = {"cases_low": self.fewest, "cases_high": self.most} if self.suppressed.any() else {}
        return {name: np.where(self.fewest < self.most, each, np.nan) for name, each in bounds.items()}

    @property
    def population(self) -> Grid:
        return np.where(self.partial & ~self.has_data, np.nan, self.people.sum(axis=-1))

    def notes(self, noun: str, plural: str) -> list[str]:
        empty = self.complete & (self.people == 0).any(axis=-1)
        remarks = {
            "hold suppressed counts, and so have no value. Their limits allow for every count within the "
            "bounds": self.suppressed & self.complete,
            "lack the data of a whole age group, and so have no value": self.has_data & ~self.complete,
            "rest on only those of their cells that have data": self.complete & self.partial,
            "have an age group with nobody in it, which adds nothing to them": empty,
        }
        return [
            f"Of {counted(where.size, f'raw {noun}', f'raw {plural}')}, {where.sum():,} {text}."
            for text, where in remarks.items()
            if where.any()
        ]


def add_up(selection: Selection, expected: Grid) -> Counts:
    """Pool the cases and the people within each band of ages. `expected` is by cell."""
    table = selection.table
    unused = ~(table.population > 0).any(axis=0) & (table.population == 0).any(axis=0)
    missing = ~table.informative & (table.population != 0) & ~unused
    if "disease" in selection.pooled:
        missing = np.broadcast_to(missing.any(axis=table.dims.index("disease"), keepdims=True), table.shape)
    used = table.informative & ~missing
    low, high, mean = (selection.total(np.where(used, each, 0)) for each in (table.low, table.high, expected))
    people = selection.total(selection.denominators(np.where(used, table.population, 0)))
    gaps = selection.total(missing) > 0
    complete = (people > 0).any(axis=-1) & ~(gaps & (people == 0)).any(axis=-1)
    fewest, most = low.sum(axis=-1), high.sum(axis=-1)
    if table.totals:
        members = selection.members
        fewest, most = _bounds_given_totals(selection, used, members.column, fewest.shape)
        band = members.column * len(members.shares) + members.band
        low, high = _bounds_given_totals(selection, used, band, low.shape)
    return Counts(low, high, mean, people, complete, np.asarray(gaps.any(axis=-1)), used, fewest, most)


def _bounds_given_totals(
    selection: Selection, used: NDArray[np.bool_], slot: NDArray[np.intp], shape: tuple[int, ...]
) -> tuple[Grid, Grid]:
    """Add up the cells' bounds by unit and `slot`, with each known sum in place of all its hidden cells."""
    table, width = selection.table, math.prod(shape[1:])
    unit, per_area = selection.units_of(table.low), table.low[0].size
    areas = np.flatnonzero(unit >= 0)
    by_area = sparse.csr_array((np.ones(len(areas)), (areas, unit[areas])), (len(unit), shape[0]))
    by_cell = sparse.csr_array((np.ones(len(slot)), (selection.members.cell, slot)), (per_area, width))
    cells = np.concatenate([total.cells for total in table.totals])
    sizes = np.array([len(total.cells) for total in table.totals])
    owner = np.repeat(np.arange(len(sizes)), sizes)

    # Each hidden cell, once for every place that it is added to.
    entries = by_cell[cells % per_area].tocoo()
    cell, total = cells[entries.row], owner[entries.row]
    is_added = used.ravel()[cell] & (unit[cell // per_area] >= 0)
    cell, total, place = (
        each[is_added] for each in (cell, total, unit[cell // per_area] * width + entries.col)
    )
    _, pair, found = np.unique(place * len(sizes) + total, return_inverse=True, return_counts=True)
    is_whole = found[pair] == sizes[total]
    share = np.array([each.total for each in table.totals])[total] / sizes[total]

    def added(bound: Grid) -> Grid:
        plain = np.where(used, bound, 0)
        plain.flat[cells] = 0
        rest = by_area.T @ (plain.reshape(len(unit), -1) @ by_cell)
        hidden = np.bincount(place, np.where(is_whole, share, bound.ravel()[cell]), rest.size)
        return np.asarray(rest.ravel() + hidden.round()).reshape(shape)

    return added(table.low), added(table.high)
