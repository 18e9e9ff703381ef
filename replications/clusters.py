"""How often the scan reports a cluster among North Carolina's counties, on flat maps and planted ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import sanova
from replications.harness import Study, mean_and_error

MAPS: dict[str, dict[str, Any]] = {
    "Flat, 50 cases": {"total": 50},
    "Flat, 5,000 cases": {"total": 5000},
    "Flat by age, and older in the east": {"total": 5000, "strata": "age"},
    "Flat, and rising over four years": {"total": 5000, "time": "year"},
    "Twice the risk on 30 expected cases": {"total": 5000, "planted": 30},
}


@dataclass(frozen=True)
class Alarms:
    """The share of the maps with a cluster at p ≤ 0.05. A planted one counts only if its centre is in it."""

    map: str
    maps: int
    share: float
    mc_error: float


@cache
def _counties() -> tuple[pd.DataFrame, sanova.Areas]:
    counts, areas = sanova.datasets.north_carolina()
    centres = np.array([shape.centroid.coords[0] for shape in np.asarray(areas.shapes)])
    people = counts.groupby("fips")["births"].sum().loc[list(areas.ids)].to_numpy(float)
    return pd.DataFrame({"id": areas.ids, "people": people, "x": centres[:, 0], "y": centres[:, 1]}), areas


def one_map(
    total: int, seed: int, strata: str | None = None, time: str | None = None, planted: float = 0
) -> dict[str, bool]:
    generator, (rows, areas) = np.random.default_rng(seed), _counties()
    rows = rows.assign(risk=1.0)
    if strata:
        old = 0.1 + 0.3 * rows["x"].rank(pct=True)
        young = rows.assign(age="young", people=rows["people"] * (1 - old))
        rows = pd.concat([young, rows.assign(age="old", people=rows["people"] * old, risk=10.0)])
    if time:
        rows = pd.concat([rows.assign(year=2020 + at, risk=1.2**at) for at in range(4)])
    mean = (total * rows["people"] * rows["risk"] / (rows["people"] * rows["risk"]).sum()).to_numpy(copy=True)
    centre = None
    if planted:
        centre = rows.iloc[generator.choice(np.flatnonzero(mean < planted / 2))]
        near = np.hypot(rows["x"] - centre["x"], rows["y"] - centre["y"]).to_numpy().argsort()
        mean[near[: np.abs(mean[near].cumsum() - planted).argmin() + 1]] *= 2
    columns: dict[str, Any] = {
        "area": "id",
        "cases": "cases",
        "population": "people",
        "strata": strata,
        "time": time,
    }
    found = sanova.scan(
        rows.assign(cases=generator.poisson(mean)), areas, **columns, simulations=99, seed=seed % 2**31
    )
    listed = found.summary().query("p_value <= 0.05")["areas"]
    return {"alarm": any(centre is None or centre["id"] in each for each in listed)}


def run(study: Study) -> Iterator[Alarms]:
    table = study.replicate(one_map, MAPS, study.size(300, quick=2))
    for name, rows in table.groupby("case", sort=False):
        yield Alarms(str(name), len(rows), *mean_and_error(rows["alarm"]))
