"""The counts behind each estimate of a selection."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
    """

    low: Grid
    high: Grid
    expected: Grid
    people: Grid
    complete: NDArray[np.bool_]
    partial: NDArray[np.bool_]
    used: NDArray[np.bool_]

    @property
    def has_data(self) -> NDArray[np.bool_]:
        return np.asarray(self.people.sum(axis=-1) > 0)

    @property
    def suppressed(self) -> NDArray[np.bool_]:
        return np.asarray((self.low < self.high).any(axis=-1))

    @property
    def cases(self) -> Grid:
        """NaN where any count is suppressed, or none is known."""
        return np.where(self.suppressed | (self.partial & ~self.has_data), np.nan, self.low.sum(axis=-1))

    @property
    def bounds(self) -> dict[str, Grid]:
        """`cases_low` and `cases_high`, where counts are suppressed. Empty if none is."""
        bounds = {"cases_low": self.low, "cases_high": self.high} if self.suppressed.any() else {}
        return {name: np.where(self.suppressed, each.sum(axis=-1), np.nan) for name, each in bounds.items()}

    @property
    def population(self) -> Grid:
        return np.where(self.partial & ~self.has_data, np.nan, self.people.sum(axis=-1))

    def notes(self, noun: str) -> list[str]:
        empty = self.complete & (self.people == 0).any(axis=-1)
        remarks = {
            "hold suppressed counts, and so have no value. Their limits allow for every count within the "
            "bounds": self.suppressed & self.complete,
            "lack the data of a whole age group, and so have no value": self.has_data & ~self.complete,
            "rest on only those of their cells that have data": self.complete & self.partial,
            "have an age group with nobody in it, which adds nothing to them": empty,
        }
        return [
            f"Of {counted(where.size, f'raw {noun}')}, {where.sum():,} {text}."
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
    return Counts(low, high, mean, people, complete, np.asarray(gaps.any(axis=-1)), used)
