"""What a file says survives until a model says what the column is for."""

import subprocess

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import sanova
from sanova import Areas, InputError, SanovaWarning, read_table
from sanova.counts.read import read_records
from sanova.counts.request import CountRequest
from sanova.tables.source import as_table
from tests.tables.samples import FRAME, assert_clean

THROUGH = pytest.mark.parametrize("through", [lambda path: path, read_table], ids=["path", "frame"])


def saved(folder, text):
    (folder / "rows.csv").write_text(text)
    return folder / "rows.csv"


def counts_by_area(data, ids, **options):
    request = CountRequest(cases="n", area="id", population="pop", **options)
    records = read_records(data, Areas.from_pairs([], ids=ids), request).records
    bounds = zip(records.low, records.high, records.population, strict=True)
    return {records.area.labels[code]: cell for code, cell in zip(records.area.codes, bounds, strict=True)}


@THROUGH
def test_one_point_ten_is_its_own_level_and_still_a_number(tmp_path, through):
    data = through(saved(tmp_path, "plot,y\n2.1,1\n2.1,2\n2.2,5\n2.2,7\n2.10,20\n2.10,23\n"))
    assert sanova.anova("y ~ factor(plot)", data).summary()["df"].tolist() == [2, 3]
    with pytest.warns(SanovaWarning, match="one slope"):
        assert sanova.anova("y ~ plot", data).summary()["df"].tolist() == [1, 4]


@THROUGH
@pytest.mark.parametrize("others", [["3.1", "3.2"], ["3.2", "3.25"]])
def test_one_point_ten_is_its_own_area(tmp_path, through, others):
    data = through(saved(tmp_path, f"id,n,pop\n3.10,30,90\n{others[0]},5,80\n{others[1]},7,70\n"))
    assert counts_by_area(data, ["3.1", "3.10", "3.2", "3.25"])["3.10"] == (30, 30, 90)


def test_padded_measurements_stay_numbers(tmp_path):
    assert read_table(saved(tmp_path, "g,y\na,1.50\nb,2.25\n"))["y"].tolist() == [1.5, 2.25]


@pytest.mark.parametrize("mark", ",.")
def test_a_count_with_a_separator_is_not_ambiguous(tmp_path, mark):
    path = saved(tmp_path, "id\tn\tpop\na\t1_039\t52_000\nb\t*\t900\nc\t12\t1_500\n".replace("_", mark))
    found = counts_by_area(path, list("abc"), suppressed=(1, 9))
    assert found == {"a": (1039, 1039, 52000), "b": (1, 9, 900), "c": (12, 12, 1500)}
    with pytest.raises(InputError, match="--decimal"):
        sanova.anova("pop ~ id", path)


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    hidden, refused = ("s", "r") if request.param == "dta" else (-1, -2)
    frame = pd.DataFrame(
        {
            "id": [1001, 1003, 1005, 1007, 1009],
            "n": [12, hidden, 0, 40, 15],
            "pop": [900, 800, 700, 600, 500],
            "age": [40, 85, refused, 61, 53],
        }
    )
    labels = {
        "id": dict(zip(frame["id"], ["Autauga", "Baldwin", "Twin", "Twin", "Blount"], strict=True)),
        "n": {hidden: "Suppressed"},
        "age": {85: "85 and over", refused: "Refused"},
    }
    gaps = {"n": [hidden], "age": [refused]}
    options = {"missing_user_values" if request.param == "dta" else "missing_ranges": gaps}
    path = tmp_path / f"rows.{request.param}"
    getattr(pyreadstat, f"write_{request.param}")(frame, path, variable_value_labels=labels, **options)
    return path


@THROUGH
def test_codes_labels_and_labelled_gaps_all_survive(labelled, through):
    data = through(labelled)
    by_code = counts_by_area(data, ["01001", "01003", "01005", "01007", "01009"], suppressed=(1, 9))
    assert by_code["01003"] == (1, 9, 800)
    table = as_table(data)
    assert table.labels("id").tolist()[1:4] == ["Baldwin", "Twin (1005)", "Twin (1007)"]
    assert table.labels("age").dropna().tolist() == ["40", "85 and over", "61", "53"]
    with pytest.warns(SanovaWarning, match="Dropped 1 row"):
        assert sanova.anova("pop ~ age", data).summary()["df"].tolist() == [1, 2]


def test_the_options_apply_to_labelled_files(labelled):
    frame = read_table(labelled, where={"id": ["Baldwin", 1001]}, zero="Suppressed")
    assert frame["n"].tolist() == [12, 0]


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("n_rows", range(1, 8))
def test_a_transport_file_keeps_its_last_row_and_its_dates(tmp_path, version, n_rows):
    days = pd.date_range("2020-02-27", periods=n_rows)
    frame = pd.DataFrame(
        {"name": ["x" * 40, *["y"] * (n_rows - 1)], "day": days.date, "n": np.arange(n_rows)}
    )
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", file_format_version=version)
    read = read_table(tmp_path / "a.xpt")
    assert (read["day"].tolist(), read["n"].tolist()) == (list(days), list(range(n_rows)))


def test_the_encoding_of_a_sas_file_can_be_named(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"name": ["Qrzeg"]}), tmp_path / "a.xpt")
    (tmp_path / "a.xpt").write_bytes(
        (tmp_path / "a.xpt").read_bytes().replace(b"Qrzeg", "Śrzeg".encode("cp1250"))
    )
    assert read_table(tmp_path / "a.xpt", encoding="cp1250")["name"][0] == "Śrzeg"


@pytest.fixture(scope="module")
def r_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    FRAME.to_csv(folder / "a.csv", index=False)
    script = """
        counts <- read.csv("a.csv", colClasses = c(fips = "character"), na.strings = "", encoding = "UTF-8")
        kinds <- data.frame(dose = ordered(c("low", NA, "high"), c("low", "high")), n = c(1L, NA, 3L),
                            day = as.Date(c("2020-02-29", NA, "2021-01-01")), row.names = c("x", "y", "z"))
        kinds$sex <- structure(c(2, 1, 2), labels = c(male = 1, female = 2), class = "haven_labelled")
        for (packing in c("gzip", "bzip2", "xz")) saveRDS(counts, paste0(packing, ".rds"), compress = packing)
        save(counts, kinds, file = "both.RData")
        saveRDS(function() stop(), "code.rds")
    """
    try:
        subprocess.run(["Rscript", "-"], input=script, text=True, cwd=folder, check=True)
    except FileNotFoundError:
        pytest.skip("R is not installed")
    return folder


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz"])
def test_an_rds_file_gives_the_clean_table(r_files, packing):
    assert_clean(read_table(r_files / f"{packing}.rds"))


def test_a_workspace_keeps_the_types_of_r(r_files):
    with pytest.warns(SanovaWarning, match="not 'kinds'"):
        assert_clean(read_table(r_files / "both.RData"))
    kinds = read_table(r_files / "both.RData", sheet="kinds")
    assert (kinds["dose"].cat.ordered, list(kinds["dose"].cat.categories)) == (True, ["low", "high"])
    assert kinds.iloc[0].tolist() == ["x", "low", 1, pd.Timestamp("2020-02-29"), "female"]
    assert kinds.iloc[1].isna().tolist() == [False, True, True, True, False]
    with pytest.raises(InputError, match=r"code\.rds"):
        read_table(r_files / "code.rds")
