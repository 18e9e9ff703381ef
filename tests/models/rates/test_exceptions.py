"""Hot spots, shocks, steps and gaps: the model keeps what the counts prove, and invents none of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sanova
from sanova.mcmc.diagnostics import mcse_mean
from sanova.models.rates import outliers
from sanova.models.rates.dimensions import ages, unordered
from sanova.models.rates.periods import periods
from sanova.models.rates.shapes import widen
from tests.models.rates.tables import (
    LONGER,
    assert_near,
    by_area,
    counted,
    fit,
    people_of,
    rate_draws,
    raw_error,
)
from tests.models.risks.cases import FALSE_ALARM, lattice

MAP = lattice(7, 7)
SPOT = MAP.ids[24]
AGES, YEARS = ["0-24", "25-44", "45-64", "65-79", "80+"], range(2011, 2019)
PLACES = {
    "level": ({}, lambda rows: True),
    "one sex": ({"sex": ["f", "m"]}, lambda rows: rows["sex"] == "m"),
    "a band of ages": ({"age": AGES}, lambda rows: rows["age"].isin(AGES[1:3])),
    "one year": ({"period": YEARS}, lambda rows: rows["period"] == 2014),
    "a step": ({"period": YEARS}, lambda rows: rows["period"] >= 2015),
    "one disease's year": (
        {"period": YEARS[:4], "disease": ["a", "b"]},
        lambda rows: (rows["period"] == 2012) & (rows["disease"] == "b"),
    ),
}


@pytest.mark.parametrize("name", PLACES)
def test_a_threefold_risk_is_kept_where_it_is_and_the_plain_prior_blurs_it(name):
    levels, where = PLACES[name]
    people = people_of(MAP.ids, **levels)
    own = (people["area"] == SPOT).to_numpy()
    truth = np.log(0.01) + np.log(3) * (own & np.asarray(where(people)))
    table = counted(people, np.exp(truth))
    robust, plain = (
        np.log(rate_draws(fit(table, MAP, robust=each, **LONGER), table)) for each in (True, False)
    )
    assert_near(robust, truth, sd=raw_error(people, np.exp(truth)))
    errors = [np.mean((each.mean(axis=0) - truth) ** 2) for each in (robust, plain)]
    assert errors[0] < errors[1] / 2


def test_where_nothing_is_unusual_the_outliers_switch_off():
    people = people_of(MAP.ids, age=AGES[:3], period=YEARS)
    table = counted(people, 0.01 * np.exp(by_area(people, 0.1)))
    robust, plain = (fit(table, MAP, robust=each, **LONGER) for each in (True, False))
    # The prior expects 0.08 in each area.
    assert robust.posterior["outliers"].mean() < 0.04
    assert "outliers" not in plain.posterior
    widths = [each.summary().eval("upper / lower - 1").median() for each in (robust, plain)]
    assert widths[0] < 1.1 * widths[1]


def _chance_of_an_outlier(cases, expected, others):
    """For an area on a map that is known to be flat, beside so many areas that surely have no outlier."""
    rate = 1 / (1 / outliers.USUAL_RATE + others + 1)
    sds = stats.expon(outliers.LEAST_SD, (outliers.SD_LIMIT - outliers.LEAST_SD) / np.log(100))
    grid, effects = sds.ppf(np.linspace(0.001, 0.999, 300))[:, None], np.linspace(-4, 4, 2001)
    ratio = stats.poisson.pmf(cases, expected * np.exp(effects)) / stats.poisson.pmf(cases, expected)
    odds = sum(
        rate**count
        * integrate.trapezoid(stats.norm.pdf(effects, 0, grid * count**0.5) * ratio, effects).mean()
        for count in (1, 2, 3)
    )
    return odds / (1 + odds)


def test_a_borderline_area_moves_between_outlier_and_not_as_often_as_it_should():
    """The other areas are so large and so alike that the map is flat, which leaves a closed form."""
    table = pd.DataFrame({"area": MAP.ids, "population": 10**8, "cases": 10**6})
    table.loc[24, ["population", "cases"]] = 1600, 32
    result = fit(table, MAP, chains=4, draws=1000, thin=2, warmup=300)
    has_one = (result.posterior["outliers"].sel(area=SPOT) > 0).to_numpy().astype(float)
    assert (np.abs(np.diff(has_one)).mean(axis=1) > 0.2).all()
    exact = _chance_of_an_outlier(32, 16, len(table) - 1)
    assert 0.2 < exact < 0.8
    assert (
        abs(has_one.mean() - exact) < stats.norm.isf(FALSE_ALARM / 2) * mcse_mean(has_one[..., None]).item()
    )


def test_a_shock_year_gets_variances_of_its_own_and_leaves_the_calm_ones_narrow():
    people = people_of(MAP.ids, period=YEARS)
    shock = (people["period"] == 2016).to_numpy()
    truth = np.log(0.01) + by_area(people, 0.3) * shock
    table = counted(people, np.exp(truth))
    robust, plain = (fit(table, MAP, robust=each, **LONGER) for each in (True, False))
    draws, before = (np.log(rate_draws(each, table)) for each in (robust, plain))
    assert_near(draws, truth, sd=raw_error(people, np.exp(truth)))
    assert draws[:, ~shock].std(axis=0).mean() < 0.7 * before[:, ~shock].std(axis=0).mean()
    own = robust.posterior["sd"].median(["chain", "draw"]).to_series().filter(like="area in")
    assert own.idxmax() == "area in 2016: unstructured"


@pytest.mark.parametrize("exponent", [0, 1])
def test_small_areas_vary_more_only_if_they_do(exponent):
    areas = lattice(12, 12)
    size = np.exp(np.random.default_rng(3).normal(0, 1.2, 144))
    people = pd.DataFrame({"area": areas.ids, "population": np.round(200_000 * size)})
    table = counted(people, 0.01 * np.exp(by_area(people, 0.1) * size ** (-exponent / 2)))
    above_half = (fit(table, areas, **LONGER).posterior["size_exponent"] > 0.5).mean().item()
    assert above_half > 0.95 if exponent else above_half < 0.05


@pytest.fixture(scope="module")
def gap():
    """Poor areas have twice the rate among the young, and the same among the old."""
    people = people_of(MAP.ids, size=2000, age=AGES)
    poor = pd.factorize(people["area"])[0] % 3 == 0
    people = people.assign(wealth=np.where(poor, "poor", "rich"), poverty=10.0 * poor)
    rate = np.where(people["age"].isin(AGES[:2]), 0.003 * 2**poor, 0.03)
    return counted(people, rate), np.array([2, 2, 1, 1, 1])


@pytest.mark.parametrize("told", ["factor", "number", "regions"])
def test_a_gap_that_varies_with_age_is_kept_and_shown(gap, told):
    table, truth = gap
    regions = dict(zip(table["area"], table["wealth"], strict=True))
    options = {
        "factor": {"covariates": "wealth"},
        "number": {"covariates": "poverty"},
        "regions": {"regions": regions},
    }
    result = fit(table, MAP, **options[told], **LONGER)
    gaps = result.rates(by_age=True, regions=regions).ratio(region=("poor", "rich"), level=0.999)
    assert ((gaps["lower"] < truth) & (truth < gaps["upper"])).all()
    ratios = result.rate_ratios(by="age", level=0.999)
    assert ratios.loc[0, "varies_by"] == "age"
    assert list(ratios["age"][:6]) == ["all", *AGES]
    assert len(result.rate_ratios()) == 1 + (told == "regions")
    if told == "number":
        assert list(ratios.loc[0, ["unit", "range_from", "range_to"]]) == ["1 more of poverty", 0, 10]
        assert ((ratios["range_lower"][1:] < truth) & (truth < ratios["range_upper"][1:])).all()
    elif told == "factor":
        assert ratios.loc[0, "unit"] == "rich against poor"
        assert ((ratios["lower"][1:] < 1 / truth) & (1 / truth < ratios["upper"][1:])).all()
    else:
        assert ratios.loc[1, "lower"] > 1.2 > ratios.loc[5, "upper"]


def test_a_slope_that_is_the_same_at_every_age_is_not_said_to_vary():
    people = people_of(MAP.ids, age=AGES, period=YEARS[:3])
    # It changes from year to year, as pollution does.
    people["smog"] = by_area(people, 1) + 0.3 * np.sin(np.arange(len(people)) // 15 + people["period"])
    result = fit(counted(people, 0.01 * np.exp(0.2 * people["smog"])), MAP, covariates="smog", **LONGER)
    ratios = result.rate_ratios(by=["age", "period"], level=0.999)
    assert ((ratios["lower"] < np.exp(0.2)) & (np.exp(0.2) < ratios["upper"])).all()
    assert result.rate_ratios().loc[0, "varies_by"] == ""
    with pytest.raises(sanova.InputError, match="Choose from 'age', 'period'"):
        result.rate_ratios(by="sex")


def test_a_fit_with_regions_and_slopes_opens_whole(gap, tmp_path):
    table = gap[0]
    result = fit(table, MAP, covariates="poverty", regions={area: area[-1] < "5" for area in MAP.ids[5:]})
    again = sanova.load(result.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(again.rate_ratios(by="age"), result.rate_ratios(by="age"))
    pd.testing.assert_frame_equal(again.summary(), result.summary())


def test_every_outlier_is_written_exactly_in_few_shapes_with_small_weights():
    edges = np.column_stack([np.arange(0.0, 100, 5), np.arange(5.0, 105, 5)])
    age, time = ages(edges, np.exp(np.arange(20) / 2.5)), periods(np.arange(9.0), np.ones(9))
    dims = [unordered("disease", np.array([9.0, 1])), age, time]
    patterns = outliers.exceptions(dims).outliers.patterns
    curves = np.kron(np.kron(np.ones((1, 2)), np.vstack([np.ones(20), age.free, age.fine])), np.ones(9))
    shapes, names, weights = widen(curves, patterns, {dim.name: dim.size for dim in dims})
    np.testing.assert_allclose(weights @ shapes, patterns, atol=1e-8)
    assert len(shapes) == len(curves) + len(names) <= 2 * (20 + 9) + 10
    # Half precision keeps three digits, so large weights that cancel would spoil the rates.
    assert (np.abs(weights) @ np.abs(shapes)).max() < 10
