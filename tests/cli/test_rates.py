import shlex

import geopandas
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from tests.atlas.pages import embedded

QUICK = "--seed 1 --chains 2 --draws 50 --thin 1 --warmup 60"
COLUMNS = (
    "--map us-counties --area fips --cases deaths --population population --age age --by sex --time year"
)
# Above any rate per 100,000, so that no estimate can equal it by chance.
PLANTED = 104_729


def run(data, flags):
    return CliRunner().invoke(app, ["rates", str(data), *shlex.split(flags)], catch_exceptions=False)


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"area": str})


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Twelve counties. The second is tiny, and one count is the planted one."""
    deaths, areas = sanova.datasets.simulated_deaths()
    rows = deaths[deaths["fips"].isin(areas.ids[:12]) & (deaths["year"] < 2018)].reset_index(drop=True)
    rows.loc[rows["fips"] == areas.ids[1], ["deaths", "population"]] = [0, 5]
    rows.loc[35, ["deaths", "population"]] = [PLANTED, 2_000_003]
    rows.loc[len(rows)] = [rows["fips"][0], "", "Not stated", "male", 2015, PLANTED, np.nan]
    path = tmp_path_factory.mktemp("data") / "deaths.csv"
    rows.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def whole_run(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    done = run(data, f"{COLUMNS} --crop --standard us2000 --ratio period=2017,2015 {QUICK} --out {out}")
    assert done.exit_code == 0, done.output
    return done, out


def test_the_files_hold_the_fits_own_answers(whole_run):
    done, out = whole_run
    assert "adjusted for age to the US 2000" in done.stdout
    assert "give --standard" not in done.stderr
    fit = sanova.load(out / "fit.nc")
    rates, overall = fit.rates(), fit.rates(pool="period")
    wanted = {
        "estimates": rates.summary(),
        "ranks": overall.ranks(),
        "excess": overall.excess(),
        "high_areas": overall.high_areas(),
        "trend": rates.trend(),
        "ratios": rates.ratio(period=(2017, 2015)),
        "differences": overall.difference(sex=("male", "female")),
        "reliability": rates.reliability(),
        "surprises": fit.surprises(),
    }
    for name, table in wanted.items():
        written = read(out, name)
        assert "name" in written
        pd.testing.assert_frame_equal(written[list(table)], table, check_dtype=False)
    outlines = geopandas.read_file(out / "estimates.gpkg")
    np.testing.assert_allclose(outlines["median"], rates.summary()["median"])
    assert outlines.geometry.iloc[-1].equals(fit.areas.shapes[-1])


def test_public_output_holds_no_count(data, tmp_path):
    flags = f"{COLUMNS} --crop --by-age {QUICK} --out {tmp_path}"
    run(data, flags)
    assert PLANTED in read(tmp_path, "estimates")["cases"].tolist()
    assert PLANTED in embedded(tmp_path / "report.html")["cases"]
    assert "104,729" in (tmp_path / "report.html").read_text("utf-8")
    done = run(data, f"{flags} --public --withhold")
    assert done.exit_code == 0, done.output
    names = {"estimates", "ranks", "high_areas", "trend", "ratios", "differences"}
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.csv" for name in names} | {
        "estimates.gpkg",
        "job.toml",
        "report.html",
    }
    tables = [*(read(tmp_path, name) for name in names), geopandas.read_file(tmp_path / "estimates.gpkg")]
    for table in tables:
        assert not {"cases", "population", "raw", "raw_lower", "raw_upper", "own_share"} & set(table)
        assert not table.isin([PLANTED, 2_000_003]).any(axis=None)
        assert (table["median"].isna() == table["withheld"]).all()
        assert (table["reliable"] | table["withheld"]).all()
    assert 0 < tables[-1]["reliable"].mean() < 1
    assert not any(PLANTED in values for values in embedded(tmp_path / "report.html").values())
    assert "104,729" not in (tmp_path / "report.html").read_text("utf-8") + done.stdout
    assert "104,729" in done.stderr and "no formal guarantee" in done.stdout


def test_regions_and_ages(data, tmp_path):
    ids = pd.read_csv(data, dtype=str)["fips"].unique()
    pd.DataFrame({"fips": ids, "part": ["a", "b"] * 6}).to_csv(tmp_path / "parts.csv", index=False)
    chosen = f"--regions {tmp_path / 'parts.csv'} --ages 0 64 --pool sex --no-robust"
    done = run(data, f"{COLUMNS} --crop {chosen} {QUICK} --out {tmp_path / 'out'}")
    assert done.exit_code == 0, done.output
    fit = sanova.load(tmp_path / "out" / "fit.nc")
    rates = fit.rates(regions=tmp_path / "parts.csv", ages=(0, 64), pool="sex")
    assert read(tmp_path / "out", "rate_ratios")["covariate"].str.startswith("region[").all()
    assert fit.cells.design.known_regions is not None and not fit.cells.design.robust
    pd.testing.assert_frame_equal(read(tmp_path / "out", "estimates"), rates.summary(), check_dtype=False)
    assert len(geopandas.read_file(tmp_path / "out" / "estimates.gpkg")) == 2 * 3


def printed_rows(text):
    header, *lines = next(part for part in text.split("\n\n") if "median" in part).splitlines()
    return header.split(), lines


def test_what_is_printed_is_what_was_asked_for_and_written(whole_run, tmp_path, monkeypatch):
    monkeypatch.setattr("sanova.models.rates.api.sample_terms", lambda *_: pytest.fail("It sampled."))
    saved = whole_run[1] / "fit.nc"
    flags = "--ages 0 64 --standard esp2013 --periods 2016 2017 --pool sex --pool period"
    done = run(saved, f"{flags} --out {tmp_path / 'young'}")
    asked = sanova.load(saved).rates(
        ages=(0, 64), standard="esp2013", periods=(2016, 2017), pool=["sex", "period"]
    )
    written = read(tmp_path / "young", "estimates")
    pd.testing.assert_frame_equal(written, asked.summary(), check_dtype=False)
    header, lines = printed_rows(done.stdout)
    assert "name" in header and len(lines) == len(written)
    for line, name, people in zip(lines, written["name"], written["population"], strict=True):
        assert name in line and f"{people:.0f}" in line.replace(",", "")
    assert printed_rows(run(saved, flags).stdout) == (header, lines)


def test_direct_rates_need_no_model(data, tmp_path):
    flags = f"{COLUMNS} --crop --standard us2000 --interval tiwari --level 0.9 --rolling 2".split()
    done = CliRunner().invoke(app, ["direct", str(data), *flags, "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    columns = {
        "area": "fips",
        "cases": "deaths",
        "population": "population",
        "age": "age",
        "by": "sex",
        "time": "year",
    }
    with pytest.warns(sanova.SanovaWarning, match="unknown age"):
        wanted = sanova.direct_rates(
            data, **columns, standard="us2000", interval="tiwari", level=0.9, rolling=2
        )
    numbers = wanted.summary().drop(columns="area").select_dtypes("number")
    pd.testing.assert_frame_equal(read(tmp_path, "estimates")[list(numbers)], numbers, check_dtype=False)
    written = {path.name for path in tmp_path.iterdir()}
    assert {"ranks.csv", "ratios.csv", "report.html", "job.toml"} <= written and "fit.nc" not in written
    with pytest.raises(sanova.InputError, match="cannot be public"), pytest.warns(sanova.SanovaWarning):
        sanova.run(tmp_path, public=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ages 0 49", "cuts through the age group 45-54"),
        ("--pool month", "can be pooled"),
        ("--ratio sex=men,female", "There is no sex 'men'"),
        ("--ratio sex", "two levels"),
        ("--periods 2015 2031", "There is no period '2031'"),
        ("--rolling 0", "at least 1"),
        ("--withhold", "--public"),
        ("--standard us200", "Did you mean 'us2000'"),
        ("--contiguity rook", "its own ids"),
    ],
)
def test_bad_flags_are_refused_before_sampling(data, flags, message, monkeypatch):
    monkeypatch.setattr("sanova.models.rates.api.sample_terms", lambda *_: pytest.fail("It sampled."))
    done = run(data, f"{COLUMNS} {flags}")
    assert done.exit_code == 2 and message in done.output


def test_missing_columns_get_a_proposal_and_no_fit(data, tmp_path):
    done = run(data, f"--seed 1 --out {tmp_path / 'out'}")
    assert done.exit_code == 2 and not (tmp_path / "out").exists()
    assert "'fips', 'county', 'age'" in done.output
    proposed = "--map us-counties --area fips --cases deaths --population population --age age --time year"
    assert f"sanova rates {data} {proposed} --by sex --seed 1 --out" in done.output


def test_the_default_standard_and_a_map_without_names_are_pointed_out(data, tmp_path):
    areas = sanova.datasets.simulated_deaths()[1]
    outlines = geopandas.GeoDataFrame({"fips": areas.ids[:12]}, geometry=areas.shapes[:12], crs=areas.crs)
    outlines.to_file(tmp_path / "map.gpkg")
    flags = COLUMNS.replace("us-counties", shlex.quote(str(tmp_path / "map.gpkg")))
    pd.read_csv(data, dtype=str).drop(columns="county").to_csv(tmp_path / "unnamed.csv", index=False)
    done = run(tmp_path / "unnamed.csv", f"{flags} {QUICK} --public --out {tmp_path / 'out'}")
    assert "give --standard" in done.stderr
    assert "give it as --name" in done.stderr
    assert "adjusted for age to the data's own population" in done.stdout
