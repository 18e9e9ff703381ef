"""Life expectancy in England and Wales and in Denmark: error beside Chiang's, and how often intervals hold.

The held-out part has 90% of the deaths or more, so its own life table is nearly unbiased wherever Public
Health England would publish it. Only those estimates are scored.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import sanova
from replications.harness import Study, mean_and_error
from replications.held_out.splits import SPLITS, Score, ratio_and_error, read_set, short_run
from sanova.measures.life_table import expectancies

SHARES = (0.02, 0.1)
# The folder, the column of periods, and for each kind of estimate whether it pools them.
SETS: dict[str, tuple[str, str | None, dict[str, bool]]] = {
    "England and Wales": ("england_wales_age_sex", None, {"By sex": False}),
    "Denmark": ("denmark_age_sex_years", "year", {"By sex": True, "By sex and year": False}),
}
_Z = 1.959964


def one_split(name: str, share: float, seed: int) -> pd.DataFrame:
    generator, (folder, time, targets) = np.random.default_rng(seed), SETS[name]
    rows, areas = read_set(folder)
    deaths = rows["observed"].where(rows["population"] > 0, 0)
    cases = generator.binomial(deaths, share)
    fitted = rows.assign(observed=cases, population=rows["population"] * share)
    held = rows.assign(observed=deaths - cases, population=rows["population"] * (1 - share))
    columns: dict[str, Any] = {"area": "id", "cases": "observed", "population": "population", "age": "age"}
    columns |= {"by": "sex", "time": time}
    with short_run(generator) as sampling:
        fit = sanova.smooth_rates(fitted, areas, **columns, **sampling)
    people = fit.table.population * (1 - share) / share
    simulated = generator.poisson(fit.cells.block(slice(None), np.arange(len(areas))) * people)
    held_out, scores = sanova.direct_rates(held, areas, **columns), []
    for target, pools in targets.items():
        pool = ["period"] * pools
        with warnings.catch_warnings(action="ignore", category=sanova.SanovaWarning):
            ours, theirs = (each.life_expectancy(pool=pool).summary() for each in (fit, held_out))
        counts, years = (grid.sum(axis=-1) if pools else grid for grid in (simulated, people))
        with np.errstate(invalid="ignore"):
            rates = np.moveaxis(counts / years, 2, 0)
        tables = expectancies(np.asarray(fit.table.age_edges)[:, 0], rates)[0].reshape(len(counts), -1)
        scores.append({"target": target, **_score(ours, theirs, tables)})
    return pd.DataFrame(scores)


def _score(ours: pd.DataFrame, held: pd.DataFrame, simulated: np.ndarray) -> dict[str, float]:
    """Errors are compared where Chiang's has a value, which leaves out the areas that suit it least."""
    used, truth = held["reliable"], held["median"]
    variance, both = ((held["upper"] - truth) / _Z) ** 2, used & ours["raw"].notna()
    # A held-out table is scored only if it has a value, and so the simulated ones must have one too.
    simulated = np.where(np.isfinite(simulated), simulated, np.nan)[:, used]
    lower, upper = np.nanquantile(simulated, [0.025, 0.975], axis=0)
    return {
        "smoothed": ((ours["median"] - truth) ** 2 - variance)[both].mean(),
        "Chiang": ((ours["raw"] - truth) ** 2 - variance)[both].mean(),
        "has_value": both.sum() / used.sum(),
        "widened": ((ours["mean"] - truth) ** 2 <= _Z**2 * (ours["sd"] ** 2 + variance))[used].mean(),
        "predictive": truth[used].between(lower, upper).mean(),
    }


def run(study: Study) -> Iterator[Score]:
    names, shares = (["England and Wales"], SHARES[1:]) if study.quick else (list(SETS), SHARES)
    cases = {(name, share): {"name": name, "share": share} for name in names for share in shares}
    table = study.replicate(one_split, cases, study.size(SPLITS, quick=2), names=["data", "share"])
    for (name, share, target), rows in table.groupby(["data", "share", "target"], sort=False):
        where = (str(name), float(str(share)), str(target))
        yield Score(
            "Error over Chiang's", *where, "smooth_rates", *ratio_and_error(rows["smoothed"], rows["Chiang"])
        )
        for method, column in (("smooth_rates", "smoothed"), ("Chiang", "Chiang")):
            yield Score("Squared error", *where, method, *mean_and_error(rows[column]))
        yield Score("Has a value", *where, "Chiang", *mean_and_error(rows["has_value"]))
        for kind in ("widened", "predictive"):
            yield Score(f"Coverage, {kind}", *where, "smooth_rates", *mean_and_error(rows[kind]))
