"""The log likelihood of each cell, constants and all, for exact and for suppressed counts.

It serves model comparison, and shares nothing with the sampler's own, which the tests hold to it.
"""

from typing import Any

import numpy as np
from scipy.special import betainc, betaincc, betaln, expit, gammainc, gammaincc, gammaln, logsumexp, xlogy

from sanova.sampler.arrays import Floats
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL, POISSON


def _log_rising(start: Floats, count: Floats) -> Floats:
    """log Γ(start + count) - log Γ(start). The beta function keeps the digits where `start` is huge."""
    some = np.maximum(count, 1)
    return np.where(count > 0, gammaln(some) - betaln(start, some), 0.0)


def _log_mass(family: int, eta: Floats, count: Floats, size: Floats, theta: Any) -> Floats:
    if family in (POISSON, NEGATIVE_BINOMIAL):
        value, mean = count * eta + (xlogy(count, size) - gammaln(count + 1)), size * np.exp(eta)
        if family == POISSON:
            return np.asarray(value - mean)
        # θ is the same for many cells, and they have few different counts.
        distinct, which = np.unique(count, return_inverse=True)
        rising = (_log_rising(theta, distinct) - distinct * np.log(theta))[..., which]
        return np.asarray(value + rising - (theta + count) * np.log1p(mean / theta))
    ways = gammaln(size + 1) - gammaln(count + 1) - gammaln(size - count + 1)
    if family == BINOMIAL:
        return np.asarray(ways + count * eta - size * np.logaddexp(0, eta))
    cases, others = theta / expit(-eta), theta / expit(eta)
    rising = _log_rising(cases, count) + _log_rising(others, size - count) - _log_rising(cases + others, size)
    return np.asarray(ways + rising)


def _tails(family: int, eta: Floats, count: Floats, size: Floats, theta: Any) -> tuple[Floats, Floats]:
    """P(Y < count) and P(Y ≥ count)."""
    beyond = count > size if family == BINOMIAL else np.isinf(count)
    inner = np.where(beyond, 1, np.maximum(count, 1))
    if family == POISSON:
        below, above = gammaincc(inner, size * np.exp(eta)), gammainc(inner, size * np.exp(eta))
    else:
        binomial = family == BINOMIAL
        rest = (size - inner + 1, expit(eta)) if binomial else (theta, expit(eta + np.log(size / theta)))
        below, above = betaincc(inner, *rest), betainc(inner, *rest)
    return np.where(beyond, 1.0, below * (count > 0)), np.where(beyond, 0.0, np.where(count > 0, above, 1.0))


def _log_range(family: int, eta: Floats, low: Floats, high: Floats, size: Floats, theta: Any) -> Floats:
    if family == BETA_BINOMIAL:
        # It has no function for its tails.
        each = [
            logsumexp(_log_mass(family, eta[..., [cell]], np.arange(first, last + 1), trials, theta), axis=-1)
            for cell, (first, last, trials) in enumerate(zip(low, high, size, strict=True))
        ]
        return np.stack(each, axis=-1)
    below_low, from_low = _tails(family, eta, low, size, theta)
    to_high, above_high = _tails(family, eta, high + 1, size, theta)
    # Subtract within the smaller tail, which keeps its digits.
    upper = from_low < 0.5
    probability = np.where(upper, from_low - above_high, to_high - below_low)
    if (probability > 1e-290).all():
        return np.log(probability)
    # Beyond the range of doubles the nearer end holds nearly all of it.
    ends = [_log_mass(family, eta, end, size, theta) for end in (low, np.where(np.isinf(high), low, high))]
    return np.where(probability > 1e-290, np.log(np.maximum(probability, 1e-290)), np.where(upper, *ends))


def count_log_likelihood(
    family: int, eta: Floats, low: Floats, high: Floats, size: Floats, theta: Any = 1.0
) -> Floats:
    """log P(low ≤ count ≤ high) at `eta`, whose last axis is the cells. That of `theta` has length 1."""
    values = _log_mass(family, eta, low, size, theta)
    ranged = low < high
    if ranged.any():
        values[..., ranged] = _log_range(
            family, eta[..., ranged], low[ranged], high[ranged], size[ranged], theta
        )
    return values
