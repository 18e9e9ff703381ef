"""Hot spots and a gap between groups, planted on England's districts: what the estimates make of them.

The hot spots are three districts of a nearly flat map, each with 20 expected cases and 2.5 times the risk.
The gap is between five groups of districts, which are scattered over the map. Between the first and the last
it is twofold under 45, and falls to nothing at 85. The districts and their people are real, and so are the
national rates by age.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from replications.harness import Study, mean_and_error
from replications.held_out.rate_methods import OURS, PLAIN, Floats, Part
from replications.held_out.rates import whole_table
from replications.held_out.splits import short_run
from sanova.models.rates.api import smooth_rates
from sanova.models.rates.fit import RateFit

HOT_SPOTS, HOT_RISK, HOT_EXPECTED, FLAT_SD = 3, 2.5, 20.0, 0.05
GROUPS, GAP, GAP_SHARE = 5, 2.0, 0.2
_YOUNG, _OLD = 45, 85
_LIMITS = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Finding:
    table: str
    quantity: str
    method: str
    value: float
    mc_error: float


def _fit(rows: pd.DataFrame, part: Part, generator: Generator, **options: Any) -> RateFit:
    with short_run(generator) as run:
        return smooth_rates(
            rows, part.areas, area="area", cases="cases", population="people", **options, **run
        )


def hot_spots(seed: int) -> pd.DataFrame:
    generator, part = np.random.default_rng(seed), whole_table("England and Wales")[0]
    people = part.people.sum(axis=(1, 2))
    expected = people * HOT_EXPECTED / np.median(people)
    hot = generator.choice(np.flatnonzero(np.abs(expected - HOT_EXPECTED) < 2), HOT_SPOTS, replace=False)
    risk = generator.lognormal(0, FLAT_SD, len(people))
    risk[hot] = HOT_RISK
    cases, found = generator.poisson(expected * risk), []
    rows = pd.DataFrame({"area": part.areas.ids, "cases": cases, "people": people})
    for method in (OURS, PLAIN):
        fit = _fit(rows, part, generator, robust=method == OURS)
        lower, median, upper = np.quantile(fit.posterior["rate"][0] * people / expected, _LIMITS, axis=0)
        scores = {
            "Their estimate": np.median(median[hot]),
            "Their intervals held": ((lower < risk) & (risk < upper))[hot].mean(),
            "Error elsewhere": np.sqrt(np.mean(np.delete(np.log(median / risk), hot) ** 2)),
        }
        found += [{"quantity": name, "method": method, "value": value} for name, value in scores.items()]
    return pd.DataFrame(found)


def _log_gaps(rates: Floats, people: Floats, group: np.ndarray) -> Floats:
    """By age, of the last group over the first. Any leading axis is draws."""
    first, last = (
        (rates * people)[..., group == own, :].sum(axis=-2) / people[group == own].sum(axis=0)
        for own in (0, GROUPS - 1)
    )
    return np.asarray(np.log(last / first))


def gap(seed: int) -> pd.DataFrame:
    generator, part = np.random.default_rng(seed), whole_table("England and Wales")[0]
    people, group = part.people.sum(axis=2) * GAP_SHARE, generator.permutation(len(part.cases)) % GROUPS
    by_age = np.log(GAP) * np.interp(part.starts, (_YOUNG - 5, _OLD), (1, 0))
    effects = np.outer(group / (GROUPS - 1) - 0.5, by_age) + generator.normal(0, FLAT_SD, (len(group), 1))
    rates = part.cases.sum(axis=(0, 2)) / part.people.sum(axis=(0, 2)) * np.exp(effects)
    cells = pd.MultiIndex.from_product([part.areas.ids, part.ages], names=["area", "age"])
    rows = pd.DataFrame({"cases": generator.poisson(people * rates).ravel(), "people": people.ravel()}, cells)
    rows, found = (
        rows.reset_index().assign(fifth=np.repeat([f"Q{each + 1}" for each in group], len(part.ages))),
        [],
    )
    methods: dict[str, dict[str, Any]] = {
        OURS: {"covariates": "fifth"},
        f"{OURS}, as regions": {"regions": dict(zip(part.areas.ids, group.tolist(), strict=True))},
        PLAIN: {"covariates": "fifth", "robust": False},
    }
    for method, options in methods.items():
        draws = _fit(rows, part, generator, age="age", **options).posterior["rate"][0].to_numpy()
        lower, median, upper = np.quantile(_log_gaps(draws, people, group), _LIMITS, axis=0)
        truth, young = _log_gaps(rates, people, group), part.starts < _YOUNG
        held = (lower < truth) & (truth < upper)
        scores = {
            "Estimate under 45": np.exp(median[young].mean()),
            "Intervals held, under 45": held[young].mean(),
            "Intervals held, every age": held.mean(),
        }
        found += [{"quantity": name, "method": method, "value": value} for name, value in scores.items()]
    return pd.DataFrame(found)


def run(study: Study) -> Iterator[Finding]:
    for name, function, count in (("Hot spots", hot_spots, 40), ("Gap", gap, 10)):
        table = study.replicate(function, {name: {}}, study.size(count, quick=2))
        for (quantity, method), rows in table.groupby(["quantity", "method"], sort=False):
            yield Finding(name, str(quantity), str(method), *mean_and_error(rows["value"]))
