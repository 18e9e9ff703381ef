"""Which periods are history, and which are only projected."""

import numpy as np
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.rates.windows import Window


def projected_periods(table: CountTable) -> NDArray[np.bool_]:
    """For each period, whether it lies after the baseline or has no counts. Empty without periods."""
    return np.zeros(0, bool) if (projected := table.projected) is None else projected


def history_within(table: CountTable, window: Window) -> Window | None:
    """From the window's first period that is not projected to its last."""
    seen = window[0] + np.flatnonzero(~projected_periods(table)[window[0] : window[1] + 1])
    return (int(seen[0]), int(seen[-1])) if len(seen) else None
