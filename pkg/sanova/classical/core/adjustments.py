"""P-values and critical values for a family of t statistics, as the R package emmeans adjusts them."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from sanova.classical.core.studentized_range import critical_value, upper_tail

ADJUSTMENTS = ("tukey", "holm", "dunnett", "none")
_MOST_SEARCHES = 24


def adjusted_p_values(adjust: str, t: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Two-sided p-values. A statistic that is NaN still counts as one of the family."""
    count, known = len(t), np.flatnonzero(~np.isnan(t))
    found, size, df = np.full(count, np.nan), np.abs(t[known]), df[known]
    values = 2 * stdtr(df, -size)
    if adjust == "holm":
        order = np.argsort(values)
        values[order] = np.minimum(np.maximum.accumulate(values[order] * (count - np.arange(len(order)))), 1)
    elif adjust != "none" and count > 1:
        order = np.argsort(df, kind="stable")
        for same in np.split(order, np.flatnonzero(np.diff(df[order])) + 1) if len(order) else []:
            values[same] = _tail(adjust, size[same], count, float(df[same[0]]))
    found[known] = values
    return found


def critical_values(adjust: str, level: float, df: np.ndarray) -> np.ndarray:
    """The standard errors on each side of an interval. Holm's method has none, so it takes Bonferroni's."""
    count = len(df)
    if adjust in ("holm", "none") or count == 1:
        return np.asarray(-stdtrit(df, (1 - level) / 2 / (count if adjust == "holm" else 1)))

    def search(df: float) -> float:
        if adjust == "tukey":
            return critical_value(level, _n_means(count), df) / math.sqrt(2)

        def excess(t: float) -> float:
            return float(_tail(adjust, np.array([t]), count, df)[0]) - (1 - level)

        return float(brentq(excess, 0, 1e4, xtol=1e-11)) if excess(1e4) < 0 else math.nan

    found, known = np.full(count, np.nan), ~np.isnan(df)
    found[known] = _for_each_df(search, df[known])
    return found


def _n_means(n_pairs: int) -> float:
    return (1 + math.sqrt(1 + 8 * n_pairs)) / 2


def _tail(adjust: str, t: np.ndarray, count: int, df: float) -> np.ndarray:
    tukey = upper_tail(math.sqrt(2) * t, _n_means(count), df)
    if adjust == "tukey":
        return tukey
    # emmeans's "dunnettx": a blend of Tukey's and Šidák's tails that is close to Dunnett's.
    with np.errstate(divide="ignore"):
        sidak = -np.expm1(count * np.log1p(-2 * stdtr(df, -t)))
    return np.asarray(((count - 1) * tukey + sidak) / count)


def _for_each_df(search: Callable[[float], float], df: np.ndarray) -> np.ndarray:
    """A search for each distinct df. Of very many, those from 10 to 25,000 are interpolated in 1 / df."""
    distinct, index = np.unique(df, return_inverse=True)
    values, smooth = np.empty(len(distinct)), (distinct >= 10) & (distinct <= 25_000)
    if smooth.sum() > _MOST_SEARCHES:
        inverse = 1 / distinct[smooth]
        nodes = inverse.min() + np.ptp(inverse) * np.sin(np.linspace(0, np.pi / 2, 12)) ** 2
        if len(np.unique(nodes)) == len(nodes):
            values[smooth] = BarycentricInterpolator(nodes, [search(1 / node) for node in nodes])(inverse)
            values[~smooth] = [search(float(own)) for own in distinct[~smooth]]
            return values[index]
    return np.array([search(float(own)) for own in distinct])[index]
