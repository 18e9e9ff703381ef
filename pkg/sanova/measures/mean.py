"""The mean of a measurement with normal errors. The table's `population` is 1 where there is one."""

import numpy as np

from sanova.counts.table import Grid
from sanova.measures.base import Flags, Measure
from sanova.rates.counts import Counts
from sanova.rates.direct import Direct
from sanova.rates.selection import Selection


class Mean(Measure):
    noun = "mean"
    is_ratio = has_cases = False
    denominator = "measurements"
    usual = "the mean"
    raw_title = "Observed"

    def title(self, selection: Selection) -> str:
        return "Smoothed mean"

    def weights(self, selection: Selection) -> Grid:
        return np.ones(1)

    def from_counts(self, selection: Selection, counts: Counts, interval: str) -> Direct:
        """One measurement says nothing of its own error, so it has no limits."""
        value = counts.cases / np.where(counts.has_data, counts.population, np.nan)
        return Direct(value, *[np.full(value.shape, np.nan)] * 5)

    def reference(self, selection: Selection) -> Grid:
        values = selection.table.low
        return np.resize(np.nanmean(values.reshape(-1, values.shape[-1]), axis=0), selection.shape[1])

    def is_reliable(self, selection: Selection, counts: Counts, median: Grid, width: Grid) -> Flags:
        return counts.has_data

    def rule(self, *, smoothed: bool) -> str:
        return ""
