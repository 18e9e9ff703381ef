"""The rate that best explains counts, some of which are known only within bounds."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def pooled_rate(low: Values, high: Values, population: Values, *, binomial: bool = False) -> float:
    """The maximum-likelihood rate common to all cells.

    With exact counts it is their sum over the population's (Zhang, Hodges and Banerjee, section 4).
    Otherwise it is the fixed point of EM: the rate that this formula returns when each suppressed count is
    replaced by its mean within its bounds at that rate. A root finder gets there in far fewer steps.
    """
    at_risk, hidden = population.sum(), (low < high) & (population > 0)
    if at_risk == 0:
        return 0.0
    floor = float(low.sum() / at_risk)
    if floor == 0 or not hidden.any():
        return floor
    if np.isinf(high[population > 0]).all():
        return np.inf
    from scipy.optimize import brentq

    seen, bounded = low[~hidden].sum(), (low[hidden], high[hidden], population[hidden])

    def surplus(rate: float) -> float:
        return float((seen + truncated_mean(rate, *bounded, binomial=binomial).sum()) / at_risk - rate)

    if surplus(floor) <= 0:
        return floor
    ceiling = floor
    while surplus(ceiling) > 0:
        if binomial and ceiling == 1:
            return 1.0
        ceiling = min(2 * ceiling, 1.0) if binomial else 2 * ceiling
    return float(brentq(surplus, floor, ceiling, xtol=floor * 1e-13, rtol=1e-13))


def truncated_mean(
    rate: float, low: Values, high: Values, population: Values, *, binomial: bool = False
) -> Values:
    """The mean of each Poisson or binomial count, given that it lies within its bounds."""
    mean = rate * population
    # k P(k) is the mean times P(k - 1), with one trial fewer for a binomial count.
    inside = _between(rate, low, high, population, binomial)
    shifted = _between(rate, low - 1, high - 1, population - 1 if binomial else population, binomial)
    # Where the bounds are so far out that their probability underflows, the count sits at the nearer one.
    ratio = np.divide(shifted, inside, out=np.ones_like(mean), where=inside > 1e-290)
    return np.clip(mean * ratio, low, high)


def _between(rate: float, low: Values, high: Values, population: Values, binomial: bool) -> Values:
    """P(low <= count <= high), from the tail in which the subtraction keeps its digits."""
    below_low, from_low = _tails(rate, low, population, binomial)
    to_high, above_high = _tails(rate, high + 1, population, binomial)
    return np.where(below_low < 0.5, to_high - below_low, from_low - above_high)


def _tails(rate: float, count: Values, population: Values, binomial: bool) -> tuple[Values, Values]:
    """P(Y < count) and P(Y >= count)."""
    from scipy import special

    beyond = count > population if binomial else np.isinf(count)
    inner = (count > 0) & ~beyond
    below, above = beyond.astype(float), (~beyond).astype(float)
    cases, size = count[inner], population[inner]
    if binomial:
        below[inner] = special.betainc(size - cases + 1, cases, 1 - rate)
        above[inner] = special.betainc(cases, size - cases + 1, rate)
    else:
        below[inner] = special.gammaincc(cases, rate * size)
        above[inner] = special.gammainc(cases, rate * size)
    return below, above
