"""Each kind of table that `smooth_rates` takes, against the rates that were planted in it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.special import expit, logit

import sanova
from tests.models.rates.tables import (
    AGES,
    AREAS,
    LONGER,
    assert_near,
    by_area,
    counted,
    fit,
    hidden,
    people_of,
    rate_draws,
    raw_error,
)
from tests.models.risks.cases import lattice

LEVELS = {
    "age": AGES,
    "sex": ["f", "m"],
    "race": ["x", "y"],
    "period": [2010, 2011, 2012],
    "disease": ["lung", "skin"],
}


def planted(people):
    """Log rates with a main effect of every dimension."""
    steps = sum(0.3 * pd.factorize(people[dim])[0] for dim in LEVELS if dim in people)
    return np.log(0.01) + steps + (by_area(people, 0.3) if "area" in people else 0)


@pytest.mark.parametrize(
    ("dims", "place"),
    [
        *((dims, "map") for dims in ["", "age", "period", "disease", "sex race", " ".join(LEVELS)]),
        ("age period", "no map"),
        ("age sex period", "no area"),
        ("sex race disease", "no area"),
    ],
)
def test_any_dimension_may_be_present_or_absent(dims, place):
    people = people_of(
        None if place == "no area" else AREAS.ids, **{dim: LEVELS[dim] for dim in dims.split()}
    )
    table = counted(people, np.exp(truth := planted(people)))
    result = fit(table, AREAS if place == "map" else None, **LONGER)
    assert result.posterior["rate"].dims == ("chain", "draw", "area", *dims.split())
    assert_near(draws := np.log(rate_draws(result, table)), truth, sd=raw_error(people, np.exp(truth)))
    raw = np.log(table["cases"] / table["population"])
    if len(dims.split()) > 1:
        assert np.mean((draws.mean(axis=0) - truth) ** 2) < np.mean((raw - truth) ** 2)
    assert ("area: spatial" in result.posterior.indexes.get("component", ())) == (place == "map")


@pytest.mark.parametrize("levels", [{}, {"age": AGES, "period": [1, 2, 3]}])
def test_binomial_counts_are_narrower_than_poisson_where_most_are_cases(levels):
    people = people_of(size=200, **levels)
    truth = logit(0.85) + by_area(people, 0.5)
    table = people.assign(cases=np.random.default_rng(1).binomial(people["population"], expit(truth)))
    draws = rate_draws(fit(table, family="binomial", **LONGER), table)
    assert_near(logit(draws), truth, sd=raw_error(people, expit(truth) * expit(-truth)))
    # A Poisson count of each area's trials alone would give this.
    trials = table.groupby("area")["population"].transform("sum")
    assert np.median(draws.std(axis=0) / np.sqrt(expit(truth) / trials)) < 0.8


def test_numbers_and_factors_recover_the_slopes_of_each_disease():
    areas = lattice(6, 6)
    people = people_of(areas.ids, age=AGES, disease=["lung", "skin"])
    people["income"] = 50 + by_area(people, 10, seed=3)
    people["setting"] = np.array(["city", "rural", "town"])[pd.factorize(people["area"])[0] % 3]
    slopes = {"lung": (-0.03, 0.4, 0.0), "skin": (0.02, 0.0, -0.3)}
    design = np.column_stack([people["income"] - 50, *(people["setting"] == x for x in ("rural", "town"))])
    effect = (design * np.array([slopes[disease] for disease in people["disease"]])).sum(axis=1)
    table = counted(people, 0.01 * np.exp(effect + by_area(people, 0.05)))
    result = fit(table, areas, covariates=["income", "setting"], **LONGER)
    ratios = result.rate_ratios()
    place = [0 if "income" in name else 1 if "rural" in name else 2 for name in ratios["covariate"]]
    truth = np.array([slopes[disease][at] for disease, at in zip(ratios["disease"], place, strict=True)])
    assert len(truth) == 6
    # A regression of the 36 areas' log rates, whose noise has a variance of 0.05² + 1 / 120.
    by_area_rows = np.column_stack([np.ones(36), design[::6]])
    errors = np.sqrt(np.diag(np.linalg.inv(by_area_rows.T @ by_area_rows))[1:] * (0.05**2 + 1 / 120))
    assert_near(result.posterior["coefficient"].to_numpy().reshape(-1, 6), truth, sd=errors[place])
    assert (ratios["lower"] > 1)[truth > 0].all()
    assert (ratios["upper"] < 1)[truth < 0].all()
    assert "covariates" in set(result.anova()["term"])


def test_a_covariate_that_all_areas_share_has_a_slope_too():
    people = people_of(period=range(2001, 2013))
    people["flu"] = people["period"].isin([2002, 2005, 2006, 2010]).astype(float)
    result = fit(counted(people, 0.01 * np.exp(0.25 * people["flu"])), covariates="flu", **LONGER)
    # The model must also allow that years differ, which it can rule out only to about their own errors.
    assert_near(
        result.posterior["coefficient"].to_numpy().reshape(-1, 1),
        [0.25],
        sd=(0.01 * people["population"].sum() * people["flu"].var() / 2) ** -0.5,
    )
    assert result.rate_ratios()["lower"].item() > 1


def test_an_area_without_data_follows_its_neighbours_and_an_island_the_whole_map():
    areas = sanova.Areas.from_pairs(lattice(6, 6).pairs, ids=[*lattice(6, 6).ids, "island"])
    people = people_of(areas.ids[:-1], size=40_000)
    place = np.arange(36)
    table = counted(people, 0.01 * np.exp(0.15 * (place % 6 + place // 6 - 5)))
    result = fit(table[~table["area"].isin(["a000", "a014", "a035"])], areas, **LONGER)
    low, inner, high, island = (
        result.summary().set_index("area").loc[at] for at in ("a000", "a014", "a035", "island")
    )
    assert low["upper"] < island["median"] < high["lower"]
    assert island["upper"] / island["lower"] > inner["upper"] / inner["lower"]
    assert "4 cells without data are predictions" in result._methods()


def test_suppressed_counts_inform_the_rates_and_missing_ones_do_not():
    table = counted(people := people_of(size=2000, age=AGES), 0.004)
    bounded = fit(hidden(table), suppressed=(1, 9), **LONGER)
    missing = fit(table.assign(cases=table["cases"].where(table["cases"] > 9)), **LONGER)
    assert bounded.table.suppressed.mean() > 0.5
    whole = [np.log(rate_draws(each, people).mean(axis=1, keepdims=True)) for each in (bounded, missing)]
    # A count of 1 to 9 says about half as much as one that is known.
    assert_near(whole[0], [np.log(0.004)], sd=(table["cases"].sum() / 2) ** -0.5)
    # Only the large counts are left, so without the bounds the rate is too high.
    assert np.median(whole[1]) > np.quantile(whole[0], 0.975)


def test_hidden_cells_add_up_to_their_published_total_in_every_draw():
    table = counted(people_of(size=2000, age=AGES), 0.004)
    totals = table.groupby("area", as_index=False)[["population", "cases"]].sum().assign(age="All ages")
    result = fit(hidden(pd.concat([table, totals], ignore_index=True)), suppressed=(1, 9))
    truth, counts = fit(table).table.low, result.posterior["hidden_count"]
    assert len(result.table.totals) > 5
    for total in result.table.totals:
        assert (counts.sel(hidden_cell=total.cells).sum("hidden_cell") == truth.flat[total.cells].sum()).all()
    assert 1 <= counts.min() < counts.max() <= 9
    assert counts.std(["chain", "draw"]).max() > 0


def test_a_cell_with_nobody_in_it_still_has_a_rate_to_standardise():
    table = counted(people_of(age=AGES))
    table.loc[2, ["population", "cases"]] = 0
    result = fit(table, standard="us2000", **LONGER)
    assert_near(np.log(rate_draws(result, table)), np.log(0.01), sd=(0.01 * 4000) ** -0.5)
    assert result.summary()["median"].notna().all()
    assert len(result._observed()) == len(table) - 1
    assert "predictions" not in result._methods()


def test_an_age_with_no_cases_has_a_rate_near_zero():
    people = people_of(age=["0-14", "15-44", "45-64", "65+"])
    young = (people["age"] == "0-14").to_numpy()
    table = counted(people, np.where(young, 0, 0.01))
    draws = rate_draws(fit(table, **LONGER), table)
    # After no case among so many people, a flat prior would put the median at 0.7 cases.
    assert 0 < np.median(draws[:, young] @ table["population"][young]) < 5
    assert_near(np.log(draws[:, ~young]), np.log(0.01), sd=raw_error(people[~young], 0.01))


@pytest.mark.parametrize("rows_for_men", [True, False])
def test_a_cancer_of_one_sex(rows_for_men):
    people = people_of(age=AGES, sex=["f", "m"], disease=["lung", "ovary"])
    exempt = (people["sex"] == "m") & (people["disease"] == "ovary")
    table = counted(people, np.where(exempt, 0, 0.01))
    result = fit(table if rows_for_men else table[~exempt], **LONGER)
    assert_near(np.log(rate_draws(result, table[~exempt])), np.log(0.01), sd=raw_error(people[~exempt], 0.01))
    rates = result.summary()
    assert rates["median"].isna().equals((rates["sex"] == "m") & (rates["disease"] == "ovary"))
    assert any("not to be at risk" in note for note in result.notes)


def test_uneven_periods_keep_their_spacing():
    people = people_of(period=[2000, 2001, 2002, 2004, 2019, 2020])
    truth = np.log(0.01) + 0.04 * (people["period"] - 2000)
    table = counted(people, np.exp(truth))
    result = fit(table.assign(cases=table["cases"].where(table["period"] != 2004)), **LONGER)
    # At even steps, 2004 would lie halfway between 2002 and 2019, which is 0.26 higher.
    unseen = np.log(rate_draws(result, table)[:, table["period"] == 2004]).mean(axis=1, keepdims=True)
    assert_near(unseen, [np.log(0.01) + 0.16], sd=0.26 / 2)
    assert unseen.mean() < np.log(0.01) + 0.16 + 0.13
    trend = result.rates(pool="area").trend(level=0.999)
    assert trend["lower"].item() < 100 * np.expm1(0.04) < trend["upper"].item()


def test_uneven_ages_keep_their_widths():
    middles = {"30-34": 32.5, "35-39": 37.5, "40-41": 41, "42-79": 61, "80-84": 82.5}
    people = people_of(age=list(middles))
    table = counted(people, 0.005 * np.exp(0.04 * (people["age"].map(middles) - 30)))
    result = fit(table.assign(cases=table["cases"].where(table["age"] != "40-41")), **LONGER)
    # At even steps, it would lie halfway between its neighbours, which is 0.33 higher.
    unseen = np.log(rate_draws(result, table)[:, table["age"] == "40-41"]).mean(axis=1, keepdims=True)
    assert_near(unseen, [np.log(0.005) + 0.44], sd=0.33 / 2)
    assert unseen.mean() < np.log(0.005) + 0.44 + 0.165


def test_anova_finds_the_planted_terms_and_switches_off_the_others():
    areas = lattice(6, 6)
    people = people_of(areas.ids, size=20_000, age=AGES, sex=["f", "m"])
    sex = np.where(people["sex"] == "f", 1, -1) / np.sqrt(2)
    truth = by_area(people, 0.3) + 0.4 * sex + by_area(people, 0.2, seed=3) * sex
    terms = fit(counted(people, 0.01 * np.exp(truth)), areas, **LONGER).anova().set_index("term")
    present = {"area": 0.3, "sex": 0.4, "area × sex": 0.2}
    assert (np.abs(terms["mean"] - pd.Series(present)) / terms["sd"]).max() < 3.6
    assert {"age", "area × age", "area × age × sex"} <= set(terms.index)
    # One cell's Poisson error is 0.07.
    assert terms.drop(present)["upper"].max() < 0.07


def test_variation_beyond_poisson_widens_the_intervals():
    people = people_of(size=20_000, age=AGES, period=range(2001, 2006))
    noise = np.random.default_rng(2).normal(0, 0.25, len(people))
    calm, noisy = (fit(counted(people, 0.01 * np.exp(each)), **LONGER) for each in (0, noise))
    assert_near(
        np.log(rate_draws(noisy, people)), np.log(0.01) + noise, sd=raw_error(people, 0.01 * np.exp(noise))
    )
    cells = [each.anova().set_index("term").loc["cell"] for each in (calm, noisy)]
    assert cells[0]["upper"] < 0.07 < cells[1]["lower"]
    widths = [each.summary().eval("upper / lower - 1").median() for each in (calm, noisy)]
    assert widths[1] > 2 * widths[0]


def test_the_order_of_rows_and_areas_changes_nothing_and_the_table_is_untouched():
    table = hidden(counted(people_of(size=1000, age=AGES, period=[2010, 2011], disease=["a", "b"])))
    table["income"] = by_area(table, 1)
    shuffled, options = table.sample(frac=1, random_state=1), {"suppressed": (1, 9), "covariates": "income"}
    before = shuffled.copy(deep=True)
    backwards = sanova.Areas.from_pairs(AREAS.pairs, ids=AREAS.ids[::-1])
    first, second, third = (fit(*each, **options) for each in [(table,), (shuffled,), (table, backwards)])
    assert_frame_equal(shuffled, before)
    assert not shuffled.attrs
    assert second.posterior.identical(first.posterior)
    reordered = third.posterior["rate"].compute().sel(area=list(AREAS.ids))
    np.testing.assert_array_equal(reordered, first.posterior["rate"])
