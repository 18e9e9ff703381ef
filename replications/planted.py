"""Planted hot spots, clusters, shocks and steps: the power and false alarms of the lists of areas.

The map is Minnesota's, with eight years and about 100 cases in the middle county. A high area is false if its
true rate is not above the whole map's, and a surprise is false if nothing was planted in its area.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import sanova
from replications.harness import Study, mean_and_error

Floats = NDArray[np.float64]

YEARS, RATE, FDR = np.arange(2011, 2019), 1e-3, 0.05
COLUMNS: dict[str, Any] = {"area": "area", "cases": "cases", "population": "people", "time": "year"}
# Fits are dear, and the answers that need no model are not, so those get more maps.
FITTED_MAPS, DIRECT_MAPS = 15, 100


@dataclass(frozen=True)
class Truth:
    """
    Attributes:
        ratio: Of the planted rates to what they would have been.
        expected: The cases that each planted area would have had in all the years.
        years: The first and last that are planted.
        spread: The standard deviation of the other differences between areas, half of them spatial.
        is_cluster: Plant one area and its neighbours, and not three that lie apart.
    """

    ratio: float = 1
    expected: float = 20
    years: tuple[int, int] = (2011, 2018)
    spread: float = 0.05
    is_cluster: bool = False


TRUTHS = {
    "Nothing, on a flat map": Truth(spread=0),
    "Nothing, on a varied map": Truth(spread=0.2),
    "Hot spots of 1.5 times, on 100 cases": Truth(1.5, 100),
    "Hot spots of 2.5 times, on 20 cases": Truth(2.5),
    "Hot spots of 4 times, on 20 cases": Truth(4),
    "A cluster of 1.5 times, on 50 cases an area": Truth(1.5, 50, is_cluster=True),
    "One year of 2.5 times, on 20 cases": Truth(2.5, 160, (2016, 2016)),
    "A step to 2 times, on 20 cases a year": Truth(2, 160, (2015, 2018)),
}


@dataclass(frozen=True)
class Outcome:
    """`power` is the share of the planted areas listed, and `false_share` the false discovery rate."""

    truth: str
    method: str
    maps: int
    power: float
    power_error: float
    false_share: float
    false_share_error: float
    passed: bool


@cache
def _map() -> tuple[sanova.Areas, Floats]:
    areas = sanova.datasets.minnesota()
    adjacency = np.zeros((len(areas), len(areas)))
    adjacency[tuple(areas.edges.T)] = 1
    return areas, adjacency + adjacency.T


def simulate(truth: Truth, seed: int) -> tuple[pd.DataFrame, NDArray[np.intp], NDArray[np.bool_]]:
    """The table, the planted areas, and the areas that are truly high in the planted years."""
    generator, (areas, adjacency) = np.random.default_rng(seed), _map()
    field, own, slopes = generator.normal(size=(3, len(areas)))
    for _ in range(3):
        field = (field + adjacency @ field) / (1 + adjacency.sum(axis=1))
    logs = ((field / field.std() + own) / np.sqrt(2))[:, None] + 0.05 * np.outer(slopes, YEARS - YEARS.mean())
    rates = RATE * np.exp(truth.spread * logs)
    people = generator.lognormal(np.log(100 / RATE / len(YEARS)), 1, len(areas))
    planted = generator.choice(len(areas), 3 * (truth.ratio != 1), replace=False)
    if truth.is_cluster:
        planted = np.append(planted[0], np.flatnonzero(adjacency[planted[0]]))
    during = (truth.years[0] <= YEARS) & (truth.years[1] >= YEARS)
    people[planted] = truth.expected / RATE / len(YEARS)
    rates[np.ix_(planted, during)] *= truth.ratio
    table = pd.MultiIndex.from_product([areas.ids, YEARS], names=["area", "year"]).to_frame(index=False)
    table["people"] = people.repeat(len(YEARS))
    table["cases"] = generator.poisson(table["people"] * rates.ravel())
    pooled = rates[:, during].mean(axis=1)
    return table, planted, pooled > (1 + 1e-9) * np.average(pooled, weights=people)


def one_map(truth: str, fitted: bool, seed: int) -> pd.DataFrame:
    areas, (table, planted, is_high) = _map()[0], simulate(TRUTHS[truth], seed)
    window: dict[str, Any] = {"periods": TRUTHS[truth].years, "pool": "period"}
    lists = {}
    with warnings.catch_warnings(action="ignore", category=sanova.SanovaWarning):
        if fitted:
            for name, robust in (("high_areas", True), ("high_areas, robust=False", False)):
                fit = sanova.smooth_rates(
                    table, areas, **COLUMNS, robust=robust, seed=seed, chains=2, draws=400, thin=1, warmup=400
                )
                lists[name] = fit.rates(**window).high_areas(fdr=FDR)
        else:
            direct = sanova.direct_rates(table, areas, **COLUMNS, **window)
            lists = {
                "high_areas, no model": direct.high_areas(fdr=FDR),
                "surprises": direct.surprises(fdr=FDR),
            }
    rows = []
    for method, found in lists.items():
        listed = pd.Index(areas.ids).get_indexer(found["area"])
        is_true = np.isin(listed, planted) if method == "surprises" else is_high[listed]
        power = np.isin(planted, listed).mean() if len(planted) else np.nan
        rows.append({"method": method, "power": power, "false_share": (~is_true).sum() / max(len(listed), 1)})
    return pd.DataFrame(rows)


def run(study: Study) -> Iterator[Outcome]:
    names = list(TRUTHS)[4:5] if study.quick else list(TRUTHS)
    tables = [
        study.replicate(
            one_map, {name: {"truth": name, "fitted": fitted} for name in names}, maps, names=["truth"]
        )
        for fitted, maps in (
            (True, study.size(FITTED_MAPS, quick=2)),
            (False, study.size(DIRECT_MAPS, quick=2)),
        )
    ]
    for name in names:
        for method, rows in pd.concat(tables).query("truth == @name").groupby("method", sort=False):
            power, power_error = mean_and_error(rows["power"])
            share, error = mean_and_error(rows["false_share"])
            # A share between 0 and 1 whose mean is the stated rate has at most this standard error.
            passed = share <= FDR + 3 * np.sqrt(FDR * (1 - FDR) / len(rows))
            yield Outcome(name, str(method), len(rows), power, power_error, share, error, bool(passed))
