"""The tables on which `smooth_rates` is calibrated, and how their counts are hidden."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from replications.calibration.map_priors import Floats, SmallMap
from replications.calibration.maps import IN_PARTS
from sanova import Areas
from sanova.counts.table import CountTable, Covariate, HiddenTotal

_AGE_STARTS = np.array([0.0, 5, 25, 45, 55, 65, 80])
_YEARS = np.array([2000.0, 2001, 2003, 2004])
# Narrow ranges and wide ones are summed by different code.
_NARROW, _WIDE, _OPEN_FROM = (1, 4), (12, 70), 100


def _lattice(side: int) -> SmallMap:
    places = np.arange(side * side).reshape(side, side)
    across = zip(places[:, :-1].ravel().tolist(), places[:, 1:].ravel().tolist(), strict=True)
    down = zip(places[:-1].ravel().tolist(), places[1:].ravel().tolist(), strict=True)
    return SmallMap(side * side, (*across, *down))


@dataclass(frozen=True)
class Case:
    """A dimension of 1 is left out.

    Attributes:
        fields: Multiplies the scale of the priors on the areas' terms.
        outliers: Multiplies how many are expected, so that small maps have some.
        projected: So many of the periods have no counts.
        thin: None runs the default procedure, which chooses how long to sample.
    """

    ages: int = 1
    sexes: int = 1
    periods: int = 1
    diseases: int = 1
    family: str = "poisson"
    small: SmallMap | None = IN_PARTS
    mapped: bool = True
    hidden: bool = False
    few_seen: bool = False
    totals: bool = False
    covariate: bool = False
    people: float = 1000.0
    rate: float = 0.01
    fields: float = 1.0
    outliers: float = 4.0
    robust: bool = True
    regions: bool = False
    quarterly: bool = False
    projected: int = 0
    thin: int | None = 20

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return ("all",) if self.small is None else tuple(f"{area:03}" for area in range(self.small.size))

    @cached_property
    def areas(self) -> Areas | None:
        if self.small is None or not self.mapped:
            return None
        return Areas.from_pairs([(self.ids[a], self.ids[b]) for a, b in self.small.pairs], ids=self.ids)

    @cached_property
    def spatial_root(self) -> Floats:
        if self.small is None or not self.mapped:
            return np.eye(len(self.ids))
        return np.asarray(np.linalg.cholesky(self.small.scaled_covariance), float)


CASES = {
    "Ages, sexes, periods": Case(ages=7, sexes=2, periods=3),
    "The default run, with its stopping rule": Case(ages=3, periods=3, outliers=1, thin=None),
    "The prior of 0.2": Case(ages=3, periods=3, robust=False),
    "Ages, with regions and a covariate": Case(ages=4, regions=True, covariate=True),
    "Quarters, with seasons and a projection": Case(periods=10, quarterly=True, projected=2),
    # Large hidden counts and the cells' variance follow each other slowly: 0.7 is left after 10 sweeps.
    "Ages, sexes, periods; every kind of hidden count": Case(
        ages=3, sexes=2, periods=3, hidden=True, totals=True, thin=30
    ),
    "Binomial, periods; suppressed": Case(
        sexes=2, periods=4, family="binomial", hidden=True, people=60, rate=0.2
    ),
    "Diseases, with a covariate": Case(diseases=3, covariate=True),
    "Ages; most areas without data": Case(ages=4, few_seen=True),
    "No map; suppressed": Case(ages=3, diseases=2, mapped=False, hidden=True),
    "No areas": Case(ages=5, sexes=2, periods=4, small=None),
    "Lattice of 400 areas, weak fields": Case(sexes=2, small=_lattice(20), people=200, fields=0.3, thin=10),
}


def empty_table(case: Case, generator: Generator) -> CountTable:
    """The design, with 0 in the cells that will have a count."""
    starts, length = (
        (2000 + np.arange(case.periods) / 4, 0.25) if case.quarterly else (_YEARS[: case.periods], 1)
    )
    edges = np.column_stack([starts, starts + length]) if case.periods > 1 else None
    levels: dict[str, tuple[Any, ...]] = {
        "age": tuple(f"from {start:.0f}" for start in _AGE_STARTS[: case.ages]),
        "sex": ("female", "male")[: case.sexes],
        "period": tuple(starts.tolist()),
        "disease": tuple("abc"[: case.diseases]),
    }
    labels = {"area": case.ids} | {dim: own for dim, own in levels.items() if len(own) > 1}
    shape = tuple(map(len, labels.values()))
    by_area = (shape[0],) + (1,) * (len(shape) - 1)
    people = case.people * generator.uniform(0.5, 1.5, shape) * np.exp(generator.normal(0, 0.7, by_area))
    low, starts = np.zeros(shape), _AGE_STARTS[: case.ages]
    if case.hidden:
        low[4].flat[0] = low[8] = np.nan
    if case.few_seen:
        low[4:10] = np.nan
    if case.projected:
        low[..., -case.projected :] = np.nan
    return CountTable(
        case.family,
        labels,
        low,
        low,
        np.ceil(people),
        has_areas=case.small is not None,
        age_edges=np.column_stack([starts, [*starts[1:], np.inf]]) if "age" in labels else None,
        times=None if edges is None else edges.mean(axis=1),
        period_edges=edges,
        covariates=(Covariate("income", generator.normal(50, 10, by_area)),) if case.covariate else (),
    )


def observe(generator: Generator, case: Case, design: CountTable, rate: Floats) -> tuple[CountTable, Floats]:
    """The table as it is published, and the counts that its totals hide."""
    if case.family == "binomial":
        counts = design.low + generator.binomial(design.population.astype(int), rate)
    else:
        counts = design.low + generator.poisson(np.minimum(design.population * rate, 1e12))
    low, high = counts.copy(), counts.copy()
    odd_area = (np.indices(counts.shape)[0] % 2).astype(bool)
    if case.hidden:
        for (least, most), where in ((_NARROW, True), (_WIDE, odd_area), ((_OPEN_FROM, np.inf), odd_area)):
            inside = where & (least <= counts) & (counts <= most)
            low[inside], high[inside] = least, most
    totals = []
    for area in range(0, len(counts), 3) if case.totals else ():
        cells = np.flatnonzero(low[area] < high[area]) + area * counts[0].size
        if len(cells) > 1:
            totals.append(HiddenTotal(cells, float(counts.flat[cells].sum())))
    hidden = counts.flat[totals[0].cells] if totals else np.zeros(0)
    return replace(design, low=low, high=high, totals=tuple(totals)), hidden
