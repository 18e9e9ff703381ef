"""The units that are clearly worse than usual, at a false discovery rate."""

import math

import numpy as np
import pandas as pd

from sanova.answers.base import Columns, Finding
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import adjusted_p_values
from sanova.counts.table import Grid
from sanova.errors import InputError, require_probability
from sanova.measures.base import Flags

# Very sure areas leave room under the false discovery rate, which must not be filled with doubtful ones.
LEAST_PROBABILITY = 0.8


class HighAreas(Finding):
    """They are set against `threshold`, or else `above` times the usual value."""

    def __init__(
        self, estimates: Estimates, fdr: float, above: float = 1, threshold: float | None = None
    ) -> None:
        estimates.require_units("high_areas")
        require_probability("fdr", fdr)
        if isinstance(above, bool) or not isinstance(above, int | float) or not 0 < above < math.inf:
            raise InputError(f"above must be a ratio greater than 0, such as 1.2, not {above!r}.")
        super().__init__(estimates, estimates.level)
        self._fdr, self._above, self._threshold = fdr, above, threshold

    @property
    def listed(self) -> Flags:
        return np.asarray(self.columns["fdr"] <= self._fdr)

    def table(self) -> pd.DataFrame:
        """The surest come first. The index is that of the rows of the summary."""
        rows, worse = super().table(), self.estimates.measure.bad == "high"
        rows = rows[rows["fdr"] <= self._fdr]
        if "p_value" in rows:
            return rows.sort_values("p_value", kind="stable")
        return rows.sort_values(["p_exceeds", "median"], ascending=not worse, kind="stable")

    def _columns(self) -> Columns:
        estimates, is_high = self.estimates, self.estimates.measure.bad == "high"
        if not estimates.draws:
            whole = estimates.whole.direct
            # Where the whole map holds suppressed counts, it is taken at the bound that lists fewest.
            usual = np.where(np.isnan(whole.value), whole.high if is_high else whole.low, whole.value)
            if (fixed := estimates.measure.reference(estimates.selection)) is not None:
                usual = fixed
            p_values = estimates.direct.p_value(self._above * usual, above=is_high)
            tested = np.where(self._eligible() | np.isnan(p_values), p_values, 1)
            rates = np.column_stack([adjusted_p_values(column) for column in tested.T])
            return estimates.limits() | {"p_value": p_values, "fdr": rates}
        chances = estimates.p_exceeds(self._above, self._threshold)
        rates = false_discovery_rates(np.where(self._eligible(), chances if is_high else 1 - chances, np.nan))
        return estimates.limits() | {"p_exceeds": chances, "fdr": rates}

    def _eligible(self) -> Flags:
        """Neighbours alone do not make an area high: it needs data, and no fewer cases than expected."""
        counts, measure = self.estimates.counts, self.estimates.measure
        if not measure.has_cases:
            return counts.has_data
        lenient = min(1, self._threshold or (self._above if measure.bad == "high" else 1 / self._above))
        return counts.has_data & (counts.high.sum(axis=-1) >= lenient * counts.expected.sum(axis=-1))


def false_discovery_rates(p_exceeds: Grid) -> Grid:
    """For each unit of a (unit, map) array, the expected share of mistakes among all that are as sure.

    This is the rule of Newton and others (2004). A unit that is too doubtful to list gets NaN.
    """
    rates = np.full(p_exceeds.shape, np.nan)
    for column, chances in enumerate(p_exceeds.T):
        sure = chances >= LEAST_PROBABILITY
        doubts = np.sort(1 - chances[sure])
        listed = np.searchsorted(doubts, 1 - chances[sure], side="right")
        rates[sure, column] = np.cumsum(doubts)[listed - 1] / listed
    return rates
