"""A table of counts as parallel arrays, with one record for each combination of levels that it has."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.errors import counted, listing, warn
from sanova.tables.table import Table

Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]
Values = NDArray[np.float64]
Role = Literal["area", "age", "by", "stratum", "period", "disease"]


class Notes(list[str]):
    """All that was done to the input, in plain sentences."""

    def warn(self, message: str) -> None:
        """Note something that may make the result wrong, and warn of it."""
        self.append(message)
        warn(message)


@dataclass(frozen=True)
class Dimension:
    """One way of dividing the counts. `header` is None where no column holds it; an empty label is ""."""

    role: Role
    header: Hashable | None
    labels: tuple[Any, ...]
    codes: Codes

    @property
    def name(self) -> str:
        return str(self.header) if self.role in ("by", "stratum") else self.role

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def used(self) -> Mask:
        """The levels that some record has."""
        return np.bincount(self.codes, minlength=self.size) > 0

    def with_levels(self, levels: Sequence[int] | Codes) -> "Dimension":
        """Only these levels, in this order. No record may have another."""
        recode = np.full(self.size, -1)
        recode[levels] = np.arange(len(levels))
        return replace(self, labels=tuple(self.labels[at] for at in levels), codes=recode[self.codes])


@dataclass(frozen=True)
class HiddenSums:
    """Bounds on the sums of suppressed records. `group` is each record's sum, or -1."""

    group: Codes
    low: Values
    high: Values


@dataclass(frozen=True)
class Records:
    """The first dimension is always the area, and the last the disease.

    Attributes:
        row: The position in `table` that each record came from; -1 for one that has no row.
        population: The trials, for binomial counts.
        sums: What published totals say of the suppressed counts, the finest first.
    """

    table: Table
    dims: tuple[Dimension, ...]
    row: Codes
    low: Values
    high: Values
    expected: Values | None
    population: Values | None
    sums: tuple[HiddenSums, ...] = ()

    @property
    def area(self) -> Dimension:
        return self.dims[0]

    @property
    def disease(self) -> Dimension:
        return self.dims[-1]

    @property
    def has_count(self) -> Mask:
        return ~np.isnan(self.low)

    def having(self, *roles: Role) -> list[Dimension]:
        return [dim for dim in self.dims if dim.role in roles]

    def without(self, other: Dimension) -> list[Dimension]:
        return [dim for dim in self.dims if dim is not other]

    def replacing(self, old: Dimension, new: Dimension) -> "Records":
        return replace(self, dims=tuple(new if dim is old else dim for dim in self.dims))

    def keeping(self, dim: Dimension, levels: Codes) -> "Records":
        """Only these levels of a dimension, and their records."""
        place = next(at for at, own in enumerate(self.dims) if own is dim or own.name == dim.name)
        kept = self.take(np.isin(self.dims[place].codes, levels))
        return kept.replacing(kept.dims[place], kept.dims[place].with_levels(levels))

    def with_counts(self, chosen: Mask, counts: Values) -> "Records":
        """With other counts, or NaN, in some records, which are then no part of any total."""
        apart = (
            replace(self._sums_without(sums, chosen, ~chosen), group=np.where(chosen, -1, sums.group))
            for sums in self.sums
        )
        low, high = (np.where(chosen, counts, bound) for bound in (self.low, self.high))
        return replace(self, low=low, high=high, sums=tuple(apart))

    def added_up(self) -> "Records":
        """One record for each combination of levels, before there are populations. Totals' sums are lost."""
        cell, size = combine(self.dims)
        order = np.lexsort((-self.row, cell))
        merged = replace(self, sums=()).take(order[np.searchsorted(cell[order], np.arange(size))])
        low, high = (
            np.asarray(np.bincount(cell, bound, size), dtype=float) for bound in (self.low, self.high)
        )
        return replace(merged, low=low, high=high)

    def take(self, chosen: Mask | Codes) -> "Records":
        """Some of the records, or all in another order. The dimensions keep their levels."""
        if chosen.dtype == bool and chosen.all():
            return self
        gone = np.ones(len(self.row), dtype=bool)
        gone[chosen] = False
        return Records(
            table=self.table,
            dims=tuple(replace(dim, codes=dim.codes[chosen]) for dim in self.dims),
            row=self.row[chosen],
            low=self.low[chosen],
            high=self.high[chosen],
            expected=None if self.expected is None else self.expected[chosen],
            population=None if self.population is None else self.population[chosen],
            sums=tuple(self._sums_without(sums, gone, chosen) for sums in self.sums),
        )

    def followed_by(self, others: "Records") -> "Records":
        """With other records of the same table and levels. Neither has sums yet."""

        def joined(ours: Values | None, theirs: Values | None) -> Values | None:
            return None if ours is None else np.r_[ours, theirs]

        pairs = zip(self.dims, others.dims, strict=True)
        return Records(
            table=self.table,
            dims=tuple(replace(ours, codes=np.r_[ours.codes, theirs.codes]) for ours, theirs in pairs),
            row=np.r_[self.row, others.row],
            low=np.r_[self.low, others.low],
            high=np.r_[self.high, others.high],
            expected=joined(self.expected, others.expected),
            population=joined(self.population, others.population),
        )

    def rows(self, chosen: Mask) -> Mask:
        """The table's rows behind some records."""
        rows = np.zeros(len(self.table.frame), dtype=bool)
        rows[self.row[chosen & (self.row >= 0)]] = True
        return rows

    def where(self, chosen: Mask) -> str:
        """The rows and areas behind some records, for a message."""
        rows = self.rows(chosen)
        place = self.table.rows(rows) if rows.any() else counted(int(chosen.sum()), "absent row")
        if self.area.header is None:
            return place
        areas = [self.area.labels[at] for at in np.unique(self.area.codes[chosen])]
        return f"{place} ({'area' if len(areas) == 1 else 'areas'} {listing(areas, most=5)})"

    def contents(self, chosen: Mask) -> str:
        """What is lost with some records, so that the reader can judge whether it matters."""
        hidden = chosen & (self.low < self.high)
        cases = counted(round(np.nansum(self.low[chosen & ~hidden])), "case")
        return cases + (f" and {counted(int(hidden.sum()), 'suppressed count')}" if hidden.any() else "")

    def _sums_without(self, sums: HiddenSums, gone: Mask, chosen: Mask | Codes) -> HiddenSums:
        lost = gone & (sums.group >= 0)
        least, most = (np.bincount(sums.group[lost], x[lost], len(sums.low)) for x in (self.low, self.high))
        return HiddenSums(sums.group[chosen], np.maximum(sums.low - most, 0), sums.high - least)


def combine(dims: Sequence[Dimension]) -> tuple[Codes, int]:
    """Number the combinations of levels that occur, in order: each record's number, and how many."""
    key, size = np.zeros(len(dims[0].codes), dtype=np.int64), 1
    for dim in dims:
        if size * dim.size >= 2**62:
            key, seen = pd.factorize(key, sort=True)
            size = len(seen)
        key, size = key * dim.size + dim.codes, size * dim.size
    if size <= 4 * len(key):
        occurs = np.bincount(key, minlength=size) > 0
        return (np.cumsum(occurs) - 1)[key], int(occurs.sum())
    codes, seen = pd.factorize(key, sort=True)
    return codes, len(seen)
