import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova import Gamma, Wishart
from sanova.cli import app
from tests.bayes.array.surveys import short_fit, survey

FORMULA = "y + z ~ ordered(a) * b + x"


def run(tmp_path, *flags):
    survey().to_csv(tmp_path / "survey.csv", index=False)
    return CliRunner().invoke(
        app, ["array", str(tmp_path / "survey.csv"), "--formula", FORMULA, *map(str, flags)]
    )


def test_the_command_writes_what_the_function_returns(tmp_path):
    out = tmp_path / "out"
    result = run(
        tmp_path,
        *(
            "--ar1",
            "a",
            "--response-covariance",
            "--term-priors",
            "a:b=gamma(2, 1)",
            "--term-priors",
            "b=Wishart(1, 6)",
        ),
        *("--mean-prior", "normal(0, 500)", "--level", 0.9, "--out", out),
        *("--seed", 1, "--chains", 2, "--draws", 200, "--thin", 2, "--warmup", 100),
    )
    assert result.exit_code == 0, result.output
    assert {path.name for path in out.iterdir()} == {
        "job.toml",
        "summary.csv",
        "effects.csv",
        "slopes.csv",
        "report.html",
        "fit.nc",
    }
    priors = {"term_priors": {"a:b": Gamma(2, 1), "b": Wishart(1, 6)}, "mean_prior": (0, 500)}
    fit = short_fit(FORMULA, tmp_path / "survey.csv", ar1="a", response_covariance=True, **priors)
    assert pd.read_csv(out / "summary.csv")["upper"].tolist() == pytest.approx(
        fit.summary(level=0.9)["upper"].tolist()
    )
    assert sanova.load(out / "fit.nc").priors == fit.priors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--prior", "flat"), "prior must be one of"),
        (("--error-prior", "gamma(1)"), "--error-prior must be written like"),
        (("--term-priors", "gamma(1, 1)"), "takes each name once"),
        (("--level", 95), "between 0 and 1"),
    ],
)
def test_bad_flags_exit_with_2(tmp_path, flags, message):
    result = run(tmp_path, *flags)
    assert result.exit_code == 2
    assert message in result.output
