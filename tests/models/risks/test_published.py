"""Real data: the values of Zhang, Hodges and Banerjee, and convergence with the default settings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sanova
from tests.models.risks.cases import FALSE_ALARM, published

pytestmark = pytest.mark.filterwarnings("error::sanova.ConvergenceWarning")
COLUMNS = {"area": "id", "cases": "observed", "disease": "disease", "seed": 1}
# Its 6,000 draws came from NUTS, and this is a modest guess at their worth.
REFERENCE_ESS = 2000


@pytest.fixture(scope="module")
def minnesota(shared_data):
    counts, areas = published(shared_data / "minnesota_3cancer")
    return lambda **options: sanova.smooth_map(counts, areas, expected="expected_crude", **COLUMNS, **options)


def test_minnesotas_risks_match_the_reference(minnesota, shared_data):
    fit = minnesota()
    reference = pd.read_csv(shared_data / "minnesota_3cancer" / "reference_sanova.csv", dtype={"area": str})
    diagnostics = fit.diagnostics().query("variable == 'relative_risk'")
    both = fit.summary().assign(mcse=diagnostics["mcse_mean"]).merge(reference, on=["area", "disease"])
    z = (both["mean_x"] - both["mean_y"]) / np.sqrt(both["mcse"] ** 2 + both["sd_y"] ** 2 / REFERENCE_ESS)
    assert len(z) == 261
    assert z.abs().max() < stats.norm.isf(FALSE_ALARM / (2 * len(z)))
    assert fit.dic().dic == pytest.approx(1564, abs=4)
    assert fit.diseases == ("lung", "esophagus", "larynx")


def test_contrasts_given_estimated_or_left_out(minnesota):
    ha2 = pd.DataFrame([[1, 1, 1], [1, -2, 0], [1, 1, -1]], index=["lung", "larynx", "esophagus"])
    assert minnesota(contrasts=ha2).dic().dic == pytest.approx(1563, abs=4)
    assert minnesota(contrasts=minnesota(model="mcar", prior=sanova.Wishart(1))).dic().dic == pytest.approx(
        1561, abs=4
    )
    assert minnesota(interactions=False).dic().dic == pytest.approx(1558, abs=4)


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("minnesota_3cancer", {"model": "mcar"}),
        ("germany_4cancer", {}),
        ("germany_4cancer", {"model": "mcar"}),
        ("scotland_lip", {"covariates": "aff"}),
        ("scotland_lip", {"covariates": "aff", "model": "bym2"}),
        (
            "ohio_lung_years",
            {"expected": None, "population": "population", "strata": ["sex", "race"], "time": "year"},
        ),
    ],
)
def test_default_settings_converge(shared_data, folder, options):
    fit = sanova.smooth_map(
        *published(shared_data / folder), **COLUMNS, **({"expected": "expected"} | options)
    )
    diagnostics = fit._convergence_table
    assert diagnostics["r_hat"].max() < 1.01
    assert diagnostics["ess_bulk"].min() > 400
