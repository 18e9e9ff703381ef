"""The table of `rate_ratios()`: what each covariate and region does, overall and by age, group and period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sanova.counts.request import Names
from sanova.counts.table import CountTable, Covariate, Grid
from sanova.errors import InputError, listing
from sanova.results.draws import summarize

USUAL_RANGE = (0.1, 0.9)
_ALL = "all"
_LIMITS = ["median", "lower", "upper"]


@dataclass(frozen=True)
class Effect:
    """One row of the overall table. Draws are on the scale of the predictor.

    Attributes:
        name: The covariate, or such as "region[North]".
        disease: "all" if they share it, or if there is only one.
        unit: What is compared with what.
        usual_range: Of a covariate that is a number.
        overall: (chain, draw).
        by_level: For each dimension along which it may vary, (chain, draw, level).
    """

    name: str
    disease: str
    unit: str
    usual_range: tuple[float, float] | None
    overall: Grid
    by_level: dict[str, Grid]


def varying_dims(table: CountTable) -> list[str]:
    return [dim for dim in table.dims[1:] if dim != "disease" and len(table.labels[dim]) > 1]


def of_covariate(
    table: CountTable,
    covariate: Covariate,
    disease: str | None,
    slope: Grid,
    shifts: dict[str, Grid] | None = None,
) -> Effect:
    """`shifts` is what the interactions add to the slope, at each level of some dimensions."""
    by_level = {dim: slope[..., None] + each for dim, each in (shifts or {}).items()}
    if covariate.factor is not None:
        unit = f"{covariate.name[len(covariate.factor) + 1 : -1]} against {covariate.reference}"
        return Effect(covariate.name, disease or _ALL, unit, None, slope, by_level)
    seen = table.informative
    values, weights = np.broadcast_to(covariate.values, seen.shape)[seen], table.exposure[seen]
    low, high = np.quantile(values, USUAL_RANGE, weights=weights, method="inverted_cdf")
    usual = (low, high) if low < high else (values.min(), values.max())
    return Effect(covariate.name, disease or _ALL, f"1 more of {covariate.name}", usual, slope, by_level)


def _varies(effect: Effect, level: float) -> Iterator[str]:
    """The dimensions with a level that differs from the whole, by a band that holds all levels at once."""
    for dim, draws in effect.by_level.items():
        gaps = (draws - effect.overall[..., None]).reshape(-1, draws.shape[2])
        mean, sd = gaps.mean(axis=0), np.maximum(gaps.std(axis=0), 1e-12)
        reach = np.quantile(np.abs((gaps - mean) / sd).max(axis=1), 1 - (1 - level) / len(effect.by_level))
        if (np.abs(mean) > reach * sd).any():
            yield dim


def ratio_table(table: CountTable, effects: Sequence[Effect], by: Names, level: float) -> pd.DataFrame:
    """A row for each effect, and under it one for each level of the dimensions `by`."""
    dims = [] if by is None else [by] if isinstance(by, str) else list(dict.fromkeys(by))
    if unknown := [dim for dim in dims if dim not in varying_dims(table)]:
        choices = (
            f"Choose from {listing(map(repr, varying_dims(table)))}."
            if varying_dims(table)
            else "Leave it out."
        )
        raise InputError(
            f"The ratios of this fit cannot be given by {listing(map(repr, unknown))}. {choices}"
        )
    rows, slopes = [], []
    for effect in effects:
        low, high = effect.usual_range or (np.nan, np.nan)
        row: dict[str, object] = {
            "covariate": effect.name,
            "disease": effect.disease,
            **dict.fromkeys(dims, _ALL),
        }
        row |= {"unit": effect.unit, "range_from": low, "range_to": high}
        rows.append(row | {"varies_by": ", ".join(_varies(effect, level))})
        slopes.append(effect.overall[..., None])
        for dim in (dim for dim in dims if dim in effect.by_level):
            rows += [row | {dim: label, "varies_by": ""} for label in table.labels[dim]]
            slopes.append(effect.by_level[dim])
    names = ["covariate", "disease", *dims]
    frame = pd.DataFrame(rows, columns=[*names, "unit", "range_from", "range_to", "varies_by"])
    draws, spans = (
        np.concatenate(slopes or [np.zeros((1, 2, 0))], axis=2),
        frame["range_to"] - frame["range_from"],
    )
    as_shown = np.asarray if table.family == "normal" else np.exp
    with np.errstate(over="ignore", invalid="ignore"):
        each = summarize(as_shown(draws), level=level, threshold=as_shown(0.0))
        across = summarize(as_shown(draws * spans.to_numpy(float)), level=level)[_LIMITS].add_prefix("range_")
    described = frame[["unit", "range_from", "range_to"]]
    return pd.concat([frame[names], each, described, across, frame["varies_by"]], axis=1)
