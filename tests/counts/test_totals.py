import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sanova import InputError, SanovaWarning, read_table
from tests.counts.expected.samples import prepare
from tests.counts.registry import (
    AGES,
    IDS,
    MAP,
    SEXES,
    assert_same_counts,
    hide,
    notes,
    read,
    registry,
    with_total,
)

pytestmark = pytest.mark.filterwarnings("error")
SITES = [f"C{number:02}" for number in range(30)]


@pytest.mark.parametrize(
    ("column", "label"),
    [
        ("sex", "T"),
        ("sex", "Ambos sexos"),
        ("sex", "男女計"),
        ("sex", None),
        ("age", "Kaikki"),
        ("age", "0+"),
        ("site", "Összesen"),
        ("year", "2001-2003"),
        ("year", "Ensemble"),
        ("id", "Ruritania"),
        ("id", "88000"),
    ],
)
@pytest.mark.parametrize("areas", [MAP, None])
def test_a_total_is_known_in_any_language(column, label, areas):
    rows = registry(age=AGES, sex=SEXES, year=["2001", "2002", "2003"], site=["gut", "lung"])
    table = read(with_total(rows, column, label).sample(frac=1, random_state=1), areas)
    assert_same_counts(table, read(rows, areas))
    assert "total rows" in notes(table)


def test_subtotals_and_totals_of_totals():
    rows = padded = registry(age=AGES, sex=SEXES, site=SITES[:5])
    for total in [
        ("age", "0-64", AGES[:3]),
        ("age", "15+", AGES[1:]),
        ("age", "Alle", AGES),
        ("sex", "B", SEXES),
        ("site", "Digestive", ["C00", "C03"]),
        ("site", "Any", SITES[:5]),
    ]:
        padded = with_total(padded, *total)
    assert_same_counts(read(padded), read(rows))


@pytest.mark.parametrize(("parts", "years"), [(SITES[3:19], [2001]), (SITES[::2], range(2001, 2006))])
def test_a_subtotal_among_many_causes(parts, years):
    rows = registry(year=years, site=SITES)
    assert_same_counts(read(with_total(with_total(rows, "site", "X", parts), "site", "Y", SITES)), read(rows))


@pytest.mark.parametrize("areas", [MAP, None])
def test_regions_and_a_nation_beside_their_areas(areas):
    rows = registry(age=AGES, year=range(2001, 2006))
    padded = with_total(with_total(rows, "id", "North", IDS[::2]), "id", "South", IDS[1::2])
    assert_same_counts(read(with_total(padded, "id", "Land", IDS), areas), read(rows, areas))


def test_regions_that_the_map_lacks_add_up_together():
    rows = registry(ids=[f"d{number}" for number in range(40)])
    padded = with_total(with_total(rows, "id", "North", rows["id"][::2]), "id", "South", rows["id"][1::2])
    areas = SimpleNamespace(ids=tuple(rows["id"]))
    assert_same_counts(read(padded, areas), read(rows, areas))


@given(seed=st.integers(0, 10**6), rate=st.sampled_from([2e-5, 1e-4, 1e-3]), size=st.integers(2, 14))
def test_independent_counts_are_never_left_out(seed, rate, size):
    rows = registry(rate, seed, ids=IDS[: 3 + seed % 9], sex=list("abcdefghijklmn")[:size])
    rows.loc[0, "cases"] += 10
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for table in (rows, hide(rows, 4, "1-3")):
            assert read(table, None).shape == (3 + seed % 9, size)


def test_a_level_that_only_says_total_is_kept():
    rows = registry(sex=["Partial", "Total", "None"])
    with pytest.warns(SanovaWarning, match="Kept the rows where 'sex' is 'Total'"):
        assert read(rows).observed.sum() == rows["cases"].sum()
    assert read(rows, totals="keep").shape == (12, 3)


def test_totals_can_be_kept():
    assert read(with_total(registry(site=["a", "b"]), "site", "c"), totals="keep").shape == (12, 3)


def test_a_total_that_holds_a_few_more_cases_warns():
    rows = registry(0.02, sex=SEXES, age=AGES)
    padded = with_total(rows, "sex", "T")
    padded.loc[len(rows) :, "cases"] += np.arange(48) % 3
    with pytest.warns(SanovaWarning, match='not exactly the sum.*totals="keep"'):
        assert_same_counts(read(padded), read(rows))


def test_groups_that_overlap_the_parts_of_a_total_warn():
    rows = with_total(registry(sex=["Black", "White"]), "sex", "All races")
    with pytest.warns(SanovaWarning, match="adds up without 'Hispanic'"):
        read(pd.concat([rows, registry(seed=2, sex=["Hispanic"]).assign(cases=4, pop=900)]))


def test_all_sites_beside_some_of_them_is_kept_with_a_warning():
    rows = with_total(registry(site=["gut", "lung", "skin", "other"]), "site", "All sites")
    with pytest.warns(SanovaWarning, match="'All sites' seems to hold the cases of"):
        assert read(rows[rows["site"].isin(["gut", "lung", "All sites"])]).shape == (12, 3)


def test_a_total_is_found_where_the_export_omits_zeros():
    rows = registry(0.0001, year=range(2001, 2005), site=SITES[:6])
    padded = with_total(rows, "site", "Todas")
    assert_array_equal(read(padded[padded["cases"] > 0], absent=0).observed, read(rows).observed)


def test_hidden_cells_keep_their_finest_total_and_their_true_counts():
    rows = registry(0.0006, age=AGES, sex=SEXES)
    table = read(hide(with_total(with_total(rows, "age", "Alle"), "sex", "T")), suppressed=(1, 9))
    truth = read(rows).observed
    assert ((table.low <= truth) & (truth <= table.high)).all()
    assert 0 < table.suppressed.sum() < ((truth > 0) & (truth < 10)).sum()
    cells = np.concatenate([total.cells for total in table.totals])
    assert len(set(cells)) == len(cells)
    assert table.suppressed.flat[cells].all()
    assert [truth.flat[total.cells].sum() for total in table.totals] == [t.total for t in table.totals]
    assert np.diff(table.totals[0].cells).tolist() == [1]


def hidden_in_one_area(*cases):
    rows = with_total(registry(0.02, sex=["a", "b", "c"]), "sex", "T").astype({"cases": object})
    rows.loc[rows["id"] == IDS[0], "cases"] = cases
    return rows


@pytest.mark.parametrize(
    ("cases", "low", "high"),
    [
        ((20, "*", 30, 57), [20, 7, 30], [20, 7, 30]),
        (("*", "*", 30, 46), [7, 7, 30], [9, 9, 30]),
        (("*", "*", "*", "*"), [1, 1, 1], [7, 7, 7]),
        (("*", None, 30, 34), [1, np.nan, 30], [4, np.nan, 30]),
    ],
)
def test_a_total_narrows_its_hidden_parts(cases, low, high):
    table = read(hidden_in_one_area(*cases), None, suppressed=(1, 9))
    assert_array_equal([table.low[0], table.high[0]], [low, high])


def test_an_exact_total_beats_the_bounds_of_its_parts():
    rows = hidden_in_one_area("*", "*", 30, 70)
    with pytest.warns(SanovaWarning, match="leaves 40 cases for parts that allow 2 to 18"):
        assert [total.total for total in read(rows, suppressed=(1, 9)).totals] == [40]
    with pytest.warns(SanovaWarning, match="contradict"):
        assert prepare(rows, IDS, strata="sex", suppressed=(1, 9)).observed[0, 0] == 70


def test_a_total_below_its_shown_parts_is_reported_and_not_used():
    with pytest.warns(SanovaWarning, match="do not agree with their parts"):
        assert read(hidden_in_one_area("*", 30, 30, 50), None, suppressed=(1, 9)).high[0, 0] == 9


def test_totals_of_the_shown_counts_alone_say_nothing_of_the_hidden():
    rows = registry(0.001, age=AGES)
    shown = with_total(rows.assign(cases=rows["cases"].where(rows["cases"] > 9, 0)), "age", "Total")
    table = read(pd.concat([hide(rows), shown[len(rows) :]]), suppressed=(1, 9))
    assert_same_counts(table, read(hide(rows), suppressed=(1, 9)))


def test_a_map_adds_each_stratum_once():
    rows = registry(age=AGES, sex=SEXES)
    padded = with_total(with_total(rows, "sex", "Male and female"), "age", "0-64", AGES[:3])
    first, second = (prepare(table, IDS, strata=["age", "sex"]) for table in (rows, padded))
    assert_array_equal([first.low, first.expected], [second.low, second.expected])


def test_rolling_periods_warn():
    with pytest.warns(SanovaWarning, match="overlap, as '2001-2003' and '2002-2004'"):
        read(registry(year=["2001-2003", "2002-2004", "2003-2005"]))


def test_counts_for_a_polygon_and_its_parts_are_refused():
    rows = with_total(registry().assign(level=3), "id", "R").fillna({"level": 2})
    rows.loc[12, "level"] = 2
    areas = SimpleNamespace(ids=(*IDS, "R"), nested=tuple(("R", part) for part in IDS))
    with pytest.raises(InputError, match=r"R holds 88001.*areas.subset.*--where level=3 --crop"):
        read(rows, areas)
    assert read(rows[:12], areas).informative.sum() == 12


@pytest.mark.parametrize("areas", [SimpleNamespace(ids=tuple(f"d{number}" for number in range(250))), None])
def test_a_nation_and_its_regions_among_many_areas(areas):
    ids = [f"d{number}" for number in range(250)]
    rows = padded = registry(ids=ids, sex=SEXES)
    for name, parts in (("East", ids[::3]), ("Mid", ids[1::3]), ("West", ids[2::3]), ("Land", ids)):
        padded = with_total(padded, "id", name, parts)
    assert_same_counts(read(padded, areas), read(rows, areas))


def test_years_beside_their_quarters():
    quarters = [f"{year} Q{quarter}" for year in range(2010, 2020) for quarter in range(1, 5)]
    rows = padded = registry(year=quarters)
    for at in range(10):
        padded = with_total(padded, "year", str(2010 + at), quarters[4 * at : 4 * at + 4])
    assert_same_counts(read(padded), read(rows))


def test_a_total_gives_the_count_of_a_row_that_was_left_out_as_small():
    rows = pd.concat([registry(0.01, site=["a", "b"]), registry(0.0005, site=["a", "c"])[1::2]])
    export = with_total(rows, "site", "Z").query("cases > 9")
    assert len(export) < 48
    assert_same_counts(read(export, absent=(0, 9)), read(rows))


def test_strata_whose_ages_overlap_warn():
    with pytest.warns(SanovaWarning, match="'0-64' and '50-74' overlap"):
        prepare(registry(age=["0-64", "50-74", "75+"]), IDS, strata="age")


def test_a_map_of_regions_keeps_them_beside_rows_for_their_districts():
    rows = with_total(with_total(registry(age=AGES), "id", "North", IDS[:6]), "id", "South", IDS[6:])
    with pytest.warns(SanovaWarning, match="lacks 12 ids"):
        table = read(rows, SimpleNamespace(ids=("North", "South")), unmatched="drop")
    assert table.observed.sum() == rows["cases"].sum() / 2


def with_subtotals(rows, *columns):
    """As CDC WONDER has them: a note, and empty cells in the last columns."""
    sums = [
        rows.groupby(list(columns[:at]))[["cases", "pop"]].sum().reset_index()
        for at in range(1, len(columns))
    ]
    totals = pd.concat([*sums, rows[["cases", "pop"]].sum().to_frame().T])
    return pd.concat([rows, totals.assign(note="Total")], ignore_index=True)


@pytest.mark.parametrize(
    "columns", [("id", "sex", "age"), ("age", "id", "sex"), ("state", "id", "age"), ("id",)]
)
@pytest.mark.parametrize("areas", [MAP, None])
def test_subtotals_with_empty_labels(columns, areas):
    rows = registry(0.0006, age=AGES, sex=SEXES).assign(state=lambda table: table["id"] > IDS[5])
    padded = with_subtotals(rows, *columns)
    assert_same_counts(read(padded, areas), truth := read(rows, areas))
    table = read(hide(padded), areas, suppressed=(1, 9))
    assert ((table.low <= truth.low) & (truth.low <= table.high)).all()
    assert [truth.low.flat[total.cells].sum() for total in table.totals] == [t.total for t in table.totals]


def test_subtotals_of_states_are_not_taken_for_the_nations():
    rows = registry(0.0006).assign(state=lambda table: table["id"] > IDS[5])
    table = read(hide(with_subtotals(rows, "state", "id")[:-1]), suppressed=(1, 9))
    assert_same_counts(table, read(hide(rows), suppressed=(1, 9)))


def test_a_total_over_two_columns_at_once():
    rows = registry(age=AGES, sex=SEXES)
    corner = rows.groupby("id")[["cases", "pop"]].sum().reset_index().assign(age="All ages", sex="Both sexes")
    with pytest.warns(SanovaWarning, match="say total in several columns"):
        assert_same_counts(read(pd.concat([rows, corner])), read(rows))


def test_a_year_is_never_the_sum_of_other_years():
    assert read(with_total(registry(year=[2001, 2002]), "year", 2003)).shape == (12, 3)


def read_quietly(rows, **arguments):
    with warnings.catch_warnings(action="ignore", category=SanovaWarning):
        return read(rows, **arguments)


def with_a_small_area(cases):
    """A national total, many suppressed counts, and one small area that is not on the map."""
    rows = registry(0.0004)
    rows.loc[0, ["pop", "cases"]] = 50_000_123, 20_011
    padded = pd.concat([rows, pd.DataFrame({"id": ["99001"], "pop": 900, "cases": cases})], ignore_index=True)
    return with_total(padded, "id", "Total"), read(rows).observed


def hidden_sums(table, truth):
    return [(total.total, truth.flat[total.cells].sum()) for total in table.totals]


@pytest.mark.parametrize("own_populations", [True, False])
@pytest.mark.parametrize(("cases", "is_exact"), [(11, True), (0, True), (3, False)])
def test_a_total_loses_the_cases_of_the_ids_that_are_dropped(cases, is_exact, own_populations):
    rows, truth = with_a_small_area(cases)
    options = {} if own_populations else {"population": rows[["id", "pop"]][:12]}
    table = read_quietly(hide(rows), suppressed=(1, 9), unmatched="drop", **options)
    assert ((table.low <= truth) & (truth <= table.high)).all()
    assert hidden_sums(table, truth) == [(truth[table.suppressed].sum(),) * 2] * is_exact
    assert ("gives only bounds" in " ".join(table.notes)) != is_exact


def test_a_total_whose_population_is_the_maps_keeps_its_cases():
    rows, truth = with_a_small_area(11)
    rows.loc[13, ["cases", "pop"]] -= rows.loc[12, ["cases", "pop"]]
    with pytest.warns(SanovaWarning, match="lacks 1 id"):
        table = read(hide(rows), suppressed=(1, 9), unmatched="drop")
    assert hidden_sums(table, truth) == [(truth[table.suppressed].sum(),) * 2]


def test_a_total_with_more_people_than_its_parts_is_only_an_upper_limit():
    rows, _ = with_a_small_area(3)
    table = read_quietly(hide(rows.drop(12)), suppressed=(1, 9))
    assert table.totals == ()
    assert "only an upper limit" in " ".join(table.notes)


def test_a_total_over_diseases_that_where_has_thinned_is_only_an_upper_limit(tmp_path):
    rows = pd.concat([registry(0.01, site=["a"]), registry(0.0001, site=["b", "c", "d"])])
    rows = rows.assign(pop=9000, cases=rows["cases"].clip(lower=1))
    hide(with_total(rows, "site", "Total")).to_csv(export := tmp_path / "export.csv", index=False)
    whole, thinned = (
        read_quietly(read_table(export, where=where), suppressed=(1, 9))
        for where in (None, {"site": ["a", "b", "c", "Total"]})
    )
    truth = read(rows[rows["site"] != "d"]).observed.sum(axis=1)
    assert whole.totals
    assert thinned.totals == ()
    assert (thinned.low.sum(axis=1) <= truth).all()


def test_a_total_loses_the_cases_of_unknown_age():
    rows = registry(0.0004, age=AGES)
    unknown = registry(age=["Not stated"]).assign(pop=0, cases=[0, 2, 12] * 4)
    table = read_quietly(hide(with_total(pd.concat([rows, unknown]), "age", "Total")), suppressed=(1, 9))
    sums = hidden_sums(table, read(rows).observed)
    assert sums
    assert all(published == true for published, true in sums)


def test_a_named_total_is_used_though_its_parts_bounds_are_wide():
    rows = pd.DataFrame({"id": np.repeat(IDS, 4), "age": ["0-44", "45-64", "65+", "Total"] * len(IDS)})
    totals = 8 + np.arange(len(IDS)) % 7
    rows["cases"] = np.where(rows["age"] == "Total", np.repeat(totals, 4).astype(str), "Suppressed")
    rows["expected"] = np.where(rows["age"] == "Total", 12.0, 4.0)
    with pytest.warns(SanovaWarning, match="'Total' is the sum of"):
        table = prepare(rows, IDS, expected="expected", strata="age", suppressed=(1, 9))
    assert_array_equal(table.observed.ravel(), totals)
