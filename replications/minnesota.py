"""Section 4 of Zhang, Hodges and Banerjee: three cancers in Minnesota's 87 counties (Table 4)."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from typing import Any
from unittest.mock import patch

import pandas as pd

import sanova
from replications.data import real_data
from replications.harness import Row, Study, mean_and_error
from sanova.geography.areas import Areas
from sanova.models.risks.fit import MapFit
from sanova.priors import Gamma, Wishart

CANCERS = ["lung", "larynx", "esophagus"]

# The paper's contrasts, with a row for each cancer. sanova scales their columns to length 1.
HA_1 = pd.DataFrame(
    {"average": [1, 1, 1], "larynx and esophagus vs lung": [-2, 1, 1], "esophagus vs larynx": [0, -1, 1]},
    index=CANCERS,
)
HA_2 = pd.DataFrame([[1, 1, 1], [1, -2, 0], [1, 1, -1]], index=CANCERS)
H_AM = pd.DataFrame([[0.56, -0.64, -0.52], [-0.53, -0.77, 0.36], [-0.63, 0.07, -0.77]], index=CANCERS)

ESTIMATED = "SANOVA, H from MCAR with R = 1"
MODELS: dict[str, dict[str, Any]] = {
    "SANOVA, HA₁": {"contrasts": HA_1},
    "SANOVA, HA₂": {"contrasts": HA_2},
    ESTIMATED: {},
    "SANOVA, no interactions": {"contrasts": HA_1, "interactions": False},
    **{f"MCAR, R = {r}": {"model": "mcar", "prior": Wishart(r)} for r in (0.002, 1, 200)},
    **{f"CAR, a = {a}": {"model": "car", "prior": Gamma(a, a)} for a in (0.001, 1, 1000)},
}
MEASURES = {"d_bar": "mean deviance", "p_d": "p_D", "dic": "DIC"}
TABLE_4 = {
    "SANOVA, HA₁": (1461, 103, 1564),
    "SANOVA, HA₂": (1463, 102, 1565),
    ESTIMATED: (1458, 103, 1561),
    "SANOVA, no interactions": (None, 77, 1558),
    "MCAR, R = 0.002": (1476, 79, 1555),
    "MCAR, R = 1": (1459, 132, 1591),
    "MCAR, R = 200": (1559, 356, 1915),
    "CAR, a = 0.001": (1461, 141, 1602),
    "CAR, a = 1": (1453, 149, 1602),
    "CAR, a = 1000": (1432, 180, 1612),
}
# The upper triangle of the posterior median of Ω under R = 1.
APPENDIX_D = {
    "lung, lung": 11.85,
    "lung, larynx": -2.21,
    "lung, esophagus": -5.05,
    "larynx, larynx": 5.24,
    "larynx, esophagus": -2.09,
    "esophagus, esophagus": 6.88,
}


@cache
def counts() -> pd.DataFrame:
    """The cases, with expected counts in proportion to population, as in the paper."""
    table = pd.read_csv(real_data("minnesota_3cancer/counts.csv"), dtype={"id": str})
    return table[["id", "disease", "observed", "expected_crude"]].set_axis(
        ["area", "disease", "cases", "expected"], axis=1
    )


@cache
def counties() -> Areas:
    """The map, with the published neighbours in place of its own."""
    folder = real_data("minnesota_3cancer")
    return Areas.from_file(folder / "map.gpkg", id="id", name="name").with_pairs(folder / "neighbours.csv")


def one_chain(data: pd.DataFrame, areas: Areas, **options: Any) -> MapFit:
    """Fit without the convergence check: the studies measure their Monte Carlo error over many chains."""
    with patch.object(MapFit, "_warn_unless_converged"), warnings.catch_warnings():
        # The paper's simulated levels are far from 0 on purpose.
        warnings.filterwarnings("ignore", ".* so its risks lie far from 1")
        return sanova.smooth_map(
            data, areas, area="area", disease="disease", chains=1, progress=False, **options
        )


def fit_model(model: str, draws: int, seed: int) -> MapFit:
    options = MODELS[model]
    if model == ESTIMATED:
        options = {"contrasts": fit_model("MCAR, R = 1", draws, seed + 1)}
    return one_chain(
        counts(), counties(), cases="cases", expected="expected", draws=draws, thin=3, seed=seed, **options
    )


def printed_figures(model: str, draws: int, seed: int) -> dict[str, float]:
    """The three measures of Table 4 and, for MCAR, the posterior median of Ω."""
    fit = fit_model(model, draws, seed)
    figures = asdict(fit.dic())
    if fit.model == "mcar":
        medians = fit.posterior["precision"].median(["chain", "draw"]).to_series()
        figures |= {", ".join(pair): value for pair, value in medians.items()}
    return figures


def rows(study: Study) -> Iterator[Row]:
    """Eight independent chains give the Monte Carlo error."""
    cases = {model: {"model": model, "draws": study.size(2000, quick=100)} for model in MODELS}
    chains = study.replicate(printed_figures, cases, study.size(8, quick=2)).groupby("case")
    for model, printed in TABLE_4.items():
        for (column, label), paper in zip(MEASURES.items(), printed, strict=True):
            yield Row("Table 4", f"{model}: {label}", paper, *mean_and_error(chains.get_group(model)[column]))
    for pair, entry in APPENDIX_D.items():
        yield Row("Appendix D", f"Ω: {pair}", entry, *mean_and_error(chains.get_group("MCAR, R = 1")[pair]))
