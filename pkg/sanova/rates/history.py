"""Which periods are history, and which are only projected."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.rates.windows import Window


def projected_periods(table: CountTable) -> NDArray[np.bool_]:
    """For each period, whether it lies after the baseline or has no counts. Empty without periods."""
    return np.zeros(0, bool) if table.period_has_counts is None else ~table.period_has_counts


def history_within(table: CountTable, window: Window) -> Window | None:
    """From the window's first period that is not projected to its last."""
    seen = window[0] + np.flatnonzero(~projected_periods(table)[window[0] : window[1] + 1])
    return (int(seen[0]), int(seen[-1])) if len(seen) else None


def history_of(table: CountTable) -> CountTable:
    """Without the counts of the periods after the baseline, which the model has not seen."""
    projected = projected_periods(table)
    if not (projected & (False if table.period_has_counts is None else table.period_has_counts)).any():
        return table
    unseen = np.broadcast_to(
        projected.reshape([-1 if dim == "period" else 1 for dim in table.dims]), table.shape
    )
    return replace(
        table,
        low=np.where(unseen, np.nan, table.low),
        high=np.where(unseen, np.nan, table.high),
        totals=tuple(total for total in table.totals if not unseen.flat[total.cells].any()),
    )
