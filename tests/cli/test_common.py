import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from sanova.errors import warn
from sanova.jobs.catalogue import COMMANDS
from tests.cli.commands import invoke
from tests.results.toy import fit_toy, toy_data


@pytest.mark.parametrize(
    ("error", "code", "text"),
    [
        (sanova.InputError("No column [b]x[/b]."), 2, "Error: No column [b]x[/b].\n"),
        (KeyboardInterrupt(), 130, "Stopped.\n"),
        (MemoryError(), 2, "Error: the memory ran out."),
    ],
)
def test_errors_are_plain_and_set_the_exit_code(error, code, text):
    def fail(_):
        raise error

    result = invoke(fail)
    assert (result.exit_code, result.stdout) == (code, "")
    assert result.stderr.startswith(text)


def test_warnings_are_plain_and_do_not_fail():
    result = invoke(
        lambda _: (
            warn("Two rows were dropped.") or sanova.welch_anova("yield ~ location", sanova.datasets.barley())
        )
    )
    assert (result.exit_code, result.stderr) == (0, "Warning: Two rows were dropped.\n")


def test_an_impossible_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    result = invoke(lambda _: pytest.fail("the command ran"), "--out", tmp_path / "file" / "results")
    assert result.exit_code == 2
    assert "--out must name a folder" in result.stderr


def test_a_fit_is_printed_and_written(tmp_path):
    fit = fit_toy(*toy_data(), seed=1)
    result = invoke(lambda _: fit, "--out", tmp_path / "new")
    assert result.stdout.startswith(repr(fit))
    assert {path.name for path in (tmp_path / "new").iterdir()} == {
        "summary.csv",
        "report.html",
        "fit.nc",
        "job.toml",
    }
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "new" / "summary.csv"), fit.summary())


@pytest.mark.parametrize("name", [*COMMANDS, "run"])
def test_every_command_has_help(name):
    result = CliRunner().invoke(app, [name, "--help"])
    assert result.exit_code == 0
    assert f"sanova {name}" in result.stdout


def test_the_version_comes_without_any_heavy_import():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sanova", "--version"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout == f"sanova {sanova.__version__}\n"
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "xarray", "numba", "matplotlib", "geopandas"}
