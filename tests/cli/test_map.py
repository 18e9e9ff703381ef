import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sanova
from sanova import Gamma, datasets
from sanova.cli import app
from sanova.jobs.commands.contrasts import read_contrasts

SHORT = ["--seed", "1", "--chains", "2", "--draws", "50", "--thin", "1", "--warmup", "50"]
ANSWERS = {"ranks.csv", "high_areas.csv", "excess.csv", "reliability.csv", "surprises.csv"}
FILES = {"estimates.csv", "estimates.gpkg", "report.html", "fit.nc", "job.toml", *ANSWERS}
SHAPEFILE = ["--map", datasets.shapefile("north_carolina")]


def run(*arguments):
    return CliRunner().invoke(app, ["map", *map(str, arguments), *SHORT])


@pytest.fixture
def sids(tmp_path):
    datasets.north_carolina()[0].to_csv(tmp_path / "sids.csv", index=False)
    columns = ["--area", "fips", "--cases", "deaths", "--disease", "period", "--population", "births"]
    return [tmp_path / "sids.csv", *columns]


def test_demo_writes_a_converged_report_without_matplotlib(tmp_path):
    script = (
        "import sys; from sanova.cli import app; app(['demo'], standalone_mode=False); "
        "sys.exit('matplotlib' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0
    # Anson County's excess is the one thing in these data to warn of.
    assert done.stderr.count("\n") == 1 and "Anson" in done.stderr
    assert {path.name for path in (tmp_path / "sanova-demo").iterdir()} == FILES
    assert 'class="verdict passed"' in (tmp_path / "sanova-demo/report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
def test_command_gives_what_python_gives(sids, tmp_path):
    flags = ["--contiguity", "rook", "--prior", "gamma(1,1)", "--covariates", "nonwhite", "--threshold", 1.2]
    result = run(*sids, *SHAPEFILE, "--name", "NAME", *flags, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    fit = sanova.smooth_map(
        sids[0],
        sanova.Areas.from_file(SHAPEFILE[1], id="FIPS", contiguity="rook"),
        **{"area": "fips", "cases": "deaths", "disease": "period", "population": "births"},
        **{"seed": 1, "chains": 2, "draws": 50, "thin": 1, "warmup": 50},
        prior=Gamma(1, 1),
        covariates=["nonwhite"],
    )
    assert "DIC" in result.stdout
    assert fit._convergence().text in result.stdout
    columns = ["median", "p_exceeds"]
    for written in (
        pd.read_csv(tmp_path / "out/estimates.csv"),
        geopandas.read_file(tmp_path / "out/estimates.gpkg"),
    ):
        np.testing.assert_allclose(written[columns], fit.summary(threshold=1.2)[columns], rtol=1e-6)
        assert written["name"].iloc[0] == "Ashe"


def test_a_graph_with_no_map_and_contrasts_from_a_saved_fit(sids, tmp_path):
    datasets.north_carolina()[1].pairs.to_csv(tmp_path / "pairs.csv", index=False)
    graph = ["--neighbors", tmp_path / "pairs.csv"]
    result = run(*sids, *graph, "--model", "mcar", "--prior", "wishart(1)", "--out", tmp_path / "mcar")
    assert {path.name for path in (tmp_path / "mcar").iterdir()} == FILES - {"estimates.gpkg"}, result.output
    result = run(*sids, *graph, "--contrasts", tmp_path / "mcar/fit.nc", "--out", tmp_path / "sanova")
    assert result.exit_code == 0, result.output
    assert not np.allclose(sanova.load(tmp_path / "sanova/fit.nc").contrasts.abs(), 0.5**0.5)


def test_wonder_export_to_a_report(shared_data, tmp_path):
    result = run(
        shared_data / "exports/cdc_wonder_breast_cancer_county_1999_2016.txt",
        *["--map", shared_data / "us_counties/map.gpkg", "--id", "id", "--name", "name"],
        *["--area", "County Code", "--cases", "Deaths", "--population", "Population"],
        *["--unmatched", "drop", "--out", tmp_path],
    )
    assert result.exit_code == 0, result.output
    estimates = pd.read_csv(tmp_path / "estimates.csv", dtype={"area": str})
    suppressed = estimates[estimates["status"] == "suppressed"]
    # Four more of the export's 202 are among its seven retired codes.
    assert len(suppressed) == 198
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(code in page for code in ("02201", "02232", "02270", "02280", "46113", "51515", "51560"))
    assert suppressed["median"].notna().all()
    assert suppressed["observed"].isna().all()
    assert len(estimates) == 3231
    assert (tmp_path / "report.html").stat().st_size < 10e6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--map FILE"),
        ([*SHAPEFILE, "--id", "GEOID"], "no column 'GEOID'"),
        ([*SHAPEFILE, "--prior", "normal(0,1)"], "gamma(shape, rate)"),
        ([*SHAPEFILE, "--model", "bym"], "bym2"),
        ([*SHAPEFILE, "--suppressed", 9, 0], "smallest and the largest"),
        ([*SHAPEFILE, "--level", 95], "level must be"),
        ([*SHAPEFILE, "--ratio", "disease=1974,1979"], "There is no disease '1974'"),
        ([*SHAPEFILE, "--neighbors", "absent.gal"], "absent.gal"),
    ],
)
def test_bad_input_exits_with_2(sids, tmp_path, flags, message):
    result = run(*sids, *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1,2\n3,4\n", None),
        ("mean,gap\n1,2\n3,4\n", None),
        ("disease,mean,gap\nlung,1,2\nskin,3,4\n", ["lung", "skin"]),
        ("year,mean,gap\n1974,1,2\n1979,3,4\n", ["1974", "1979"]),
    ],
)
def test_contrast_files(tmp_path, text, labels):
    (tmp_path / "contrasts.csv").write_text(text)
    contrasts = read_contrasts(tmp_path / "contrasts.csv")
    assert np.asarray(contrasts).tolist() == [[1, 2], [3, 4]]
    assert (list(contrasts.index) if isinstance(contrasts, pd.DataFrame) else None) == labels


def test_suppressed_takes_its_bounds_from_the_flag(sids, tmp_path):
    counts = pd.read_csv(sids[0])
    hidden = counts["deaths"].between(1, 4)
    counts.assign(deaths=counts["deaths"].astype(str).mask(hidden, "*")).to_csv(sids[0], index=False)
    assert run(*sids, *SHAPEFILE).exit_code == 2
    assert run(*sids, *SHAPEFILE, "--suppressed", 1, 4, "--out", tmp_path / "out").exit_code == 0
    bounds = pd.read_csv(tmp_path / "out/estimates.csv").query("status == 'suppressed'")
    assert bounds[["count_low", "count_high"]].to_numpy().tolist() == [[1, 4]] * hidden.sum()


def test_public_output_replaces_a_run_that_held_counts(sids, tmp_path):
    out = tmp_path / "out"
    flags = [*sids, *SHAPEFILE, "--ratio", "disease=1979-84,1974-78", "--out", out]
    assert run(*flags).exit_code == 0
    fit = sanova.load(out / "fit.nc")
    np.testing.assert_allclose(pd.read_csv(out / "ranks.csv")["upper"], fit.ranks()["upper"])
    assert run(*flags, "--public").exit_code == 0
    private = {"fit.nc", "excess.csv", "reliability.csv", "surprises.csv"}
    assert {path.name for path in out.iterdir()} == FILES - private | {"ratios.csv"}
    smoothed = (
        "area name disease mean sd median lower upper p_exceeds rate rate_lower rate_upper reliable has_data"
    )
    assert list(pd.read_csv(out / "estimates.csv")) == smoothed.split()
    assert list(geopandas.read_file(out / "estimates.gpkg")) == [*smoothed.split(), "geometry"]
    assert pd.read_csv(out / "estimates.csv")["reliable"].tolist() == fit.reliability()["reliable"].tolist()
