"""The log likelihood of a block of cells, without the constants that `families` adds.

A family is a function in `WEIGHERS`. One for counts is also a line of `next_ratio`, which serves every
suppressed cell.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import SMALL, TINY, exp, log, small_log1p, tiny_log1p
from sanova.mcmc.native.lanes import Lanes, all_less, if_less, item, load, prefetch, splat, store
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL, NORMAL, POISSON

# Ranges up to this width are summed eight at a time.
NARROW = 16
# A cell with a wider range, by its flat place in its block. The arrays of counts hold 0 for it.
WIDE_CELL = record("place", "low high size")
_NEGLIGIBLE = 1e-17
# No table has such a mean; a wild proposal may, and summing its range would take for ever.
_ABSURD_MEAN = 1e9
_STIRLING_FROM = 8


class Counts(NamedTuple):
    """The data, as (block, column, lane), with room for one block's predictor and log likelihood."""

    family: int
    low: Floats
    high: Floats
    size: Floats
    widest: Integers  # (block, column): the widest narrow range
    usual: Floats  # the bounds that most suppressed counts have
    unusual: Integers  # (block, column): whether a narrow range has others
    wide: Records
    first_wide: Integers  # by block
    theta: Floats  # one number: θ, or the precision of normal errors
    current: Floats  # the predictor as it stands, which the next block's will be made from
    # By (column, lane).
    predictor: Floats
    value: Floats
    means: Floats  # of Poisson and negative binomial counts
    series: Floats  # scratch, for the usual range


def weigh_poisson(counts: Counts, block: int) -> None:
    keep_small()
    for column in range(len(counts.value)):
        eta, cell = load(counts.predictor, (column, 0)), (block, column, 0)
        mean = load(counts.size, cell) * exp(eta)
        store(counts.means, (column, 0), mean)
        store(counts.value, (column, 0), load(counts.low, cell) * eta - mean)


def weigh_binomial(counts: Counts, block: int) -> None:
    keep_small()
    for column in range(len(counts.value)):
        eta, cell = load(counts.predictor, (column, 0)), (block, column, 0)
        cumulant = if_less(eta, 40.0, log(1.0 + exp(eta)), eta)
        store(counts.value, (column, 0), load(counts.low, cell) * eta - load(counts.size, cell) * cumulant)


def weigh_normal(counts: Counts, block: int) -> None:
    keep_small()
    for column in range(len(counts.value)):
        cell = (block, column, 0)
        error = load(counts.low, cell) - load(counts.predictor, (column, 0))
        store(counts.value, (column, 0), -0.5 * counts.theta[0] * load(counts.size, cell) * error * error)


def weigh_negative_binomial(counts: Counts, block: int) -> None:
    """Poisson, with the rate times a gamma variable of mean 1 and variance 1 / θ."""
    keep_small()
    theta, spread = counts.theta[0], 1 / counts.theta[0]
    # In one loop the processor would wait on each `exp` for its `log`, and take half as long again.
    for column in range(len(counts.value)):
        # A large table lies beyond the cache.
        prefetch(counts.low, (block, column, 0))
        prefetch(counts.current, (block + 1, column, 0))
        mean = load(counts.size, (block, column, 0)) * exp(load(counts.predictor, (column, 0)))
        store(counts.means, (column, 0), mean)
    for column in range(len(counts.value)):
        prefetch(counts.size, (block + 1, column, 0))
        eta, count = load(counts.predictor, (column, 0)), load(counts.low, (block, column, 0))
        excess = spread * load(counts.means, (column, 0))
        if all_less(excess, TINY):
            grown = tiny_log1p(excess)
        else:
            grown = small_log1p(excess) if all_less(excess, SMALL) else log(1.0 + excess)
        store(counts.value, (column, 0), count * eta - (theta + count) * grown)


@kernel
def log_rising(start: Lanes, count: Lanes) -> Lanes:
    """log Γ(start + count) - log Γ(start), by Stirling's series, with its digits kept for a huge start."""
    keep_small()
    ratio = splat(1.0)
    for _ in range(_STIRLING_FROM):
        ratio = if_less(start, _STIRLING_FROM, ratio * start / (start + count), ratio)
        start = if_less(start, _STIRLING_FROM, start + 1.0, start)
    end, share = start + count, count / start
    grown = 1.0 + share
    log_grown = log(grown) + (share - (grown - 1.0)) / grown
    near, far = 1.0 / start, 1.0 / end
    series = _stirling_series(far) - _stirling_series(near)
    return (start - 0.5) * log_grown + count * (log(end) - 1.0) + series + log(ratio)


@inlined
def _stirling_series(inverse: Lanes) -> Lanes:
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))


def weigh_beta_binomial(counts: Counts, block: int) -> None:
    """The chance is Beta(θ / (1 - p), θ / p): its mean is p, and its logit's variance near 1 / θ."""
    keep_small()
    for column in range(len(counts.value)):
        eta, cell = load(counts.predictor, (column, 0)), (block, column, 0)
        odds = exp(if_less(eta, -200.0, -200.0, if_less(eta, 200.0, eta, 200.0)))
        count, trials = load(counts.low, cell), load(counts.size, cell)
        cases = counts.theta[0] * (1.0 + odds)
        others = cases / odds
        value = log_rising(cases, count) + log_rising(others, trials - count)
        value = value - log_rising(cases + others, trials)
        # Exactly 0 without trials: rounding would give the empty sites fields of their own.
        store(counts.value, (column, 0), if_less(0.0, trials, value, 0.0))


WEIGHERS: dict[int, Callable[[Counts, int], None]] = {
    POISSON: weigh_poisson,
    BINOMIAL: weigh_binomial,
    NORMAL: weigh_normal,
    NEGATIVE_BINOMIAL: weigh_negative_binomial,
    BETA_BINOMIAL: weigh_beta_binomial,
}


@inlined
def next_ratio(family: int, count: Any, odds: Any, size: Any, theta: float) -> Any:
    """P(count + 1) / P(count), for numbers or lanes. `odds` is e to the predictor."""
    if family == POISSON:
        return size * odds / (count + 1.0)
    if family == NEGATIVE_BINOMIAL:
        return (theta + count) * (size * odds) / ((theta + size * odds) * (count + 1.0))
    if family == BINOMIAL:
        return (size - count) * odds / (count + 1.0)
    cases = theta * (1.0 + odds)
    return (size - count) * (cases + count) / ((count + 1.0) * (cases / odds + (size - count - 1.0)))


@inlined
def range_ratio(
    family: int, low: Lanes, high: Lanes, odds: Lanes, size: Lanes, theta: float, width: int
) -> Lanes:
    """P(low ≤ count ≤ high) / P(count = low)."""
    keep_small()
    count, term, ratio = low, splat(1.0), splat(1.0)
    for _ in range(width):
        term = if_less(count, high, term * next_ratio(family, count, odds, size, theta), 0.0)
        count, ratio = count + 1.0, ratio + term
    return ratio


@kernel
def _log_rising(start: float, count: float) -> float:
    if start > 1e7:
        return (start - 0.5) * math.log1p(count / start) + count * (math.log(start + count) - 1)
    return math.lgamma(start + count) - math.lgamma(start)


@kernel
def _log_mass(family: int, count: float, odds: float, size: float, theta: float) -> float:
    keep_small()
    value = -math.lgamma(count + 1)
    if family == POISSON:
        return value + count * math.log(size * odds) - size * odds
    if family == NEGATIVE_BINOMIAL:
        share = size * odds / theta
        return (
            value + _log_rising(theta, count) + count * math.log(share) - (theta + count) * math.log1p(share)
        )
    value += _log_rising(size - count + 1, count)
    if family == BINOMIAL:
        return value + count * math.log(odds) - size * math.log1p(odds)
    cases = theta * (1 + odds)
    value += _log_rising(cases, count) + _log_rising(cases / odds, size - count)
    return value - _log_rising(cases + cases / odds, size)


@kernel
def walk_range(family: int, cell: Any, odds: float, theta: float, goal: float) -> tuple[float, float, float]:
    """Add up a wide range's probabilities outwards from the mean, until the sum passes `goal`.

    Gives the count where it began, the sum as a multiple of that count's probability, and the last count.
    """
    keep_small()
    mean = cell.size * (odds if family in (POISSON, NEGATIVE_BINOMIAL) else odds / (1 + odds))
    start = max(cell.low, min(cell.high, math.floor(min(mean, _ABSURD_MEAN))))
    ratio, count, term = 1.0, start, 1.0
    while ratio < goal and count < cell.high and term > _NEGLIGIBLE * ratio and mean < _ABSURD_MEAN:
        term *= next_ratio(family, count, odds, cell.size, theta)
        count, ratio = count + 1, ratio + term
    if ratio < goal:
        count, term = start, 1.0
    while ratio < goal and count > cell.low and term > _NEGLIGIBLE * ratio and mean < _ABSURD_MEAN:
        term /= next_ratio(family, count - 1, odds, cell.size, theta)
        count, ratio = count - 1, ratio + term
    return start, ratio, count


@inlined
def _poisson_range_ratio(counts: Counts, block: int, column: int, base: Lanes, spread: float) -> Lanes:
    """`range_ratio` by Horner's rule, with one division in all."""
    keep_small()
    low, high = load(counts.low, (block, column, 0)), load(counts.high, (block, column, 0))
    count = low + float(counts.widest[block, column])
    above = below = splat(1.0)
    for _ in range(counts.widest[block, column]):
        rise = if_less(high, count, 0.0, base * (1.0 + spread * (count - 1.0)))
        above, below, count = below * count + rise * above, below * count, count - 1.0
    return above / below


def weigh_poisson_ranges(counts: Counts, block: int) -> None:
    """`weigh_narrow_ranges` for negative binomial counts and for their limit, the Poisson.

    The ratio is a polynomial, whose coefficients the cells with the usual range share.
    """
    keep_small()
    spread, series = (counts.family == NEGATIVE_BINOMIAL) / counts.theta[0], counts.series
    width, series[0] = int(counts.usual[1] - counts.usual[0]), 1.0
    for power in range(width):
        count = counts.usual[0] + power
        series[power + 1] = series[power] * (1 + spread * count) / (count + 1)
    for column in range(len(counts.value)):
        if item(counts.widest, (block, column)):
            mean = load(counts.means, (column, 0))
            base, cell = mean / (1.0 + spread * mean), (block, column, 0)
            if item(counts.unusual, (block, column)):
                ratio = _poisson_range_ratio(counts, block, column, base, spread)
            else:
                square, even, odd = base * base, splat(0.0), splat(0.0)
                for power in range(width // 2 * 2, -1, -2):
                    even = even * square + item(series, (power,))
                    odd = odd * square + item(series, (power + 1,))
                ratio = if_less(load(counts.low, cell), load(counts.high, cell), even + base * odd, 1.0)
            store(counts.means, (column, 0), ratio)
    for column in range(len(counts.value)):
        prefetch(counts.high, (block + 1, column, 0))
        if item(counts.widest, (block, column)):
            ratio = load(counts.means, (column, 0))
            store(counts.value, (column, 0), load(counts.value, (column, 0)) + log(ratio))


def weigh_narrow_ranges(counts: Counts, block: int) -> None:
    """Turn the probability of each suppressed cell's lowest count into that of its range."""
    keep_small()
    for column in range(len(counts.value)):
        width = counts.widest[block, column]
        if width:
            cell, odds = (block, column, 0), exp(load(counts.predictor, (column, 0)))
            low, high, size = load(counts.low, cell), load(counts.high, cell), load(counts.size, cell)
            ratio = range_ratio(counts.family, low, high, odds, size, counts.theta[0], width)
            store(counts.value, (column, 0), load(counts.value, (column, 0)) + log(ratio))


def weigh_wide_ranges(counts: Counts, block: int) -> None:
    keep_small()
    for index in range(counts.first_wide[block], counts.first_wide[block + 1]):
        cell, theta = counts.wide[index], counts.theta[0]
        odds = math.exp(counts.predictor[0, cell.place])
        start, ratio, _ = walk_range(counts.family, cell, odds, theta, math.inf)
        counts.value[0, cell.place] = _log_mass(counts.family, start, odds, cell.size, theta) + math.log(
            ratio
        )
