"""`baseline=` and seasons, against what was planted."""

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova.models.rates import terms
from sanova.models.rates.periods import DRIFT_LIFE, periods
from tests.models.rates.tables import (
    AGES,
    LONGER,
    assert_near,
    by_area,
    counted,
    fit,
    people_of,
    rate_draws,
    raw_error,
)

YEARS = people_of(age=AGES, period=range(2010, 2021))


def test_the_past_has_the_same_prior_however_far_ahead_one_looks():
    times = np.arange(25.0)
    alone, ahead = periods(times[:20], np.ones(20)), periods(times, 1.0 * (times < 20), 20)
    for name in ("fine", "crossed", "fixed", "smoothed"):
        short, long = (getattr(each, name)[:, :20] for each in (alone, ahead))
        np.testing.assert_allclose(long.T @ long, short.T @ short, atol=1e-9)
    # The walk's later steps are as large as its earlier ones.
    steps = (np.diff(ahead.smoothed) ** 2).sum(axis=0)
    np.testing.assert_allclose(steps, steps[0])
    np.testing.assert_allclose(
        np.diff(ahead.slope)[20:] / np.diff(ahead.slope)[19:-1], np.exp(-1 / DRIFT_LIFE)
    )


def test_counts_outside_the_baseline_change_nothing_and_the_projection_holds_the_truth():
    truth = np.log(0.01) - 0.02 * (YEARS["period"] - 2015) + by_area(YEARS, 0.2)
    table, outside = counted(YEARS, np.exp(truth)), ~YEARS["period"].between(2011, 2018)
    shocked = table.assign(cases=table["cases"] * np.where(outside, 2, 1))
    calm, hit = (fit(each, baseline=(2011, 2018), **LONGER) for each in (table, shocked))
    assert calm.posterior.identical(hit.posterior)
    assert calm.table.periods[0] == 2011
    assert list(calm.table.projected) == [False] * 8 + [True] * 2
    assert len(calm._observed()) == (~outside).sum()
    assert any("1 earlier period took no part" in note for note in calm.notes)
    later = YEARS["period"] > 2018
    assert_near(
        np.log(rate_draws(hit, table[later])), truth[later], sd=raw_error(YEARS[later], np.exp(truth[later]))
    )
    widths = hit.rates(pool="area").summary().eval("upper / lower").to_numpy()
    assert widths[7] < widths[8] < widths[9]


@pytest.mark.parametrize(
    ("table", "baseline", "message"),
    [
        (YEARS, (2010, 2011), "needs 3 or more"),
        (YEARS, (2015, 2020), "No period comes after"),
        (YEARS, (1990, 2015), "1990"),
        (people_of(), (2010, 2015), "needs data over time"),
    ],
)
def test_a_baseline_that_cannot_serve_says_why(table, baseline, message):
    with pytest.raises(sanova.InputError, match=message):
        fit(counted(table), baseline=baseline)


@pytest.mark.parametrize("differing", [0, 0.15])
def test_seasons_are_projected_and_shared_as_far_as_they_agree(differing):
    months = pd.period_range("2016-01", "2019-12", freq="M")
    people = people_of(size=10_000, period=months.astype(str))
    wave = np.cos(2 * np.pi * (people["period"].str[-2:].astype(int) - 1) / 12)
    truth = np.log(0.01) + (0.3 + by_area(people, differing)) * wave
    table = counted(people, np.exp(truth))
    result, later = fit(table, baseline=(2016, 2018), **LONGER), people["period"] >= "2019"
    assert result.table.baseline_periods == 36
    assert_near(
        np.log(rate_draws(result, table[later])),
        truth[later],
        sd=raw_error(people[later], np.exp(truth[later])),
    )
    spread = np.hypot(
        *result.posterior["sd"].median(["chain", "draw"]).to_series().filter(like="area × season")
    )
    assert spread > 0.05 if differing else spread < 0.03


@pytest.mark.parametrize("winter_sd", [0.02, 0.2])
def test_winters_that_differ_widen_the_projection_of_winters_alone(winter_sd):
    months = pd.period_range("2010-01", "2019-12", freq="M")
    is_winter = months.month.isin([12, 1, 2])
    generator = np.random.default_rng(3)
    means = 1e4 * np.exp(generator.normal(0, np.where(is_winter, winter_sd, 0.02)))
    table = pd.DataFrame({"month": months.astype(str), "cases": generator.poisson(means), "people": 10**7})
    result = sanova.smooth_rates(
        table, cases="cases", population="people", time="month", baseline=(2010, 2018), seed=1
    )
    widths = np.log(result.summary().eval("upper / lower")).to_numpy()[-12:]
    ratio = widths[is_winter[-12:]].mean() / widths[~is_winter[-12:]].mean()
    # The truths are about 9 and 1, and a season's sd is learnt from 27 months, to about 15%.
    assert ratio > 4 if winter_sd > 0.1 else 0.5 < ratio < 2


def test_areas_may_have_large_shocks_in_the_past_and_only_ordinary_ones_in_a_projection():
    time = periods(np.arange(8.0), np.ones(8), 6)
    found = terms.area_terms([time], {"period": range(8)}, spatial=True, robust=True)
    limits = [-np.log(0.01) / term.priors[0].penalty for term in found.margins[-1].terms[-8:]]
    np.testing.assert_allclose(limits, [terms.INTERACTION_LIMIT] * 6 + [terms.PROJECTED_LIMIT] * 2)


@pytest.mark.parametrize("years", [4, 40])
def test_a_calm_year_has_the_same_step_however_long_the_series_is(years):
    time = periods(np.arange(float(years)), np.ones(years))
    table, names = terms.whole_map([time], np.zeros((1, 0, years)), robust=True)
    steps = np.sqrt((np.diff(time.smoothed) ** 2).sum(axis=0))
    np.testing.assert_allclose(table.priors[names.index("period")].knee * steps, terms.CALM_STEP_SD)
