"""The answers of direct rates, against R and against planted truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sanova
from sanova.rbridge.service import call_r
from tests.atlas.pages import embedded
from tests.rbridge.live import needs_r

LIMITS = ["median", "lower", "upper"]
YEARS = np.array([2010, 2011, 2012, 2014, 2015, 2016, 2017, 2019])


def crude(cases, people, **options):
    """From (area, year) arrays."""
    rows = pd.MultiIndex.from_product([range(1000, 1000 + len(cases)), YEARS], names=["id", "year"])
    rows = rows.to_frame(index=False).assign(
        n=cases.ravel(), people=np.broadcast_to(people, cases.shape).ravel()
    )
    return sanova.direct_rates(rows, area="id", cases="n", population="people", time="year", **options)


@pytest.fixture(scope="module")
def table():
    generator = np.random.default_rng(0)
    people = (np.geomspace(3e3, 3e6, 20)[:, None] * generator.uniform(0.9, 1.1, (20, 8))).round()
    rates = 1e-3 * generator.lognormal(0, 0.2, (20, 1)) * generator.lognormal(0, 0.05, (20, 8))
    return generator.poisson(people * rates).astype(float), people


@needs_r
def test_trends_are_rs_quasi_poisson_lines_and_no_surer_than_poisson(table):
    cases, people = table
    slope, error, dispersion = call_r("rates", "trend", cases=cases, people=people, times=YEARS * 1.0).T
    reach = np.maximum(stats.t.ppf(0.95, 6) * error, stats.norm.ppf(0.95) * error / np.sqrt(dispersion))
    wanted = 100 * np.expm1([slope, slope - reach, slope + reach]).T
    np.testing.assert_allclose(crude(*table, level=0.9).trend()[LIMITS], wanted, atol=1e-5)
    assert (dispersion < 0.7).any() and (dispersion > 2).any()


@needs_r
def test_a_ratio_of_windows_has_rs_exact_interval(table):
    cases, people = (np.column_stack([each[:, 5:].sum(axis=1), each[:, :2].sum(axis=1)]) for each in table)
    wanted = call_r("rates", "ratio", cases=cases, people=people, level=0.95)
    np.testing.assert_allclose(
        crude(*table).ratio(period=((2016, 2019), (2010, 2011)))[LIMITS], wanted, rtol=1e-8
    )


@needs_r
def test_high_areas_and_ranks_agree_with_r(table):
    rates, (cases, people) = crude(*table, pool="period"), (each.sum(axis=1) for each in table)
    wanted = call_r("rates", "high", cases=cases, people=people, usual=cases.sum() / people.sum())
    listed = rates.high_areas().sort_values("area")
    assert len(listed) > 2
    np.testing.assert_allclose(listed["fdr"], wanted[wanted <= 0.05], rtol=1e-6, atol=1e-300)
    ranks = rates.ranks()
    np.testing.assert_array_equal(ranks["median"], stats.rankdata(-cases / people))
    # Both are simulated, and a quantile of whole ranks can fall on either of two.
    off = ranks[["lower", "upper"]].to_numpy() - call_r("rates", "ranks", cases=cases, people=people)
    assert np.abs(off).mean() < 0.5


@pytest.mark.parametrize("size", [3, 3000])
def test_adjusted_ratios_and_differences_hold_the_truth(size):
    generator, areas = np.random.default_rng(1), 600
    rows = pd.MultiIndex.from_product([range(areas), ["f", "m"], ["0-64", "65+"]], names=["id", "sex", "age"])
    rows = rows.to_frame(index=False).assign(people=np.tile([4, 1, 5, 0.6], areas) * 1000 * size)
    rows["n"] = generator.poisson(rows["people"] * np.tile([1, 4, 2, 4], areas) / 4000)
    rates = sanova.direct_rates(
        rows, area="id", cases="n", population="people", age="age", by="sex", standard={"0-64": 3, "65+": 1}
    )
    slack = 4 * np.sqrt(0.95 * 0.05 / areas)
    for found, truth in ((rates.ratio(sex=("m", "f")), 10 / 7), (rates.difference(sex=("m", "f")), 18.75)):
        held = ((found["lower"] <= truth) & (truth <= found["upper"])).mean()
        assert held > 0.95 - slack and (size < 10 or held < 0.95 + slack)


@pytest.mark.parametrize("people", [2e3, 4e7])
def test_noise_is_no_trend(people):
    generator, areas = np.random.default_rng(2), 500
    rates = 1e-3 * generator.lognormal(0, 0.02, (areas, 8))
    false = (
        crude(generator.poisson(people * rates), people).trend()["direction"].dropna() != "stable"
    ).mean()
    assert false < 0.05 + 4 * np.sqrt(0.05 * 0.95 / areas)


def test_a_suppressed_count_widens_a_ratio_and_leaves_no_trend():
    cases = np.full((1, 8), 30, dtype=object)
    known = []
    for count in (1, 9, "1-9"):
        cases[0, 0] = count
        rates = crude(cases, 1e4)
        known.append([getattr(rates, kind)(period=(2019, 2010)).iloc[0] for kind in ("ratio", "difference")])
    for fewest, most, hidden in zip(*known, strict=True):
        assert np.isnan(hidden["median"])
        assert hidden["lower"] <= most["lower"] < fewest["upper"] <= hidden["upper"] < np.inf
    assert rates.trend()[LIMITS].isna().all(axis=None)


def test_the_atlas_needs_no_model_and_is_never_public(table, tmp_path):
    rates = crude(*table, level=0.8)
    page = embedded(rates.report(tmp_path / "a.html"))
    np.testing.assert_allclose(page["upper"][:, 0, 0, :8].ravel(), rates.summary()["upper"], atol=0.51)
    np.testing.assert_allclose(page["trend_lower"].ravel(), rates.trend()["lower"], atol=0.051)
    assert "p_exceeds" not in page
    with pytest.raises(sanova.InputError, match="cannot be public"):
        rates.report(tmp_path / "b.html", public=True)
