import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError, SanovaWarning
from sanova.answers.inequality import core
from tests.measures.deaths import COLUMNS, deaths, exact_fit

RANKS = (np.arange(20) + 0.5) / 20
SCORE = {f"a{at:03}": rank**2 for at, rank in enumerate(RANKS)}
ROWS = deaths(0.8 + 0.4 * RANKS)


@pytest.mark.parametrize("first", [0, 10, 20, 30, 60, 65])
def test_they_are_those_of_public_health_englands_workbook(shared_data, first):
    book = pd.read_excel(shared_data / "published_answers" / "testdata_SII.xlsx", engine="openpyxl")
    rows = book.iloc[first : first + (10 if first < 60 else 5)]
    theirs, weights = rows.iloc[0], core.end_weights(*rows[["Quantile", "Population"]].to_numpy(float).T)
    ends = weights @ rows["Value"].to_numpy()
    np.testing.assert_allclose(
        [ends[1] - ends[0], core.relative_index(*ends)], [theirs["sii"], theirs["rii"]]
    )
    covariance = (weights * rows["StandardError"].to_numpy() ** 2) @ weights.T
    for name, limits in (("sii", core.slope_limits), ("rii", core.relative_limits)) * (first < 60):
        ours = limits(ends, covariance, theirs["Confidence"] / 100)
        # Theirs are from 100,000 simulations, whose error at 99% is 0.003 of the interval's width.
        wanted = [theirs[f"{name}_{side}cl_1"] for side in ("lower", "upper")]
        np.testing.assert_allclose(ours, wanted, atol=4 * 0.003 * (ours[1] - ours[0]), rtol=0)


def test_the_line_is_that_of_weighted_least_squares():
    rows = ROWS.assign(people=ROWS["people"] * (1 + ROWS.index // 40 % 3))
    rates = sanova.direct_rates(rows, **COLUMNS, by="sex", pool="sex")
    values, people = rates.summary()[["rate", "population"]].to_numpy().T
    slope, start = np.polyfit((people.cumsum() - people / 2) / people.sum(), values, 1, w=people**0.5)
    found = rates.inequality(SCORE).set_index("measure")["median"]
    np.testing.assert_allclose(found[["slope", "relative"]], [slope, 1 + slope / start])
    turned = rates.inequality(-pd.Series(SCORE))["median"]
    np.testing.assert_allclose(turned, [-slope, 1 / found["relative"]])


@pytest.mark.parametrize("gradient", [0, 0.4])
def test_direct_intervals_hold_the_truth(gradient):
    rows = deaths(1 + gradient * (RANKS - 0.5), size=10_000, years=range(1800, 2000))
    found = sanova.direct_rates(rows, **COLUMNS, by="sex", time="year").inequality(SCORE, quantiles=5)
    found, truth = found.query("measure == 'relative'"), (1 + gradient / 2) / (1 - gradient / 2)
    held = ((found["lower"] < truth) & (truth < found["upper"])).mean()
    assert abs(held - 0.95) < 4 * np.sqrt(0.95 * 0.05 / len(found))


def test_groups_have_equal_shares_of_the_people():
    people = {"a": 50, "b": 10, "c": 40, "d": 60, "e": 40}
    groups = sanova.quantile_groups({"e": 9, "d": 5, "c": 2, "b": 1, "a": 0}, people, 2)
    assert groups.to_dict() == {"a": 1, "b": 1, "c": 1, "d": 2, "e": 2}
    with pytest.warns(SanovaWarning, match="No area falls in groups"):
        assert sanova.quantile_groups(dict.fromkeys(people, 1), people).nunique() == 1
    with pytest.raises(InputError, match="Correct z"):
        sanova.quantile_groups({"a": 1, "z": 2}, people)


def test_regions_take_a_score_in_any_form():
    fifths = sanova.quantile_groups(SCORE, ROWS.groupby("area")["people"].sum())
    by_fifth = sanova.life_expectancy(ROWS, **COLUMNS, by="sex", regions=fifths)
    found = by_fifth.inequality()
    assert (found.query("measure == 'slope'")["upper"] < 0).all()
    by_area = sanova.life_expectancy(ROWS, **COLUMNS, by="sex")
    for other in (
        by_fifth.inequality(SCORE),
        by_fifth.inequality({n: n for n in range(1, 6)}),
        by_area.inequality(SCORE, quantiles=5),
    ):
        pd.testing.assert_frame_equal(other, found)


def test_a_fit_that_was_not_told_warns_and_is_shrunk():
    with pytest.warns(SanovaWarning) as caught:
        found = exact_fit(ROWS, prior_cases=200).rates(pool="sex").inequality(SCORE)
    assert "not told of this score" in str(caught[0].message)
    assert (found["upper"] < found["raw_lower"]).all() and found["conflict"].all()


@pytest.mark.filterwarnings("error::sanova.SanovaWarning", "ignore::sanova.ConvergenceWarning")
@pytest.mark.parametrize("told", ["covariates", "regions"])
def test_a_fit_that_was_told_keeps_the_gap(told):
    rows = (
        deaths(0.8 + 0.4 * RANKS, size=20_000)
        .query("sex == 'f'")
        .assign(poverty=lambda own: own["area"].map(SCORE))
    )
    known = "poverty" if told == "covariates" else sanova.quantile_groups(SCORE, dict.fromkeys(SCORE, 1))
    fit = sanova.smooth_rates(
        rows, **COLUMNS, **{told: known}, seed=1, chains=1, draws=200, thin=2, warmup=200
    )
    found = fit.inequality("poverty" if told == "covariates" else SCORE).iloc[1]
    assert found["raw_lower"] < found["median"] < found["raw_upper"]
    with pytest.warns(SanovaWarning, match="not told of this score"):
        fit.inequality(dict(zip(SCORE, np.arange(20) % 4, strict=True)))


def test_gaps_in_the_score_or_the_estimates_are_said():
    rates = sanova.direct_rates(ROWS, **COLUMNS, by="sex")
    with pytest.warns(SanovaWarning, match="leave out 1 area with no score or no group: a000"):
        assert rates.inequality(SCORE | {"a000": None})["median"].notna().all()
    hidden = ROWS.assign(deaths=ROWS["deaths"].astype(object).mask(ROWS.index == 0, "Suppressed"))
    with pytest.warns(SanovaWarning, match="have no value"):
        found = sanova.direct_rates(hidden, **COLUMNS, by="sex", suppressed=(1, 9)).inequality(SCORE)
    assert found["lower"].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("score", "reason"),
    [
        (None, "needs a score"),
        (list(RANKS), "never by position"),
        ({"x": 1, "y": 2}, "None of the 2 ids"),
        (dict.fromkeys(SCORE, 3), "must differ"),
        (SCORE | {"a000": "poor"}, "must be a number"),
        (ROWS[["area", "deaths"]], "more than one number"),
    ],
)
def test_a_bad_score_is_refused(score, reason):
    with pytest.raises(InputError, match=reason):
        sanova.direct_rates(ROWS, **COLUMNS, by="sex").inequality(score)
