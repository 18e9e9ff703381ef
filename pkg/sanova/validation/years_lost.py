"""Check direct years of life lost against plain sums in R."""

import numpy as np

from sanova.measures.years_lost import YearsLost, usual_bands
from sanova.models.base import estimates_of
from sanova.models.direct import DirectEstimates
from sanova.rates.selection import PER
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.direct import rows_with_values


def checks(result: DirectEstimates, *, posterior: bool) -> Checks:
    """Every estimate that has a value."""
    estimates, table = estimates_of(result), result.summary()
    selection, measure, counts = estimates.selection, estimates.measure, estimates.counts
    assert isinstance(measure, YearsLost)
    known, names, left_out = rows_with_values(table, "median", result.dims)
    members, middles = selection.members, np.zeros(counts.low.shape)
    age = np.unravel_index(members.cell, selection.table.shape[1:])[0]
    middles[:, members.column, members.band] = np.asarray(selection.table.age_edges).mean(axis=1)[age]
    grids = {"deaths": counts.low, "people": counts.people, "middles": middles}
    band, shares = usual_bands(selection)
    theirs = call_r(
        "indicators",
        "years_lost",
        **{name: grid.reshape(len(table), -1)[known] for name, grid in grids.items()},
        before=measure.before,
        band=band,
        shares=shares,
    )
    return [exact("years lost", table.loc[known, "median"], PER * np.asarray(theirs), names), *left_out]
