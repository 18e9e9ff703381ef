"""The compiled loops behind R-hat and effective sample size (Vehtari and others 2021).

Every first fit waits for these loops to compile, so there are just two, which call and allocate nothing:
cut into small functions they take twice as long. Unsigned indices spare Numba its test for negative ones.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import uint64
from numpy.typing import NDArray
from scipy.special import ndtri

from sanova.mcmc.native.cache import njit

Floats = NDArray[np.float64]

_SHORT_ROW_BITS = 12


def normal_scores(halves: NDArray[np.floating]) -> Floats:
    """The scores (equation 14) of finite (quantity, half-chain, draw) values, then of their folds (15)."""
    rows = halves.reshape(len(halves), -1)
    count = rows.shape[1]
    values = np.ascontiguousarray(rows, dtype=np.float64)
    short = rows.dtype == np.float32 and count <= 2**_SHORT_ROW_BITS
    order = _near_order_32(rows) if short else _near_order_64(values)
    scores = np.empty((2, *rows.shape))
    ordered, origins = np.full((2, count + 1), np.nan), np.empty((2, count), np.uint32)
    _fill_scores(values, order, _score_table(count), ordered, origins, scores)
    return scores.reshape(2, *halves.shape)


def r_hat(halves: Floats) -> Floats:
    """Equation 4 for each quantity. The values are overwritten."""
    return _measures(halves, 0)[0]


def r_hat_and_ess(halves: Floats) -> Floats:
    """Equations 4 and 13, as two rows. The values are overwritten."""
    return _measures(halves, halves.shape[2])


def _measures(halves: Floats, lags: int) -> Floats:
    quantities, chains, draws = halves.shape
    within, between, times = np.zeros((3, quantities))
    _fill_moments(np.ascontiguousarray(halves), lags, within, between, times)
    ess = chains * draws / np.maximum(times, 1 / math.log10(chains * draws))
    constant = within + between == 0
    return np.array(
        [np.sqrt(between / within + (draws - 1) / draws), np.where(constant, chains * draws, ess)]
    )


def _near_order_64(values: Floats) -> NDArray[np.uint32]:
    """The order of each row, but for values that differ only in their lowest bits.

    NumPy sorts three times as fast as it finds an order, so those bits are made to carry the position.
    """
    mask = (1 << values.shape[1].bit_length()) - 1
    keys = values.view(np.int64) & ~mask
    keys |= np.arange(values.shape[1])
    keys.view(np.float64).sort(axis=1)
    return keys.astype(np.uint32) & np.uint32(mask)


def _near_order_32(values: NDArray[np.floating]) -> NDArray[np.uint32]:
    """The same from keys of half the size, which sort twice as fast. A row's range fills the top bits."""
    bits = values.view(np.int32)
    rising = bits ^ ((bits >> 31) & 0x7FFFFFFF)
    rising -= rising.min(axis=1, keepdims=True)
    keys = rising.view(np.uint32)
    keys <<= (32 - np.frexp(keys.max(axis=1, keepdims=True) | 1)[1]).astype(np.uint32)
    mask = np.uint32(2**_SHORT_ROW_BITS - 1)
    keys &= ~mask
    keys |= np.arange(values.shape[1], dtype=np.uint32)
    keys.sort(axis=1)
    keys &= mask
    return keys


@lru_cache(maxsize=4)
def _score_table(count: int) -> Floats:
    """Entry i + j is the score of a run of ties from sorted position i to j, which share their mean rank."""
    ranks = np.arange(2 * count - 1) / 2 + 1
    table: Floats = ndtri((ranks - 3 / 8) / (count + 1 / 4))
    return table


@njit(cache=True, nogil=True, error_model="numpy")
def _fill_scores(
    values: Floats, order: NDArray, table: Floats, ordered: Floats, origins: NDArray, scores: Floats
) -> None:
    count = values.shape[1]
    for row in range(values.shape[0]):
        # An insertion sort, which seldom has anything to move, finishes the order.
        for place in range(count):
            origin = order[row, uint64(place)]
            value = values[row, origin]
            while place > 0 and ordered[0, uint64(place - 1)] > value:
                ordered[0, place], origins[0, place] = ordered[0, place - 1], origins[0, place - 1]
                place -= 1
            ordered[0, uint64(place)], origins[0, uint64(place)] = value, origin

        # Distances from the median are two sorted runs. They merge with no branch, from the ends inwards
        # and from the middle outwards at once, so that the processor has two things to wait for.
        half = count // 2
        median = (ordered[0, half - 1] + ordered[0, half]) / 2
        outer, inner = 0, half - 1
        for step in range(half):
            place = count - 1 - step
            below, above = median - ordered[0, uint64(outer)], ordered[0, uint64(outer + place)] - median
            from_below = below > above
            ordered[1, uint64(place)] = below if below > above else above
            origins[1, uint64(place)] = origins[0, uint64(outer + (place & (from_below - 1)))]
            outer += from_below

            below, above = median - ordered[0, uint64(inner)], ordered[0, uint64(inner + step + 1)] - median
            from_below = below <= above
            ordered[1, uint64(step)] = below if below < above else above
            origins[1, uint64(step)] = origins[0, uint64(inner + ((step + 1) & (from_below - 1)))]
            inner -= from_below

        # The NaN after each sorted row ends its last run of ties.
        for kind in range(2):
            first = 0
            for last in range(count):
                if ordered[kind, uint64(last)] != ordered[kind, uint64(last + 1)]:
                    score = table[uint64(first + last)]
                    scores[kind, row, origins[kind, uint64(last)]] = score
                    while first < last:
                        scores[kind, row, origins[kind, uint64(first)]] = score
                        first += 1
                    first = last + 1


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})
def _fill_moments(series: Floats, lags: int, within: Floats, between: Floats, times: Floats) -> None:
    quantities, chains, draws = series.shape
    for row in range(quantities):
        # Centre each chain. Keep the mean variance within chains, and the variance of their means.
        squares = average = spread = 0.0
        for chain in range(chains):
            mean = 0.0
            for at in range(draws):
                mean += series[row, chain, at]
            mean /= draws
            for at in range(draws):
                centred = series[row, chain, at] - mean
                series[row, chain, at] = centred
                squares += centred * centred
            step = mean - average
            average += step / (chain + 1)
            spread += step * (mean - average)
        within[row], between[row] = squares / (chains * (draws - 1)), spread / (chains - 1)
        pooled = squares / (chains * draws) + between[row]

        # Geyer's initial monotone sequence over pairs of lags, computing no lag beyond its end.
        time, ceiling, even = -1.0, math.inf, 1.0
        for lag in range(1, lags):
            product = 0.0
            for chain in range(chains):
                for at in range(draws - lag):
                    product += series[row, chain, at] * series[row, chain, uint64(at + lag)]
            correlation = 1 - (within[row] - product / (chains * draws)) / pooled
            pair = even + correlation
            if lag & 1 == 0:
                even = correlation
            elif pair > 0 and lag < draws - 3:
                ceiling = pair if pair < ceiling else ceiling
                time += 2 * ceiling
            else:
                times[row] = time + (even if pair >= 0 or even > 0 else 0.0)
                break
