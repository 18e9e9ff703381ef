import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sanova import InputError, SanovaWarning
from tests.counts.expected.samples import prepare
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


def common_and_rare():
    rows = pd.concat([registry(0.01, site=["common"]), registry(0.0005, site=["rare"])], ignore_index=True)
    return rows, rows[rows["cases"] > 9]


def test_absent_rows_take_their_bounds_and_the_other_diseases_population():
    rows, export = common_and_rare()
    bounded = rows.assign(cases=[count if count > 9 else "0-9" for count in rows["cases"]])
    assert_same_counts(read(export, absent=(0, 9)), read(bounded))
    first, second = prepare(export, IDS, disease="site", absent=(0, 9)), prepare(bounded, IDS, disease="site")
    assert_array_equal([first.high, first.expected], [second.high, second.expected])


def test_bounds_for_marked_cells_point_to_absent():
    with pytest.warns(SanovaWarning, match=r"give absent=\(0, 9\) \(--absent 0 9\)"):
        prepare(common_and_rare()[1], IDS, disease="site", suppressed=(0, 9))


def test_absent_areas_need_a_table_of_populations():
    rows = registry(0.0001, year=[2001, 2002])
    export = rows[rows["cases"] > 0]
    with pytest.raises(InputError, match=r"absent= needs the denominators.*--population-file"):
        read(export, absent=0)
    assert_same_counts(read(export, absent=0, population=rows.drop(columns="cases")), read(rows))


def test_absent_rows_do_not_put_men_at_risk_of_a_cancer_of_women():
    rows = registry(sex=SEXES, site=["lung", "ovary"]).query("sex == 'F' or site == 'lung'")
    with pytest.warns(SanovaWarning, match="not to be at risk"):
        assert_same_counts(read(rows, absent=(0, 9)), read(rows))


def test_populations_join_by_label_from_a_file(tmp_path):
    rows = registry(age=AGES, sex=SEXES, year=[2001, 2002])
    people = with_total(rows, "sex", "T").drop(columns="cases").sample(frac=1, random_state=1)
    people["age"] = people["age"].replace({"0-14": "Under 15", "65+": "65 and over"})
    people.set_axis(["GEOID", "AGE", "gender", "period", "residents"], axis=1).to_csv(
        tmp_path / "p.csv", index=False
    )
    assert_same_counts(read(rows.drop(columns="pop"), population=str(tmp_path / "p.csv")), read(rows))


def test_single_years_add_up_to_the_groups_of_the_counts():
    people = (
        registry(age=[*map(str, range(90)), "90+"], year=range(2001, 2005))
        .drop(columns="cases")
        .assign(pop=100)
    )
    table = read(registry(age=AGES, year=["2001-2003", "2004"]), population=people)
    assert_array_equal(table.population[0], np.outer([1500, 3000, 2000, 2600], [3, 1]))


def test_one_population_serves_every_period():
    people = registry().drop(columns="cases").assign(area_km2=7.5)
    data = prepare(registry(year=[2001, 2002]), IDS, time="year", population=people)
    assert_array_equal(data.expected[:, 0], data.expected[:, 1])
    assert "each of its levels has the same population" in notes(data)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        (registry(), "No column of the population table matches 'age'"),
        (registry(age=AGES, sex=SEXES), "repeat the same labels.*'sex'"),
        (registry(age=["0-19", "20-64", "65+"]), "'0-14', '15-44', '45-64', where .* '0-19', '20-64'"),
        (registry(age=AGES).rename(columns={"pop": "n"}), "population_column="),
        (registry(age=AGES).assign(pop=-1), "negative"),
        ("no-such-file.csv", "There is no file"),
    ],
)
def test_populations_that_do_not_fit_are_refused(people, message):
    with pytest.raises(InputError, match=message):
        read(registry(age=AGES), population=people)


@pytest.mark.parametrize(
    "form", ["ZZ: Elm County ({})", "{} Elm", "{}-Elm 2", "Elm [{}] (2)", "Elm, {}", "0500000US{}"]
)
def test_ids_are_found_inside_labels(form):
    rows = registry()
    labelled = with_total(rows.assign(id=rows["id"].map(form.format)), "id", form.format("88000"))
    assert_same_counts(read(labelled), read(rows))


def test_a_number_in_one_stray_name_is_not_taken_for_an_id():
    with pytest.raises(InputError, match=r"lacks 1 id.*Ward 88001.*no row for the map's 88001"):
        read(registry().replace({"88001": "Ward 88001"}))


@pytest.mark.parametrize(
    "weeks",
    [
        ("2020-W52", "2020-W53", "2021-W01"),
        (202052, 202053, 202101),
        (201452, 201453, 201501),
        (201551, 201552, 201553, 201601),
        ("2019-51", "2019-52", "2020-01", "2020-02"),
        ("2021 week 9", "2021 week 10", "2021 week 11"),
        ("SE 52/2022", "SE 01/2023", "SE 02/2023"),
    ],
)
def test_weeks_run_on_evenly_over_the_new_year(weeks):
    assert prepare(registry(week=weeks[::-1]), IDS, time="week").periods == weeks
    assert np.allclose(np.diff(read(registry(year=weeks)).times), 7 / 365.25, rtol=1e-3)


def test_apportioned_counts_are_rounded_on_request():
    rows = registry()
    shared_out = rows.assign(cases=rows["cases"] + np.resize([0.3, -0.4], 12))
    with pytest.raises(InputError, match='fractional="round"'):
        read(shared_out)
    assert_same_counts(read(shared_out, fractional="round"), read(rows))


@pytest.mark.parametrize(
    ("cases", "advice"),
    [([0, "*", 10, 12], r"\(1, 9\)"), ([40, "*", 10, 12], r"\(0, 9\)"), ([0, "*", 5, 12], r"\(1, 4\)")],
)
def test_bounds_are_advised_from_the_counts_that_are_shown(cases, advice):
    with pytest.raises(InputError, match=f"suggests suppressed={advice}"):
        read(registry(ids=IDS[:4]).assign(cases=cases))


@pytest.mark.parametrize(
    ("mark", "bounds", "doubt"),
    [
        ("*", (0, 9), r"shows zeros.*suppressed=\(1, 9\)"),
        ("<10", None, r"shows zeros.*suppressed=\(1, 9\)"),
        ("*", (1, 15), r"in that range, the smallest 10.*suppressed=\(1, 9\)"),
        ("*", (1, 4), r"no count from 5 to 9.*suppressed=\(1, 9\)"),
    ],
)
def test_bounds_that_the_counts_contradict_warn(mark, bounds, doubt):
    rows = registry(0.0007, age=AGES, sex=SEXES)
    rows.loc[0, "cases"] = 0
    with pytest.warns(SanovaWarning, match=doubt):
        read(hide(rows, mark=mark), suppressed=bounds)
    table = read(hide(rows, mark=mark), suppressed=(1, 9))
    assert set(table.low[table.suppressed]) == {1}
