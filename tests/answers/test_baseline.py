"""Projected periods, and the cases above a baseline, from draws whose truth is known."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sanova import InputError, SanovaWarning
from sanova.counts.table import CountTable
from sanova.models.outputs import Outputs
from sanova.models.questions import Questions
from tests.rates.planted import GammaCells, GammaFit

AREAS, DRAWS, YEARS = 12, 4000, tuple(range(2015, 2023))
SHARED_CASES = 400


def projecting(edit=lambda table: None, family="poisson"):
    """100 cases are expected in a cell. 2020 has 150, and 2021 has 100; 2022 has only populations."""
    cases = np.full((AREAS, len(YEARS)), 100.0)
    cases[:, 5], cases[:, 7], cases[0, 5] = 150, np.nan, 900
    labels = {"area": tuple(f"a{at:02}" for at in range(AREAS)), "period": YEARS}
    people = np.full(cases.shape, 200.0 if family == "binomial" else 1e5)
    table = CountTable(family, labels, cases, cases.copy(), people, times=np.array(YEARS) + 0.5)
    edit(table := replace(table, baseline_periods=5))
    cells = GammaCells(table.modelled, 100 / people, 100, DRAWS, 1)
    # All later cells share one gamma, so that any sum of them is negative binomial.
    shared = np.random.default_rng(2).gamma(SHARED_CASES, 1 / SHARED_CASES, (DRAWS, 1, 1))
    cells.values[:, :, 5:] = shared * 100 / people[0, 0]
    return GammaFit(table, cells, None)


@pytest.fixture(scope="module")
def fit():
    return projecting()


@pytest.mark.parametrize(("pool", "cells"), [(None, 1), ("area", AREAS), (["area", "period"], 2 * AREAS)])
def test_intervals_are_those_of_the_sums_count(fit, pool, cells):
    found, mean = fit.rates(pool=pool).above_baseline(), 100 * cells
    count = stats.nbinom(SHARED_CASES, SHARED_CASES / (SHARED_CASES + mean))
    # The standard error of an outer quantile is 2.7 times that of the mean.
    error = count.std() / np.sqrt(DRAWS)
    np.testing.assert_allclose(found["expected"], mean, atol=4 * error)
    for name, point in (("expected_lower", 0.025), ("expected_upper", 0.975)):
        np.testing.assert_allclose(found[name], count.ppf(point), atol=1 + 4 * 2.7 * error)
    np.testing.assert_allclose(found["median"], found["cases"] - found["expected"])
    np.testing.assert_allclose(found["lower"], found["cases"] - found["expected_upper"])


def test_the_excess_adds_up_and_is_repeatable(fit):
    found, total = fit.above_baseline(), fit.rates(pool=["area", "period"]).above_baseline().iloc[0]
    assert found["period"].unique().tolist() == [2020, 2021, 2022]
    assert found.loc[found["period"] == 2022, ["cases", "median", "p_exceeds"]].isna().all(axis=None)
    assert total["median"] == pytest.approx(found["median"].sum(), rel=1e-5)
    assert (found["lower"] > 0).tolist() == [True, False, False] * AREAS
    pd.testing.assert_frame_equal(found, fit.above_baseline())
    assert [len(fit.plot_above_baseline(areas=["a00", "a01"]).axes), len(fit.plot_trend().axes[0].texts)] == [
        2,
        1,
    ]


def test_trials_bound_the_counts():
    found = projecting(family="binomial").above_baseline()
    assert (found["expected_upper"] - found["expected_lower"]).mean() == pytest.approx(
        3.92 * 75**0.5, rel=0.05
    )


def test_hidden_and_missing_counts():
    def edit(table):
        table.low[1, 5], table.high[1, 5] = 1, 9
        table.low[2, 6] = table.high[2, 6] = np.nan

    with pytest.warns(SanovaWarning) as warned:
        hidden, partial, _ = projecting(edit).rates(pool="area").above_baseline().itertuples()
    assert len(warned) == 2
    assert np.isnan(hidden.median) and hidden.upper == hidden.cases_high - hidden.expected_lower
    assert partial.cases == 1100 and partial.expected == pytest.approx(1100, rel=0.01)


def test_projections_are_marked_and_are_no_findings(fit):
    summary = fit.summary()
    assert summary["projected"].tolist() == (summary["period"] > 2019).tolist()
    assert not summary.loc[summary["projected"], ["reliable", "conflict"]].any(axis=None)
    assert fit.surprises().empty and fit.ranks()["period"].max() == fit.excess()["period"].max() == 2019
    for ask in ("summary", "ranks"):
        pools = (fit.rates(pool="period", periods=each) for each in (None, (2015, 2019)))
        pd.testing.assert_frame_equal(*(getattr(each, ask)() for each in pools))
    pd.testing.assert_frame_equal(fit.trend(), fit.rates(periods=(2015, 2019)).trend())
    assert fit.ratio(period=(2020, 2019))["projected"].all()
    with pytest.warns(SanovaWarning, match="only projected"):
        fit.rates(periods=(2019, 2020), pool="period").summary()
    with pytest.raises(InputError, match="only projected"):
        fit.rates(periods=(2020, 2021)).ranks()
    with pytest.raises(InputError, match="baseline="):
        fit.rates(periods=(2015, 2019)).above_baseline()


@pytest.mark.filterwarnings("ignore:In 12 rows")
@pytest.mark.parametrize(
    "asked", [{}, {"periods": (2020, 2021)}, {"pool": "period"}, {"rolling": 2}, {"public": True}]
)
def test_outputs(fit, tmp_path, asked):
    outputs = Outputs(fit, Questions(**asked))
    tables, page = outputs.tables(), html.unescape(outputs.report(tmp_path / "atlas.html").read_text("utf-8"))
    assert "projected" in tables["estimates"] and "(projected)" in page
    assert ("ranks" in tables) == ("periods" not in asked)
    sentence = "In 2020 to 2021, 3,750 cases were counted across the whole map"
    assert ("above_baseline" in tables, sentence in page, sentence in outputs.text()) == (
        "public" not in asked,
    ) * 3
