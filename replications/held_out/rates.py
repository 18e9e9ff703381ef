"""Age-adjusted rates in four countries: squared error, and how often intervals hold."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from replications.harness import Study, mean_and_error
from replications.held_out.rate_methods import METHODS, OUR_PRIORS, OURS, Floats, Part
from replications.held_out.splits import SHARES, SPLITS, Score, ratio_and_error, read_set
from sanova.rates.official import OFFICIAL


class DataSet(NamedTuple):
    folder: str
    columns: list[str]  # besides age
    standard: str
    shares: tuple[float, ...]
    methods: Mapping[str, Callable[[Part, Generator], Floats]]
    splits: int = SPLITS


SETS = {
    "England and Wales": DataSet("england_wales_age_sex", ["sex"], "esp2013", SHARES, METHODS),
    # One small county can decide a split's error here.
    "Michigan": DataSet("michigan_heart_age_years", ["year"], "us2000", SHARES, METHODS, 2 * SPLITS),
    "Italy": DataSet("italy_age_sex_years", ["sex", "year"], "esp2013", (0.02, 0.1), OUR_PRIORS),
    "Denmark": DataSet("denmark_age_sex_years", ["sex", "year"], "esp2013", SHARES, OUR_PRIORS),
}
SHOCK_YEAR, WORST_HIT = "2020", 10
RAW = "Raw rate"
_LEVEL, _Z = 0.95, 1.959964


@dataclass(frozen=True)
class Target:
    """Some age-adjusted rates: of which areas, ages and levels.

    The levels are pooled, but for so many `periods`.
    """

    areas: np.ndarray | slice
    ages: np.ndarray | slice
    levels: slice
    periods: int = 1

    def rates(self, counts: Floats, people: Floats, standard: Floats, power: int = 1) -> Floats:
        """Σ k y over the ages, or with a `power` of 2 its variance. Leading axes are draws."""
        counts, people = (
            grid[..., self.areas, :, :][..., self.ages, self.levels] for grid in (counts, people)
        )
        counts, people = (
            grid.reshape(*grid.shape[:-1], -1, self.periods).sum(axis=-2) for grid in (counts, people)
        )
        shares = standard[self.ages, None] / standard[self.ages].sum()
        return np.asarray(((shares / np.where(people > 0, people, np.inf)) ** power * counts).sum(axis=-2))


def whole_table(name: str) -> tuple[Part, Floats]:
    """The table, and the standard's people at its ages."""
    own = SETS[name]
    (rows, areas), official = read_set(own.folder), OFFICIAL[own.standard]
    oldest = rows["age"].str.extract(r"(\d+)")[0].astype(int) >= official.starts[-1]
    rows = rows.assign(age=rows["age"].mask(oldest, f"{official.starts[-1]}+"))
    ages, others = (
        list(rows["age"].unique()),
        {column: sorted(rows[column].unique()) for column in own.columns},
    )
    cells = (
        rows.groupby(["id", "age", *others])[["observed", "population"]]
        .sum()
        .loc[pd.MultiIndex.from_product([areas.ids, ages, *others.values()])]
    )
    cases, people = (
        cells[each].to_numpy(float).reshape(len(areas.ids), len(ages), -1)
        for each in ("observed", "population")
    )
    named = {column.replace("year", "period"): list(map(str, levels)) for column, levels in others.items()}
    # Denmark has a death in a cell with no people.
    part = Part(areas, ages, named, cases * (people > 0), people)
    group = np.searchsorted(part.starts, official.starts, side="right")
    return part, np.bincount(group, official.population)[1:].astype(float)


def _targets(part: Part) -> dict[str, Target]:
    every, young, sizes = slice(None), part.starts < 65, part.people.sum(axis=(1, 2))
    small = sizes <= np.quantile(sizes, 0.2)
    targets = {
        "All ages": Target(every, every, every),
        "Under 65": Target(every, young, every),
        "Smallest fifth of areas": Target(small, every, every),
        "Smallest fifth, under 65": Target(small, young, every),
    }
    if not (periods := part.others.get("period")):
        sexes = enumerate(part.others["sex"])
        return targets | {sex.capitalize(): Target(every, every, slice(at, at + 1)) for at, sex in sexes}
    targets["Single years"] = Target(every, every, every, len(periods))
    targets["Single years, under 65"] = Target(every, young, every, len(periods))
    if SHOCK_YEAR in periods:
        year, before = (slice(periods.index(SHOCK_YEAR) - back, None, len(periods)) for back in (0, 1))
        rise = part.cases[:, :, year].sum(axis=(1, 2)) / part.cases[:, :, before].sum(axis=(1, 2))
        targets[SHOCK_YEAR] = Target(every, every, year)
        targets[f"{SHOCK_YEAR}, worst hit"] = Target(np.argsort(rise)[-WORST_HIT:], every, year)
    return targets


def _score(
    target: Target, held: Part, standard: Floats, means: Floats, counts: Floats, generator: Generator
) -> dict[str, float]:
    """`means` and `counts` are draws of the held-out cells' expected and simulated cases.

    A widened interval is normal, and takes the held-out variance from the held-out cases, so it is too narrow
    where those are few. The predictive interval, from the simulated cases, needs neither approximation.
    """
    rate, variance = (target.rates(held.cases, held.people, standard, power) for power in (1, 2))
    draws, simulated = (target.rates(grid, held.people, standard) for grid in (means, counts))
    squares, tied = (draws.mean(axis=0) - rate) ** 2, np.isclose(simulated, rate, rtol=1e-12, atol=0)
    below = ((simulated < rate) & ~tied).sum(axis=0)
    rank = (below + (tied.sum(axis=0) + 1) * generator.random(rate.shape)) / (len(simulated) + 1)
    return {
        "error": (squares - variance).mean(),
        "widened": (squares <= _Z**2 * (draws.var(axis=0) + variance)).mean(),
        "predictive": (np.abs(rank - 0.5) <= _LEVEL / 2).mean(),
    }


def one_split(name: str, share: float, seed: int) -> pd.DataFrame:
    generator, (whole, standard) = np.random.default_rng(seed), whole_table(name)
    cases = generator.binomial(whole.cases.astype(int), share).astype(float)
    fitted = replace(whole, cases=cases, people=whole.people * share)
    held = replace(whole, cases=whole.cases - cases, people=whole.people * (1 - share))
    rows = []
    for label, target in _targets(whole).items():
        raw, rate = (target.rates(part.cases, part.people, standard) for part in (fitted, held))
        error = ((raw - rate) ** 2 - target.rates(held.cases, held.people, standard, 2)).mean()
        rows.append({"method": RAW, "target": label, "error": error})
    for method, draw in SETS[name].methods.items():
        means = draw(fitted, generator) * held.people
        counts = generator.poisson(np.nan_to_num(means)).astype(float)
        for label, target in _targets(whole).items():
            if not np.isnan(means[0][:, target.ages]).any():
                scores = _score(target, held, standard, means, counts, generator)
                rows.append({"method": method, "target": label, **scores})
    return pd.DataFrame(rows)


def _scores(name: str, share: float, target: str, rows: pd.DataFrame) -> Iterator[Score]:
    errors = rows.pivot(index="replicate", columns="method", values="error")
    methods = [method for method in METHODS if method in errors]
    for method in methods:
        yield Score(
            "Error over raw", name, share, target, method, *ratio_and_error(errors[method], errors[RAW])
        )
    for method in methods[1:]:
        ratio = ratio_and_error(errors[OURS], errors[method])
        yield Score("Error of smooth_rates over another", name, share, target, method, *ratio)
    for kind in ("widened", "predictive"):
        for method in methods:
            held = mean_and_error(rows.loc[rows["method"] == method, kind])
            yield Score(f"Coverage, {kind}", name, share, target, method, *held)


def run(study: Study) -> Iterator[Score]:
    for name in ["Michigan"] if study.quick else SETS:
        cases = {
            (name, share): {"name": name, "share": share}
            for share in SETS[name].shares[: study.size(2, quick=1)]
        }
        table = study.replicate(
            one_split, cases, study.size(SETS[name].splits, quick=2), names=["data", "share"]
        )
        for (share, target), rows in table.groupby(["share", "target"], sort=False):
            yield from _scores(name, float(str(share)), str(target), rows)
