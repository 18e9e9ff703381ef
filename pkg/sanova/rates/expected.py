"""The cases that each cell would have at the whole map's rates, from the counts alone."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sanova.counts.table import CountTable, Grid

_ROUNDS = 4


def at_map_rates(cases: Grid, people: Grid, used: NDArray[np.bool_] | bool = True) -> Grid:
    """Areas are the first axis. The rate of each kind of cell is that of the cells that are `used`."""
    total = (people * used).sum(axis=0)
    return people * np.divide((cases * used).sum(axis=0), total, out=np.zeros_like(total), where=total > 0)


def likely_counts(table: CountTable) -> tuple[Grid, Grid]:
    """The cases and the people of the cells that have data, with 0 in the others.

    A suppressed count is its mean within its bounds, at the whole map's rate.
    """
    people = np.where(table.informative, table.population, 0)
    cases, hidden = np.where(table.informative, table.low, 0), table.informative & table.suppressed
    low, high = table.low[hidden], np.minimum(table.high[hidden], 1e15)
    cases[hidden] = low + 0.5
    for _ in range(_ROUNDS if hidden.any() else 0):
        mean = at_map_rates(cases, people)[hidden]
        within, shifted = (_at_most(high - by, mean) - _at_most(low - 1 - by, mean) for by in (0, 1))
        # Far outside the bounds the chances vanish, and the nearer bound is the answer.
        cases[hidden] = np.divide(mean * shifted, within, out=mean, where=within > 1e-9).clip(low, high)
    return cases, people


def _at_most(count: Grid, mean: Grid) -> Grid:
    return np.where(count < 0, 0, special.pdtr(np.maximum(count, 0), mean))
