"""`baseline=`: which periods are fitted, and which are projected from them."""

from dataclasses import replace
from typing import Any

import numpy as np

from sanova.counts.table import CountTable, Grid, HiddenTotal
from sanova.errors import InputError, counted
from sanova.rates.windows import read_window, window_label, years_of

# A line through fewer has no scatter from which to judge how far the future may stray.
_FEWEST_PERIODS = 3


def _from_period(table: CountTable, first: int) -> CountTable:
    axis = table.dims.index("period")

    def cut(grid: Any) -> Any:
        return (
            grid
            if grid.shape[axis] == 1
            else np.ascontiguousarray(grid[(slice(None),) * axis + (slice(first, None),)])
        )

    def later(values: Grid | None) -> Grid | None:
        return None if values is None else values[first:]

    kept, places = cut(np.arange(table.low.size).reshape(table.shape)).ravel(), np.full(table.low.size, -1)
    places[kept] = np.arange(len(kept))
    return replace(
        table,
        labels={dim: own[first:] if dim == "period" else own for dim, own in table.labels.items()},
        low=cut(table.low),
        high=cut(table.high),
        population=cut(table.population),
        times=later(table.times),
        period_edges=later(table.period_edges),
        covariates=tuple(replace(each, values=cut(each.values)) for each in table.covariates),
        totals=tuple(
            HiddenTotal(places[each.cells], each.total)
            for each in table.totals
            if places[each.cells].min() >= 0
        ),
    )


def with_baseline(table: CountTable, baseline: Any) -> CountTable:
    """The table from the baseline's first period on, knowing where the baseline ends."""
    if table.periods is None or table.period_has_counts is None:
        raise InputError("baseline= needs data over time. Name the column of periods as time=.")
    first, last = window = read_window(baseline, table.periods, years_of(table))
    name, with_counts = (
        window_label(window, table.periods),
        int(table.period_has_counts[first : last + 1].sum()),
    )
    if with_counts < _FEWEST_PERIODS:
        raise InputError(
            f"The baseline {name} has {counted(with_counts, 'period')} with counts, and a projection needs "
            f"{_FEWEST_PERIODS} or more. Start it earlier."
        )
    if last == len(table.periods) - 1:
        raise InputError(
            f"No period comes after the baseline {name}. End it earlier, or add rows with the populations of "
            "the periods to project."
        )
    note = f"The model was fitted to {name} alone, and the later periods are projected from it."
    if first:
        note += f" The table's {counted(first, 'earlier period')} took no part."
    table = _from_period(table, first) if first else table
    return replace(table, baseline_periods=last - first + 1, notes=(*table.notes, note))
