"""Text and spreadsheets as agencies and other programs write them."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import sanova
from sanova import InputError, SanovaWarning, read_table
from tests.tables.samples import CLEAN, FRAME, assert_clean, notes, read

GROUPS = "g,y\na,1\na,2\na,4\nb,3\nb,6\nb,7\n"
DICTIONARY = """[System]
Output filename=C:\\Users\\Public\\rates.gz

[Export Options]
Variable format={variables}
Field delimiter=tab
Missing character=period
Flags included={flags}
Variable names included=false

[Variables]
Var1Name=Sex
Var1Base=Sex
Var2Name=County
Var3Name=Count
Var4Name=Population

[Format=Sex]
0="Male and female"
1="  Male"

[Format=County]
0="AL: Autauga County (01001)"
1="AL: Baldwin County (01003)"
"""


def rows(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize("delimiter", [" ", "\t"])
def test_a_table_from_write_table(tmp_path, delimiter):
    text = '"g"|"y"\n"1"|"a, b"|1.5\n"2"|NA|2\n"5"|"NA"|NA\n"6"|"c"|3\n'.replace("|", delimiter)
    frame = read(tmp_path, text)
    assert rows(frame[["g", "y"]]) == [["a, b", 1.5], [None, 2], ["NA", None], ["c", 3]]


def test_unquoted_row_names_warn(tmp_path):
    with pytest.warns(SanovaWarning, match="row names.*g=a, y=4"):
        assert read(tmp_path, "g y\n1 a 4\n2 b 5\n")["y"].tolist() == [4, 5]


def test_values_past_the_header_warn(tmp_path):
    with pytest.warns(SanovaWarning, match="unnamed columns"):
        assert list(read(tmp_path, "g,y\na,4,x\na,5,z\n")) == ["g", "y", "column 3"]


def test_a_header_longer_than_its_rows(tmp_path):
    frame = read(tmp_path, CLEAN.replace("expected", "expected,trend,target") + "Source: a survey\n")
    assert_clean(frame.iloc[:, :4])
    assert "taken for empty: 'trend', 'target'" in notes(frame)


def test_rows_without_their_last_remark_warn(tmp_path):
    with pytest.warns(SanovaWarning, match="lines: 2, 4"):
        frame = read(tmp_path, "id,n,remark\na,1\nb,2,provisional\nc,3\n")
    assert rows(frame) == [["a", 1, None], ["b", 2, "provisional"], ["c", 3, None]]


def test_a_first_row_with_a_word_is_no_second_header(tmp_path):
    assert read(tmp_path, "id,,n\na,a,withheld\nb,y,3\nc,z,4\n")["id"].tolist() == ["a", "b", "c"]


def test_na_stays_a_label_where_labels_are_not_quoted(tmp_path):
    assert read(tmp_path, 'id,country\n"01",NA\n"02",ZA\n')["country"].tolist() == ["NA", "ZA"]


@pytest.mark.parametrize("mark", ["NA", ".", "#N/A", "NULL"])
def test_a_mark_among_levels_warns_and_can_be_declared(tmp_path, mark):
    frame = read(tmp_path, f"{GROUPS}{mark},9\n{mark},8\n")
    with pytest.warns(SanovaWarning, match="--missing"):
        assert sanova.anova("y ~ g", frame).summary()["df"][0] == 2
    with pytest.warns(SanovaWarning, match="Dropped 2 rows"):
        assert (
            sanova.anova("y ~ g", read_table(tmp_path / "counts.csv", missing=mark)).summary()["df"][0] == 1
        )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Flu,,Falls,\nid,n,rate,n,rate", ["id", "Flu: n", "Flu: rate", "Falls: n", "Falls: rate"]),
        ("id,Men,,Women,\n,n,pop,n,pop", ["id", "Men: n", "Men: pop", "Women: n", "Women: pop"]),
        ("id,n,,pop,\n,2019,2020,2019,2020", ["id", "n: 2019", "n: 2020", "pop: 2019", "pop: 2020"]),
        ("Title,,,,\nid,M,M,F,F\nid,n,pop,n,pop", ["id", "M: n", "M: pop", "F: n", "F: pop"]),
        (",,,School,\nid,a,b,c,d", ["id", "a", "b", "School: c", "School: d"]),
        ("Year,2020,,,\nid,a,b,c,d", ["id", "a", "b", "c", "d"]),
    ],
)
def test_two_header_rows_are_joined(tmp_path, header, names):
    frame = read(tmp_path, f"{header}\nA,1,2,3,4\nB,5,6,7,8\nC,9,10,11,12\n")
    assert (list(frame), frame["id"].tolist()) == (names, ["A", "B", "C"])


@pytest.mark.parametrize(
    "last", ["Total,9,", "Total,9,\nTotal,11,", "Total,,", "Saint Louis,,"], ids=lambda text: repr(text)
)
def test_rows_that_could_be_data_stay(tmp_path, last):
    frame = read(tmp_path, f"kind,days,side\nPartial,3,left\nPartial,4,right\nRadical,5,left\n{last}\n")
    assert len(frame) == 4 + last.count("\n")


def test_a_total_stays_if_it_bounds_hidden_counts(tmp_path):
    assert len(read(tmp_path, "id,n,pop\na,12,10\nb,*,20\nc,15,30\nd,11,40\nTotal,42,100\n")) == 5


def test_eurostat_flags_and_packed_keys(tmp_path):
    text = "freq,unit,sex,geo\\TIME_PERIOD\t2019 \t2020 \nA,NR,F,BE21\t11 \t12 p\nA,NR,F,BE22\t: \t8 bep\n"
    frame = read(tmp_path, text + "A,NR,M,BE21\t1 \t: z\n", across="year", where={"sex": "F"})
    assert rows(frame[["geo", "year", "value"]]) == [
        ["BE21", 2019, 11],
        ["BE22", 2019, None],
        ["BE21", 2020, 12],
        ["BE22", 2020, 8],
    ]


def test_days_are_not_taken_for_flags(tmp_path):
    assert set(read(tmp_path, "time,y\n" + "0,1\n1 d,2\n7 d,3\n" * 2)["time"]) == {"0", "1 d", "7 d"}


@pytest.mark.parametrize("name", ["export.txt", "export.dic"])
def test_a_seer_stat_export(tmp_path, name):
    (tmp_path / "export.dic").write_text(DICTIONARY.format(variables="numeric", flags="true"))
    (tmp_path / "export.txt").write_text("0\t0\t1,039\t55,200\n1\t0\t^\t27,000\n1\t1\t.\t99,100\n")
    frame = read_table(tmp_path / name)
    assert list(frame) == ["Sex", "County", "Count", "Population"]
    assert rows(frame) == [
        ["Male and female", "AL: Autauga County (01001)", "1039", 55200],
        ["Male", "AL: Autauga County (01001)", "^", 27000],
        ["Male", "AL: Baldwin County (01003)", None, 99100],
    ]


def test_a_seer_stat_export_without_its_flags_warns(tmp_path):
    (tmp_path / "export.dic").write_text(DICTIONARY.format(variables="quotedlabels", flags="false"))
    (tmp_path / "rates.gz").write_bytes(gzip.compress(b'"Male"\t"1"\t.\t5\n"Male"\t"0"\t12\t6\n'))
    with pytest.warns(SanovaWarning, match="without its flags"):
        assert read_table(tmp_path / "export.dic")["County"].tolist() == [1, 0]


def test_an_opendocument_sheet(tmp_path):
    def cell(value):
        if pd.isna(value):
            return "<table:table-cell/>"
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    body = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [list(FRAME), *rows(FRAME)]
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="counts">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert_clean(read_table(tmp_path / "a.ods", sheet="counts"))


def test_where_keeps_rows_by_any_spelling(tmp_path):
    text = "sex,year,ward,n\nF,2019,1.1,1\nM,2019,1.10,2\nF,2020,1.10,3\nF,2021,1.1,4\n"
    assert read(tmp_path, text, where={"Sex": "f", "year": ["2019", 2021.0]})["n"].tolist() == [1, 4]
    assert read(tmp_path, text, where={"ward": "1.10"})["n"].tolist() == [2, 3]
    with pytest.raises(InputError, match=r"no 'Female'.*'F', 'M'"):
        read(tmp_path, text, where={"sex": "Female"})
    with pytest.raises(InputError, match="In no row"):
        read(tmp_path, text, where={"sex": "M", "year": 2020})


@pytest.mark.parametrize(
    ("header", "columns", "levels"),
    [
        ("GEOID10,pop 2020,2019,2020", ["GEOID10", "pop 2020", "at", "value"], [2019, 2020]),
        ("Dec 2019,Jan 2020", ["at", "value"], ["Dec 2019", "Jan 2020"]),
        ("X2019,X2020", ["at", "value"], [2019, 2020]),
        ("n_2019,n_2020,pop_2019,pop_2020", ["at", "n", "pop"], [2019, 2020]),
        ("2001-2005,2006-2010", ["at", "value"], ["2001-2005", "2006-2010"]),
        (
            "GEOID10,Under 1,1-4,5-84,85 and over",
            ["GEOID10", "at", "value"],
            ["Under 1", "1-4", "5-84", "85 and over"],
        ),
        ("Y_LT5,Y5-9,Y10-14,Y_GE15", ["at", "value"], ["Y_LT5", "Y5-9", "Y10-14", "Y_GE15"]),
        ("men 0-64,men 65+,women 0-64,women 65+", ["at", "men", "women"], ["0-64", "65+"]),
    ],
)
def test_across_stacks_years_or_ages(tmp_path, header, columns, levels):
    cells = np.arange(header.count(",") + 1) + 1
    frame = read(
        tmp_path,
        f"id,{header}\nA,{','.join(map(str, cells))}\nB,{','.join(map(str, 10 * cells))}\n",
        across="at",
    )
    assert (list(frame), frame["at"].unique().tolist()) == (["id", *columns], levels)
    assert frame.iloc[-2:, -1].tolist() == [cells[-1], 10 * cells[-1]]


def test_across_needs_something_to_stack(tmp_path):
    with pytest.raises(InputError, match="No years or ages"):
        read(tmp_path, CLEAN, across="year")


def test_marks_of_zero_and_missing(tmp_path):
    frame = read(tmp_path, "name,n,age\n-,-,999\nb,5,40\nc,x,41\n", zero="-", missing=["x", 999])
    assert rows(frame) == [["-", 0, None], ["b", 5, 40], ["c", None, 41]]
    with pytest.raises(InputError, match="both"):
        read(tmp_path, CLEAN, zero="-", missing="-")
