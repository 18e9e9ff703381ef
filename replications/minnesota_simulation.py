"""Section 3 of Zhang, Hodges and Banerjee: six methods on six designs, in 20 of Minnesota's counties.

The paper does not list its 20 south-eastern counties. These are the 20 whose centres lie nearest to that of
Houston County, in the corner, with their published neighbours. As in the paper, Hennepin is the largest and
Faribault the smallest. The normal designs share 100 simulated subjects, and the Poisson designs another 100.

Each fit is one short chain. The results' "Checks" set some beside chains ten times as long. With normal
errors the true bias is 0 by symmetry, so those bars of Figure 2 show Monte Carlo error alone.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from replications import minnesota
from replications.harness import Study
from replications.minnesota import CANCERS, H_AM, HA_1, HA_2
from sanova.geography.areas import Areas
from sanova.priors import Gamma, Wishart
from sanova.simulate.maps import disease_map, measurement_map

COUNTIES = 20
HOUSTON = "27055"
DRAWS = 1000
# With one measurement in a cell, the error precision mixes slowly.
THIN = {"normal": 12, "poisson": 4}
VAGUE = Gamma(0.1, 0.1)
# The paper sets the coefficients of its first three columns, each of length 1, to 5 (equation 10).
LEVELS = 5 * (HA_1 / np.linalg.norm(HA_1, axis=0)).sum(axis=1).to_numpy() / np.sqrt(COUNTIES)


@dataclass(frozen=True)
class Design:
    """A row of Table 1. With normal errors, `smoothing` is τ over the error precision; otherwise it is τ."""

    family: str
    smoothing: tuple[float, float, float]
    error_precision: float = 1


DESIGNS = {
    "Data1": Design("normal", (100, 100, 0.1), 1),
    "Data2": Design("normal", (0.1, 100, 0.1), 1),
    "Data3": Design("normal", (100, 100, 0.1), 10),
    "Data4": Design("normal", (0.1, 100, 0.1), 10),
    "Data5": Design("poisson", (100, 100, 0.1)),
    "Data6": Design("poisson", (0.1, 100, 0.1)),
}
METHODS: dict[str, dict[str, Any]] = {
    "SANOVA, HA₁": {"contrasts": HA_1, "prior": VAGUE},
    "SANOVA, HA₂": {"contrasts": HA_2, "prior": VAGUE},
    "SANOVA, H_AM": {"contrasts": H_AM, "prior": VAGUE},
    **{f"MCAR, R = {r}": {"model": "mcar", "prior": Wishart(r)} for r in (0.002, 1, 200)},
}


@cache
def south_east() -> Areas:
    """The paper does not list its counties. These 20 have the centres nearest to the corner one's."""
    state = minnesota.counties()
    centres = state.to_geodataframe().to_crs("EPSG:26915").centroid.set_axis(state.ids)
    return state.subset(sorted(centres.distance(centres[HOUSTON]).nsmallest(COUNTIES).index))


def data_set(design: Design, subject: int) -> pd.DataFrame:
    """A subject is a seed: it gives every design the same standard fields and errors, to be scaled."""
    tau = design.error_precision * np.array(design.smoothing)
    shared: dict[str, Any] = {"tau": tau, "contrasts": HA_1, "level": LEVELS, "seed": subject}
    if design.family == "normal":
        table = measurement_map(south_east(), CANCERS, error_precision=design.error_precision, **shared)
        return table.rename(columns={"value": "cases", "mean": "truth"})
    expected = minnesota.counts().pivot(index="area", columns="disease", values="expected")[CANCERS]
    table = disease_map(south_east(), expected, **shared)
    return table.assign(truth=np.log(table["relative_risk"]))


def score(data: pd.DataFrame, family: str, method: str, **sampling: int) -> dict[str, Any]:
    """For each cell's linear predictor, the error of the posterior median and whether the interval covers."""
    normal = family == "normal"
    options = METHODS[method] | sampling | ({"error_prior": VAGUE} if normal else {"expected": "expected"})
    fit = minnesota.one_chain(data, south_east(), cases="cases", family=family, **options)
    kept = fit.posterior["fitted" if normal else "relative_risk"].sel(disease=CANCERS).to_numpy()
    limits = np.quantile(kept.reshape(-1, len(data)).astype(float), (0.025, 0.5, 0.975), axis=0)
    lower, median, upper = (limits if normal else np.log(limits)) - data["truth"].to_numpy()
    return {"cell": np.arange(len(data)), "error": median, "covered": (lower <= 0) & (upper >= 0)}


def one_subject(family: str, draws: int, thin: int, seed: int) -> pd.DataFrame:
    """Every method on every design of one family, with a row for each cell."""
    generator, scores = np.random.default_rng([seed, thin]), []
    lengths = {"draws": draws, "thin": thin, "warmup": draws * thin // 4}
    for name, design in DESIGNS.items():
        if design.family == family:
            data = data_set(design, seed)
            for method in METHODS:
                cells = score(data, family, method, seed=int(generator.integers(2**53)), **lengths)
                scores.append(pd.DataFrame({"design": name, "method": method, **cells}))
    return pd.concat(scores, ignore_index=True)


def tournament(study: Study, subjects: int, *, longer: int = 1) -> pd.DataFrame:
    """The normal designs share their subjects, and the Poisson designs share others, as in the paper."""
    draws = study.size(DRAWS, quick=100)
    cases = {
        family: {"family": family, "draws": draws, "thin": thin * longer} for family, thin in THIN.items()
    }
    scores = study.replicate(one_subject, cases, subjects, names=["family"])
    return scores.assign(squared_error=scores["error"] ** 2)


def unsmoothed_errors(family: str, seed: int) -> dict[str, float]:
    """Each design's mean squared error without any smoothing. Counts get half a case, for their logarithm."""
    errors = {}
    for name, design in DESIGNS.items():
        if design.family == family:
            data = data_set(design, seed)
            raw = data["cases"] if family == "normal" else np.log((data["cases"] + 0.5) / data["expected"])
            errors[name] = float(((raw - data["truth"]) ** 2).mean())
    return errors
