"""One short pass through each library that sanova needs. `make versions` runs it at their bounds."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app


def run(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize("command", [one.name for one in app.registered_commands])
def test_help(command):
    assert "--out" in run(command, "--help")


def test_a_map_from_exports_to_a_saved_fit(tmp_path):
    counts, _ = sanova.datasets.north_carolina()
    some = counts[counts["fips"] < "37120"]
    for column in ("deaths", "births"):
        some.pivot(index="fips", columns="period", values=column).to_csv(tmp_path / f"{column}.csv")
    out = tmp_path / "out"
    run(
        *("map", tmp_path / "deaths.csv", "--across", "years", "--where", "years=1979-84", "--absent", "0"),
        *("--map", sanova.datasets.shapefile("north_carolina"), "--id", "FIPS", "--crop", "--area", "fips"),
        *("--cases", "value", "--population-file", tmp_path / "births.csv", "--out", out, "--seed", 1),
    )
    estimates, late = pd.read_csv(out / "estimates.csv"), some[some["period"] == "1979-84"]
    assert (len(estimates), estimates["observed"].sum()) == (len(late), late["deaths"].sum())
    shares = late.set_index(late["fips"].astype(int))["births"] / late["births"].sum()
    np.testing.assert_allclose(estimates["expected"], shares[estimates["area"]] * late["deaths"].sum())
    np.testing.assert_allclose(geopandas.read_file(out / "estimates.gpkg")["median"], estimates["median"])
    fit = sanova.load(out / "fit.nc")
    np.testing.assert_allclose(fit.summary()["median"], estimates["median"])
    assert fit.to_arviz().posterior.sizes["chain"] == 4
    fit.plot_map().savefig(tmp_path / "map.png")


def test_tukey_with_its_report(tmp_path):
    sanova.datasets.barley().to_excel(tmp_path / "barley.xlsx", index=False)
    run("tukey", tmp_path / "barley.xlsx", "--formula", "yield ~ variety", "--out", tmp_path)
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 10


def test_a_bundled_map_is_projected():
    assert sanova.Areas.us_states().layout.aspect > 1
