import gzip

import pytest

from sanova import InputError, SanovaWarning, read_table
from sanova.tables import limits
from tests.tables.samples import BODY, CLEAN, HEADER, assert_clean, notes, read

SEMICOLONS = CLEAN.replace(",", ";")
LINES = CLEAN.splitlines()

SAME_WITHOUT_A_WORD = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "separate accents": CLEAN.replace("ñ", "n\u0303"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "declared delimiter": "sep=!\n" + CLEAN.replace(",", "!"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 "),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "excel text formula": CLEAN.replace("01001", '="01001"'),
    "full-width digits": CLEAN.replace(",12,", ",１２,"),
}
SAME_WITH_A_NOTE = {
    "cp1252": (CLEAN.encode("cp1252"), "'Doña' in line 2"),
    "decimal commas": (SEMICOLONS.replace(".", ","), "decimal commas in 'expected'"),
    "thousands points": (SEMICOLONS.replace(".", ",").replace("1500", "1.500"), "'cases' (1.500)"),
    "thousands commas": (CLEAN.replace("1500", '"1,500"'), "'cases' (1,500)"),
    "thousands spaces": (CLEAN.replace("1499", "1\u202f499"), "thousands separators in 'expected'"),
    "title": ("Deaths by county, 2020\n\n" + CLEAN, "1 line above the header"),
    "padded title": ("Deaths,,,\nExported,2020-01-01,,\n" + CLEAN, "2 lines above the header"),
    "title as wide as the table": ("Deaths, men, all ages, Alabama\n\n" + CLEAN, "above the header"),
    "comments": ("# by county, sex, age, year\n" + CLEAN, "above the header"),
    "units": (f"{HEADER}\n,,deaths,(per year)\n{BODY}", "among the data"),
    "repeated header": ("\n".join([*LINES[:3], HEADER, *LINES[3:]]), "among the data"),
    "footer": (CLEAN + "\nSource: Department of Health, 2020\n* provisional,,,\n", "2 lines below the data"),
    "total": (CLEAN + "Total,,1519,\n", "1 total row of counts.csv (line 6)"),
    "total first": (f"{HEADER}\n00000,TOTAL,1519,1500.8\n{BODY}", "1 total row"),
    "word for a gap": (CLEAN.replace("7,\n", "7,n/a\n"), "'n/a' as missing in 1 cell"),
}
REFUSED = {
    "empty": ("\n", "is empty"),
    "header only": (HEADER, "no rows"),
    "extra value": (CLEAN.replace("Bibb", "Bibb, AL").replace("7,\n", "7,2\n"), "5 values in line 5"),
    "cut short": (CLEAN + "01009,Blo", "2 values in line 6"),
    "open quote": (CLEAN.replace("NA", '"NA'), "quotation mark in line 3"),
    "ambiguous point": ("id;n\na;1.234\nb;987\n", "'1.234' in column 'n', line 2 .* ambiguous"),
    "ambiguous point with tabs": ("id\tn\na\t1.234\nb\t987\n", "ambiguous"),
    "ambiguous comma": ("id\tn\na\t1,234\nb\t5\n", "ambiguous"),
    "marks at odds": ('id,codes,n\na,"1,2",1.234\nb,"3,4",2.345\n', "ambiguous"),
    "cyrillic": (CLEAN.replace("Doña Ana", "Москва").encode("cp1251"), "not UTF-8 .*line 2.*encoding="),
    "central european": (CLEAN.replace("Doña Ana", "Śląskie").encode("cp1250"), "encoding="),
    "mixed encodings": (CLEAN.encode().replace(b"Bibb", b"B\xe9bb"), "mixes encodings.*line 5"),
    "web page": ("<!DOCTYPE html><p>Not found", "web page"),
    "binary": (b"\x89\x01\x02\x03\x04\xff" * 20, "not a CSV"),
}


@pytest.mark.parametrize("content", SAME_WITHOUT_A_WORD.values(), ids=SAME_WITHOUT_A_WORD)
def test_other_spellings_give_the_clean_table(tmp_path, content):
    frame = read(tmp_path, content)
    assert_clean(frame)
    assert frame["cases"].dtype == "int64"
    assert frame.attrs["notes"] == []


@pytest.mark.parametrize(("content", "note"), SAME_WITH_A_NOTE.values(), ids=SAME_WITH_A_NOTE)
def test_what_is_skipped_or_interpreted_is_noted(tmp_path, content, note):
    frame = read(tmp_path, content)
    assert_clean(frame)
    assert note in notes(frame)


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_options_settle_what_is_ambiguous(tmp_path):
    assert read(tmp_path, "id;n\na;1.234\n", decimal=",")["n"][0] == 1234
    assert read(tmp_path, "id;n\na;1.234\n", decimal=".")["n"][0] == 1.234
    assert read(tmp_path, "id,n\nМосква,1\n".encode("cp1251"), encoding="cp1251")["id"][0] == "Москва"
    assert_clean(read(tmp_path, CLEAN.replace(",", ":"), delimiter=":"))
    assert_clean(read(tmp_path, "a,b,c,d\n" + CLEAN, header_row=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "no text encoding"),
        ({"encoding": "ascii"}, "Line 2"),
        ({"decimal": ","}, "'0.1' in column 'expected', line 2"),
        ({"decimal": "comma"}, "decimal must be"),
        ({"delimiter": ";;"}, "one character"),
        ({"header_row": 0}, "counts from 1"),
        ({"header_row": 99}, "line 99"),
        ({"sheet": 1}, "does not apply"),
    ],
)
def test_wrong_options_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN, **options)


@pytest.mark.parametrize(
    "labels",
    [
        ["None", "10", "20"],
        ["NA", "EU", "N/A"],
        ["12E3", "1204", "1301"],
        ["12345678901234567", "12345678901234568"],
        ["HDL", "Total", "LDL", "Total"],
        ["Note: a", "Note: b"],
        ["Suppressed", "12", "<5"],
    ],
)
def test_labels_and_codes_stay_as_written(tmp_path, labels):
    text = "group,y\n" + "".join(f"{label},{i}\n" for i, label in enumerate(labels))
    assert read(tmp_path, text)["group"].tolist() == labels


def test_a_last_row_with_missing_values_is_no_footer(tmp_path):
    assert len(read(tmp_path, "group,y\na,1\nb,2\na,\n")) == 3
    assert len(read(tmp_path, CLEAN + "01009,,,\n")) == 5


def test_a_first_row_without_numbers_is_no_header(tmp_path):
    assert list(read(tmp_path, "county,deaths\n\nBibb,Suppressed\nBlount,12\n")) == ["county", "deaths"]


def test_numbers_beside_suppressed_cells_lose_their_separators(tmp_path):
    frame = read(tmp_path, "id;n;rate\na;1.234;0,5\nb;*;0,25\n")
    assert frame["n"].tolist() == ["1234", "*"]


def test_repeated_and_empty_headers_get_names_of_their_own(tmp_path):
    assert list(read(tmp_path, ",id,n,n\n0,a,1,2\n1,b,3,4\n")) == ["column 1", "id", "n (1)", "n (2)"]


@pytest.mark.parametrize(
    ("rule", "bounds"),
    [
        ("counts are suppressed when the number of deaths is less than\n10.", (0, 9)),
        ("Statistics representing one to nine (1-9) deaths are suppressed.", (1, 9)),
        ("Some counts are suppressed.", None),
    ],
)
def test_a_wonder_footer_gives_the_bounds(tmp_path, rule, bounds):
    frame = read(tmp_path, f"{CLEAN}---\nCDC WONDER\n{rule}\n")
    assert frame.attrs.get("suppressed") == bounds


def test_a_wonder_export_that_hides_its_small_counts_warns(tmp_path):
    with pytest.warns(SanovaWarning, match="Show Suppressed"):
        read(tmp_path, f"{CLEAN}---\nShow Suppressed: False\nCDC WONDER\n")


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS"])
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, CLEAN)


def test_the_limit_holds_for_a_file_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, gzip.compress((CLEAN + BODY * 100).encode()))


def test_a_wrong_path_is_explained(tmp_path):
    read(tmp_path, CLEAN)
    with pytest.raises(InputError, match=r"Did you mean 'counts\.csv'"):
        read_table(tmp_path / "count.csv")
    with pytest.raises(InputError, match="Cannot read"):
        read_table(tmp_path)


def test_the_wonder_export_reads_as_downloaded(shared_data):
    frame = read_table(shared_data / "exports" / "cdc_wonder_breast_cancer_county_1999_2016.txt")
    assert frame["County Code"].iloc[[0, -2]].tolist() == ["01001", "56045"]
    assert (frame["Deaths"] == "Suppressed").sum() == 202
    # The total stays, since it bounds the suppressed counts.
    assert frame["Population"][:-1].sum() == frame["Population"].iloc[-1] == 2_763_799_988
    assert frame.attrs["suppressed"] == (0, 9)


def test_the_state_cancer_profile_reads_as_downloaded(shared_data):
    frame = read_table(shared_data / "exports" / "state_cancer_profiles_iowa_2018_2022.csv")
    assert len(frame) == 99 + 2
    assert frame.set_index("FIPS").loc["19029", "Average Annual Count"] == 114
