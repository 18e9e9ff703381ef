"""How often a trend is declared, in ten years of noise and with a true rise, beside a regression."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sanova
from replications.harness import Study, mean_and_error

YEARS = np.arange(2010, 2020)
# The areas, their cases in a year, and the true rise in percent a year, which a regression finds about half
# the time.
SIZES = {"One large area": (1, 40_000, 0.7), "30 large areas": (30, 2000, 0.9), "30 small areas": (30, 10, 8)}
# The standard deviation of the yearly noise that all areas share, and of each area's own.
NOISE = 0.02
# Five of the small areas are flat, while the others rise.
AMONG_RISING, _FLAT = "5 flat small areas among 25 that rise by 3%", 5


@dataclass(frozen=True)
class Declared:
    """The share of the areas that were said to be rising or falling."""

    areas: str
    true_rise: float
    method: str
    share: float
    mc_error: float


def one_table(size: str, rise: float, seed: int) -> dict[str, float]:
    generator, (areas, cases, _) = np.random.default_rng(seed), SIZES.get(size, SIZES["30 small areas"])
    judged = _FLAT if size == AMONG_RISING else areas
    rises = np.where(np.arange(areas) < judged, rise, 3)[:, None]
    noise = generator.normal(0, NOISE, len(YEARS)) + generator.normal(0, NOISE, (areas, len(YEARS)))
    counts = generator.poisson(cases * np.exp(noise) * (1 + rises / 100) ** (YEARS - YEARS.mean()))
    table = pd.MultiIndex.from_product([range(1, areas + 1), YEARS], names=["area", "year"]).to_frame(
        index=False
    )
    table = table.assign(cases=counts.ravel(), people=100 * cases)
    columns: dict[str, Any] = {"area": "area", "cases": "cases", "population": "people", "time": "year"}
    with warnings.catch_warnings(action="ignore", category=sanova.SanovaWarning):
        fit = sanova.smooth_rates(table, **columns, seed=seed, chains=2, draws=400, thin=1, warmup=400)
        trends = {"smooth_rates": fit.trend(), "direct_rates": sanova.direct_rates(table, **columns).trend()}
    found = {
        name: float(trend["direction"][:judged].isin(["rising", "falling"]).mean())
        for name, trend in trends.items()
    }
    lines = [stats.linregress(YEARS, np.log(row + 0.5)) for row in counts[:judged]]
    return found | {"Least squares": float(np.mean([line.pvalue < 0.05 for line in lines]))}


def run(study: Study) -> Iterator[Declared]:
    sizes = list(SIZES)[:1] if study.quick else list(SIZES)
    cases = {
        (size, rise): {"size": size, "rise": rise} for size in sizes for rise in (0.0, float(SIZES[size][2]))
    }
    cases |= {} if study.quick else {(AMONG_RISING, 0.0): {"size": AMONG_RISING, "rise": 0.0}}
    table = study.replicate(one_table, cases, study.size(100, quick=2), names=["size", "rise"])
    for (size, rise), rows in table.groupby(["size", "rise"], sort=False):
        for method in ("smooth_rates", "direct_rates", "Least squares"):
            yield Declared(str(size), float(str(rise)), method, *mean_and_error(rows[method]))
