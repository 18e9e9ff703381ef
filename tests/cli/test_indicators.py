import shlex

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.support.wait import WebDriverWait
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from tests.atlas.pages import choose, facts, find, rows
from tests.measures.deaths import COLUMNS, deaths

IDS = list(sanova.datasets.minnesota().ids[:12])
TABLE = "deaths.csv --map us-counties --crop --area area --cases deaths --population people"
BY_AGE = f"{TABLE} --age age --by sex"
EVERYTHING = "--measure years-lost --measure rate --measure life-expectancy --inequality score.csv"


def run(folder, flags):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return CliRunner().invoke(app, shlex.split(flags), catch_exceptions=False)


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"area": str, "areas": str})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The first county has far more deaths, and the highest score."""
    made = tmp_path_factory.mktemp("report")
    deaths(np.r_[1.7, np.linspace(1.1, 0.9, 11)], ids=IDS).to_csv(made / "deaths.csv", index=False)
    pd.DataFrame({"area": IDS, "score": -np.arange(12)}).to_csv(made / "score.csv", index=False)
    sampling = "--seed 1 --chains 2 --draws 50 --thin 1 --warmup 100"
    done = run(made, f"rates {BY_AGE} --standard esp2013 {EVERYTHING} --scan {sampling} --out all")
    assert done.exit_code == 0 and "told of 5 groups" in done.output and "not told" not in done.output
    return made


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
def test_one_job_writes_every_measures_tables(folder):
    fit, out = sanova.load(folder / "all" / "fit.nc"), folder / "all"
    life = fit.life_expectancy()
    wanted = {
        "estimates": fit.summary(),
        "life_expectancy": life.summary(),
        "life_expectancy_ranks": life.ranks(),
        "life_expectancy_inequality": life.inequality(folder / "score.csv"),
        "years_lost": fit.years_lost().summary(),
    }
    for name, table in wanted.items():
        np.testing.assert_allclose(read(out, name)["median"], table["median"], rtol=1e-5)
    assert read(out, "clusters")["areas"][0] == fit.clusters(seed=1)["areas"][0][0] == IDS[0]
    assert run(folder, "run all/job.toml --out again").exit_code == 0
    assert (folder / "again" / "years_lost.csv").read_bytes() == (out / "years_lost.csv").read_bytes()


def test_the_atlas_switches_between_them(folder, browser):
    def shown(title):
        WebDriverWait(browser, 30).until(
            lambda page: (
                title
                in page.execute_script("return document.querySelector('.view-title')?.textContent ?? ''")
            )
        )

    browser.get((folder / "all" / "report.html").as_uri() + f"#area={IDS[0]}&sex=m")
    assert "Cluster found by the scan" in find(browser, ".marks").text
    choose(browser, show="Life expectancy")
    shown("Smoothed life expectancy")
    assert "At birth" in find(browser, ".view-title").text and "Sex: m" in find(browser, ".view-title").text
    lowest = read(folder / "all", "life_expectancy").query("sex == 'm'").iloc[0]
    assert rows(browser)[0][:2] == [lowest["name"], f"{lowest['median']:.1f}"]
    assert facts(browser)["Clearly low"] == "Yes"
    browser.back()
    shown("Smoothed rate")
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_public_output_of_a_saved_fit_holds_no_count(folder):
    assert run(folder, f"rates all/fit.nc {EVERYTHING} --public --withhold --out public").exit_code == 0
    columns = {name for file in (folder / "public").glob("*.csv") for name in pd.read_csv(file)}
    assert "measure" in columns and not columns & {"cases", "years_lost", "raw", "raw_lower"}
    page = (folder / "public" / "report.html").read_text("utf-8")
    assert '"key":"years-lost"' in page and '"cases":' not in page and '"raw":' not in page


def test_direct_life_expectancy_alone_takes_the_usual_files(folder):
    done = run(folder, f"direct {BY_AGE} --measure life-expectancy --at 65 --out official")
    assert "Direct life expectancy in years" in done.output
    wanted = sanova.life_expectancy(folder / "deaths.csv", **COLUMNS, by="sex", at=65).summary()
    np.testing.assert_allclose(read(folder / "official", "estimates")["median"], wanted["median"], rtol=1e-5)


def test_the_scan_and_the_ratios_have_commands_and_jobs(folder):
    for command in ("scan", "indirect"):
        assert run(folder, f"{command} {TABLE} --strata age --strata sex --out {command}").exit_code == 0
    first, ratios = read(folder / "scan", "clusters").iloc[0], read(folder / "indirect", "estimates").iloc[0]
    assert first["expected"] == pytest.approx(ratios["expected"]) and ratios["lower"] > 1.4
    assert read(folder / "scan", "cluster_areas")["area"][0] == IDS[0]
    again = sanova.run(folder / "scan" / "job.toml", out=folder / "scan_again")
    np.testing.assert_allclose(
        again.tables["clusters"]["p_value"], read(folder / "scan", "clusters")["p_value"]
    )


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--measure survival", "life-expectancy"),
        ("--at 65", "is for --measure life-expectancy"),
        ("--measure life-expectancy --ages 0 64", "give --at"),
        ("--measure years-lost --before 72", "before= must be"),
        ("--quantiles 5", "--inequality"),
        ("--inequality deaths.csv", "two columns"),
        ("--scan --public", "cannot be part of public output"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_before_the_fit(folder, flags, reason, monkeypatch):
    monkeypatch.setattr("sanova.models.rates.api.smooth_rates", None)
    done = run(folder, f"rates {BY_AGE} {flags}")
    assert done.exit_code == 2 and reason in " ".join(done.output.split())
