"""The answers against planted truths. The truth is drawn from the prior, so coverage should be nominal."""

import numpy as np
import pytest
from scipy import stats

from sanova.answers.high_areas import false_discovery_rates
from tests.rates.planted import YEARS, adjusted, planted

AREAS = 400
YEARLY = np.array([1.04, 0.97])[:, None] ** (np.array(YEARS) - YEARS[0])


@pytest.fixture(scope="module")
def world():
    """Women's rates rise by 4% a year, and men's start half as high again and fall by 3%."""
    return planted(AREAS, effect=YEARLY * np.array([[1], [1.5]]), prior_cases=60, draws=600)


def assert_covers(table, truth, *, at_least=False):
    held = (table["lower"] <= truth.ravel()) & (truth.ravel() <= table["upper"])
    # Four standard errors, counting only the areas as independent.
    slack = 4 * np.sqrt(0.95 * 0.05 / AREAS)
    assert held.mean() > 0.95 - slack
    assert at_least or held.mean() < 0.95 + slack


def test_rates(world):
    fit, truth = world
    assert_covers(fit.summary(), adjusted(fit, truth))


def test_trend_is_in_percent_a_year_with_uneven_years(world):
    fit, truth = world
    trend = fit.rates().trend()
    slopes = np.polyfit(YEARS, np.log(adjusted(fit, truth)).reshape(-1, 4).T, 1)[0]
    assert_covers(trend, 100 * np.expm1(slopes), at_least=True)
    for (_, rows), change in zip(trend.groupby("sex"), (4, -3), strict=True):
        assert rows["median"].mean() == pytest.approx(change, abs=4 * rows["median"].sem())
    wanted = np.select([trend["lower"] > 0, trend["upper"] < 0], ["rising", "falling"], "stable")
    assert trend["direction"].tolist() == wanted.tolist()
    assert fit.rates(pool="area").trend()["direction"].tolist() == ["rising", "falling"]


def test_ratio_and_difference(world):
    fit, truth = world
    rates, true = fit.rates(), adjusted(fit, truth)
    ratio = rates.ratio(sex=("male", "female"))
    assert list(ratio) == [
        "area",
        "period",
        "median",
        "lower",
        "upper",
        "p_exceeds",
        "raw",
        "raw_lower",
        "raw_upper",
        "conflict",
    ]
    assert_covers(ratio, true[:, 1] / true[:, 0])
    assert_covers(rates.difference(period=(2008, "2001")), true[..., 3] - true[..., 0])
    values = adjusted(fit, fit.cells.values)
    between = rates.ratio(area=("a007", "a002"))["median"]
    np.testing.assert_allclose(between, np.median(values[:, 7] / values[:, 2], axis=0).ravel(), rtol=1e-5)


def test_excess_is_over_the_whole_maps_rate_in_each_cell(world):
    fit, truth = world
    people = fit.table.population
    whole = (truth * people).sum(axis=0) / people.sum(axis=0)
    assert_covers(fit.rates().excess(), ((truth - whole) * people).sum(axis=1))
    early = fit.rates(ages=(0, 64), pool=["sex", "period"]).excess()
    assert_covers(early, ((truth - whole) * people)[:, :2].sum(axis=(1, 2, 3)))


def test_ranks(world):
    fit, truth = world
    ranks, true = fit.rates().ranks(), stats.rankdata(-adjusted(fit, truth), axis=0)
    assert_covers(ranks, true, at_least=True)
    np.testing.assert_allclose(ranks.groupby(["sex", "period"])["p_top_tenth"].sum(), AREAS / 10)
    likely = ranks["p_top_tenth"].to_numpy() > 0.5
    chances = ranks.loc[likely, "p_top_tenth"]
    error = np.sqrt((chances * (1 - chances)).sum())
    assert (true.ravel()[likely] <= AREAS / 10).sum() == pytest.approx(chances.sum(), abs=4 * error)


@pytest.mark.parametrize("above", [1, 1.05])
def test_high_areas_hold_their_false_discovery_rate(above):
    fit, truth = planted(AREAS, prior_cases=8)
    people = fit.table.population
    whole = adjusted(fit, (truth * people).sum(axis=0) / people.sum(axis=0))
    rows = fit.summary().assign(high=(adjusted(fit, truth) > above * whole).ravel())
    listed = fit.rates().high_areas(above=above).merge(rows[["area", "sex", "period", "high"]])
    assert len(listed) > 100
    assert 1 - listed["high"].mean() < 0.05 + 4 * np.sqrt(0.05 * 0.95 / len(listed))
    assert listed["p_exceeds"].is_monotonic_decreasing


def test_a_planted_area_is_found():
    effect = np.ones((40, 1, 1, 1))
    effect[5] = 1.6
    rates = planted(40, effect=effect, prior_cases=5000)[0].rates(pool=["sex", "period"])
    assert rates.high_areas()["area"].tolist() == ["a005"]
    assert rates.ranks().iloc[5].tolist() == ["a005", 1, 1, 1, 1]


def test_the_false_discovery_rate_treats_ties_alike_and_lists_no_doubtful_area():
    rates = false_discovery_rates(np.array([[0.9, 1, 0.9, 0.7, np.nan]]).T).ravel()
    np.testing.assert_allclose(rates, [0.2 / 3, 0, 0.2 / 3, np.nan, np.nan])


def test_reliability_recovers_the_weight_of_the_prior():
    prior, draws = 6, 4000
    table = planted(6, prior_cases=prior, size=3000, draws=draws)[0].rates(by_age=True).reliability()
    shape = prior + table["cases"]
    # The log of a gamma has the variance trigamma(shape), which is close to 1 / (shape - 1/2).
    error = (table["cases"] + table["borrowed"]) / (shape - 0.5) - 1
    assert abs(error[table["borrowed"] > 0].median()) < 4 * 1.25 * np.sqrt(2.4 / draws / len(table))
    np.testing.assert_allclose(table["own_share"], table["cases"] / (table["cases"] + table["borrowed"]))
    # A gamma's median exceeds the width of its interval from a shape of about 16.
    assert table.loc[shape >= 21, "reliable"].all() and not table.loc[shape <= 12, "reliable"].any()
