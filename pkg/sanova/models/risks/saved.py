"""The table of a saved map, in the present format or an earlier one."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sanova.counts.periods import Timeline, order_periods
from sanova.counts.records import Notes
from sanova.counts.state import from_state
from sanova.counts.table import CountTable, Covariate, Grid
from sanova.errors import SanovaWarning
from sanova.geography.areas import Areas


def table_of(state: Mapping[str, Any], areas: Areas) -> CountTable:
    """Formats 1 and 2 hold grids of (area, period, disease) under "data", with no people but the trials."""
    if "table" in state:
        return from_state(state["table"])
    old = state["data"]
    periods = old["periods"]

    def grid(values: Grid) -> Grid:
        return values if periods else values[:, 0]

    labels = {"area": areas.ids, "period": periods, "disease": old["diseases"]}
    timeline = _timeline(periods) if periods else None
    return CountTable(
        family=old["family"],
        labels={dim: tuple(levels) for dim, levels in labels.items() if levels},
        low=grid(old["low"]),
        high=grid(old["high"]),
        population=grid(np.full(old["low"].shape, np.nan) if old["trials"] is None else old["trials"]),
        times=None if timeline is None else timeline.spans.mean(axis=1),
        times_are_years=timeline is None or timeline.in_years,
        period_edges=None if timeline is None else timeline.edges,
        covariates=tuple(
            Covariate(name, grid(old["covariates"][..., at]))
            for at, name in enumerate(old["covariate_names"])
        ),
        notes=tuple(old["notes"]),
        expected=grid(old["expected"]),
        base_rate=old["base_rate"],
        adjustment=old["adjustment"],
    )


def _timeline(periods: Sequence[object]) -> Timeline:
    """Those formats kept only the periods' labels, in order."""
    texts = [str(period) for period in periods]
    column = pd.Series(pd.Categorical(texts, texts, ordered=True), name="period")
    with warnings.catch_warnings(action="ignore", category=SanovaWarning):
        # Whatever there was to say of the periods was said when they were read for the fit.
        return order_periods(texts, column, Notes())
