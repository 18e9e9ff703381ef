"""The estimates themselves, and how far each can be trusted."""

import numpy as np
import pandas as pd

from sanova.answers.base import RAW, Answer, Columns, row_label
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import LIMITS
from sanova.errors import counted, warn
from sanova.rates.history import history_within
from sanova.rates.windows import window_label


class Summary(Answer):
    def _columns(self) -> Columns:
        estimates, counts = self.estimates, self.estimates.counts
        columns: Columns = {"cases": counts.cases, estimates.measure.denominator: counts.population}
        columns |= estimates.measure.totals(estimates.selection, counts)
        if not estimates.draws:
            return columns | estimates.limits(self.level) | {"reliable": estimates.reliable} | counts.bounds
        columns |= zip(RAW, (estimates.direct.value, *estimates.direct.limits(self.level)), strict=True)
        columns |= {name: estimates.posterior(self.level)[name] for name in ("mean", "sd", *LIMITS)}
        return columns | {
            "p_exceeds": estimates.p_exceeds(),
            "reliable": estimates.reliable,
            "conflict": estimates.conflict,
            **estimates.marks,
        }

    def table(self) -> pd.DataFrame:
        table = super().table()
        warn_of_conflicts(self.estimates)
        selection = self.estimates.selection
        is_pool = "period" in selection.pooled and self.estimates.projected.any()
        if is_pool and (history := history_within(selection.table, selection.span)):
            fitted = window_label(history, selection.table.labels["period"])
            warn(
                "This pool joins periods that were fitted with others that are only projected, and so is "
                f"marked as projected. The fitted ones are {fitted}."
            )
        return table


class Reliability(Answer):
    # The own share, times what the interval is worth, is the count itself.
    is_public = False

    def __init__(self, estimates: Estimates) -> None:
        estimates.require_cases("reliability")
        super().__init__(estimates, estimates.level)

    def _columns(self) -> Columns:
        estimates, counts = self.estimates, self.estimates.counts
        cases = np.where(counts.has_data & ~estimates.projected, counts.cases, 0)
        columns = {"reliable": estimates.reliable, "cases": cases}
        if not estimates.draws:
            return columns
        worth = estimates.posterior()["information"]
        if not estimates.measure.counts_cases_alike:
            # The relative variance of the direct estimate is then not 1 over its cases.
            direct, median = estimates.direct, estimates.posterior()["median"]
            relative = np.fmax(
                direct.low_variance / np.maximum(direct.low, median) ** 2, direct.per_case / median
            )
            worth = worth * np.maximum(cases, 1) * relative
        columns |= {"borrowed": np.maximum(worth - cases, 0), "own_share": np.minimum(cases / worth, 1)}
        return columns | estimates.marks


def warn_of_conflicts(estimates: Estimates) -> None:
    if estimates.conflict.any():
        nouns = (f"smoothed {each}" for each in (estimates.measure.noun, estimates.measure.plural))
        rows = estimates.table({})[estimates.conflict.ravel()]
        named = "; ".join(row_label(row) for _, row in rows.head(3).iterrows()) or "the whole map"
        warn(
            f"The counts reject {counted(len(rows), *nouns)} "
            f"({named}{'; and others' * (len(rows) > 3)}), so the model has overruled the data there. "
            "Each is marked in the column conflict, and is not reliable. See the raw value beside it, "
            "and surprises()."
        )
