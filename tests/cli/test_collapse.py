import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from tests.rbridge.live import needs_r

BARLEY = "yield ~ variety + location + year"


@pytest.fixture
def barley_file(tmp_path):
    sanova.datasets.barley().to_csv(tmp_path / "barley.csv", index=False)
    return tmp_path / "barley.csv"


def run(path, formula, *flags):
    return CliRunner().invoke(app, ["collapse", str(path), "--formula", formula, *map(str, flags)])


@needs_r
def test_barley_writes_tables_and_a_report_and_agrees_with_r(barley_file, tmp_path):
    result = run(barley_file, BARLEY, "--bootstrap", 5, "--validate", "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    assert "location: {D, GR} {UF} {C, M} {W}" in result.output
    assert "Passed" in result.output
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {
        "job.toml",
        "summary.csv",
        "coefficients.csv",
        "path.csv",
        "bootstrap.csv",
        "report.html",
    }
    coefficients = pd.read_csv(tmp_path / "out" / "coefficients.csv", index_col="term")
    assert coefficients["coef"].to_numpy() == pytest.approx(sanova.collapse_levels(BARLEY, barley_file).coef)


def test_a_map_gives_regions(tmp_path):
    areas = sanova.datasets.minnesota()
    # Cook and Rock lie in opposite corners.
    table = pd.DataFrame({"fips": np.repeat(areas.ids, 2)})
    table["y"] = 1.0 * table["fips"].astype(int).isin([27031, 27133])
    table.to_csv(tmp_path / "data.csv", index=False)
    flags = ["--map", sanova.datasets.shapefile("minnesota"), "--id", "FIPS", "--area", "fips"]
    assert "{27031, 27133}" in run(tmp_path / "data.csv", "y ~ factor(fips)").output
    output = run(tmp_path / "data.csv", "y ~ fips", *flags).output
    assert "{27031}" in output
    assert "{27133}" in output


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--tune", "fsr"], "--no-adaptive"), (["--area", "location"], "--map"), (["--bootstrap", 9], "--out")],
)
def test_bad_flags_exit_with_2(barley_file, flags, message):
    result = run(barley_file, BARLEY, *flags)
    assert result.exit_code == 2
    assert message in result.output
