"""The exact Poisson test of observed against expected cases, and what it has the power to detect."""

import numpy as np
from scipy import special

from sanova.counts.table import Grid


def two_sided_p_values(cases: Grid, expected: Grid) -> Grid:
    """The chance of a count that is no likelier than the one seen, as R's `poisson.test` has it."""

    def log_chance(count: Grid) -> Grid:
        return np.asarray(special.xlogy(count, expected) - special.gammaln(count + 1))

    is_high, bar = cases > expected, log_chance(cases) + 1e-7
    # Bisect the other tail, between a count that is likelier than the one seen and one that is not.
    likelier = np.where(is_high, np.floor(expected) + 1, np.ceil(expected) - 1)
    rarer = np.where(is_high, -1, np.ceil(8 * expected) + 50)
    while (np.abs(likelier - rarer) > 1).any():
        middle = np.where(np.abs(likelier - rarer) > 1, (likelier + rarer) // 2, rarer)
        is_rare = (log_chance(middle) <= bar) | (middle == rarer)
        likelier, rarer = np.where(is_rare, likelier, middle), np.where(is_rare, middle, rarer)
    lower, upper = np.minimum(cases, rarer), np.maximum(cases, rarer)
    chance = np.where(lower < 0, 0, special.gammaincc(lower + 1, expected)) + special.gammainc(
        upper, expected
    )
    return np.where(cases == expected, 1, np.minimum(chance, 1))


def detectable(expected: Grid, level: float, power: float) -> dict[str, Grid]:
    """The fewest cases whose interval lies above 1, and the true ratio that gives so many with that power."""
    tail = (1 - level) / 2
    needed = np.maximum(np.ceil(special.pdtrik(1 - tail, expected)), 0) + 1
    # The inverse is numerical, so the step that it lands on is checked from both sides.
    needed -= (needed > 1) & (special.gammainc(needed - 1, expected) < tail)
    needed += special.gammainc(needed, expected) >= tail
    mean = special.gammaincinv(needed, power)
    return {"cases_needed": needed, "detectable_ratio": mean / expected, "detectable_excess": mean - expected}
