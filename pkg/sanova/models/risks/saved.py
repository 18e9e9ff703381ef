"""The table of a saved map, in the present format or an earlier one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sanova.counts.state import from_state
from sanova.counts.table import CountTable, Covariate, Grid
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
    times, numbered = None, not any(isinstance(period, str) for period in periods or ())
    if periods:
        times = np.array(periods if numbered else range(len(periods)), dtype=float)
    return CountTable(
        family=old["family"],
        labels={dim: tuple(levels) for dim, levels in labels.items() if levels},
        low=grid(old["low"]),
        high=grid(old["high"]),
        population=grid(np.full(old["low"].shape, np.nan) if old["trials"] is None else old["trials"]),
        times=times,
        times_are_years=numbered,
        covariates=tuple(
            Covariate(name, grid(old["covariates"][..., at]))
            for at, name in enumerate(old["covariate_names"])
        ),
        notes=tuple(old["notes"]),
        expected=grid(old["expected"]),
        base_rate=old["base_rate"],
        adjustment=old["adjustment"],
    )
