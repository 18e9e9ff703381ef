"""The methods that are compared on rates by age. Each gives draws of every cell's cases per person."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from replications.held_out.splits import DRAWS, short_run
from sanova import Areas, smooth_map
from sanova.models.rates.api import smooth_rates
from sanova.rbridge.service import call_r

Floats = NDArray[np.float64]
# The ranks of mgcv's spatial smooths: for an area's level, and for each of its curves in age.
MGCV_RANKS = (60, 30)


@dataclass(frozen=True)
class Part:
    """Grids are (area, age, level), where the levels cross the `others`: sexes, periods or both."""

    areas: Areas
    ages: list[str]
    others: dict[str, list[str]]
    cases: Floats
    people: Floats

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.array([int(age.rstrip("+").partition("-")[0]) for age in self.ages])

    @property
    def whole_map(self) -> Floats:
        return np.asarray(self.cases.sum(axis=0) / self.people.sum(axis=0))

    @property
    def expected(self) -> Floats:
        """(area, age), never quite 0."""
        return np.asarray(np.maximum((self.people * self.whole_map).sum(axis=2), 1e-6))


def smoothed_rates(part: Part, generator: Generator, **options: Any) -> Floats:
    labels = {"area": list(part.areas.ids), "age": part.ages, **part.others}
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)
    rows = rows.assign(cases=part.cases.ravel(), people=part.people.ravel())
    by, time = (name if name in part.others else None for name in ("sex", "period"))
    with short_run(generator) as run:
        fit = smooth_rates(
            rows,
            part.areas,
            area="area",
            cases="cases",
            population="people",
            age="age",
            by=by,
            time=time,
            **options,
            **run,
        )
    rate = fit.posterior["rate"][0].compute()
    rate = rate.assign_coords({dim: rate[dim].astype(str) for dim in part.others}).sel(labels)
    return rate.to_numpy().astype(float).reshape(-1, *part.cases.shape)


def _bym2(part: Part, generator: Generator, cases: Floats, expected: Floats) -> Floats:
    """A risk for each area, or each area and column, times the whole map's rates."""
    rows = pd.MultiIndex.from_product([part.areas.ids, range(cases.shape[1])], names=["area", "step"])
    table = pd.DataFrame({"cases": cases.ravel(), "expected": expected.ravel()}, rows).reset_index()
    time = "step" if cases.shape[1] > 1 else None
    with short_run(generator) as run:
        fit = smooth_map(
            table, part.areas, area="area", cases="cases", expected="expected", time=time, model="bym2", **run
        )
    return fit.posterior["relative_risk"].to_numpy().reshape(DRAWS, *cases.shape, 1) * part.whole_map


def one_risk(part: Part, generator: Generator, below: float = np.inf) -> Floats:
    used = part.starts < below
    totals = (grid[:, used].sum(axis=1, keepdims=True) for grid in (part.cases.sum(axis=2), part.expected))
    return _bym2(part, generator, *totals)


def totals_under_65(part: Part, generator: Generator) -> Floats:
    """It says nothing of the old."""
    return np.where(part.starts[:, None] < 65, one_risk(part, generator, 65), np.nan)


def ages_as_periods(part: Part, generator: Generator) -> Floats:
    return _bym2(part, generator, part.cases.sum(axis=2), part.expected)


def mgcv(part: Part, generator: Generator) -> Floats:
    log_risk = call_r(
        Path(__file__).with_name("mgcv.R"),
        "draw_log_risks",
        cases=part.cases.sum(axis=2),
        expected=part.expected,
        ages=part.starts.astype(float),
        pairs=part.areas.edges + 1,
        ranks=list(MGCV_RANKS),
        draws=DRAWS,
        seed=int(generator.integers(2**30)),
    )
    return np.asarray(np.exp(log_risk)[..., None] * part.whole_map)


OURS, PLAIN = "smooth_rates", "robust=False"
RELEASED: dict[str, Callable[[Part, Generator], Floats]] = {
    "BYM2, one risk": one_risk,
    "BYM2, totals under 65": totals_under_65,
    "BYM2, ages as periods": ages_as_periods,
}
OUR_PRIORS: dict[str, Callable[[Part, Generator], Floats]] = {
    OURS: smoothed_rates,
    PLAIN: partial(smoothed_rates, robust=False),
}
METHODS = {**OUR_PRIORS, **RELEASED, "mgcv": mgcv}
