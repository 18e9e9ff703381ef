"""Confidence intervals for a weighted sum of Poisson counts. The last axis of each array is added up."""

import numpy as np
from scipy import special

from sanova.counts.table import Grid

INTERVALS = {"fay-feuer": "Fay and Feuer (1997)", "tiwari": "Tiwari and others (2006)", "dobson": "Dobson"}


def lower_limit(cases: Grid, weights: Grid, interval: str, level: float) -> Grid:
    """Both gamma intervals take it from the gamma with the sum's mean and variance."""
    rate, variance, tail = (weights * cases).sum(axis=-1), (weights**2 * cases).sum(axis=-1), (1 - level) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        if interval == "dobson":
            total = cases.sum(axis=-1)
            limit = rate + np.sqrt(variance / total) * (_byar(total, special.ndtri(tail)) - total)
        else:
            limit = special.gammaincinv(rate**2 / variance, tail) * variance / rate
    return np.where(rate == 0, 0, np.maximum(limit, 0))


def upper_limit(cases: Grid, weights: Grid, interval: str, level: float) -> Grid:
    """Dobson's does not exist where there are no cases."""
    tail = (1 - level) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        rate, variance = (weights * cases).sum(axis=-1), (weights**2 * cases).sum(axis=-1)
        if interval == "dobson":
            total = cases.sum(axis=-1)
            limit = rate + np.sqrt(variance / total) * (_byar(total + 1, -special.ndtri(tail)) - total)
        else:
            if interval == "tiwari":
                bands = (weights > 0).sum(axis=-1)
                extra, extra_square = weights.sum(axis=-1) / bands, (weights**2).sum(axis=-1) / bands
            else:
                extra = weights.max(axis=-1)
                extra_square = extra**2
            mean, spread = rate + extra, variance + extra_square
            limit = special.gammainccinv(mean**2 / spread, tail) * spread / mean
    return np.where(np.isinf(cases).any(axis=-1), np.inf, limit)


def _byar(count: Grid, deviate: float) -> Grid:
    """Byar's approximation to a quantile of the gamma whose shape is `count`."""
    return np.asarray(count * (1 - 1 / (9 * count) + deviate / (3 * np.sqrt(count))) ** 3)
