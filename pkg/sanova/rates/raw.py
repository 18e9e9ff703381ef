"""Directly standardised rates, from the counts alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sanova.counts.table import Grid
from sanova.errors import counted
from sanova.rates.intervals import lower_limit, upper_limit
from sanova.rates.selection import PER, Selection


@dataclass(frozen=True, eq=False)
class RawRates:
    """The counts behind each rate of a selection. Grids are (unit, column), or (unit, column, band).

    Attributes:
        low: The fewest cases that each band can hold.
        high: The most.
        people: The population of each band, in the cells that have a count.
        weights: What one case in each band adds to the rate.
        complete: Whether every band that has people has data. If not, there is no rate.
        partial: Whether some cells have no data.
    """

    low: Grid
    high: Grid
    people: Grid
    weights: Grid
    complete: NDArray[np.bool_]
    partial: NDArray[np.bool_]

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
    def population(self) -> Grid:
        return np.where(self.partial & ~self.has_data, np.nan, self.people.sum(axis=-1))

    @property
    def rate(self) -> Grid:
        return np.where(self.complete & ~self.suppressed, (self.weights * self.low).sum(axis=-1), np.nan)

    def limits(self, level: float, interval: str = "fay-feuer") -> tuple[Grid, Grid]:
        """Where counts are suppressed, from the lower limit of the fewest to the upper limit of the most."""
        lower = lower_limit(self.low, self.weights, interval, level)
        upper = upper_limit(self.high, self.weights, interval, level)
        return np.where(self.complete, lower, np.nan), np.where(self.complete, upper, np.nan)

    @property
    def notes(self) -> list[str]:
        empty = self.complete & (self.people == 0).any(axis=-1)
        remarks = {
            "hold suppressed counts, and so have no value. Their limits allow for every count within the "
            "bounds": self.suppressed & self.complete,
            "lack the data of a whole age group, and so have no value": self.has_data & ~self.complete,
            "rest on only those of their cells that have data": self.complete & self.partial,
            "have an age group with nobody in it, which adds nothing to them": empty,
        }
        return [
            f"Of {counted(where.size, 'raw rate')}, {where.sum():,} {text}."
            for text, where in remarks.items()
            if where.any()
        ]


def raw_rates(selection: Selection) -> RawRates:
    """Cases and people are pooled within each band of ages, and weighted after."""
    table = selection.table
    unused = ~(table.population > 0).any(axis=0) & (table.population == 0).any(axis=0)
    missing = ~table.informative & (table.population != 0) & ~unused
    if selection.adds_diseases:
        missing = np.broadcast_to(missing.any(axis=table.dims.index("disease"), keepdims=True), table.shape)
    used = table.informative & ~missing
    low, high = (selection.total(np.where(used, bound, 0)) for bound in (table.low, table.high))
    people = selection.total(selection.denominators(np.where(used, table.population, 0)))
    gaps = selection.total(missing) > 0
    weights = np.divide(PER * selection.shares, people, out=np.zeros_like(people), where=people > 0)
    complete = (people > 0).any(axis=-1) & ~(gaps & (people == 0)).any(axis=-1)
    return RawRates(low, high, people, weights, complete, np.asarray(gaps.any(axis=-1)))
