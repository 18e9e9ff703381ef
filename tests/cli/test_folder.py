import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import sanova
from sanova.cli import app
from sanova.folder import Folder
from tests.cli.commands import invoke
from tests.results.toy import fit_toy, toy_data

ROWS = "g,y\nŁódź,1\nŁódź,2\nb,4\nb,6\n"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS, encoding="utf-8")
    return tmp_path / "rows.csv"


def run(command, table, out, *flags):
    return CliRunner().invoke(app, [command, str(table), "--formula", "y ~ g", "--out", str(out), *flags])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def writing(text):
    return lambda path: path.write_text(text)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_never_replaced(tmp_path, table, link):
    out = tmp_path / "out"
    out.mkdir()
    table.replace(out / "summary.csv")
    link(table, out / "summary.csv")
    for source in (table, out / ".." / "out" / "summary.csv"):
        result = run("anova", source, out)
        assert (result.exit_code, result.stdout) == (2, "")
        assert "is an input" in result.stderr
    assert contents(out) == {"summary.csv": ROWS.encode()}


def test_a_run_replaces_the_last_and_nothing_else(tmp_path, table):
    (tmp_path / "cell_means.csv").write_text("mine")
    assert run("tukey", table, tmp_path).exit_code == 0
    (tmp_path / "summary.csv").chmod(0o600)
    assert "is an input" in run("anova", tmp_path / "letters.csv", tmp_path).stderr
    assert run("anova", table, tmp_path).exit_code == 0
    assert set(contents(tmp_path)) == {
        "rows.csv",
        "cell_means.csv",
        "summary.csv",
        "effects.csv",
        "job.toml",
        "report.html",
    }
    assert (tmp_path / "summary.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("moves", range(4))
def test_an_interrupted_run_leaves_the_last_whole(tmp_path, monkeypatch, moves):
    Folder(tmp_path).write({"a.csv": writing("old"), "report.html": writing("old")})
    before, replace, left = contents(tmp_path), Path.replace, iter(range(moves, -99, -1))

    def interrupted(source, target):
        replace(source, target)
        if next(left) == 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Folder(tmp_path).write({"b.csv": writing("new"), "report.html": writing("new")})
    assert contents(tmp_path) == before


def test_a_public_run_leaves_no_earlier_counts(tmp_path):
    private = {name: writing("7 deaths") for name in ("ranks.csv", "fit.nc", "report.html")}
    Folder(tmp_path).write(private)
    Folder(tmp_path).write({"report.html": writing("smoothed")}, public=True)
    assert list(contents(tmp_path)) == ["report.html"]
    (tmp_path / "fit.nc").write_text("saved from Python")
    with pytest.raises(sanova.InputError, match=r"holds fit\.nc"):
        Folder(tmp_path).check(["report.html"], public=True)


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    def deny(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", deny)
    result = invoke(lambda _: pytest.fail("the command ran"), "--out", tmp_path)
    assert result.exit_code == 2
    assert "Permission denied" in result.stderr


def test_a_legacy_console_loses_nothing(tmp_path, table):
    command = [
        sys.executable,
        "-m",
        "sanova",
        "tukey",
        table,
        "--formula",
        "y ~ g",
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert "?ód?" in done.stdout.decode("cp1252")
    assert "Łódź" in (tmp_path / "out" / "letters.csv").read_text(encoding="utf-8")


# The limit holds for a whole process, and would also stop the test runner's own output.
ON_A_FULL_DISK = """
import json, os, resource, sys
from tests.cli.commands import invoke
from tests.results.toy import fit_toy, toy_data

fit, outcomes = fit_toy(*toy_data(), seed=1), []
for room in (100, 3000, 20_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    result = invoke(lambda _: fit, "--out", sys.argv[1], writes=("fit.nc",))
    outcomes.append((result.exit_code, result.stderr, os.listdir(sys.argv[1])))
print(json.dumps(outcomes))
"""


def test_a_full_disk_gives_one_line(tmp_path):
    pytest.importorskip("resource")
    child = subprocess.run(
        [sys.executable, "-B", "-c", ON_A_FULL_DISK, tmp_path],
        capture_output=True,
        cwd=Path(__file__).parents[2],
    )
    assert child.returncode == 0, child.stderr
    outcomes = json.loads(child.stdout)
    assert [(code, message.count("\n"), left) for code, message, left in outcomes] == [(2, 1, [])] * 3
    assert all(f"{tmp_path / 'fit.nc'}: there is no room" in message for _, message, _ in outcomes)


def test_an_unusable_fit_fails(tmp_path):
    fit = fit_toy(*toy_data(), seed=1)
    next(iter(fit.posterior.values())).values[0, 0] = np.nan
    result = invoke(lambda _: fit, "--out", tmp_path)
    assert (result.exit_code, contents(tmp_path)) == (2, {})
    assert "not finite" in result.stderr
