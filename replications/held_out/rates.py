"""Age-adjusted rates in England and Wales and in Michigan: squared error, and how often intervals hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from replications.harness import Study, mean_and_error
from replications.held_out.rate_methods import METHODS, OURS, RELEASED, Floats, Part
from replications.held_out.splits import SHARES, SPLITS, Score, ratio_and_error, read_set
from sanova.rates.official import OFFICIAL

# The folder, the column besides age, and the standard population.
SETS = {
    "England and Wales": ("england_wales_age_sex", "sex", "esp2013"),
    "Michigan": ("michigan_heart_age_years", "year", "us2000"),
}
RAW = "Raw rate"
_LEVEL, _Z = 0.95, 1.959964


@dataclass(frozen=True)
class Target:
    """Some age-adjusted rates: of which areas, ages and levels. The levels are pooled unless `apart`."""

    areas: np.ndarray | slice
    ages: np.ndarray | slice
    levels: slice
    apart: bool = False

    def rates(self, counts: Floats, people: Floats, standard: Floats, power: int = 1) -> Floats:
        """Σ k y over the ages, or with a `power` of 2 its variance. Leading axes are draws."""
        counts, people = (
            grid[..., self.areas, :, :][..., self.ages, self.levels] for grid in (counts, people)
        )
        if not self.apart:
            counts, people = counts.sum(axis=-1, keepdims=True), people.sum(axis=-1, keepdims=True)
        shares = standard[self.ages, None] / standard[self.ages].sum()
        return np.asarray(((shares / people) ** power * counts).sum(axis=-2))


def whole_table(name: str) -> tuple[Part, Floats]:
    """The table, and the standard's people at its ages."""
    folder, column, standard = SETS[name]
    rows, areas = read_set(folder)
    ages, levels = list(rows["age"].unique()), sorted(rows[column].unique())
    cells = rows.set_index(["id", "age", column]).loc[pd.MultiIndex.from_product([areas.ids, ages, levels])]
    grids = (
        cells[own].to_numpy(float).reshape(-1, len(ages), len(levels)) for own in ("observed", "population")
    )
    part = Part(areas, ages, column.replace("year", "period"), list(map(str, levels)), *grids)
    official = OFFICIAL[standard]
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
    if part.third == "period":
        return targets | {
            "Single years": Target(every, every, every, apart=True),
            "Single years, under 65": Target(every, young, every, apart=True),
        }
    return targets | {
        level.capitalize(): Target(every, every, slice(at, at + 1)) for at, level in enumerate(part.levels)
    }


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
    for method, draw in METHODS.items():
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
    for method in [*(each for each in RELEASED if each in errors), "mgcv"]:
        ratio = ratio_and_error(errors[OURS], errors[method])
        yield Score("Error of smooth_rates over another", name, share, target, method, *ratio)
    for kind in ("widened", "predictive"):
        for method in methods:
            held = mean_and_error(rows.loc[rows["method"] == method, kind])
            yield Score(f"Coverage, {kind}", name, share, target, method, *held)


def run(study: Study) -> Iterator[Score]:
    names, shares = (["Michigan"], SHARES[:1]) if study.quick else (list(SETS), SHARES)
    cases = {(name, share): {"name": name, "share": share} for name in names for share in shares}
    table = study.replicate(one_split, cases, study.size(SPLITS, quick=2), names=["data", "share"])
    for (name, share, target), rows in table.groupby(["data", "share", "target"], sort=False):
        yield from _scores(str(name), float(str(share)), str(target), rows)
