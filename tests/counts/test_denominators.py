"""People never leave a denominator for having no cases, and a count without people stops no run."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sanova
from sanova import InputError, SanovaWarning
from tests.counts.registry import AGES, IDS, SEXES, assert_same_counts, notes, read, registry, with_total

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = {"area": "id", "cases": "cases", "population": "pop", "age": "age"}


def apart(rows):
    """The rows with cases, and the populations."""
    return rows[rows["cases"] > 0].drop(columns="pop"), rows.drop(columns="cases")


def test_a_race_with_no_cases_stays_in_a_pooled_rate():
    rows = registry(age=AGES, race=["A", "B"])
    rows.loc[rows["race"] == "B", "cases"] = 0
    pooled = sanova.direct_rates(rows, **COLUMNS, by="race", pool=["race", "area"]).summary()
    summed = sanova.direct_rates(rows.groupby(["id", "age"], as_index=False).sum(), **COLUMNS, pool="area")
    pd.testing.assert_frame_equal(pooled, summed.summary())
    assert (read(rows, by="race", not_at_risk="B").population[..., 1] == 0).all()
    with pytest.raises(InputError, match="a group with cases"):
        read(rows, by="race", not_at_risk=["cases=A"])


def test_a_race_with_no_rows_for_a_disease_keeps_its_people():
    rows = registry(race=["A", "B"], site=["lung", "skin"])
    rows.loc[(rows["race"] == "B") & (rows["site"] == "skin"), "cases"] = 0
    listed = rows[rows["cases"] > 0]
    assert_same_counts(read(listed, by="race", absent=0), read(rows, by="race"))
    with pytest.warns(SanovaWarning, match="'skin' in 'B'.*absent=0"):
        read(listed, by="race")


@pytest.mark.parametrize("column", ["id", "age", "race", "year"])
def test_levels_that_only_the_populations_have_are_counted(column):
    rows = registry(2e-6, age=AGES, race=["A", "B", "C"], year=[2001, 2002, 2003])
    rows.loc[rows[column] == {"id": IDS[3], "age": "0-14", "race": "B", "year": 2002}[column], "cases"] = 0
    rows.loc[rows["cases"].cumsum() > 12, "cases"] = 0
    counts, people = apart(rows)
    for name, label in (("id", "Whole state"), ("age", "All ages"), ("race", "Any")):
        people = with_total(people.assign(cases=0), name, label).drop(columns="cases")
    found = read(counts, None, by="race", population=people, absent=0, partial="keep")
    assert_same_counts(found, read(rows, None, by="race", partial="keep"))


def test_lower_bounds_of_ages_keep_their_meaning_when_some_have_no_row():
    rows = registry(age=range(0, 90, 5))
    rows.loc[rows["age"].isin([0, 5, 35, 85]), "cases"] = 0
    counts, people = apart(rows)
    assert_same_counts(read(counts, population=people, absent=0), read(rows))


def test_levels_without_rows_are_warned_of_unless_they_are_plausibly_empty():
    counts, people = apart(registry(age=AGES))
    with pytest.warns(SanovaWarning, match=r"88001.*would have had"):
        read(counts[counts["id"] != IDS[0]], None, population=people, absent=0)
    with pytest.warns(SanovaWarning, match=r"\(0-14\). The rates leave them out.*absent=0"):
        assert read(counts[counts["age"] != "0-14"], population=people).labels["age"] == AGES[1:]


@pytest.mark.parametrize("theirs", [{"F": "female", "M": "male"}, {"M": "male"}])
@pytest.mark.parametrize("header", ["sex", "gender"])
def test_labels_that_do_not_join_are_named(theirs, header):
    counts, people = apart(registry(sex=SEXES))
    people = people.replace({"sex": theirs}).rename(columns={"sex": header})
    with pytest.raises(InputError, match=r"do not join.*'M'.*'male'"):
        read(counts, population=people, absent=0)


def test_counts_are_added_up_to_the_ages_of_the_populations():
    fine = registry(age=["<1", "1-4", "5-84", "85-89", "90+"])
    wide = fine.replace({"age": {"<1": "0-4", "1-4": "0-4", "85-89": "85+", "90+": "85+"}})
    wide = wide.groupby(["id", "age"], as_index=False).sum()
    assert_same_counts(read(fine.drop(columns="pop"), population=apart(wide)[1]), read(wide))


@pytest.mark.parametrize("mark", [np.nan, "Not Available", "Suppressed", "x", 0])
def test_ages_without_a_population_are_left_out(mark):
    rows = registry(age=AGES).astype({"pop": object})
    ends = rows["age"].isin(["0-14", "65+"])
    rows.loc[ends, "pop"] = mark
    with pytest.warns(
        SanovaWarning, match=rf"{rows['cases'][ends].sum():,} cases. The rates cover ages 15-64"
    ):
        table = read(rows)
    assert_same_counts(table, read(rows[~ends]))
    assert_array_equal(table.age_edges, [[15, 45], [45, 65]])
    assert "ages 0-14, 65+" in table.coverage


@pytest.mark.parametrize(("people", "count"), [(np.nan, np.nan), (0, 0)])
def test_one_count_without_people_is_set_aside(people, count):
    rows = registry(age=AGES).astype({"pop": float})
    rows.loc[5, "pop"] = people
    with pytest.warns(SanovaWarning, match=rf"with {rows['cases'][5]} cases.*88002.*'age' is 15-44"):
        table = read(rows, None)
    assert_array_equal(table.observed.ravel(), rows["cases"].mask(rows.index == 5, count))


def test_a_population_with_a_slip_in_it_is_still_refused():
    with pytest.raises(InputError, match="must hold numbers"):
        read(registry().astype({"pop": object}).assign(pop=["12o4", *[100] * 11]))


def test_a_cause_given_as_a_group_is_warned_of():
    with pytest.warns(SanovaWarning, match="count each person 2 times"):
        read(registry(site=["home", "hospital"]), disease=None, by="site")


def test_a_count_that_is_hidden_although_it_must_be_large_is_warned_of():
    rows = registry(0.02).astype({"cases": object})
    rows.loc[rows["pop"].idxmax(), "cases"] = "<10"
    with pytest.warns(SanovaWarning, match="withheld for another reason"):
        read(rows)


@pytest.mark.parametrize(
    ("causes", "overlap"),
    [
        (["Cancer (C00-C97)", "Lung (C33-C34)"], True),
        (["C50", "C50.1"], True),
        (["Heart (I00-I09,I11,I13,I20-I51)", "Infarct (I21-22)"], True),
        (["Assault (*U01-*U02,X85-Y09,Y87.1)", "Firearm (X93-X95)"], True),
        (["Heart (I00-I09,I11,I13,I20-I51)", "Hypertension (I10,I12,I15)"], False),
        (["C50.1", "C50.2"], False),
        (["Cancer (C00-C97 except C44)", "Skin (C44)"], False),
        (["Cancer (C00-C97 except C44)", "Lung (C34)"], True),
        (["Drugs", "All other causes"], False),
    ],
)
def test_causes_that_overlap_are_not_added_in_silence(causes, overlap):
    rows, named = registry(site=causes), {**COLUMNS, "age": None, "disease": "site"}
    assert ("must not be added" in notes(read(rows))) == overlap
    if overlap:
        with pytest.warns(SanovaWarning, match="overlap.*more than once"):
            sanova.direct_rates(rows, **named, pool="disease")
    else:
        assert sanova.direct_rates(rows, **named, pool="site").summary()["cases"].sum() == rows["cases"].sum()


def test_a_table_of_wrong_columns_is_refused_before_it_is_built():
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"id": range(3000), "sex": random.integers(300, size=3000), "cases": 3, "pop": 100})
    with pytest.raises(InputError, match=r"108,000,000 cells \(3,000 id × 300 sex × 120 year\)"):
        read(rows.assign(year=1900 + random.integers(120, size=3000)), None)


def test_a_group_of_unknowns_is_neither_a_misspelt_total_nor_a_source_of_absent_rows():
    rows = registry(sex=SEXES)
    counts, people = apart(rows)[0], apart(with_total(rows, "sex", "T"))[1]
    with pytest.warns(SanovaWarning, match=r"no population in any area \(U\)"):
        table = read(pd.concat([counts, counts[:1].assign(sex="U")]), population=people, absent=0)
    assert_same_counts(table, read(rows))
