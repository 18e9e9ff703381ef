"""Where a series of log rates turns: the grid search of NCI's Joinpoint, with its weighted BIC."""

import math
from functools import cache
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sanova.counts.table import Grid
from sanova.errors import InputError, checked_whole, counted

# The positions of the periods at which the line may bend.
Joins = tuple[int, ...]

# A join has two periods before the next join, and before either end.
_APART = 3
MOST_SEGMENTS = 10
_USUAL_MOST, _USUAL_PLACINGS, _MOST_PLACINGS, _AT_ONCE = 5, 200_000, 5_000_000, 50_000
# At most this share of straight series with independent noise are said to turn. A false turn comes on top of
# the 5% of false trends, so it is kept rarer.
_FALSE_TURNS, _STRAIGHT_SERIES, _SIMULATED_PLACINGS = 0.01, 2000, 1000


def most_joins(periods: int, most: int | None) -> int:
    """By default, one join for every five periods after the first two."""
    if most is None:
        usual = range(min(_USUAL_MOST, max(periods - 2, 0) // 5) + 1)
        return max(each for each in usual if each < 2 or _placings(periods, each) <= _USUAL_PLACINGS)
    # Each segment needs two periods of its own, and one more is left for the scatter.
    most = min(checked_whole("most", most, 0), max(periods - 3, 0) // _APART)
    if most >= MOST_SEGMENTS or max(_placings(periods, each) for each in range(most + 1)) > _MOST_PLACINGS:
        raise InputError(
            f"There are too many ways to place {counted(most, 'joinpoint')} among {periods:,} periods. "
            "Give a smaller most= (--most), or a shorter window as periods=."
        )
    return most


def find_joins(times: Grid, logs: Grid, weights: Grid, most: int) -> Joins:
    """`weights` are 1 over the sampling variances of the logs.

    One odd period must neither make a turn nor hide one, so such a period is set aside.
    """
    if not most:
        return ()
    times = (times - times.mean()) / np.ptp(times)
    joins = _best_joins(times, logs, weights, most)
    odd = _odd_period(times, logs, weights, joins) if joins else _outlier(times, logs, weights)
    if odd is not None:
        weights = np.where(np.arange(len(times)) == odd, 1e-9 * weights, weights)
        return _best_joins(times, logs, weights, most, aside=1)
    return joins


def _placings(periods: int, joins: int) -> int:
    return math.comb(max(periods - 2 - (_APART - 1) * joins, 0), joins)


@cache
def _candidates(periods: int, joins: int) -> NDArray[np.int16]:
    """(placing, join): every way to place so many."""
    places = combinations(range(periods - 2 - (_APART - 1) * joins), joins)
    packed = np.fromiter(chain.from_iterable(places), np.int16).reshape(-1, joins)
    return packed + ((_APART - 1) * (1 + np.arange(joins))).astype(np.int16)


def _bends(times: Grid) -> Grid:
    """(period, join): what a change of slope at each period adds."""
    return np.maximum(times[:, None] - times, 0)


def _off_the_line(times: Grid, roots: Grid, values: Grid) -> Grid:
    """The weighted residuals of each column about a straight line."""
    line = np.linalg.qr(roots[:, None] * np.vander(times, 2))[0]
    values = roots[:, None] * values
    return np.asarray(values - line @ (line.T @ values))


def _best_joins(times: Grid, logs: Grid, weights: Grid, most: int, aside: int = 0) -> Joins:
    periods, size = len(times), len(times) - aside
    left = _off_the_line(times, np.sqrt(weights), np.column_stack([logs, _bends(times)]))
    total, products = float(left[:, 0] @ left[:, 0]), left[:, 1:].T @ left
    cross, gram = products[:, 0], products[:, 1:] + 1e-13 * np.trace(products[:, 1:]) * np.eye(periods)

    def criterion(squares: float, joins: int, share: float) -> float:
        # Points that happen to lie on the line do not make it surer than the counts allow.
        squares = max(squares, size - 2 * joins - 2, 1)
        return math.log(squares) + (2 + share) * joins * math.log(size) / size

    best: Joins = ()
    lowest = criterion(total, 0, 0) - _margin(periods, most)
    for joins in range(1, most + 1):
        if criterion(0, joins, 0) >= lowest:
            continue
        every, gains = _candidates(periods, joins), []
        for start in range(0, len(every), _AT_ONCE):
            at = every[start : start + _AT_ONCE, :, None]
            steps = np.linalg.solve(gram[at, at.swapaxes(1, 2)], cross[at])
            gains.append((steps * cross[at]).sum(axis=(1, 2)))
        chosen = every[np.concatenate(gains).argmax()]
        inverse = np.linalg.inv(gram[np.ix_(chosen, chosen)])
        steps = inverse @ cross[chosen]
        squares, largest = max(total - steps @ cross[chosen], 0), (steps**2 / inverse.diagonal()).max()
        if (found := criterion(squares, joins, largest / (largest + squares))) < lowest:
            best, lowest = tuple(chosen.tolist()), found
    return best


@cache
def _margin(periods: int, most: int) -> float:
    """By how much a broken line must beat the straight one. In a short series, noise alone often does."""
    times, every = np.linspace(-0.5, 0.5, periods), np.arange(_STRAIGHT_SERIES)
    noise = np.random.default_rng(0).standard_normal((periods, _STRAIGHT_SERIES))
    left, bends = (_off_the_line(times, np.ones(periods), each) for each in (noise, _bends(times)))
    total, cross, gram, lead = (left**2).sum(axis=0), bends.T @ left, bends.T @ bends, np.zeros(len(every))
    for joins in range(1, most + 1):
        if joins > 1 and _placings(periods, joins) > _SIMULATED_PLACINGS:
            break
        at = _candidates(periods, joins)
        inverse = np.linalg.inv(gram[at[:, :, None], at[:, None]])
        steps = inverse @ cross[at]
        best = (gains := np.einsum("pjs,pjs->ps", steps, cross[at])).argmax(axis=0)
        squares = total - gains[best, every]
        largest = (steps[best, :, every] ** 2 / inverse[best].diagonal(axis1=1, axis2=2)).max(axis=1)
        penalty = (2 + largest / (largest + squares)) * joins * math.log(periods) / periods
        lead = np.maximum(lead, np.log(total / squares) - penalty)
    return float(np.quantile(lead, 1 - _FALSE_TURNS))


def _outlier(times: Grid, logs: Grid, weights: Grid) -> int | None:
    """The period, if any, that lies too far from the line through the others, by Bonferroni's rule."""
    without, freedom = _without_each(times, logs, weights, ()), len(times) - 3
    gain = (_off_the_line(times, np.sqrt(weights), logs[:, None]) ** 2).sum() - without.min()
    limit = special.stdtrit(freedom, 0.025 / len(times)) ** 2 * max(without.min() / freedom, 1)
    return int(without.argmin()) if gain > limit and len(times) > 2 * _APART else None


def _without_each(times: Grid, logs: Grid, weights: Grid, joins: Joins) -> Grid:
    """The sum of squares about a broken line that leaves out each period in turn."""
    left, leverage = _residuals(times, logs, weights, joins)
    return np.asarray(left @ left - left**2 / np.maximum(1 - leverage, 1e-12))


def _residuals(times: Grid, logs: Grid, weights: Grid, joins: Joins) -> tuple[Grid, Grid]:
    """Weighted, with each period's leverage."""
    roots = np.sqrt(weights)
    design = np.column_stack([np.vander(times, 2), _bends(times)[:, list(joins)]])
    basis = np.linalg.qr(roots[:, None] * design)[0]
    return roots * logs - basis @ (basis.T @ (roots * logs)), (basis**2).sum(axis=1)


def _odd_period(times: Grid, logs: Grid, weights: Grid, joins: Joins) -> int | None:
    """The one, if any, without which some of the joins fit as closely as all of them do with it."""
    odd, least = None, float((_residuals(times, logs, weights, joins)[0] ** 2).sum())
    for some in chain.from_iterable(combinations(joins, size) for size in range(len(joins))):
        if (without := _without_each(times, logs, weights, some)).min() < least:
            odd, least = int(without.argmin()), float(without.min())
    return odd
