"""Exact intervals for raw ratios of observed to expected counts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Values = NDArray[np.float64]


def smr_interval(
    observed: ArrayLike, expected: ArrayLike, level: float = 0.95, *, trials: ArrayLike | None = None
) -> tuple[Values, Values]:
    """The exact central interval for each observed / expected.

    Poisson counts get Garwood's interval, as R's `poisson.test` gives it. With `trials` it is the interval
    of Clopper and Pearson (`binom.test`), divided by the expected proportion.

    Returns:
        The lower and upper limits; NaN where the count is unknown or nothing is expected.
    """
    cases, expected = np.asarray(observed, dtype=float), np.asarray(expected, dtype=float)
    tail = (1 - level) / 2
    if trials is None:
        lower = special.gammaincinv(cases, tail)
        upper = special.gammainccinv(cases + 1, tail)
    else:
        size = np.asarray(trials, dtype=float)
        lower = size * special.betaincinv(cases, size - cases + 1, tail)
        upper = size * np.where(cases == size, 1, special.betaincinv(cases + 1, size - cases, 1 - tail))
    divisor = np.where(expected > 0, expected, np.nan)
    return np.where(cases == 0, 0, lower) / divisor, upper / divisor
