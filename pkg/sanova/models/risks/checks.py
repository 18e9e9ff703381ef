"""Checks of a fitted map: its residuals, and data simulated from the fit."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.models.risks.packing import MapDraws
from sanova.sampler.arrays import Floats

REPLICATES = 400


def residual_parts(data: CountTable, estimate: Floats) -> tuple[Floats, Floats, Floats]:
    """What each cell's estimate is multiplied by, and by area and disease the data and their variance.

    `estimate` is the posterior mean of each cell. Periods are added up, over the cells seen exactly.
    """
    seen = data.by_period(data.informative & ~data.suppressed)
    base = np.where(seen, 1 if data.family == "normal" else data.by_period(data.expected_counts), 0)
    fitted = estimate * base
    variance = base if data.family == "normal" else fitted
    if data.family == "binomial":
        variance = fitted * (
            1 - np.divide(fitted, data.by_period(data.population), out=np.zeros_like(fitted), where=seen)
        )
    return base, np.where(seen, data.by_period(data.low), 0).sum(axis=1), variance.sum(axis=1)


def _statistics(family: str, values: Floats, expected: Floats, floor: float) -> dict[str, float]:
    if family == "normal":
        return {
            "standard deviation": values.std(),
            "smallest value": values.min(),
            "largest value": values.max(),
        }
    excess = (values - expected) / np.sqrt(expected)
    return {
        "dispersion about the expected counts": float((excess**2).mean()),
        "largest standardised excess": excess.max(),
        f"cells with {floor:,.0f} cases or fewer" if floor else "cells with no cases": (
            values <= floor
        ).sum(),
    }


def _check_disease(
    data: CountTable, disease: int, draws: MapDraws, error_sd: Floats, generator: np.random.Generator
) -> pd.DataFrame:
    used = data.by_period(data.informative)[..., disease]
    low, high, expected, size = (
        data.by_period(x)[..., disease][used]
        for x in (data.low, data.high, data.expected_counts, data.exposure)
    )
    # Counts clipped to these limits are known exactly even where they were suppressed.
    ranged = low < high
    floor = high[ranged & np.isfinite(high)].max(initial=-math.inf if data.family == "normal" else 0)
    ceiling = low[ranged & np.isinf(high)].min(initial=math.inf)

    def measure(values: NDArray[np.number]) -> dict[str, float]:
        return _statistics(data.family, np.clip(values, floor, ceiling), expected, floor)

    def simulate(draw: int) -> NDArray[np.number]:
        estimate = draws.one(draw)[..., disease][used].astype(float)
        if data.family == "normal":
            return generator.normal(estimate, error_sd[draw])
        if data.family == "binomial":
            return generator.binomial(size.astype(np.int64), np.minimum(estimate * expected / size, 1))
        return generator.poisson(np.minimum(estimate * expected, 1e15))

    count = draws.shape[0] * draws.shape[1]
    chosen = np.linspace(0, count - 1, min(REPLICATES, count)).astype(int)
    actual, copies = (
        pd.Series(measure(low), dtype=float),
        pd.DataFrame([measure(simulate(at)) for at in chosen]),
    )
    table = {
        "observed": actual,
        "lower": copies.quantile(0.025),
        "upper": copies.quantile(0.975),
        "p_value": (copies > actual).mean() + (copies == actual).mean() / 2,
    }
    return pd.DataFrame(table).rename_axis("statistic").reset_index()


def predictive_table(data: CountTable, draws: MapDraws, error_sd: Floats, seed: int | None) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    tables = {
        name: _check_disease(data, at, draws, error_sd, generator) for at, name in enumerate(data.diseases)
    }
    return pd.concat(tables, names=["disease"]).reset_index(level=0).reset_index(drop=True)
