import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import sanova
from sanova import InputError, SanovaWarning
from sanova.cli import app
from sanova.jobs.catalogue import COMMANDS
from sanova.jobs.job_file import job_text
from tests.cli.test_wonder import DELAWARE, SEXES, export

pytestmark = pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")

MAP = {
    "command": "map",
    "data": "in/sids.csv",
    "map": "in/sids.shp",
    "id": "FIPS",
    "area": "fips",
    "cases": "deaths",
    "population": "births",
    "where": {"period": "1974-78"},
    "chains": 2,
    "draws": 30,
    "thin": 1,
    "warmup": 40,
}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A project's folder, with its inputs and one run whose seed was left to chance."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copytree(sanova.datasets.shapefile("north_carolina").parent, folder / "in")
    sanova.datasets.north_carolina()[0].to_csv(folder / "in" / "sids.csv", index=False)
    sanova.run(MAP, data=folder / MAP["data"], map=folder / MAP["map"], out=folder / "first")
    return folder


@pytest.fixture
def project(first_run, tmp_path, monkeypatch):
    """A copy, as a colleague would get it, which is the working folder."""
    monkeypatch.chdir(shutil.copytree(first_run, tmp_path / "moved"))
    return Path("first/job.toml")


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def edit(job, old, new):
    """Returns the number of the line."""
    before, found, after = job.read_text("utf-8").partition(old)
    assert found
    job.write_text(before + new + after, "utf-8")
    return before.count("\n") + 1


def test_a_moved_job_repeats_to_the_byte(project):
    done = command("run", project, "--out", "again")
    assert done.exit_code == 0
    assert "changed" not in done.stderr and "checksum" not in done.stderr
    names = {path.name for path in Path("first").iterdir()}
    assert names == {path.name for path in Path("again").iterdir()}
    # These two formats record when they were made.
    for name in names - {"estimates.gpkg", "fit.nc"}:
        assert Path("again", name).read_bytes() == Path("first", name).read_bytes(), name


def test_the_file_records_every_choice(project):
    text = project.read_text("utf-8")
    entries = tomllib.loads(text)
    assert entries["version"] == sanova.__version__ and isinstance(entries["seed"], int)
    assert (entries["data"], entries["where"]) == ("../in/sids.csv", ["period=1974-78"])
    assert {"../in/sids.csv", "../in/sids.shp", "../in/sids.dbf"} <= set(entries["sha256"])
    for name in set(COMMANDS["map"].settings) - {"out", "progress"}:
        assert name in entries or f"\n# {name} =" in text


def test_python_gets_the_tables_and_prints_nothing(project, capsys):
    run = sanova.run(project.parent, level=0.8)
    assert (run.files, run.passed, capsys.readouterr().out) == ((), True, "")
    assert run.tables["estimates"]["lower"].equals(sanova.load("first/fit.nc").summary(level=0.8)["lower"])
    assert "ranks" in run.tables and "DIC" in repr(run) and "--out" not in repr(run)


@pytest.mark.parametrize("name", ["sids.csv", "sids.dbf"])
def test_a_changed_input_is_named(project, name):
    with Path("in", name).open("ab") as stream:
        stream.write(b"\n")
    with pytest.warns(SanovaWarning, match=rf"^in.{name} has changed since"):
        sanova.run(project)


def test_a_new_path_is_noted_and_another_version_warns(project):
    shutil.copy("in/sids.csv", "in/next.csv")
    edit(project, 'data = "../in/sids.csv"', 'data = "../in/next.csv"')
    edit(project, f'version = "{sanova.__version__}"', 'version = "0.0.1"')
    with pytest.warns(SanovaWarning, match="written by sanova 0.0.1"):
        run = sanova.run(project, out="first")
    assert any(f"no checksum of {Path('in/next.csv')}," in note for note in run.notes)
    assert 'sha256."../in/next.csv"' in project.read_text("utf-8")


def test_a_public_copy_holds_no_checksum(project):
    sanova.run(project, public=True, out="public")
    assert "sha256" not in Path("public/job.toml").read_text("utf-8")
    assert not Path("public/fit.nc").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('model = "sanova"', 'model = "bym"', "one of 'sanova', 'mcar', .*Did you mean 'bym2'"),
        ('model = "sanova"', 'modle = "bym2"', "no option 'modle'. Did you mean 'model'.*absent, across"),
        ('model = "sanova"', "model = bym2", "Text goes in quotes"),
        ('model = "sanova"', r'model = "C:\maps"', "with / in paths"),
        ('command = "map"', 'command = "maps"', "one of 'demo', 'rates'"),
        ("chains = 2", 'chains = "two"', "a whole number, not 'two'"),
        ("chains = 2", "chains = 0", "at least 1"),
        ("crop = false", "crop = 1", "true or false"),
        ("level = 0.95", "level = 95", "between 0 and 1"),
        ("# suppressed =", "suppressed = 9", r"two numbers, as in \[0, 9\]"),
        ('cases = ["deaths"]', 'cases = "death"', "no column 'death'.*'deaths'"),
        ('id = "FIPS"', 'id = "GEOID"', "no column 'GEOID'"),
        ('where = ["period=1974-78"]', 'where = ["period=1974"]', "1974-78"),
        ('data = "../in/sids.csv"', 'data = "../in/sid.csv"', "Did you mean 'sids.csv'"),
        ("# the end", "[sampling]", "no option 'sampling'"),
    ],
)
def test_a_mistake_names_its_line_and_the_choices(project, old, new, message):
    project.write_text(project.read_text("utf-8") + "# the end\n", "utf-8")
    line = edit(project, old, new)
    with pytest.raises(InputError, match=f"(?s)job.toml, line {line}: .*{message}"):
        sanova.run(project)


def test_a_job_written_by_hand_is_never_replaced(project):
    Path("job.toml").write_text('command = "welch"\ndata = "in/sids.csv"\nformula = "deaths ~ period"\n')
    with pytest.raises(InputError, match="is an input"):
        sanova.run("job.toml", out=".")
    assert sanova.run("job.toml").notes == ()
    edit(Path("job.toml"), "formula", "# formula")
    with pytest.raises(InputError, match="needs formula"):
        sanova.run("job.toml")


def test_a_saved_fit_answers_new_questions_with_no_refit(project, monkeypatch):
    monkeypatch.setattr("sanova.models.risks.api.sample_posterior", lambda *_: pytest.fail("It sampled."))
    assert command("map", "first/fit.nc", "--threshold", 1.5, "--out", "asked").exit_code == 0
    wanted = sanova.load("first/fit.nc").summary(threshold=1.5)["p_exceeds"]
    pd.testing.assert_series_equal(pd.read_csv("asked/estimates.csv")["p_exceeds"], wanted, check_dtype=False)
    assert not Path("asked/fit.nc").exists()
    assert "seed" not in Path("asked/job.toml").read_text("utf-8")
    assert sanova.run("asked").tables["estimates"]["p_exceeds"].equals(wanted)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["map", "first/fit.nc", "--model", "bym2"], "--model would need a new fit"),
        (["map", "first/fit.nc", "--out", "first"], "is an input"),
        (["rates", "first/fit.nc"], "was made by sanova map"),
        (["anova", "first/fit.nc", "--formula", "y ~ a"], "needs a table"),
        (["map", "in/sids.csv", "--cases", "deaths"], "needs area (--area)"),
        (["run", "first/fit.nc"], "not a job file"),
        (["run", "in"], "Cannot read the job file"),
    ],
)
def test_what_cannot_be_asked_is_refused(project, words, message):
    done = command(*words)
    assert done.exit_code == 2 and message in done.stderr


def test_a_saved_anova_predicts(tmp_path):
    fit = sanova.bayes_anova("travel ~ rail", sanova.datasets.rails(), seed=1, draws=50)
    (tmp_path / "new.csv").write_text("rail\nunseen\n")
    run = sanova.run(
        {"command": "bayes", "data": fit.save(tmp_path / "fit.nc"), "predict": tmp_path / "new.csv"}
    )
    pd.testing.assert_frame_equal(run.tables["predictions"], fit.predict(tmp_path / "new.csv"))


@given(st.text(min_size=1), st.floats(0, allow_nan=False))
def test_any_text_and_number_is_read_back(text, number):
    options = {"data": "a.csv", "title": text, "by": [text], "ages": [0, number]}
    entries = tomllib.loads(job_text(COMMANDS["rates"].job(options), Path(), {}))
    assert {name: entries[name] for name in options} == options


def test_an_export_is_recognised_and_checked_again_on_each_run(tmp_path):
    job = {"command": "direct", "data": export(tmp_path, DELAWARE | SEXES)}
    for source, out in ((job, "first"), (tmp_path / "first", "again")):
        with pytest.warns(SanovaWarning, match="not grouped by age"):
            run = sanova.run(source, out=tmp_path / out)
        assert run.options["area"] == "County Code"
        assert '\n# area = "County Code" ' in (tmp_path / out / "job.toml").read_text("utf-8")
