"""Every file that a release wrote opens whole, and gives the answers that it gave then."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sanova
from sanova.loading import CLASSES
from sanova.results.storage import FORMAT_VERSION, MIGRATIONS, read_fit, write_fit

FOLDER = Path(__file__).parent
FILES = sorted(FOLDER.glob("version_*/*.nc"))


def test_every_version_has_files_and_the_latest_has_every_kind():
    assert {path.parent.name for path in FILES} == {f"version_{at + 1}" for at in range(FORMAT_VERSION)}
    latest = (FOLDER / f"version_{FORMAT_VERSION}").glob("*.nc")
    assert {read_fit(path).kind for path in latest} == set(CLASSES)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_old_file_gives_its_old_answers(path, tmp_path):
    fit, answers = sanova.load(path), json.loads(path.with_suffix(".json").read_text())
    then = pd.DataFrame(**answers["summary"])
    today = json.loads(fit.summary()[then.columns].to_json(orient="split", index=False, double_precision=12))
    now = pd.DataFrame(**today)
    # A sum of suppressed counts that a published total gives used to be blank, and is now shown.
    counted = then.columns.intersection(["cases", "own_share"])
    now[counted] = now[counted].where(then[counted].notna())
    # Risks are kept in single precision, whose functions differ in the last digit between processors.
    assert_frame_equal(now, then, rtol=1e-5)
    assert vars(fit.dic()) == pytest.approx(answers["dic"], rel=1e-5)
    assert fit.diagnostics()["ess_bulk"].min() == pytest.approx(answers["smallest_ess"])
    assert list(fit.notes) == answers["notes"]
    assert f"seed {fit.sampling.seed}" in fit.report(tmp_path / "report.html").read_text("utf-8")
    assert sanova.load(fit.save(tmp_path / "again.nc")).posterior.identical(fit.posterior)


@pytest.mark.parametrize(
    ("notes", "words"),
    [
        (
            ["Expected counts are the population times the rate of each disease in all areas together."],
            "Crude",
        ),
        (["Expected counts are the population times the rates, for each stratum of 'age'."], "for 'age'"),
        ([], "for whatever the given expected counts allow for"),
    ],
)
def test_a_map_of_version_1_knows_what_it_is_adjusted_for(notes, words, tmp_path):
    saved = read_fit(FOLDER / "version_1" / "map_mcar.nc")
    saved.state["data"]["notes"] = tuple(notes)
    write_fit(tmp_path / "fit.nc", MIGRATIONS[1](saved))
    assert words in repr(sanova.load(tmp_path / "fit.nc").rates())
