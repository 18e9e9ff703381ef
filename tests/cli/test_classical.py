import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova.classical import anova
from sanova.cli import app
from tests.classical.designs import visits
from tests.rbridge.live import needs_r

FORMULA = "yield ~ variety + location"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def barley(tmp_path):
    sanova.datasets.barley().to_csv(tmp_path / "barley.csv", index=False)
    return tmp_path / "barley.csv"


@pytest.mark.parametrize(
    ("command", "function", "formula", "options", "extra"),
    [
        ("anova", "anova", FORMULA, {"type": 2}, "effects.csv"),
        ("manova", "manova", f"log(yield) + {FORMULA}", {"test": "wilks"}, "effects.csv"),
        ("tukey", "tukey_hsd", FORMULA, {"level": 0.9, "terms": "location"}, "letters.csv"),
    ],
)
def test_a_command_writes_what_the_function_returns(
    barley, tmp_path, command, function, formula, options, extra
):
    flags, out = [f"--{name}={value}" for name, value in options.items()], tmp_path / "out"
    done = run(command, barley, "--formula", formula, *flags, "--out", out)
    assert done.exit_code == 0, done.output
    assert {path.name for path in out.iterdir()} == {"summary.csv", "report.html", "job.toml", extra}
    expected = getattr(sanova, function)(formula, barley, **options).summary().select_dtypes("number")
    np.testing.assert_allclose(pd.read_csv(out / "summary.csv")[expected.columns], expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["anova", "--formula", "yield ~ varity"], "Did you mean 'variety'"),
        (["validate"], "give --formula"),
        (["validate", "--formula", FORMULA, "--level", "0.9"], "--level cannot be used when checking anova"),
    ],
)
def test_bad_input_exits_with_2(barley, arguments, message):
    done = run(*arguments, barley)
    assert done.exit_code == 2
    assert message in done.output


@needs_r
def test_validate_exits_with_0_on_a_table_a_map_and_a_saved_fit(barley, tmp_path):
    sanova.bayes_anova("travel ~ rail", sanova.datasets.rails(), seed=1, draws=200).save(tmp_path / "fit.nc")
    for arguments, title in [
        ([barley, "--formula", FORMULA, "--type", 3], "Analysis of variance"),
        ([barley, "--formula", f"log(yield) + {FORMULA}"], "MANOVA"),
        ([barley, "--formula", FORMULA, "--method", "tukey"], "Tukey"),
        ([sanova.datasets.shapefile("north_carolina"), "--id", "FIPS"], "neighbours"),
        ([tmp_path / "fit.nc", "--out", tmp_path], "coda_ess"),
    ]:
        done = run("validate", *arguments)
        assert done.exit_code == 0, done.output
        assert title in done.output
    assert set(pd.read_csv(tmp_path / "validation.csv")["verdict"]) == {"pass"}


@needs_r
def test_validate_exits_with_1_on_a_wrong_number(barley, monkeypatch):
    monkeypatch.setattr(anova, "fdtrc", lambda df, *_: np.full(len(df), 0.5))
    done = run("validate", barley, "--formula", FORMULA)
    assert done.exit_code == 1
    assert "FAILED: 2 of" in done.output


@needs_r
@pytest.mark.parametrize(
    ("command", "formula", "flags", "extra"),
    [
        ("anova", "y ~ g * a + Error(id / a)", [], "sphericity.csv"),
        ("anova", "y ~ g * a", ["--weights", "age"], "effects.csv"),
        ("means", "y ~ g * a + x", ["--terms", "g", "--by", "a", "--control", "g1"], "pairs.csv"),
        ("welch", "y ~ g", ["--level", "0.9"], "pairs.csv"),
    ],
)
def test_strata_weights_means_and_welch_are_written_and_checked(tmp_path, command, formula, flags, extra):
    visits(1).to_csv(data := tmp_path / "visits.csv", index=False)
    done = run(command, data, "--formula", formula, *flags, "--out", tmp_path / "out")
    assert done.exit_code == 0, done.output
    assert len(pd.read_csv(tmp_path / "out" / extra)) >= 2
    checked = run("validate", data, "--formula", formula, "--method", command, *flags)
    assert checked.exit_code == 0, checked.output
