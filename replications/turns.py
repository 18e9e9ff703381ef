"""How often a joinpoint is found in planted series of direct rates, with a true turn and with none.

A fit takes the whole map's joinpoints from the same counts, so these are its rates too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import sanova
from replications.harness import Study, mean_and_error
from replications.trends import NOISE

# A turn is from rising by this much a year to falling by as much, in the middle year.
_SLOPE, _SHOCK = 0.03, 0.2


@dataclass(frozen=True)
class Turned:
    """The share of the series that were given a joinpoint, and one `near` the middle: within a year of it."""

    years: int
    cases: int
    truth: str
    share: float
    mc_error: float
    near: float


def run(study: Study) -> Iterator[Turned]:
    generator, series = np.random.default_rng(study.seed), study.size(400, quick=10)
    for years in (10, 20) if study.quick else (10, 20, 30):
        since = np.arange(years) - years // 2
        truths = {
            "A straight line": -_SLOPE * since,
            "A shock in the last year": _SHOCK * (since == since[-1]),
            "A turn": -_SLOPE * np.abs(since),
        }
        for cases in (20, 20_000):
            for truth, logs in truths.items():
                counts = generator.poisson(cases * np.exp(logs + generator.normal(0, NOISE, (series, years))))
                cells = pd.MultiIndex.from_product(
                    [range(1, series + 1), 2000 + since], names=["area", "year"]
                )
                table = cells.to_frame(index=False).assign(cases=counts.ravel(), people=100 * cases)
                rates = sanova.direct_rates(
                    table, area="area", cases="cases", population="people", time="year"
                )
                later = rates.joinpoints().query(f"start > {2000 + since[0]}")
                turned = np.arange(series) < later["area"].nunique()
                near = later[(later["start"] - 2000).abs() <= 1]["area"].nunique() / series
                yield Turned(years, cases, truth, *mean_and_error(turned), near)
