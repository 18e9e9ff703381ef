"""The array prior against the other models of `smooth_map`, on every real map that has counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from replications.harness import Study, mean_and_error
from replications.held_out.splits import SHARES, SPLITS, Score, ratio_and_error, read_set, short_run
from sanova import smooth_map

# The folder; the strata that expected counts allow for; and the columns of diseases and of periods.
SETS: dict[str, tuple[str, list[str], str | None, str | None]] = {
    "Minnesota, 3 cancers": ("minnesota_3cancer", [], "disease", None),
    "Germany, 4 cancers": ("germany_4cancer", [], "disease", None),
    "Scotland": ("scotland_lip", [], None, None),
    "Pennsylvania": ("pennsylvania_lung_strata", ["race", "sex", "age"], None, None),
    "England and Wales, 2 sexes": ("england_wales_age_sex", ["sex", "age"], "sex", None),
    "Ohio, 21 years": ("ohio_lung_years", ["race", "sex"], None, "year"),
    "Michigan, 10 years": ("michigan_heart_age_years", ["age"], None, "year"),
}
MODELS = ("array", "sanova", "mcar", "car", "bym2", "leroux")
ON_CONTRASTS = "bym2 on contrasts"


def whole_table(name: str) -> pd.DataFrame:
    """`observed` and `expected`, by area and by any disease and period."""
    folder, strata, disease, time = SETS[name]
    rows = read_set(folder)[0]
    if strata:
        totals = rows.groupby(strata)[["observed", "population"]].transform("sum")
        rows = rows.assign(expected=rows["population"] * totals["observed"] / totals["population"])
    keys = {own: label for own, label in (("id", "area"), (disease, "disease"), (time, "period")) if own}
    table = rows.groupby(list(keys))[["observed", "expected"]].sum()
    return table.rename_axis(list(keys.values()))


def _contrasts(count: int) -> np.ndarray:
    """SANOVA's: the average, and then each disease against those after it."""
    later = np.diag(np.arange(count - 1.0, -1, -1)) - np.triu(np.ones((count, count)), 1)
    rows = np.vstack([np.ones(count), later[:-1]])
    return np.asarray(rows.T / np.linalg.norm(rows, axis=1))


def one_split(name: str, share: float, seed: int) -> dict[str, float]:
    """Each model's squared error in the relative risks, weighted by the expected counts."""
    generator, whole, areas = np.random.default_rng(seed), whole_table(name), read_set(SETS[name][0])[1]
    keys, cases = list(whole.index.names), generator.binomial(whole["observed"], share)
    fitted = whole.assign(observed=cases, expected=whole["expected"] * share).reset_index()
    held, exposure = whole["observed"] - cases, whole["expected"] * (1 - share)
    roles: dict[str, Any] = {
        "disease": "disease" if "disease" in keys else None,
        "time": "period" if "period" in keys else None,
    }
    models: dict[str, dict[str, Any]] = {model: {"model": model} for model in MODELS}
    if "disease" in keys:
        models[ON_CONTRASTS] = {"model": "bym2", "contrasts": _contrasts(fitted["disease"].nunique())}
    errors = {}
    for label, model in models.items():
        with short_run(generator) as run:
            fit = smooth_map(
                fitted, areas, area="area", cases="observed", expected="expected", **roles, **model, **run
            )
        means = fit.summary().astype(dict.fromkeys(keys, str)).set_index(keys)["mean"]
        risk = fitted[keys].astype(str).join(means, on=keys)["mean"].to_numpy()
        errors[label] = float(
            np.average((risk - held / exposure) ** 2 - held / exposure**2, weights=exposure)
        )
    # With one disease these are the same model.
    return {ON_CONTRASTS: errors["bym2"]} | errors


def run(study: Study) -> Iterator[Score]:
    names, shares = (["Scotland"], SHARES[:1]) if study.quick else (list(SETS), SHARES)
    cases = {(name, share): {"name": name, "share": share} for name in names for share in shares}
    table = study.replicate(one_split, cases, study.size(SPLITS, quick=2), names=["data", "share"])
    models = [*MODELS, ON_CONTRASTS]
    for share in shares:
        relative = []
        for name in names:
            errors = table[(table["data"] == name) & (table["share"] == share)].set_index("replicate")[models]
            best = errors[str(errors[models[1:]].mean().idxmin())]
            for model in models:
                ratio = ratio_and_error(errors[model], best)
                yield Score("Error over the best but array", name, share, "Relative risk", model, *ratio)
            ratios = errors.mean() / best.mean()
            relative.append(ratios + (errors - np.outer(best, ratios)) / best.mean())
        average = pd.concat(relative).groupby("replicate").mean()
        for model in models:
            value = mean_and_error(average[model])
            yield Score("Error over the best but array", "Average", share, "Relative risk", model, *value)
