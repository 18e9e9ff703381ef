import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sanova import InputError, SanovaWarning, read_table
from sanova.counts.state import from_state, to_state
from sanova.results.encoding import Encoder, decode
from tests.counts.registry import (
    AGES,
    IDS,
    SEXES,
    assert_same_counts,
    hide,
    notes,
    read,
    registry,
    with_total,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_every_row_lands_in_its_cell_whatever_their_order():
    rows = registry(age=AGES[::-1], sex=SEXES, year=[2005, 2001, 2002], site=["gut", "lung"])
    before = rows.copy()
    table = read(rows)
    assert table.dims == ("area", "age", "sex", "period", "disease")
    assert (table.labels["area"], table.labels["age"]) == (IDS[::-1], AGES)
    assert_array_equal(table.age_edges, [[0, 15], [15, 45], [45, 65], [65, np.inf]])
    assert_array_equal(table.times, [2001.5, 2002.5, 2005.5])
    cells = pd.MultiIndex.from_product(table.labels.values())
    laid_out = rows.set_index(["id", "age", "sex", "year", "site"]).loc[cells]
    assert_array_equal(table.observed.ravel(), laid_out["cases"])
    assert_array_equal(table.population.ravel(), laid_out["pop"])
    assert_same_counts(table, read(rows.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(rows, before)


def test_without_a_map_the_areas_are_the_tables_own_or_just_one():
    assert read(registry(ids=[10, 9, 200], age=AGES), None).labels["area"] == (9, 10, 200)
    table = read(registry(ids=["x"], age=AGES, sex=["F"], year=[2020]).drop(columns="id"), None)
    assert (table.has_areas, table.labels["area"], table.shape) == (False, ("all",), (1, 4, 1, 1))


def test_wide_diseases_and_binomial_trials():
    table = read(
        registry().assign(rare=2, trials=500), cases=["rare", "cases"], population="trials", family="binomial"
    )
    assert table.labels["disease"] == ("cases", "rare")
    assert (table.population == 500).all()


@pytest.mark.parametrize("form", ["absent", "zero", "empty"])
def test_the_other_sex_is_not_at_risk_of_a_cancer_of_one(form):
    rows = registry(age=AGES, sex=SEXES, site=["lung", "ovary"])
    men = (rows["sex"] == "M") & (rows["site"] == "ovary")
    forms = {
        "absent": rows[~men],
        "zero": rows.assign(cases=rows["cases"].mask(men, 0)),
        "empty": rows.assign(cases=rows["cases"].mask(men), pop=rows["pop"].mask(men)),
    }
    with pytest.warns(SanovaWarning, match="not to be at risk"):
        table = read(forms[form])
    assert_same_counts(read(forms[form], not_at_risk={"ovary": "M"}), table)
    assert table.informative.all(axis=(0, 1)).tolist() == [[True, True], [True, False]]
    assert (table.population[:, :, 1, 1] == 0).all()


def test_a_small_group_or_an_age_with_no_cases_is_ordinary():
    rows = registry(age=AGES, sex=["F", "M", "X"])
    rows.loc[rows["sex"] == "X", ["cases", "pop"]] = 0, 3
    rows.loc[rows["age"] == "0-14", "cases"] = 0
    assert read(rows).informative.all()


def test_cells_without_a_count_or_without_people():
    rows = registry(site=["gut", "lung"]).astype({"cases": float})
    rows.loc[0, "cases"] = np.nan
    rows.loc[[2, 3], ["cases", "pop"]] = 0
    table = read(rows.drop(index=4), None)
    gut = table.labels["disease"].index("gut")
    assert_array_equal(table.observed[:3, gut], [np.nan, 0, np.nan])
    assert_array_equal(table.population[:3, gut], rows["pop"][[0, 2, 4]])
    assert not table.informative[:3, gut].any()


def test_cases_of_unknown_age_are_counted_and_left_out():
    rows = registry(age=AGES)
    unknown = registry(age=["Not stated"]).assign(cases=2, pop=np.nan)
    with pytest.warns(SanovaWarning, match=r"unknown age \('Not stated'\), with 24 cases"):
        assert_same_counts(read(with_total(pd.concat([rows, unknown]), "age", "Ensemble")), read(rows))


def test_covariates_keep_only_the_axes_that_they_vary_on():
    rows = registry(age=AGES, year=[2001, 2002])
    rows["kind"] = rows["id"].map(dict(zip(IDS, ["town", "city", "farm"] * 4, strict=True)))
    rows["after"] = rows["year"] == 2002
    rows["both"] = rows["id"].astype(int) * rows["after"]
    table = read(rows, covariates=["kind", "after", "both"])
    shapes = {each.name: each.values.shape for each in table.covariates}
    assert shapes == {
        "kind[farm]": (12, 1, 1),
        "kind[town]": (12, 1, 1),
        "after": (1, 1, 2),
        "both": (12, 1, 2),
    }
    assert table.covariates[0].values.ravel().tolist() == [1, 0, 0] * 4
    assert "compared with 'city'" in notes(table)


def test_a_categorical_gives_the_reference_level():
    rows = registry().assign(fifth=pd.Categorical([1, 2, 3] * 4, [3, 2, 1, 0]))
    assert [each.name for each in read(rows, covariates="fifth").covariates] == ["fifth[2]", "fifth[1]"]


@pytest.mark.parametrize(
    ("labels", "times", "in_years"),
    [
        (["2001-2005", "2006-2007"], [2003.5, 2007], True),
        (["2001/02", "2002/03"], [2002, 2003], True),
        (["2001 Q4", "2003 Q1"], [2001.875, 2003.125], True),
        (["2001-01", "2001-07"], [2001 + 1 / 24, 2001 + 13 / 24], True),
        (["2020-W01", "2020-W27"], [2020.004, 2020.502], True),
        (["2001-07-02", "2002-01-01"], [2001.5, 2002], True),
        (["wave 1", "wave 3"], [1, 3], False),
    ],
)
def test_times_are_the_middles_of_the_periods(labels, times, in_years):
    table = read(registry(year=labels), population_is="person-years")
    assert_allclose(table.times, times, atol=0.005, rtol=0)
    assert table.times_are_years == in_years


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (registry(period=["a", "b"]), {"by": "period"}, "named 'period'.*time="),
        (registry(mean=["a", "b"]), {"by": "mean"}, "named 'mean'.*Rename"),
        (registry().assign(pop=0), {}, "is 0 where there are cases"),
        (registry(), {"population": None}, "need a denominator"),
        (registry(), {"area": None}, "area= must name"),
        (registry(), {"family": "normal"}, "family must be"),
        (registry(), {"absent": 3}, "absent must be 0"),
        (registry(age=["young", "old"]), {}, "Cannot read 'old', 'young' as ages, in column 'age'"),
    ],
)
def test_bad_input_is_refused(rows, arguments, message):
    with pytest.raises(InputError, match=message):
        read(rows, **arguments)


def test_a_table_survives_saving():
    rows = hide(with_total(registry(0.0005, age=AGES, year=[2001, 2002]), "age", "All ages"))
    table = read(rows.assign(x=rows["id"].astype(int)), suppressed=(1, 9), covariates="x")
    encoder = Encoder()
    text = json.dumps(encoder.encode(to_state(table)))
    loaded = from_state(decode(json.loads(text), bytes(encoder.pool)))
    assert_same_counts(loaded, table)
    assert table.totals
    assert [(t.cells.tolist(), t.total) for t in loaded.totals] == [
        (t.cells.tolist(), t.total) for t in table.totals
    ]
    assert_array_equal(loaded.covariates[0].values, table.covariates[0].values)
    assert loaded.notes == table.notes


@pytest.mark.parametrize(
    ("folder", "arguments", "shape"),
    [
        ("england_wales_age_sex", {}, (347, 20, 2)),
        ("michigan_heart_age_years", {}, (83, 6, 10)),
        ("pennsylvania_lung_strata", {"by": ["race", "sex"]}, (67, 4, 2, 2)),
    ],
)
def test_real_tables_are_read_whole(shared_data, folder, arguments, shape):
    rows = read_table(shared_data / folder / "counts.csv")
    table = read(rows, None, cases="observed", population="population", **arguments)
    assert table.shape == shape
    assert table.observed.sum() == rows["observed"].sum()
