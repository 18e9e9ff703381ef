import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import sanova
from sanova.models.rates.api import smooth_rates
from sanova.simulate import from_fit, rate_table
from tests.models.risks.cases import archipelago

AREAS = archipelago()
LEVELS = {"area": AREAS.ids, "age": ["0-44", "45-64", "65+"], "sex": ["f", "m"], "period": [2018, 2019, 2021]}
PEOPLE = pd.MultiIndex.from_product(LEVELS.values(), names=list(LEVELS)).to_frame(index=False)
PEOPLE["population"] = 4000 + 37 * np.arange(len(PEOPLE))
ROLES = {
    "area": "area",
    "cases": "cases",
    "population": "population",
    "age": "age",
    "by": "sex",
    "time": "period",
}


def assert_chi_squared(statistic, degrees):
    assert 1e-4 < stats.chi2.sf(statistic, degrees) < 1 - 1e-4


def assert_counts_follow_rates(table, binomial=False):
    chance = table["rate"] / 100_000
    mean = table["population"] * chance
    assert_chi_squared(((table["cases"] - mean) ** 2 / (mean * (1 - binomial * chance))).sum(), len(table))


def test_counts_follow_the_true_rates_and_the_seed_repeats_them():
    typical = PEOPLE["age"].map({"0-44": 500, "45-64": 900, "65+": 4000})
    table = rate_table(PEOPLE, AREAS, rate=typical, cell_sd=0.1, seed=1)
    assert_counts_follow_rates(table)
    assert_frame_equal(table, rate_table(PEOPLE, AREAS, rate=typical, cell_sd=0.1, seed=1))
    flat = rate_table(PEOPLE, AREAS, rate=typical, area_sd=0, interaction_sd=0)
    np.testing.assert_allclose(flat["rate"], typical)


@pytest.mark.parametrize(("column", "degrees"), [("period", 1), ("race", 2)])
def test_each_term_has_the_spread_that_was_asked_for(column, degrees):
    people = pd.MultiIndex.from_product([range(2000), [1, 2, 5]], names=["area", column]).to_frame(
        index=False
    )
    table = rate_table(people.assign(population=1), rate=1, area_sd=0.3, interaction_sd=0.1, seed=2)
    logs = np.log(table["rate"].to_numpy()).reshape(2000, 3)
    level, rest = logs.mean(axis=1), logs - logs.mean(axis=1, keepdims=True)
    assert_chi_squared((level**2).sum() / 0.3**2, 2000)
    assert_chi_squared(degrees * (rest**2).mean(axis=1).sum() / 0.1**2, 2000 * degrees)
    assert np.linalg.matrix_rank(rest, tol=1e-8) == degrees


def test_the_spatial_share_makes_neighbours_alike_whatever_the_order_of_the_rows():
    chain = sanova.Areas.from_pairs([(area, area + 1) for area in range(499)])
    people = pd.DataFrame({"area": np.random.default_rng(0).permutation(500), "population": 1})
    for spatial, least, most in ((1, 0.9, 1), (0, -4 / 500**0.5, 4 / 500**0.5)):
        table = rate_table(people, chain, rate=1, spatial=spatial, seed=3).sort_values("area")
        assert least < np.log(table["rate"]).autocorr() < most


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_new_counts_come_from_one_draw_of_a_fit(family):
    table = rate_table(PEOPLE, AREAS, rate=30_000, seed=4)
    fit = smooth_rates(table, AREAS, **ROLES, family=family, seed=1, chains=2, draws=20, thin=1, warmup=100)
    new = from_fit(fit, seed=5)
    assert_counts_follow_rates(new, family == "binomial")
    draws = fit.posterior["rate"].to_numpy().reshape(40, -1)
    assert np.isclose(draws, new["rate"].to_numpy() / 100_000).all(axis=1).sum() == 1
    both = new.astype({"period": int}).merge(table, on=[*LEVELS, "population"], suffixes=("", "_true"))
    assert len(both) == len(table)
    assert np.corrcoef(both["rate"], both["rate_true"])[0, 1] > 0.9


@pytest.mark.parametrize(
    ("people", "options", "message"),
    [
        (PEOPLE.drop(columns="population"), {}, "population"),
        (PEOPLE.drop(columns="sex"), {}, "one row for each"),
        (PEOPLE.assign(population=-1), {}, "0 or more"),
        (PEOPLE.replace({"area": {AREAS.ids[0]: "nowhere"}}), {}, "nowhere"),
        (PEOPLE, {"rate": [1, 2]}, "rate must"),
        (PEOPLE, {"spatial": 2}, "between 0 and 1"),
        (PEOPLE, {"cell_sd": -1}, "cell_sd"),
        (PEOPLE, {"area_sd": 100}, "would pass"),
    ],
)
def test_bad_input_is_named(people, options, message):
    with pytest.raises(sanova.InputError, match=message):
        rate_table(people, AREAS, **{"rate": 1, "seed": 1} | options)


def test_only_a_fit_of_rates_gives_new_counts():
    with pytest.raises(sanova.InputError, match="smooth_rates"):
        from_fit(PEOPLE)
