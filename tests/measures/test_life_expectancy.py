from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sanova
from sanova import InputError, SanovaWarning
from tests.measures.deaths import AGES, COLUMNS, RATES, STARTS, deaths, exact_fit, plain_life_table

RISKS = np.r_[1.5, np.ones(10), 0.7]


def regrouped(rows, starts):
    labels = [*(f"{a}-{b - 1}" for a, b in pairwise(starts)), f"{starts[-1]}+"]
    wider = dict(zip(AGES, np.array(labels)[np.searchsorted(starts, STARTS, "right") - 1], strict=True))
    return rows.assign(age=rows["age"].map(wider)).groupby(["area", "age", "sex"], as_index=False).sum()


def test_it_is_public_health_englands_table_at_every_age(shared_data):
    theirs = pd.read_csv(shared_data / "published_answers" / "phe_life_table.csv").assign(age=AGES)
    columns = {"cases": "deaths", "population": "pops", "age": "age"}
    # Their limits are at 1.96 standard errors.
    columns["level"] = 2 * stats.norm.cdf(1.96) - 1
    ours = sanova.life_expectancy(theirs, **columns, by_age=True).summary()
    np.testing.assert_allclose(
        ours[["median", "lower", "upper"]], theirs[["value", "lowercl", "uppercl"]], 1e-8
    )
    at_65 = sanova.life_expectancy(theirs, **columns, at=65).summary()
    np.testing.assert_allclose(at_65.loc[0, ["median", "lower"]].astype(float), [18.76856852, 18.57570352])


def test_direct_intervals_hold_the_truth():
    found = sanova.life_expectancy(deaths(np.ones(400)), **COLUMNS, by="sex").summary()
    truth = found["sex"].map({"f": plain_life_table(RATES), "m": plain_life_table(1.4 * RATES)})
    held = ((found["lower"] < truth) & (truth < found["upper"])).mean()
    assert abs(held - 0.95) < 4 * np.sqrt(0.95 * 0.05 / len(found))


def test_a_fit_gives_each_draws_life_table():
    fit = exact_fit(deaths(RISKS))
    draws = plain_life_table(np.moveaxis(fit.cells.values.astype(float), 2, 0))
    found = fit.life_expectancy().summary()
    limits = np.quantile(draws, [0.5, 0.025, 0.975], axis=0).reshape(3, -1).T
    np.testing.assert_allclose(found[["median", "lower", "upper"]], limits, rtol=1e-5)
    by_age = fit.life_expectancy(by_age=True).summary()
    np.testing.assert_allclose(
        by_age.query("age == '65-69'")["median"], fit.life_expectancy(65).summary()["median"]
    )
    # With next to no prior, nearly all that is known comes from the area's own deaths.
    assert fit.life_expectancy().reliability()["own_share"].median() > 0.8
    assert exact_fit(deaths(np.ones(5)), 1000).life_expectancy().reliability()["own_share"].max() < 0.2


@pytest.mark.parametrize("smoothed", [True, False])
def test_low_is_the_bad_direction_in_every_answer(smoothed):
    rows = deaths(RISKS, years=range(2015, 2021), change=0.96)
    result = (
        exact_fit(rows, time="year")
        if smoothed
        else sanova.direct_rates(rows, **COLUMNS, by="sex", time="year")
    )
    overall = result.life_expectancy(pool=["sex", "period"])
    assert overall.ranks()["median"].iloc[[0, -1]].tolist() == [1, 12]
    assert overall.high_areas(fdr=0.001)["area"].tolist() == ["a000"]
    gap = result.life_expectancy(pool=["area", "period"]).difference(sex=("f", "m")).iloc[0]
    assert 3 < gap["lower"] < gap["median"] < gap["upper"] < 4.5
    by_year = result.life_expectancy(pool=["area", "sex"])
    assert by_year.trend()["direction"].tolist() == ["rising"]
    assert by_year.ratio(period=((2018, 2020), (2015, 2017)))["lower"][0] > 1


def test_the_map_is_red_where_life_is_short():
    areas = sanova.datasets.north_carolina()[1]
    rows = deaths(np.r_[1.6, np.ones(98), 0.6], ids=list(areas.ids))
    figure = sanova.life_expectancy(rows, areas, **COLUMNS, by="sex", pool="sex").plot_map()
    figure.draw_without_rendering()
    short, long = figure.axes[0].collections[0].get_facecolor()[[0, -1]]
    assert short[0] > short[2] and long[2] > long[0]


def test_weekly_rates_are_made_yearly():
    rows = deaths(size=10**7).query("sex == 'f'")
    weeks = pd.concat([rows.assign(week=f"2020-W{at:02}") for at in range(1, 4)])
    weeks["people"] *= 365.2425 / 7
    found = sanova.life_expectancy(weeks, **COLUMNS, time="week", pool="period").summary()
    assert found["median"][0] == pytest.approx(sanova.life_expectancy(rows, **COLUMNS).summary()["median"][0])


def test_small_areas_are_unreliable_or_have_no_value():
    rows = deaths(np.ones(3), size=8000).query("sex == 'f'")
    rows.loc[(rows["area"] == "a000") & (rows["age"] == "90+"), "deaths"] = 0
    result = sanova.life_expectancy(rows, **COLUMNS)
    found = result.summary()
    assert found["median"].isna().tolist() == [True, False, False] and not found["reliable"].any()
    assert any("no death in the last age group" in note for note in result.notes)
    assert sanova.life_expectancy(rows, **COLUMNS, open_age=85).summary()["median"].notna().all()


def test_suppressed_counts_bound_it():
    rows = deaths(np.ones(3)).query("sex == 'f'")
    hidden = rows.assign(
        deaths=rows["deaths"].astype(object).mask(rows["deaths"].between(1, 4), "Suppressed")
    )
    full = sanova.life_expectancy(rows, **COLUMNS).summary()
    found = sanova.life_expectancy(hidden, **COLUMNS, suppressed=(1, 4)).summary()
    assert found["median"].isna().all()
    assert (found["lower"] < full["lower"]).all() and (found["upper"] >= full["upper"]).all()


@pytest.mark.parametrize("starts", [[0, *range(5, 90, 5)], [0, 1, *range(5, 90, 10)], range(0, 100, 10)])
def test_usual_groups_lose_little_on_real_deaths(shared_data, starts):
    rows = pd.read_csv(shared_data / "england_wales_age_sex" / "counts.csv")
    rows = rows.groupby(["age", "sex"], as_index=False)[["observed", "population"]].sum()
    rows = rows.rename(columns={"observed": "deaths", "population": "people"}).assign(area="all")
    fine, wide = (
        sanova.life_expectancy(each, **COLUMNS, by="sex", pool="sex").summary()["median"][0]
        for each in (rows, regrouped(rows, list(starts)))
    )
    assert abs(wide - fine) < 0.25


@pytest.mark.parametrize(
    ("starts", "doubt"), [([0, 15, 45, 65, 75, 85], "wide for a life table"), (STARTS[:-2], "starts at 80")]
)
def test_rough_groups_warn(starts, doubt):
    with pytest.warns(SanovaWarning, match=doubt):
        sanova.life_expectancy(regrouped(deaths(), list(starts)), **COLUMNS, by="sex")


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
@pytest.mark.parametrize(
    ("edit", "options", "reason"),
    [
        (lambda rows: rows.query("age != '40-44'"), {}, "40-44"),
        (lambda rows: rows.query("age != '90+'"), {}, r"lack 90\+"),
        (lambda rows: rows.query("age != '0'"), {}, "at= must be an age"),
        (lambda rows: rows, {"at": 67}, "at= must be an age"),
        (lambda rows: regrouped(rows, list(STARTS[:15])), {}, "starts at 65"),
        (lambda rows: regrouped(rows, [0, 65, 75, 85]), {}, "too wide"),
        (lambda rows: rows.assign(deaths=rows["deaths"] // 5), {}, "deaths from all causes"),
        (lambda rows: rows.assign(other=rows["deaths"]), {"cases": ["deaths", "other"]}, "pool='disease'"),
        (lambda rows: rows, {"standard": "us2000"}, "needs no standard"),
    ],
)
def test_what_cannot_make_a_life_table_is_refused(edit, options, reason):
    with pytest.raises(InputError, match=reason):
        sanova.life_expectancy(edit(deaths()), **COLUMNS | options, by="sex")


def test_causes_that_hold_every_death_can_be_pooled(tmp_path):
    rows = deaths(RISKS)
    causes = rows.assign(heart=rows["deaths"] // 3, other=rows["deaths"] - rows["deaths"] // 3)
    pooled = sanova.life_expectancy(
        causes, **COLUMNS | {"cases": ["heart", "other"]}, by="sex", pool="disease"
    )
    pd.testing.assert_frame_equal(
        pooled.summary(), sanova.life_expectancy(rows, **COLUMNS, by="sex").summary()
    )
    assert "All causes, At birth" in pooled.report(tmp_path / "a.html").read_text("utf-8")
