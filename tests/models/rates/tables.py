"""Small tables of counts with known rates, and short fits to them."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import sanova
from tests.models.risks.cases import FALSE_ALARM, archipelago

AREAS = archipelago()
AGES = ["0-44", "45-64", "65+"]
SHORT = {"seed": 1, "chains": 2, "draws": 100, "thin": 1, "warmup": 150}
# For the tests that set an estimate against the truth.
LONGER = {"draws": 400, "thin": 2, "warmup": 300}


def people_of(areas=AREAS.ids, size=4000, **levels):
    """A row for each cell, with uneven populations that diseases share."""
    levels = levels if areas is None else {"area": areas, **levels}
    table = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    shared = [name for name in levels if name != "disease"]
    group = table.groupby(shared).ngroup().to_numpy() if shared else np.zeros(len(table), int)
    sizes = np.random.default_rng(0).integers(size // 2, 3 * size // 2, group.max() + 1)
    return table.assign(population=sizes[group])


def counted(people, rate=0.01):
    """`rate` is per person: one number, or one for each row."""
    return people.assign(cases=np.random.default_rng(1).poisson(people["population"] * rate))


def by_area(table, sd, seed=2):
    """For each row, its area's independent effect. They have a mean of 0 and exactly this spread."""
    codes, ids = pd.factorize(table["area"])
    return sd * stats.zscore(np.random.default_rng(seed).normal(size=len(ids)), ddof=1)[codes]


def hidden(table):
    return table.assign(cases=table["cases"].astype(object).mask(table["cases"].between(1, 9), "*"))


def fit(table, areas=AREAS, **options):
    """Columns play the parts that their names suggest. The chains may not have converged."""
    parts = {"area": "area", "age": "age", "time": "period", "disease": "disease"}
    roles = {part: column for part, column in parts.items() if column in table}
    roles |= {"by": [name for name in ("sex", "race") if name in table] or None}
    with warnings.catch_warnings(action="ignore", category=sanova.ConvergenceWarning):
        return sanova.smooth_rates(
            table, areas, cases="cases", population="population", **(roles | SHORT | options)
        )


def rate_draws(result, table):
    """(draw, row of the table)."""
    cells = {dim: table[dim].to_xarray() for dim in result.table.dims if dim in table}
    draws = result.posterior["rate"].compute().sel(cells).transpose("chain", "draw", ...)
    return draws.to_numpy().reshape(-1, len(table)).astype(float)


def assert_near(draws, truth, *, sd):
    """No truth lies further from its posterior than chance allows among so many, and none is too wide.

    `sd` is the standard error of a plain estimate, such as a cell's own count gives. On average a model may
    be as unsure as that, and a quarter more for having to learn its variances.
    """
    distance = np.abs(draws.mean(axis=0) - np.asarray(truth)) / draws.std(axis=0)
    assert distance.max() < stats.norm.isf(FALSE_ALARM / 2 / distance.size)
    assert np.sqrt(np.mean(draws.var(axis=0) / np.asarray(sd) ** 2)) < 1.25


def raw_error(people, rate):
    """Of the log of each row's own rate."""
    return (people["population"].to_numpy() * np.asarray(rate)) ** -0.5
