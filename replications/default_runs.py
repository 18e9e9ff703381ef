"""A default fit of every real table, against a run that is ten times as long.

The gaps are in posterior standard deviations, as a root mean square over the figures that `summary()`, the
rates by age and `anova()` publish. The long run has other seeds, and its own Monte Carlo error is in the gap.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from replications.harness import Study
from replications.held_out.splits import read_set
from sanova import SanovaWarning
from sanova.models.rates.api import smooth_rates
from sanova.models.rates.fit import RateFit

_OVER_YEARS: dict[str, Any] = {"age": "age", "by": "sex", "time": "year"}
TABLES: dict[str, tuple[str, dict[str, Any]]] = {
    "Scotland": ("scotland_lip", {"population": "expected", "covariates": "aff"}),
    "Minnesota": ("minnesota_3cancer", {"disease": "disease"}),
    "Pennsylvania": ("pennsylvania_lung_strata", {"age": "age", "by": ["sex", "race"]}),
    "Germany": ("germany_4cancer", {"population": "expected", "disease": "disease"}),
    "Michigan": ("michigan_heart_age_years", {"age": "age", "time": "year"}),
    "Ohio": ("ohio_lung_years", {"by": ["sex", "race"], "time": "year"}),
    "England and Wales": ("england_wales_age_sex", {"age": "age", "by": "sex"}),
    "Italy": ("italy_age_sex_years", _OVER_YEARS),
    "Denmark": ("denmark_age_sex_years", _OVER_YEARS),
    "Switzerland": ("switzerland_weeks", _OVER_YEARS | {"time": "week"}),
}
MEDIAN_LIMIT, INTERVAL_LIMIT, LONGER = 0.1, 0.15, 10


@dataclass(frozen=True)
class Gap:
    data: str
    figures: str
    thin: int
    converged: bool
    medians: float
    limits: float
    passed: bool


def _figures(fit: RateFit) -> dict[str, pd.DataFrame]:
    by_age = {"Rates by age": fit.rates(by_age=True).summary()} if "age" in fit.table.dims else {}
    return {"Rates": fit.summary(), **by_age, "Terms of anova": fit.anova()}


def one_table(name: str, longer: int, seed: int) -> pd.DataFrame:
    folder, roles = TABLES[name]
    (rows, areas), found = read_set(folder), []
    roles = {"area": "id", "cases": "observed", "population": "population"} | roles
    with warnings.catch_warnings(action="ignore", category=SanovaWarning):
        fit = smooth_rates(rows, areas, **roles, seed=seed)
        thin, converged, usual = fit.sampling.thin or 1, fit.converged, _figures(fit)
        # More draws as well as more thinning, or the long run's own 4,000 would make much of the gap.
        fit = smooth_rates(
            rows, areas, **roles, seed=seed + 1, draws=2000, thin=-(-longer * thin // 2), warmup=1000
        )
        for kind, long in _figures(fit).items():
            gaps = (usual[kind][["median", "lower", "upper"]] - long[["median", "lower", "upper"]]).div(
                long["sd"], axis=0
            )
            medians, limits = (
                float(np.sqrt(np.nanmean(gaps[own] ** 2))) for own in ("median", ["lower", "upper"])
            )
            found.append(
                {"figures": kind, "thin": thin, "converged": converged, "medians": medians, "limits": limits}
            )
    return pd.DataFrame(found)


def run(study: Study) -> Iterator[Gap]:
    names = ["Minnesota"] if study.quick else list(TABLES)[::-1]
    cases = {name: {"name": name, "longer": LONGER} for name in names}
    for row in (
        study.replicate(one_table, cases, 1, names=["data"]).drop(columns="replicate").to_dict("records")
    ):
        own: dict[str, Any] = {str(key): value for key, value in row.items()}
        yield Gap(
            **own,
            passed=own["converged"] and own["medians"] < MEDIAN_LIMIT and own["limits"] < INTERVAL_LIMIT,
        )
