import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sanova import InputError, SanovaWarning, read_table
from sanova.counts.expected.intervals import smr_interval
from tests.counts.expected.samples import by_age, counts, notes, prepare

# At 0.002 for the young and 0.01 for the old.
BY_REFERENCE = [6, 7, 8, 9]


def test_strata_are_standardised_against_their_own_pooled_rates():
    data = prepare(by_age(), strata=["age"])
    assert_allclose(data.expected.ravel(), [9, 8, 7, 6])
    assert_allclose(data.base_rate, [30 / 11_000])


@pytest.mark.parametrize(
    "columns",
    [
        {"rate": [0.5, 0.01, 0.002]},
        {"rate_per_100000": [5, 1000, 200]},
        {"cases": [1, 10, 20], "population": [10, 1000, 10_000]},
    ],
)
def test_reference_rates_join_by_label(tmp_path, columns):
    pd.DataFrame({"Age": ["unborn", "OLD", "young"]} | columns).to_csv(tmp_path / "rates.csv", index=False)
    data = prepare(by_age(), strata=["age"], reference=tmp_path / "rates.csv")
    assert_allclose(data.expected.ravel(), BY_REFERENCE)
    assert "rates.csv" in notes(data)


def test_each_disease_takes_its_own_reference_rates_long_or_wide():
    wide = pd.DataFrame({"age": ["old", "young"], "cases": [10, 20], "rare": [5, 10], "pop": [1000, 10_000]})
    long = wide.melt(["age", "pop"], var_name="disease", value_name="n").rename(columns={"n": "cases"})
    for reference in (wide, long):
        data = prepare(by_age().assign(rare=2), cases=["rare", "cases"], strata="age", reference=reference)
        assert_allclose(data.expected, np.outer(BY_REFERENCE, [1, 0.5]))
        assert_allclose(data.base_rate, [30 / 11_000, 15 / 11_000])


def test_reference_rates_may_change_by_period():
    reference = pd.DataFrame({"year": [2002, 2001], "rate": [0.01, 0.005]})
    data = prepare(pd.concat([counts(year=2001), counts(year=2002)]), time="year", reference=reference)
    assert_allclose(data.expected[0].ravel(), [5, 10])


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"age": ["old"], "rate": [0.01]}, "no rate .* for young"),
        ({"age": ["old", "young", "old"], "rate": 0.01}, "rows 0, 2 of the reference table repeat"),
        ({"age": ["old", "young"], "rate": [1000, 200]}, "rate_per_100000"),
        ({"age": ["old", "young"], "rate": 0}, "rates are 0 where there are cases"),
        ({"age": ["old", "young"], "weight": 1}, "need columns"),
        ({"band": ["old", "young"], "rate": 0.01}, "no column 'age'"),
    ],
)
def test_a_reference_that_does_not_fit_is_refused(reference, message):
    with pytest.raises(InputError, match=message):
        prepare(by_age(), strata="age", reference=pd.DataFrame(reference))


def test_a_missing_stratum_leaves_both_the_observed_and_the_expected_count():
    with pytest.warns(SanovaWarning, match="other strata only"):
        data = prepare(by_age().assign(cases=[0, 2, 3, 5, None, 6, 4, 2]), strata="age")
    assert_allclose(data.expected.ravel(), [1, 8, 7, 6])


def test_a_stratum_with_no_population_anywhere_is_left_out():
    table = pd.concat([by_age(), counts(age="Not Stated", cases=[0, 0, 1, 0], pop="Not Applicable")])
    with pytest.warns(SanovaWarning, match=r"\(Not Stated\), with 1 case"):
        assert_allclose(prepare(table, strata="age").expected.ravel(), [9, 8, 7, 6])


def test_rates_are_pooled_over_time_so_that_the_trend_stays_in_the_risk():
    data = prepare(pd.concat([counts(year=2002, cases=[0, 30, 60, 90]), counts(year=2001)]), time="year")
    assert data.periods == (2001, 2002)
    assert_allclose(data.observed.sum(axis=0) / data.expected.sum(axis=0), [[0.5], [1.5]])


@pytest.mark.parametrize(
    ("folder", "strata", "published"),
    [
        ("pennsylvania_lung_strata", ["race", "sex", "age"], [69.627, 1182.428]),
        ("minnesota_3cancer", None, [66.856, 1361.197]),
    ],
)
def test_expected_counts_of_real_data(shared_data, folder, strata, published):
    table = read_table(shared_data / folder / "counts.csv")
    columns = {"cases": "observed", "population": "population", "disease": "disease"}
    data = prepare(table, ids=tuple(table["id"].unique()), strata=strata, **columns)
    assert_allclose(data.expected[:2, 0], published, atol=5e-4)


def test_poisson_limits_leave_the_stated_tails():
    observed, expected = np.array([1, 7, 400]), np.array([0.5, 9, 380])
    lower, upper = smr_interval(observed, expected, 0.9)
    assert_allclose(stats.poisson.sf(observed - 1, lower * expected), 0.05)
    assert_allclose(stats.poisson.cdf(observed, upper * expected), 0.05)


def test_limits_with_no_cases_no_count_or_nothing_expected():
    lower, upper = smr_interval([0, np.nan, 0], [2, 2, 0])
    assert_allclose(lower, [0, np.nan, np.nan])
    assert_allclose(upper, [-np.log(0.025) / 2, np.nan, np.nan])


@pytest.mark.parametrize("cases", [0, 3, 10])
def test_binomial_limits_are_those_of_clopper_and_pearson(cases):
    limits = smr_interval(cases, 2.5, trials=10)
    assert_allclose(np.array(limits) * 0.25, stats.binomtest(cases, 10).proportion_ci(), atol=1e-10)
