"""Windows of periods, and trends from draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sanova import InputError, SanovaWarning, direct_rates
from sanova.counts.table import CountTable
from tests.rates.planted import GammaCells, GammaFit, adjusted, planted


@pytest.fixture(scope="module")
def fit():
    return planted(6)[0]


def window(fit, first, last):
    people = fit.table.population[..., first : last + 1]
    cases = (fit.cells.values[..., first : last + 1] * people).sum(axis=-1, keepdims=True)
    return adjusted(fit, cases / people.sum(axis=-1, keepdims=True))[..., 0]


def test_windows_pool_their_own_periods(fit):
    pooled = fit.rates(periods=(2002, 2004), pool="period")
    np.testing.assert_allclose(
        pooled.summary()["median"], np.median(window(fit, 1, 2), axis=0).ravel(), rtol=2e-5
    )
    assert "in 2002 to 2004" in repr(pooled)
    moving = fit.rates(rolling=2).summary()
    assert moving["period"].unique().tolist() == ["2001 to 2002", "2002 to 2004", "2004 to 2008"]
    middle = moving[moving["period"] == "2002 to 2004"].drop(columns="period").reset_index(drop=True)
    pd.testing.assert_frame_equal(middle, pooled.summary(), rtol=1e-5)
    assert fit.rates(periods=(2004, None)).summary()["period"].unique().tolist() == [2004, 2008]


def test_two_windows_are_compared(fit):
    found = fit.ratio(period=((2004, 2008), "2001..2002"))
    np.testing.assert_allclose(
        found["median"], np.median(window(fit, 2, 3) / window(fit, 0, 1), axis=0).ravel(), rtol=2e-5
    )


def test_a_trend_runs_through_single_periods_that_have_counts(fit):
    pd.testing.assert_frame_equal(fit.rates(rolling=2).trend(), fit.trend())

    def edit(table):
        table.low[..., 3] = table.high[..., 3] = np.nan

    projected = planted(6, edit=edit)[0]
    pd.testing.assert_frame_equal(projected.trend(), projected.rates(periods=(2001, 2004)).trend())


def test_a_large_areas_trend_is_the_regressions():
    areas, years = 300, np.arange(2010, 2020)
    rates = 1e-2 * np.random.default_rng(0).lognormal(0, 0.02, (areas, len(years)))
    people, labels = np.full(rates.shape, 1e9), {"area": tuple(range(areas)), "period": tuple(years)}
    table = CountTable(
        "poisson", labels, (rates * people).round(), (rates * people).round(), people, times=years + 0.5
    )
    trend = GammaFit(table, GammaCells(table, 1e-2, 1, 2000, 1), None).trend()
    lines = [stats.linregress(years, np.log(row)) for row in rates]
    widths = [2 * stats.t.ppf(0.975, 8) * line.stderr for line in lines]
    np.testing.assert_allclose(np.log((100 + trend["upper"]) / (100 + trend["lower"])), widths, rtol=0.03)
    assert (trend["direction"] != "stable").mean() < 0.05 + 4 * np.sqrt(0.05 * 0.95 / areas)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.rates(periods=(2004, 2001)), "earlier period"),
        (lambda fit: fit.rates(periods=(2001, 2003)), "no period 2003"),
        (lambda fit: fit.rates(rolling=5), "4 periods"),
        (lambda fit: fit.rates(rolling=2, pool="period"), "either"),
        (lambda fit: fit.ratio(period=((2001, 2004), (2004, 2008))), "share periods"),
    ],
)
def test_bad_windows(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)


def test_a_year_stands_for_its_months_and_no_season_is_a_trend():
    months = pd.period_range("2014-07", "2019-12", freq="M")
    cases = (5000 * (1 + 0.3 * np.cos(2 * np.pi * months.month / 12))).to_numpy().round()
    table = pd.DataFrame({"month": months.astype(str), "cases": cases, "people": 1e6})
    columns = {"cases": "cases", "population": "people", "time": "month"}
    with pytest.warns(SanovaWarning, match="leaves out 6 periods"):
        assert direct_rates(table, **columns).trend()["median"].item() == pytest.approx(0, abs=1e-6)
    year = direct_rates(table, **columns, periods=(2016, 2016))
    assert year.summary()["period"].tolist() == [f"2016-{month:02}" for month in range(1, 13)]
    with pytest.warns(SanovaWarning, match="a season can pass for a trend"):
        year.trend()
