"""Periods have a length, may be partial, and may be written with two digits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sanova import InputError, SanovaWarning
from sanova.counts.partial import shortfall
from tests.counts.registry import assert_same_counts, read, registry

pytestmark = pytest.mark.filterwarnings("error")
WEEKS = [f"2019-W{week:02}" for week in range(1, 53)]


def days(first, periods, step):
    return list(pd.date_range(first, periods=periods, freq=step).strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("labels", "per_time", "in_a_year", "length"),
    [
        ([2001, 2002, 2003], "a year", None, 1),
        (["2001-2005", "2006-2010"], "person-years", None, 5),
        (WEEKS, "a week", 52, 7 / 365.2425),
        (days("2020-01-05", 30, "7D"), "a week", 52, 7 / 365.2425),
        (days("2020-01-01", 14, "MS"), "a month", 12, 1 / 12),
        (days("2020-01-31", 14, "ME"), "a month", 12, 1 / 12),
        (days("2020-01-01", 6, "QS"), "a quarter", 4, 1 / 4),
        (days("2020-12-31", 3, "YE"), "a year", None, 1),
    ],
)
def test_periods_know_their_length_and_rates_their_unit(labels, per_time, in_a_year, length):
    rows = registry(year=labels)
    table, yearly = read(rows), read(rows, population_is="people")
    assert (table.per_time, table.periods_per_year, yearly.time_unit) == (per_time, in_a_year, "year")
    assert_allclose(table.period_lengths, length)
    assert_allclose(yearly.population, table.population * length)


def test_the_place_in_the_year_and_the_periods_without_counts():
    rows = registry(year=["2019 Q4", "2020 Q1", "2020 Q2"])
    table = read(rows.assign(cases=rows["cases"].mask(rows["year"] == "2020 Q2")))
    assert_allclose(table.place_in_year, [7 / 8, 1 / 8, 3 / 8])
    assert table.period_has_counts.tolist() == [True, True, False]


def test_one_years_people_for_several_years_warn_and_can_be_multiplied():
    counts, people = (
        registry(year=["1979-1983", "1984-1986"]).drop(columns="pop"),
        registry().drop(columns="cases"),
    )
    with pytest.warns(SanovaWarning, match='3 to 5 years long.*population_is="people"'):
        read(counts, population=people, partial="keep")
    expected = np.outer(people["pop"], [5, 3])
    yearly = people.merge(pd.DataFrame({"year": range(1979, 1987)}), how="cross")
    middles = yearly[yearly["year"].isin([1981, 1985])]
    for table, kind in ((people, "people"), (middles, "people"), (yearly, "people"), (yearly, "person-time")):
        found = read(counts, None, population=table, population_is=kind, partial="keep")
        assert_allclose(found.population, expected)
    with pytest.warns(SanovaWarning, match="5 years long"):
        read(counts[counts["year"] == "1979-1983"], population=people)
    with pytest.raises(InputError, match="needs the length of each period"):
        read(registry(), population_is="people")


def test_weeks_take_the_people_of_their_year():
    people = registry(year=[2019, 2020]).drop(columns="cases")
    table = read(
        registry(year=["2019-W52", "2020-W01"]).drop(columns="pop"), None, population=people, partial="keep"
    )
    assert_array_equal(table.population.ravel(), people["pop"])


def test_years_of_two_digits_run_through_the_century():
    rows = registry(year=range(1996, 2004))
    for short in (rows["year"] % 100, rows["year"].astype(str).str[2:]):
        with pytest.warns(SanovaWarning, match="two digits"):
            assert_same_counts(read(rows.assign(year=short)), read(rows))
    assert (
        read(registry(year=[0, 7, 14, 90]).rename(columns={"year": "day"}), time="day").labels["period"][0]
        == 0
    )


@pytest.mark.parametrize("code", [9999, 0, "Unknown"])
def test_a_code_for_an_unknown_year_is_no_period(code):
    rows = registry(year=[2001, 2002, code])
    with pytest.warns(SanovaWarning, match="unknown period"):
        assert read(rows).labels["period"] == (2001, 2002)
    with pytest.raises(InputError, match="201 cannot be one"):
        read(registry(year=[2001, 2002, 201]))


def test_a_label_says_that_a_year_is_partial():
    rows = registry(year=["2021", "2022", "2023 (Jan-Jun)"])
    with pytest.warns(SanovaWarning, match="January to June"):
        table = read(rows, None)
    assert_allclose(table.population / read(rows, None, partial="keep").population, [[1, 1, 181 / 365]] * 12)
    assert_allclose(table.period_edges[-1], [2023, 2023.5])
    with pytest.warns(SanovaWarning, match="It was left out"):
        assert read(rows.replace("2023 (Jan-Jun)", "2023 YTD")).labels["period"] == ("2021", "2022")


def test_a_last_year_that_looks_incomplete_warns():
    rows = registry(year=range(2015, 2021))
    rows.loc[rows["year"] == 2020, "cases"] //= 2
    with pytest.warns(SanovaWarning, match="2020, may be incomplete"):
        read(rows)


def share_doubted(cases, last=1.0, periods=10, fall=0.0, shock=1.0, season=0.0, in_a_year=1):
    """Of 1,000 series with 3% noise from one period to the next, besides that of the counts."""
    random, steps = np.random.default_rng(0), np.arange(periods)
    means = cases * np.exp(-fall * steps + season * np.cos(2 * np.pi * steps / in_a_year))
    means[-2:] *= shock, last
    counts = random.poisson(means * random.lognormal(0, 0.03, (1000, periods)))
    return np.mean(
        [shortfall(each, np.full(periods, float(cases)), in_a_year) is not None for each in counts]
    )


@pytest.mark.parametrize("cases", [20, 500, 50_000])
@pytest.mark.parametrize(
    "truth",
    [
        {},
        {"periods": 2},
        {"periods": 4},
        {"fall": 0.1},
        {"shock": 1.3},
        {"periods": 23, "season": 0.3, "in_a_year": 4},
    ],
)
def test_a_whole_last_period_is_seldom_doubted(cases, truth):
    assert share_doubted(cases, **truth) < 0.02


@pytest.mark.parametrize(("cases", "last"), [(500, 0.5), (5000, 2 / 3)])
def test_a_partial_last_period_is_nearly_always_doubted(cases, last):
    assert share_doubted(cases, last) > 0.95
