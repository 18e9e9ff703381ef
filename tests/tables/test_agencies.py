"""Made-up files in the layouts of CDC WONDER, the Census Bureau, Statistics Canada and Eurostat."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sanova
from sanova import InputError, SanovaWarning, read_table
from sanova.counts.build import read_counts
from sanova.counts.placing import place_on_map
from sanova.counts.request import CountRequest
from sanova.tables.exports.recognise import recognise
from sanova.tables.read import load_table

pytestmark = pytest.mark.filterwarnings("error", "ignore:The export is not grouped by age")
STATES = {"State": ["Maine", "New York"], "State Code": ["23", "36"]}
CANCER = "United States and Puerto Rico Cancer Statistics, 1999-2022 Mortality"


def wonder(path, columns, *query, dataset="Underlying Cause of Death, 2018-2023", caveat=""):
    lines = ["---", f"Dataset: {dataset}", "Query Parameters:", *query, "---", "Caveats:", caveat or "None."]
    rows = pd.DataFrame(columns)
    rows.insert(0, "Notes", "")
    path.write_text(rows.to_csv(sep="\t", index=False) + "".join(f'"{line}"\n' for line in lines))
    return path


def counts_of(paths):
    table = load_table(paths)
    named = recognise(table).keywords()
    name, request = named.pop("map"), CountRequest(**{key: named[key] for key in named.keys() - {"standard"}})
    return read_counts(*place_on_map(table, request, name), request)


def by_year(years, **columns):
    rows = pd.DataFrame(STATES).merge(pd.DataFrame({"Year": years}), how="cross")
    return rows.assign(**{"Year Code": rows["Year"].str[:4], "Deaths": 500, "Population": 50_000} | columns)


@pytest.mark.parametrize(
    ("dataset", "caveat"),
    [
        (CANCER, ""),
        ("Other", "Data are suppressed if the figures represent fewer than 16 cases in the cell."),
    ],
)
def test_each_database_has_its_own_bounds(tmp_path, dataset, caveat):
    columns = STATES | {"Deaths": ["Suppressed", 40], "Population": 9000}
    assert counts_of(wonder(tmp_path / "a.txt", columns, dataset=dataset, caveat=caveat)).high[0] == 15


@pytest.mark.parametrize(("race", "high"), [("American Indian or Alaska Native", np.nan), ("White", 15)])
def test_what_a_state_withholds_is_missing_and_not_small(tmp_path, recwarn, race, high):
    rule = (
        "<li> American Indian or Alaska Native data are suppressed at the state and MSA level for residents "
        "of Kansas, and New York; </li>"
    )
    columns = {"State": ["Maine", "Ohio", "New York"], "State Code": ["23", "39", "36"]}
    columns |= {"Count": ["Suppressed", 40, "Suppressed"], "Population": 9000}
    path = wonder(tmp_path / "a.txt", columns, f"Race: {race}", dataset=CANCER, caveat=rule)
    assert_allclose(counts_of(path).high, [15, high, 40])
    assert any("of New York for missing" in str(each.message) for each in recwarn) == np.isnan(high)


@pytest.mark.parametrize("name", ["UCD - Drug/Alcohol Induced", "Place of Death"])
def test_whatever_divides_only_the_cases_is_a_cause(tmp_path, name):
    rows = pd.DataFrame(STATES).merge(
        pd.DataFrame({name: ["a", "b"], f"{name} Code": ["A", "B"]}), how="cross"
    )
    table = counts_of(wonder(tmp_path / "a.txt", rows.assign(Deaths=30, Population=[900, 900, 700, 700])))
    assert (table.dims, table.overlapping_causes) == (("area", "disease"), "")


def test_multiple_causes_and_nested_sites_overlap(tmp_path):
    for name, codes in (
        ("MCD - ICD Chapter", ["C00-D48", "I00-I99"]),
        ("Cancer Sites", ["33011-33042", "33011"]),
    ):
        rows = pd.DataFrame(STATES).merge(
            pd.DataFrame({name: ["a", "b"], f"{name} Code": codes}), how="cross"
        )
        assert counts_of(
            wonder(tmp_path / "a.txt", rows.assign(Deaths=30, Population=900))
        ).overlapping_causes


def test_births_and_the_limits_in_the_title(tmp_path):
    query = ["Age of Mother 9: 15-19 years; 20-24 years", "Mother's Single Race: Asian", "States: Maine (23)"]
    columns = STATES | {"Births": [40, 50], "Female Population": 900}
    path = wonder(tmp_path / "a.txt", columns, *query, dataset="Natality, 2007-2020")
    assert counts_of(path).low.tolist() == [40, 50]
    assert recognise(load_table(path)).subject == "Births; ages 15-24; Asian; Maine; 2007 to 2020"


def test_the_months_of_a_query_scale_its_year_through_a_dataframe_too(tmp_path):
    rows = by_year(["2021", "2022 (provisional)"], Deaths=[500, 80] * 2)
    path = wonder(
        tmp_path / "a.txt", rows, "Year/Month:\u00a02021; Jan., 2022 (provisional); Feb., 2022 (provisional)"
    )
    named = {"area": "State", "cases": "Deaths", "population": "Population", "time": "Year"}
    with pytest.warns(SanovaWarning, match="January to February"):
        rates = sanova.direct_rates(read_table(path), **named).summary()
    assert_allclose(rates["population"], [50_000, 50_000 * 59 / 365] * 2)


def test_a_year_that_runs_to_the_day_of_the_query(tmp_path):
    about = {
        "dataset": "Provisional, 2022 through Last Week",
        "caveat": "Deaths occurring through July 2, 2025.",
    }
    with pytest.warns(SanovaWarning, match="up to 2 July.*left out"):
        assert counts_of(wonder(tmp_path / "a.txt", by_year(["2024", "2025"]), **about)).labels["period"] == (
            2024,
        )
    with pytest.warns(SanovaWarning, match="partial year"):
        pooled = counts_of(wonder(tmp_path / "a.txt", STATES | {"Deaths": 35, "Population": 4000}, **about))
    assert_allclose(pooled.population, 3000 + 1000 * 183 / 365)


def test_several_files_are_one_table_unless_they_overlap_or_ask_different_things(tmp_path):
    def part(name, years, *query, deaths=500):
        return wonder(
            tmp_path / name, by_year(years, Deaths=deaths), f"Year/Month: {'; '.join(years)}", *query
        )

    first = part("a.txt", ["2019", "2020"])
    assert counts_of([part("b.txt", ["2021"]), first]).labels["period"] == (2019, 2020, 2021)
    assert recognise(load_table([first, tmp_path / "b.txt"])).subject == "2019 to 2021"
    with pytest.raises(InputError, match=r"overlap: 2 rows.*line 3 of a\.txt and line 2 of b\.txt"):
        read_table([first, part("b.txt", ["2020"], deaths=501)])
    with pytest.raises(InputError, match="differ in 'ICD-10 Codes'"):
        read_table([first, part("b.txt", ["2021"], "ICD-10 Codes: C61 (Prostate)")])
    with pytest.raises(InputError, match="are the same"):
        read_table([first, first])


def test_several_plain_files_keep_their_ids_and_marks(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    paths[0].write_text("id,n,pop\n01001,4,900\n01003,<5,800\n")
    paths[1].write_text("POP,ID,n\n700,10001,12\n")
    named = {"area": "id", "cases": "n", "population": "pop"}
    rates = sanova.direct_rates(paths, **named).summary()
    assert rates["area"].tolist() == ["01001", "01003", "10001"]
    assert_allclose(rates[["cases", "population"]], [[4, 900], [np.nan, 800], [12, 700]])
    paths[1].write_text("pop,id,n\n700,01001,12\n")
    with pytest.raises(InputError, match=r"line 2 of a\.csv and line 2 of b\.csv"):
        sanova.direct_rates(paths, **named)
    paths[1].write_text("id,n\n10001,12\n")
    with pytest.raises(InputError, match="differ in the columns 'pop'"):
        read_table(paths)


@pytest.mark.parametrize("layout", ["agesex", "alldata"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_the_census_bureaus_populations(tmp_path, layout, case):
    rows = pd.MultiIndex.from_product([["01"], ["001", "003"], [1, 2, 3]], names=["STATE", "COUNTY", "YEAR"])
    rows = rows.to_frame(index=False)
    if layout == "agesex":
        ages = {"AGE04": 1, "AGE513": 50, "AGE59": 2}
        parts = {"TOT": 30, "MALE": 10, "FEM": 20}
        rows = rows.assign(
            **{f"{a}_{s}": n * m * rows["YEAR"] for a, n in ages.items() for s, m in parts.items()}
        )
    else:
        rows = rows.merge(pd.DataFrame({"AGEGRP": [0, 1, 2]}), how="cross")
        size = rows["AGEGRP"].replace(0, 3) * rows["YEAR"]
        rows = rows.assign(TOT_POP=30 * size, TOT_MALE=10 * size, TOT_FEMALE=20 * size)
    rows.rename(columns=case).to_csv(path := tmp_path / f"cc-est2024-{layout}.csv", index=False)
    counts = pd.MultiIndex.from_product(
        [[1001, 1003], ["0-4", "5-9"], [2021]], names=["county", "age", "year"]
    )
    counts = counts.to_frame(index=False).assign(n=3)
    named = {"area": "county", "cases": "n", "population": path, "age": "age", "time": "year"}
    assert read_counts(counts, None, CountRequest(**named)).population.ravel().tolist() == [90, 180] * 2
    by_sex = pd.concat([counts.assign(sex=sex) for sex in ("Female", "Male")])
    assert read_counts(by_sex, None, CountRequest(**named, by="sex")).population[0].ravel().tolist() == [
        60,
        30,
        120,
        60,
    ]


def test_statistics_canadas_footnotes_and_units(tmp_path):
    (tmp_path / "a.csv").write_text(
        '"People 1"\n\n"Age","2021","2022"\n,"Persons",\n"0 to 44 years","15,100","15,300"\n'
        '"45 years and older","9,100","9,300"\n,"Years",\n"Median age","41.0","40.9"\n\nFootnotes:\n'
        '1,"A remark."\n2,A longer remark that is not quoted, and has commas, two of them.\n'
        '\n"Source: made up"\n'
    )
    assert read_table(tmp_path / "a.csv")["2022"].tolist() == [15_300, 9300, 40.9]


def test_eurostats_newer_flags(tmp_path):
    (tmp_path / "a.tsv").write_text("sex,geo\\TIME_PERIOD\t2021 \nT,A\t12 p\nT,B\t: @C\nT,C\t7 e@N\n")
    with pytest.warns(SanovaWarning, match="1 confidential cell"):
        assert_allclose(read_table(tmp_path / "a.tsv")["2021"], [12, np.nan, 7])


@pytest.mark.parametrize(
    ("last", "rows"),
    [
        ("Unit 2: north,13,,", 4),
        ("Unit 3: south,13,,", 4),
        ("Source: a ward,,,", 3),
        ("Source: a ward,2020,,", 3),
    ],
)
def test_a_last_row_that_fits_its_columns_is_data(tmp_path, last, rows):
    (tmp_path / "a.csv").write_text(
        f"ward,days,age,score\nEast,4,61,2\nEast,6,70,3\nUnit 2: north,9,66,2\n{last}\n"
    )
    assert len(read_table(tmp_path / "a.csv")) == rows


def placed(name, ids):
    table = sanova.tables.source.as_table(pd.DataFrame({"id": ids, "n": 20, "pop": 900}))
    request = CountRequest(area="id", cases="n", population="pop")
    table, areas = place_on_map(table, request, name, crop=True)
    assert read_counts(table, areas, request).low.tolist() == [20] * len(ids)
    return areas


def test_seers_labels_and_connecticuts_regions_find_their_map():
    assert placed("us-counties", ["DE: Kent County (10001)", "SD: Shannon County (46113)"]).ids == (
        "10001",
        "46102",
    )
    regions = placed("us-counties", ["09110", "09120", "09190", "36119", "25013"])
    assert regions.pairs.to_numpy().tolist() == [["09110", "25013"], ["09120", "09190"], ["09190", "36119"]]


def test_areas_that_are_counted_together_become_one():
    with pytest.warns(SanovaWarning, match="merged on the map"):
        areas = placed("us-states", ["23", "33", "50, 25", "36"])
    states = sanova.Areas.us_states()
    assert areas.pairs.to_numpy().tolist() == [["23", "33"], ["50, 25", "33"], ["50, 25", "36"]]
    assert areas.shapes[1].area == pytest.approx(
        sum(shape.area for shape in states.subset(["25", "50"]).shapes)
    )
    rows = pd.DataFrame({"id": ["23", "50+25"], "n": 20, "pop": 900})
    with pytest.raises(InputError, match=r"areas.merge\(\{'50\+25': \['50', '25'\]\}\)"):
        sanova.direct_rates(rows, states, area="id", cases="n", population="pop")


def test_real_exports(shared_data, recwarn):
    folder = shared_data / "exports"
    assert counts_of(folder / "cdc_wonder_provisional_state_year.csv").labels["period"][-1] == 2024
    assert counts_of(folder / "cdc_wonder_natality.txt").age_edges[[0, -1], [0, 1]].tolist() == [15, 45]
    assert read_table(folder / "statistics_canada_population.csv")["2025"].iloc[0] == 41_651_653
    wide = read_table(folder / "census_population_new_hampshire.csv").query("YEAR == 12")
    long = read_table(folder / "census_population_new_hampshire.csv", across="age")
    assert long.query("year == 2019 and sex != 'Total'")["value"].sum() == wide["POPESTIMATE"].sum()
