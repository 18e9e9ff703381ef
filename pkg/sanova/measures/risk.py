"""Relative risks: cases over those expected. The table's `population` holds the expected counts."""

import numpy as np

from sanova.counts.table import Grid
from sanova.measures.base import FEWEST_CASES, FEWEST_PEOPLE, Flags, Measure
from sanova.rates.counts import Counts
from sanova.rates.selection import PER, Selection


class Risk(Measure):
    noun = "relative risk"
    denominator = "expected"
    usual = "a relative risk of 1"
    raw_title = "Observed / expected"

    def describe(self, selection: Selection) -> str:
        adjustment = selection.table.adjustment
        return "Relative risks" + (f", adjusted for {adjustment}" if adjustment else "")

    def is_crude(self, selection: Selection) -> bool:
        return selection.table.adjustment is None

    def weights(self, selection: Selection) -> Grid:
        return np.ones(1)

    def reference(self, selection: Selection) -> Grid:
        return np.ones(selection.shape[1])

    def has_evidence(self, selection: Selection, counts: Counts) -> Flags:
        """Where only expected counts were given, enough of them stand for enough people."""
        expected = counts.people.sum(axis=-1)
        enough = np.maximum(expected, counts.low.sum(axis=-1)) >= FEWEST_CASES
        base_rate = _base_rate(selection)
        return enough if base_rate is None else enough | (expected >= (FEWEST_PEOPLE - 1e-6) * base_rate)

    def rule(self, *, smoothed: bool) -> str:
        return super().rule(smoothed=smoothed).replace(" cases.", " cases, counted or expected.", 1)

    def beside(self, selection: Selection, median: Grid) -> dict[str, Grid]:
        base_rate = _base_rate(selection)
        return {} if base_rate is None else {"rate": PER * base_rate * median}


def _base_rate(selection: Selection) -> Grid | None:
    """For each column. The disease is the last dimension."""
    base_rate = selection.table.base_rate
    return None if base_rate is None else np.resize(base_rate, selection.shape[1])
