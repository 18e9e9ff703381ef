"""A map's draws as relative risks and as rates, and the table of its estimates beside their data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.answers.estimates import Estimates
from sanova.answers.source import Source
from sanova.answers.summaries import LIMITS
from sanova.answers.summary import warn_of_conflicts
from sanova.counts.expected.intervals import smr_interval
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, require_probability
from sanova.geography.areas import Areas
from sanova.measures.mean import Mean
from sanova.measures.rate import Rate
from sanova.measures.risk import Risk
from sanova.models.risks.packing import MapDraws
from sanova.rates.draws import Draws
from sanova.rates.selection import PER, Positions, select
from sanova.rates.standards import Standard
from sanova.results.draws import warn_of_unstable_means


class _Cells:
    """The `CellRates` of a map: its estimates, times a factor for each disease."""

    def __init__(self, draws: MapDraws, factors: Grid | None = None) -> None:
        self.chains, self.draws = draws.shape[:2]
        self._estimates, self._factors = draws, factors

    def block(self, draws: slice, areas: Positions) -> Draws:
        values = self._estimates.of_areas(areas)
        values = values.reshape(-1, *values.shape[2:])[draws]
        return values if self._factors is None else values * self._factors.astype(np.float32)


def risk_estimates(data: CountTable, areas: Areas, draws: MapDraws) -> Estimates:
    """Pooled risks weigh by the expected counts, and pooled measurements alike."""
    is_normal = data.family == "normal"
    weights = np.where(data.informative, 1.0, np.nan) if is_normal else data.expected_counts
    table = replace(data, population=np.where(weights > 0, weights, np.nan))
    return Estimates(
        Source(table, areas, _Cells(draws)), Mean() if is_normal else Risk(), select(table, Standard("none"))
    )


def rate_estimates(data: CountTable, areas: Areas, draws: MapDraws) -> Estimates:
    if data.base_rate is None:
        raise InputError("Rates need populations, and this fit has none. Fit with population=.")
    table = replace(data, population=(data.expected_counts / data.base_rate).round(6), expected=None)
    source = Source(table, areas, _Cells(draws, data.base_rate))
    return Estimates(source, Rate(data.adjustment), select(table, Standard("none")))


def estimates_table(
    data: CountTable, estimates: Estimates, threshold: float | None, level: float
) -> pd.DataFrame:
    """A suppressed count shows its bounds, and never a value."""
    require_probability("level", level)
    observed, usable = data.observed, np.where(data.expected_counts > 0, data.expected_counts, np.nan)
    trials = data.population if data.family == "binomial" else None
    lower, upper = (
        (usable, usable) if data.family == "normal" else smr_interval(observed, usable, level, trials=trials)
    )
    columns = {"observed": observed, "expected": data.expected_counts, "smr": observed / usable}
    columns |= {"smr_lower": lower, "smr_upper": upper}
    columns |= {name: estimates.posterior(level)[name] for name in ("mean", "sd", *LIMITS)}
    columns["p_exceeds"] = estimates.p_exceeds(threshold=threshold)
    columns["status"] = np.select(
        [data.suppressed, np.isnan(observed)], ["suppressed", "missing"], "observed"
    )
    if data.suppressed.any():
        columns["count_low"] = np.where(data.suppressed, data.low, np.nan)
        columns["count_high"] = np.where(data.suppressed, data.high, np.nan)
    if data.base_rate is not None:
        for name, source in (("rate", "mean"), ("rate_lower", "lower"), ("rate_upper", "upper")):
            columns[name] = PER * data.base_rate * columns[source].reshape(data.shape)
    table = estimates.table(
        columns | ({"conflict": estimates.conflict} if estimates.measure.has_cases else {}) | estimates.marks
    )
    # A narrower interval says less about the tail.
    if level >= 0.95:
        warn_of_unstable_means(table, table[list(data.dims)])
    warn_of_conflicts(estimates)
    return table
