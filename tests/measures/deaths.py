"""Tables of deaths from all causes, whose true rates are known."""

import numpy as np
import pandas as pd

from sanova.counts.build import read_counts
from sanova.counts.request import CountRequest
from tests.rates.planted import GammaCells, GammaFit

STARTS = np.array([0, 1, *range(5, 95, 5)])
AGES = ["0", "1-4", *(f"{start}-{start + 4}" for start in STARTS[2:-1]), "90+"]
RATES = np.r_[4e-3, 2e-4 + 3e-5 * np.exp(0.095 * (STARTS[1:] + 2.5))]
SHARES = np.r_[1, 4, np.full(13, 5.5), 5, 4, 3, 2, 1] / 91.5
COLUMNS = {"area": "area", "cases": "deaths", "population": "people", "age": "age"}


def deaths(risks=(1.0,), size=100_000, years=(2020,), seed=0, ids=None, change=1.0):
    """A row for each area, age, sex and year. Men have 1.4 times the rate, and it changes each year."""
    ids = ids or [f"a{at:03}" for at in range(len(risks))]
    index = pd.MultiIndex.from_product([ids, AGES, ["f", "m"], years], names=["area", "age", "sex", "year"])
    rate = np.einsum("a,g,s,t->agst", risks, RATES, [1, 1.4], change ** np.arange(len(years)))
    people = np.broadcast_to((size * SHARES / 2).round()[:, None, None], rate.shape)
    cases = np.random.default_rng(seed).poisson(rate * people)
    return pd.DataFrame(
        {"deaths": cases.ravel(), "people": people.ravel(), "rate": rate.ravel()}, index
    ).reset_index()


def exact_fit(rows, prior_cases=0.5, areas=None, **others):
    """Each cell's posterior is a gamma, about the usual rate of its age."""
    table = read_counts(rows, areas, CountRequest(**COLUMNS, by="sex", **others))
    prior = RATES.reshape(-1, *[1] * (len(table.shape) - 2)) * 1.2
    return GammaFit(table, GammaCells(table, prior, prior_cases, 400, 1), areas=areas)


def plain_life_table(rates):
    """At birth, by following the survivors down the table."""
    alive, years = 1.0, 0.0
    for start, width, rate in zip(STARTS, np.diff(STARTS), rates, strict=False):
        share = 0.5 if start else 0.1
        dying = alive * width * rate / (1 + width * (1 - share) * rate)
        alive, years = alive - dying, years + width * (alive - dying + share * dying)
    return years + alive / rates[-1]
