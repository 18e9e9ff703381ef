"""Exports in the layout of CDC WONDER's, with made-up counts."""

import shlex
from itertools import product

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from sanova.counts.build import read_counts
from sanova.counts.placing import place_on_map
from sanova.counts.request import CountRequest
from sanova.geography.county_changes import COUNTY_CHANGES
from sanova.jobs.commands import options
from sanova.tables.exports.recognise import recognise

QUICK = ["--seed", "1", "--chains", "2", "--draws", "20", "--thin", "1", "--warmup", "40"]
FOOTER = '"---"\n"Dataset: Underlying Cause of Death"\n"Help: See the WONDER help."\n"Show Zero Values: {}"\n'
AGES = {"Ten-Year Age Groups": {"65-74 years": "65-74", "75-84 years": "75-84", "85+ years": "85+"}}
SEXES = {"Sex": {"Female": "F", "Male": "M"}}
DELAWARE = {
    "County": {"Kent County, DE": "10001", "New Castle County, DE": "10003", "Sussex County, DE": "10005"}
}


def export(folder, variables, *, zeros=True, edit=lambda rows: rows):
    headers = [name for variable in variables for name in (variable, f"{variable} Code")]
    cells = [sum(cell, ()) for cell in product(*(levels.items() for levels in variables.values()))]
    counts = np.random.default_rng(0).poisson(14, len(cells))
    rows = pd.DataFrame(cells, columns=headers).assign(
        Deaths=np.where(counts < 10, "Suppressed", counts.astype(str)), Population="2000"
    )
    rows.insert(0, "Notes", "")
    path = folder / "export.txt"
    path.write_text(edit(rows).to_csv(sep="\t", index=False) + FOOTER.format(zeros))
    return path


def run(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def test_no_flag_is_needed_and_the_printed_command_does_the_same(tmp_path):
    years = {"Year": {"2023": "2023", "2024 (provisional)": "2024"}}
    ages = {"Ten-Year Age Groups": AGES["Ten-Year Age Groups"] | {"Not Stated": "NS"}}

    def unknown_ages(rows):
        rows.loc[rows["Ten-Year Age Groups"] == "Not Stated", ["Deaths", "Population"]] = [
            "0",
            "Not Applicable",
        ]
        return rows

    path = export(
        tmp_path, {"State": {"Delaware": "10"}} | DELAWARE | ages | SEXES | years, edit=unknown_ages
    )
    printed = run("rates", path, *QUICK, "--out", tmp_path / "out").stdout
    command = next(line for line in printed.splitlines() if line.strip().startswith("sanova rates"))
    assert (
        "--map us-counties --area 'County Code' --cases Deaths --population Population --age "
        "'Ten-Year Age Groups' --by Sex --time 'Year Code' --standard us2000 --suppressed 0 9"
    ) in command
    first = (tmp_path / "out" / "estimates.csv").read_bytes()
    assert "stands for" not in run(*shlex.split(command)[1:]).stdout
    assert (tmp_path / "out" / "estimates.csv").read_bytes() == first
    assert sanova.load(tmp_path / "out" / "fit.nc").areas.ids == ("10001", "10003", "10005")


def test_states_causes_and_shown_zeros(tmp_path):
    states = {"State": {"Alabama": "01", "Georgia": "13"}}
    causes = {"ICD Chapter": {"Neoplasms": "C00-D48"}, "Cause of death": {"Lung": "C34", "Skin": "C43"}}
    races = {"Race": {"White": "2106-3", "Asian": "A"}}
    path = export(
        tmp_path, states | races | causes, edit=lambda rows: rows.assign(Deaths=["0", "Suppressed"] * 4)
    )
    table = options.Reading().table(path)
    with pytest.warns(sanova.SanovaWarning, match="crude"):
        found = recognise(table).keywords()
    assert (found["map"], found["by"], found["disease"]) == ("us-states", ["Race"], "Cause of death")
    assert (found["suppressed"], found.get("standard")) == ((1, 9), None)
    request = CountRequest(area=found["area"], cases="Deaths")
    assert place_on_map(table, request, "us-states")[1].ids == ("01", "13")


@pytest.mark.parametrize(("zeros", "message"), [(False, "exported without"), (True, "15 of the 18 rows")])
def test_an_export_that_left_rows_out_is_warned_of(tmp_path, zeros, message):
    path = export(tmp_path, DELAWARE | AGES | SEXES, zeros=zeros, edit=lambda rows: rows.drop([0, 7, 14]))
    with pytest.warns(sanova.SanovaWarning, match=message):
        recognise(options.Reading().table(path)).keywords()


def test_renamed_and_merged_counties(tmp_path):
    codes = ["46113", "51515", "51019", "51560", "51005", "02232"]
    deaths, people = ["12", "10", "30", "Suppressed", "40", "11"], [100, 200, 300, 400, 500, 600]
    counties = {"County": {f"County {code}": code for code in codes}}
    path = export(tmp_path, counties, edit=lambda rows: rows.assign(Deaths=deaths, Population=people))
    request = CountRequest(
        area="County Code", cases="Deaths", population="Population", suppressed=(1, 9), unmatched="drop"
    )
    table, areas = place_on_map(options.Reading().table(path), request, "us-counties")
    assert {area[:2] for area in areas.ids} == {"02", "46", "51"}
    with pytest.warns(sanova.SanovaWarning, match="02232"):
        counts = read_counts(table, areas, request)
    at = [areas.ids.index(code) for code in ("46102", "51019", "51005")]
    found = [grid[at].tolist() for grid in (counts.low, counts.high, counts.population)]
    assert found == [[12, 40, 41], [12, 40, 49], [100, 500, 900]]
    assert any("46113 is 46102" in note and "added up" in note for note in counts.notes)


def test_every_change_leads_to_a_county_on_the_map():
    ids = set(sanova.Areas.us_counties().ids)
    assert {new for new, _ in COUNTY_CHANGES.values()} <= ids
    assert not set(COUNTY_CHANGES) & ids


def test_subtotals_and_hidden_populations(tmp_path):
    def edit(rows):
        rows["Deaths"] = np.arange(10, 10 + len(rows)).astype(str)
        sums = rows.astype({"Deaths": int, "Population": int}).groupby(
            ["County", "County Code"], as_index=False
        )
        totals = sums[["Deaths", "Population"]].sum().assign(Notes="Total")
        rows.loc[2, ["Deaths", "Population"]] = "Suppressed"
        return pd.concat([rows, totals]).sort_values("County Code", kind="stable")

    done = run("rates", export(tmp_path, DELAWARE | AGES, edit=edit), *QUICK, "--out", tmp_path / "out")
    fit = sanova.load(tmp_path / "out" / "fit.nc")
    np.testing.assert_array_equal(fit.table.low.ravel(), [10, 11, np.nan, *range(13, 19)])
    assert "'Population' is missing beside 1 count" in done.stderr


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ([], "1999 to 2020"),
        (
            ["Ten-Year Age Groups: 85+ years", "Year/Month: 2015; 2016;", "2017", "Group By: Year"],
            "ages 85+; 2015 to 2017",
        ),
        (
            [
                "Gender: Female",
                "ICD-10 Codes: C50.0 (Nipple); C50.1",
                "(Central portion)",
                "Year: 2001; 2003",
            ],
            "Nipple, Central portion (C50.0, C50.1); Female; 2001, 2003",
        ),
        (["UCD - Injury Intent: Homicide", "Sex: Female; Male", "Year/Month: 2019"], "Homicide; 2019"),
    ],
)
def test_the_subject_comes_from_the_query(tmp_path, query, expected):
    path = export(tmp_path, DELAWARE)
    lines = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:", *query]
    lines += ["---", "Caveats:", "Cause of death: not a parameter"]
    path.write_text(path.read_text().partition('"---"')[0] + "".join(f'"{line}"\n' for line in lines))
    assert recognise(options.Reading().table(path)).subject == expected


@pytest.mark.parametrize(
    ("flags", "heading"),
    [
        ([], "Age-adjusted rates: Lung (C34)"),
        (["--title", "Mine"], "Mine"),
        (["--where", "Sex=Male"], "Age-adjusted rates"),
    ],
)
def test_the_atlas_is_headed_by_the_subject(tmp_path, flags, heading):
    path = export(tmp_path, DELAWARE | AGES | SEXES)
    path.write_text(path.read_text() + '"ICD-10 Codes: C34 (Lung)"\n')
    run("rates", path, *QUICK, *flags, "--out", tmp_path / "out")
    assert f"<h1>{heading}</h1>" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
