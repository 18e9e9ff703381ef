import gzip
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import sanova
from sanova import InputError, SanovaWarning
from sanova.tables import streamed
from tests.counts.registry import AGES, IDS, SEXES, registry, with_total

pytestmark = pytest.mark.filterwarnings("error")
PEOPLE = registry(age=AGES, sex=SEXES, year=[2019, 2020]).drop(columns="cases")
ROLES = {"area": "id", "age": "age", "by": "sex", "time": "died"}


@pytest.fixture(scope="module")
def records():
    random, size = np.random.default_rng(0), 4000
    died = pd.Timestamp("2019-01-01") + pd.to_timedelta(random.integers(731, size=size), "D")
    born = died - pd.to_timedelta(random.integers(36_000, size=size), "D")
    ages = [d.year - b.year - ((d.month, d.day) < (b.month, b.day)) for b, d in zip(born, died, strict=True)]
    columns = {"id": random.choice(IDS, size), "sex": random.choice(SEXES, size), "age": ages}
    return pd.DataFrame({"name": [f"Person {n}" for n in range(size)], **columns, "born": born, "died": died})


def right_counts(records):
    groups = pd.cut(records["age"], [0, 15, 45, 65, 200], right=False, labels=AGES).astype(str)
    counts = records.groupby(["id", groups, "sex", records["died"].dt.year]).size()
    return counts.reindex(pd.MultiIndex.from_frame(PEOPLE.drop(columns="pop")), fill_value=0).to_numpy()


@pytest.mark.parametrize("age", ["age", "born", ("born", "died")])
def test_records_fall_in_the_cells_of_the_populations(records, age):
    before = records.copy()
    table = sanova.tabulate(records, PEOPLE, **ROLES | {"age": age})
    pd.testing.assert_frame_equal(table.drop(columns="cases"), PEOPLE)
    assert_array_equal(table["cases"], right_counts(records))
    pd.testing.assert_frame_equal(records, before)


@pytest.mark.parametrize("written", ["%Y-%m-%d %H:%M", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%b%Y"])
@pytest.mark.parametrize("large", [False, True])
def test_files_of_any_size_give_the_same(records, tmp_path, monkeypatch, written, large):
    monkeypatch.setattr(streamed, "LARGE_BYTES", 10_000 if large else 10**7)
    paths = [tmp_path / "a.csv", tmp_path / "b.csv.gz"]
    paths[0].write_text("Deaths\n\n" + records[:3000].to_csv(index=False, date_format=written, sep=";"))
    paths[1].write_bytes(gzip.compress(records[3000:].to_csv(index=False, date_format=written).encode()))
    assert_array_equal(
        sanova.tabulate(paths, PEOPLE, **ROLES | {"age": "born"})["cases"], right_counts(records)
    )


def test_a_large_parquet_file(records, tmp_path, monkeypatch):
    monkeypatch.setattr(streamed, "LARGE_BYTES", 10_000)
    records.to_parquet(tmp_path / "a.parquet")
    assert_array_equal(
        sanova.tabulate(tmp_path / "a.parquet", PEOPLE, **ROLES)["cases"], right_counts(records)
    )


@pytest.mark.parametrize("large", [False, True])
def test_each_record_that_fits_no_cell_is_reported_by_its_line(records, tmp_path, monkeypatch, large):
    monkeypatch.setattr(streamed, "LARGE_BYTES", 10_000 if large else 10**7)
    spoilt = records.astype(str)
    spoilt.loc[1, "id"], spoilt.loc[3500, "age"], spoilt.loc[7, "died"] = "77777", "999", "2018-12-31"
    lines = spoilt.to_csv(index=False).splitlines()
    (tmp_path / "a.csv").write_text("\n".join([*lines[:3000], "", *lines[3000:]]))
    with pytest.warns(SanovaWarning, match="Left out 1 record"):
        table = sanova.tabulate(tmp_path / "a.csv", PEOPLE, **ROLES)
    assert list(json.loads(table.attrs["unplaced"]).values()) == [[3], [3503], [9]]
    assert_array_equal(table["cases"], right_counts(records.drop([1, 7, 3500])))
    assert not any("77777" in note or "2018" in note for note in table.attrs["notes"])


def test_totals_other_names_and_a_division_that_was_not_named(records):
    people = with_total(with_total(PEOPLE.assign(cases=0), "age", "All ages"), "id", "Region").drop(
        columns="cases"
    )
    people = people.rename(columns={"id": "GEOID", "age": "band"})
    table = sanova.tabulate(records, people, area="id", age="age", time="died")
    assert_array_equal(table["cases"], right_counts(records))


def test_each_disease_and_year_gets_all_the_people():
    people = pd.DataFrame({"age": ["<1", "1-64", "65+"], "pop": [10, 600, 200]})
    ages, days = ["3 months", 64.9, "70-74"], ["2001-12-31", "2003-01-01", "2003-05-05"]
    cases = pd.DataFrame({"age": ages, "day": days, "site": ["a", "a", "b"]})
    table = sanova.tabulate(cases, people, age="age", time="day", disease="site")
    assert len(table) == 18
    found = table.query("cases > 0")[["age", "day", "site"]].to_numpy().tolist()
    assert found == [["<1", 2001, "a"], ["1-64", 2003, "a"], ["65+", 2003, "b"]]


def test_dates_fall_in_their_weeks_and_doubtful_ones_are_refused():
    people = pd.DataFrame({"week": ["2020-W53", "2021-W01", "2021-W13"], "pop": 100})
    cases = pd.DataFrame({"day": ["2020-12-28", "2021-01-03", "2021-01-04", "2021-04-01"]})
    assert sanova.tabulate(cases, people, time="day")["cases"].tolist() == [2, 1, 1]
    with pytest.raises(InputError, match="day or the month first"):
        sanova.tabulate(pd.DataFrame({"day": ["04/01/2021"]}), people, time="day")


def test_years_that_the_records_do_not_reach_are_not_years_without_cases(records):
    with pytest.warns(SanovaWarning, match="Left out the periods 2020"):
        table = sanova.tabulate(records[records["died"] < "2020"], PEOPLE, **ROLES)
    assert set(table["year"]) == {2019}


def test_labels_that_fit_nothing_are_named(records):
    with pytest.raises(InputError, match=r"'male'.*'F', 'M'"):
        sanova.tabulate(records.replace({"sex": {"M": "male", "F": "female"}}), PEOPLE, **ROLES)


def test_the_command_counts_records_and_writes_none_of_them(records, tmp_path):
    records.to_csv(tmp_path / "a.csv", index=False)
    PEOPLE.to_csv(tmp_path / "p.csv", index=False)
    job = {"command": "rates", "data": tmp_path / "a.csv", "population_file": tmp_path / "p.csv", **ROLES}
    job |= {"chains": 2, "draws": 20, "thin": 1, "warmup": 40, "seed": 1}
    with pytest.warns(sanova.ConvergenceWarning):
        sanova.run(job | {"age": "born"}, out=tmp_path / "out")
    assert sanova.load(tmp_path / "out" / "fit.nc").table.low.sum() == len(records)
    birthday = str(records["born"][0].date()).encode()
    for file in (tmp_path / "out").iterdir():
        assert b"Person 1" not in file.read_bytes()
        assert birthday not in file.read_bytes()
    records.assign(deaths=2).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="--cases is missing"):
        sanova.run(job)
