"""Check direct life expectancy against a plain life table in R."""

import numpy as np
from scipy import special

from sanova.errors import InputError
from sanova.measures.life_expectancy import LifeExpectancy
from sanova.measures.life_table import share_lived
from sanova.models.base import estimates_of
from sanova.models.direct import DirectEstimates
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.direct import rows_with_values


def checks(result: DirectEstimates, *, posterior: bool) -> Checks:
    """Every estimate that has a value, with its upper limit. R is given Chiang's a."""
    estimates, table = estimates_of(result), result.summary()
    selection, measure = estimates.selection, estimates.measure
    assert isinstance(measure, LifeExpectancy)
    if selection.by_age:
        raise InputError("Life expectancy is checked at one age at a time. Give at=, and leave out by_age=.")
    known, names, left_out = rows_with_values(table, "median", result.dims)
    deaths, people = (
        grid.reshape(len(table), -1)[known] for grid in (estimates.counts.low, estimates.counts.people)
    )
    years, starts = people * (selection.table.years_per_unit or 1), measure.starts(selection)
    lived = np.zeros(deaths.shape)
    for at, width in enumerate(np.diff(starts)):
        lived[:, at] = share_lived(starts[at], width, deaths[:, at] / years[:, at])
    value, error = call_r(
        "indicators", "life_expectancy", deaths=deaths, years=years, starts=starts, lived=lived
    ).T
    upper = value + special.ndtri((1 + result.level) / 2) * error
    return [
        exact("life expectancy", table.loc[known, "median"], value, names),
        exact("upper", table.loc[known, "upper"], upper, names),
        *left_out,
    ]
