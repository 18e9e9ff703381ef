"""The real data that are fitted, as jobs: a function of sanova, its files and its options."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

import sanova
from benchmarks.user_script import read_map
from replications.data import real_data
from replications.records import ROOT
from sanova.errors import ConvergenceWarning

# What a run leaves for a later one.
KEPT = ROOT / "build" / "benchmarks"
# The posterior means of SANOVA's precisions in Minnesota.
MINNESOTA_TAU = (1.63, 36.7, 17.9)
# Enough to compile all that a fit needs.
BRIEFLY = {"chains": 1, "draws": 10, "thin": 1, "warmup": 50}
QUICKLY = {"chains": 2, "draws": 100, "thin": 1, "warmup": 100}
MAP_COLUMNS = {"area": "id", "cases": "observed", "disease": "disease", "expected": "expected"}
RATE_COLUMNS = {"area": "id", "cases": "observed", "population": "population", "age": "age"}


@dataclass(frozen=True)
class Job:
    """`map` has polygons, or pairs of neighbours. A relative path is one in the shared data."""

    function: str
    counts: str | Path
    map: str | Path | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def using(self, **options: Any) -> "Job":
        return replace(self, options=self.options | options)

    def plain(self) -> dict[str, Any]:
        """As the user's script takes it."""
        files = {"counts": str(real_data(self.counts)), "map": self.map and str(real_data(self.map))}
        return {"function": self.function, "options": self.options, **files}

    def load(self) -> tuple[pd.DataFrame, Any]:
        job = self.plain()
        return pd.read_csv(job["counts"], dtype={"id": str}), read_map(job["map"], job["counts"])


def quietly(function: str, *arguments: Any, **options: Any) -> Any:
    """A seeded fit that may be too short to converge."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return getattr(sanova, function)(*arguments, seed=1, progress=False, **options)


def _published(folder: str, **options: str) -> Job:
    return Job("smooth_map", f"{folder}/counts.csv", f"{folder}/neighbours.csv", MAP_COLUMNS | options)


def _by_age(folder: str, **options: str) -> Job:
    return Job("smooth_rates", f"{folder}/counts.csv", f"{folder}/map.gpkg", RATE_COLUMNS | options)


# By the name of a case: its title and its job.
SMALL_MAPS = {
    "minnesota_sanova": ("SANOVA, Minnesota", _published("minnesota_3cancer", expected="expected_crude")),
    "minnesota_mcar": (
        "MCAR, Minnesota",
        _published("minnesota_3cancer", expected="expected_crude", model="mcar"),
    ),
    "germany_sanova": ("SANOVA, Germany", _published("germany_4cancer")),
    "germany_mcar": ("MCAR, Germany", _published("germany_4cancer", model="mcar")),
    "scotland_bym2": ("BYM2, Scotland", _published("scotland_lip", covariates="aff", model="bym2")),
}
RATE_TABLES = {
    "england": ("England and Wales", _by_age("england_wales_age_sex", by="sex", standard="esp2013")),
    "michigan": ("Michigan", _by_age("michigan_heart_age_years", time="year", standard="us2000")),
}
SPAIN = Job("smooth_map", "spain_simulated/counts.csv", "spain_simulated/map.shp.zip", MAP_COLUMNS)
