"""The distribution of the studentized range, equal to R's `ptukey`, for many values at once.

SciPy integrates adaptively for each value, which is too slow for a table of thousands. It is also more exact
than R, by over 1e-6 when there are few degrees of freedom. To give R's numbers, both integrals here use
Gauss-Legendre rules on the same panels as R. The inner one is tabulated once.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.interpolate import CubicSpline, PPoly
from scipy.optimize import brentq
from scipy.special import gammaincinv, ndtr

_KNOWN_VARIANCE_DF = 25_000
_WIDEST_RANGE = 16.0
_VALUES_AT_ONCE = 2048

_legendre = lru_cache(leggauss)


def upper_tail(q: np.ndarray, n_means: float, df: float) -> np.ndarray:
    """The chance that the studentized range of `n_means` means exceeds each of `q`."""
    pieces = np.array_split(q, 1 + len(q) // _VALUES_AT_ONCE)
    return np.clip(1 - np.concatenate([_probability(piece, n_means, df) for piece in pieces]), 0, 1)


def critical_value(level: float, n_means: float, df: float) -> float:
    """The value that the studentized range stays below with probability `level`; NaN if out of reach."""

    def excess(q: float) -> float:
        return float(_probability(np.array([q]), n_means, df)[0]) - level

    highest = next((q for q in (8.0, 64.0, 1e4) if excess(q) > 0), None)
    return math.nan if highest is None else float(brentq(excess, 0, highest, xtol=1e-11))


def _probability(q: np.ndarray, n_means: float, df: float) -> np.ndarray:
    below = _range_distribution(n_means)
    if df < 2:
        # R gives no answer here, and its panels are too coarse. This integrates over quantiles.
        nodes, weights = _legendre(400)
        shares = (nodes + 1) / 2
        sds = np.sqrt(2 * gammaincinv(df / 2, shares**3) / df)
        return np.asarray(below(np.minimum(q[:, None] * sds, _WIDEST_RANGE)) @ (1.5 * shares**2 * weights))
    if df > _KNOWN_VARIANCE_DF:
        return np.asarray(below(np.minimum(q, _WIDEST_RANGE)))
    sds, weights = _variance_nodes(df)
    return np.asarray(below(np.minimum(q[:, None] * sds, _WIDEST_RANGE)) @ weights)


@lru_cache(maxsize=64)
def _variance_nodes(df: float) -> tuple[np.ndarray, np.ndarray]:
    """The ratios of estimated to true standard deviation at which to integrate, and their weights."""
    width = 0.5 ** sum(df > limit for limit in (100, 800, 5000))
    nodes, weights = _legendre(16)
    half_df = df / 2
    ratios = width * (np.arange(50)[:, None] + (nodes + 1) / 2)
    log_scale = half_df * math.log(half_df) - math.lgamma(half_df) + math.log(width / 2)
    log_mass = log_scale + (half_df - 1) * np.log(ratios) - half_df * ratios
    kept = log_mass >= -30
    return np.sqrt(ratios[kept]), (weights * np.exp(log_mass))[kept]


@lru_cache(maxsize=64)
def _range_distribution(n_means: float) -> PPoly:
    """The distribution function of the range of standard normal variables."""
    narrow, wide = np.linspace(0, 3, 400), np.linspace(3, _WIDEST_RANGE, 1600)
    pieces = [
        CubicSpline(ranges, _range_probability(ranges, n_means, n_panels)).c
        for ranges, n_panels in ((narrow, 3), (wide, 2))
    ]
    return PPoly(np.hstack(pieces), np.concatenate([narrow, wide[1:]]))


def _range_probability(ranges: np.ndarray, n_means: float, n_panels: int) -> np.ndarray:
    """Either all lie within half the range of 0, or the one furthest from 0 has the rest within reach."""
    nodes, weights = _legendre(12)
    width = (_WIDEST_RANGE - ranges) / 2 / n_panels
    steps = (np.arange(n_panels)[:, None] + (nodes + 1) / 2).ravel()
    furthest = ranges[:, None] / 2 + width[:, None] * steps
    within_reach = (ndtr(furthest) - ndtr(furthest - ranges[:, None])) ** (n_means - 1)
    density = np.exp(-(furthest**2) / 2) / math.sqrt(2 * math.pi)
    outside = n_means * width * ((density * within_reach) @ np.tile(weights, n_panels))
    return np.minimum((2 * ndtr(ranges / 2) - 1) ** n_means + outside, 1)
