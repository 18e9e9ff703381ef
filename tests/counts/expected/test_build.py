import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sanova import InputError, SanovaWarning
from tests.counts.expected.samples import IDS, by_age, counts, notes, prepare, with_rows

NAN = np.nan


def test_rows_join_by_id_and_expected_counts_share_out_the_cases():
    table = counts(id=[1007, 1001, 1005, 1003]).iloc[::-1]
    before = table.copy()
    data = prepare(table)
    assert_array_equal(data.observed.ravel(), [0, 10, 20, 30])
    assert_allclose(data.expected.ravel(), [6, 12, 18, 24])
    assert_allclose(data.base_rate, [0.006])
    assert "leading zeros" in notes(data)
    pd.testing.assert_frame_equal(table, before)


def test_zero_missing_and_absent_are_kept_apart():
    data = prepare(counts(cases=[0, None, 20, 30]), ids=(*IDS, "01009"))
    assert_array_equal(data.observed.ravel(), [0, NAN, 20, 30, NAN])
    assert_allclose(data.expected.ravel(), [6.25, 12.5, 18.75, 25, NAN])
    assert "no row in the data: 1 area (01009)" in notes(data)
    assert "1 cell in 1 area (01001)" in notes(data)


def test_nothing_expected_and_nothing_seen_adds_nothing():
    data = prepare(counts(e=[0, 10, 20, 30]), expected="e")
    assert data.informative.ravel().tolist() == [False, True, True, True]
    assert data.base_rate is None


def test_ids_that_the_map_lacks_are_an_error_or_a_warning():
    table = with_rows(counts(name=list("abcd")), ["02201", 5, 100, "Wales"], ["02232", "<5", 100, "Skagway"])
    with pytest.raises(InputError, match=r"02201 \(Wales\), 02232 \(Skagway\).*unmatched"):
        prepare(table)
    with pytest.warns(SanovaWarning, match="2 rows for that reason, with 5 cases and 1 suppressed count"):
        data = prepare(table, unmatched="drop")
    assert_allclose(data.expected.ravel(), [6, 12, 18, 24])
    assert "02232" in notes(data)


def test_the_wrong_id_column_is_pointed_out_even_when_dropping():
    with pytest.raises(InputError, match="Column 'id' seems to hold"):
        prepare(counts(name=list("abcd")), area="name", unmatched="drop")


@pytest.mark.parametrize(
    ("label", "cases"), [("Total", 61), ("All counties", 61), ("01000", 61), (0, 999), ("Alabama", 60)]
)
def test_total_rows_are_reported_and_left_out(label, cases):
    data = prepare(with_rows(counts(), [label, cases, 10_000]))
    assert_allclose(data.expected.ravel(), [6, 12, 18, 24])
    assert "1 total row" in notes(data)


def test_ids_counted_from_zero_are_not_taken_for_a_national_total():
    with pytest.raises(InputError, match="lacks 1 id"):
        prepare(counts(id=[0, 1, 2, 3], cases=[99, 1, 2, 3]), ids=(1, 2, 3, 4))


@pytest.mark.filterwarnings("ignore:Kept the rows")
def test_a_disease_given_only_for_all_ages_is_kept():
    table = pd.concat([by_age().assign(site="a"), counts(age="All ages", site="b")])
    assert prepare(table, disease="site", strata="age").diseases == ("b", "a")


def test_a_stratum_of_all_ages_is_not_counted_twice():
    data = prepare(pd.concat([by_age(), counts(age="All ages", cases=[10, 7, 6, 7])]), strata="age")
    assert_array_equal(data.observed.ravel(), [10, 7, 6, 7])
    assert "4 total rows" in notes(data)


@pytest.mark.filterwarnings("ignore:.*same units")
def test_wide_and_long_tables_agree_and_the_commonest_disease_comes_first():
    wide = prepare(
        counts(rare=[1, 2, 3, 4], few=[1, 1, 1, 2.5]), cases=["rare", "cases"], expected=["few", "pop"]
    )
    assert wide.diseases == ("cases", "rare")
    assert_array_equal(wide.expected[:, 1], [1, 1, 1, 2.5])
    table = pd.concat([counts(site="a", cases=[1, 2, 3, 4], pop=[1, 1, 1, 2.5]), counts(site="b")])
    long = prepare(table, disease="site", expected="pop")
    assert long.diseases == ("b", "a")
    assert_array_equal(long.low, wide.low)
    assert_array_equal(long.expected, wide.expected)


def test_an_ordered_categorical_sets_the_order_of_the_diseases():
    table = pd.concat([counts(site="z", cases=[1, 2, 3, 4]), counts(site="b")])
    table["site"] = pd.Categorical(table["site"], ["unused", "z", "b"], ordered=True)
    assert prepare(table, disease="site").diseases == ("z", "b")


def test_binomial_counts_are_capped_by_their_trials():
    data = prepare(counts(cases=["<10", 1, 2, 3], n=[4, 10, 10, 10]), family="binomial", trials="n")
    assert data.high[0, 0] == 4
    # Anything from none to all of four trials says nothing of the rate.
    assert_allclose(data.base_rate, [0.2])
    assert_allclose(data.expected, 0.2 * data.population)


def test_measurements_may_be_negative_and_fractional():
    data = prepare(counts(cases=[-1.5, 0, None, 2]), family="normal")
    assert_array_equal(data.observed.ravel(), [-1.5, 0, NAN, 2])
    assert np.isnan(data.expected).all()


def test_a_covariate_is_filled_only_where_there_are_no_data():
    table = pd.concat([counts(site="a", x=[1, 2, 3, 4]), counts(site="b", x=[1, 2, 3, 4]).iloc[:3]])
    data = prepare(table, ids=(*IDS, "01009"), disease="site", covariates=["x"])
    assert_allclose(data.covariates[0].values[:, 1], [1, 2, 3, 4, 16 / 7])
    assert "same area's other rows" in notes(data)
    assert "its mean, 2.286" in notes(data)


def test_true_and_false_serve_as_a_covariate():
    data = prepare(counts(urban=["TRUE", "FALSE", "FALSE", "TRUE"]), covariates="urban")
    assert_array_equal(data.covariates[0].values.ravel(), [1, 0, 0, 1])


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (counts(cases=[0, -1, 2, 3]), {}, r"negative counts \(-1\) in row 1 .*area 01001"),
        (counts(cases=[0, 1, 2.5, 3]), {}, "fractional counts .* row 2"),
        (counts(cases=[0, 1, 2, np.inf]), {}, "infinite values in row 3"),
        (counts(cases=[0, 1, 2, 1e300]), {}, "counts above .* row 3"),
        (counts(cases=[0, 0, 0, None]), {}, "no cases at all, in rows 0, 1, 2, 3"),
        (counts(cases=[0, 0, 0, "<5"]), {}, "no cases at all that are certain"),
        (counts(cases=NAN), {}, "every value is missing"),
        (counts(e=[9, np.inf, 9, 9]), {"expected": "e"}, "infinite values in row 1"),
        (counts(pop=NAN), {}, "missing beside every count"),
        (counts(pop=[-9, 99, 99, 99]), {}, "negative in row 0"),
        (counts(id=[None, *IDS[1:]]), {}, "empty in row 0"),
        (counts(site=["a", "a", None, "a"]), {"disease": "site"}, "'site' is empty in row 2"),
        (with_rows(counts(), ["1001", 1, 9]), {}, "repeated in rows 1, 4"),
        (by_age(), {}, "They differ in 'age'"),
        (counts().iloc[:0], {}, "no rows"),
        (counts(x=[1, None, 2, 3]), {"covariates": ["x"]}, "'x' is missing beside a count in row 1"),
        (counts(x=2), {"covariates": ["x"]}, "is 2 wherever"),
        (counts(x=[1, 2, "b", 3]), {"covariates": ["x"]}, "'b' among its numbers, in row 2"),
        (by_age(), {"strata": "age", "covariates": "pop"}, "differs between the strata"),
        (counts(n=[9, 9, 99, 99]), {"family": "binomial", "trials": "n"}, "smaller than .* row 1"),
        (counts(), {"family": "binomial"}, "need trials="),
        (counts(), {"trials": "pop"}, "does not use trials="),
        (counts(), {"family": "poisson"}, "need a denominator"),
        (counts(), {"population": "cases"}, "given twice"),
        (counts(), {"population": ["pop", "pop"]}, "names 2 columns"),
        (counts(), {"cases": counts()["cases"]}, "not their values"),
        (counts(b=1, site="a"), {"cases": ["cases", "b"], "disease": "site"}, "not both"),
        (counts(), {"suppressed": (9, 0)}, "suppressed must be"),
        (counts(), {"unmatched": "ignore"}, "unmatched must be"),
    ],
)
def test_bad_input_is_refused_with_its_rows(table, arguments, message):
    with pytest.raises(InputError, match=message):
        prepare(table, **arguments)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (counts(pop=[1, 2, 3, 4]), {}, "in thousands"),
        (counts(), {"expected": "pop"}, "same units"),
        (counts(cases=[1, 1, 2, 3]).iloc[:3], {}, "leaves out rows with no cases"),
        (by_age().iloc[1:], {"strata": "age"}, r"absent from 1 cell, in 1 area \(01007\)"),
    ],
)
def test_likely_mistakes_warn(table, arguments, message):
    with pytest.warns(SanovaWarning, match=message):
        prepare(table, **arguments)


def test_shuffling_rows_and_map_changes_no_bit():
    random = np.random.default_rng(1)
    ids = np.array([f"{number:03}" for number in range(30)])
    levels = {"id": ids[:-2], "year": [2001, 2002, 2003], "site": ["a", "b"], "age": ["x", "y", "z"]}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    table["pop"] = random.uniform(100, 9000, len(table))
    table["cases"] = [count if count > 4 else "<5" for count in random.poisson(table["pop"] / 500)]
    table["x"] = table["id"].map(dict(zip(ids, random.normal(size=30), strict=True)))
    arguments = {"disease": "site", "time": "year", "strata": ["age"], "covariates": ["x"]}
    order = random.permutation(30)
    first = prepare(table, ids=tuple(ids.tolist()), **arguments)
    second = prepare(table.sample(frac=1, random_state=2), ids=tuple(ids[order].tolist()), **arguments)
    for grid in ("low", "high", "expected", "population"):
        assert_array_equal(getattr(first, grid)[order], getattr(second, grid))
    assert_array_equal(first.covariates[0].values[order], second.covariates[0].values)
    assert_array_equal(first.base_rate, second.base_rate)
    assert first.notes == second.notes
