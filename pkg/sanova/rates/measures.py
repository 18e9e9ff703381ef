"""What is read off draws. The draws are the last axis of each array, and NaN stands for no estimate."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sanova.counts.table import Grid
from sanova.errors import InputError
from sanova.mcmc.columns import sorted_quantile

Values = NDArray[np.floating]
Columns = dict[str, NDArray[np.generic]]

# Very sure areas leave room under the false discovery rate, which must not be filled with doubtful ones.
LEAST_PROBABILITY = 0.8
_SORTED_VALUES = 2**19
_TINY = np.finfo(np.float32).tiny


def interval(draws: NDArray[np.number], level: float) -> dict[str, Grid]:
    """`median`, and the equal-tailed `lower` and `upper`."""
    ordered = np.sort(draws.reshape(-1, draws.shape[-1]), axis=1)
    points = {"median": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    with np.errstate(invalid="ignore"):
        return {name: sorted_quantile(ordered, at).reshape(draws.shape[:-1]) for name, at in points.items()}


def share_above(draws: Values, reference: ArrayLike) -> Grid:
    above = np.greater(draws, reference).view(np.uint8).sum(axis=-1, dtype=np.uint32)
    return np.where(np.isnan(draws[..., 0]), np.nan, above / draws.shape[-1])


def against(draws: Values, reference: ArrayLike, level: float) -> dict[str, Grid]:
    """The interval, and `p_exceeds`: the share of draws above the reference."""
    return interval(draws, level) | {"p_exceeds": share_above(draws, reference)}


def moments(draws: Values) -> dict[str, Grid]:
    mean = draws.mean(axis=-1, dtype=float)
    centred = draws - mean[..., None].astype(draws.dtype)
    return {"mean": mean, "sd": np.sqrt(np.vecdot(centred, centred).astype(float) / (draws.shape[-1] - 1))}


def logs(draws: Values) -> Values:
    """A rate that has underflowed to 0 must not become infinite."""
    return np.log(np.maximum(draws, _TINY))


def information(draws: Values) -> Grid:
    """The number of Poisson cases that would fix a rate as well: 1 over the variance of its log."""
    with np.errstate(divide="ignore"):
        return np.asarray(moments(logs(draws))["sd"] ** -2.0)


def is_reliable(median: Grid, lower: Grid, upper: Grid) -> NDArray[np.bool_]:
    """The rule of CDC's Rate Stabilizing Toolbox, given the 95% limits."""
    return np.asarray(median > upper - lower)


def reliability(reliable: NDArray[np.bool_], cases: Grid, worth: Grid) -> Columns:
    """`worth` is the `information`, of which the area's own cases are one part."""
    return {
        "reliable": reliable,
        "cases": cases,
        "borrowed": np.maximum(worth - cases, 0),
        "own_share": np.minimum(cases / worth, 1),
    }


def percent_change(draws: Values, times: Grid) -> Values:
    """From (..., period, draw) to (..., draw): the least-squares slope of the log rate, in percent."""
    weights = times - times.mean()
    weights = (weights / (weights @ weights)).astype(draws.dtype)
    return np.asarray(100 * np.expm1(np.einsum("...td,t->...d", logs(draws), weights)))


def direction(lower: Grid, upper: Grid) -> NDArray[np.object_]:
    words = np.select([lower > 0, upper < 0], ["rising", "falling"], "stable").astype(object)
    words[np.isnan(lower)] = None
    return words


def _ranks(draws: NDArray[np.number], present: NDArray[np.intp]) -> NDArray[np.unsignedinteger]:
    """(present unit, draw). A few draws are sorted at a time, since an order takes 8 bytes a value."""
    ranks = np.empty((len(present), draws.shape[1]), np.uint16 if len(present) < 2**16 else np.uint32)
    places, step = np.arange(len(present), 0, -1, dtype=ranks.dtype), max(16, _SORTED_VALUES // len(present))
    for start in range(0, draws.shape[1], step):
        order = np.ascontiguousarray(draws[present, start : start + step].T).argsort(axis=1)
        part = np.empty(order.shape, ranks.dtype)
        np.put_along_axis(part, order, places[None], axis=1)
        ranks[:, start : start + step] = part.T
    return ranks


def rank_measures(draws: NDArray[np.number], level: float) -> dict[str, Grid]:
    """From (unit, draw): each unit's rank, 1 for the highest, and its chance of being in the top tenth."""
    present = np.flatnonzero(~np.isnan(draws[:, 0]))
    found = {name: np.full(len(draws), np.nan) for name in ("median", "lower", "upper", "p_top_tenth")}
    if len(present):
        ordered = _ranks(draws, present)
        # For two-byte numbers this is a radix sort, which is several times faster.
        ordered.sort(axis=1, kind="stable" if ordered.itemsize == 2 else None)
        # Ranks are whole, so the limits are taken outwards, with no interpolation.
        last = ordered.shape[1] - 1
        outer = math.floor((1 - level) / 2 * last)
        for name, at in (("median", last // 2), ("lower", outer), ("upper", last - outer)):
            found[name][present] = ordered[:, at]
        found["p_top_tenth"][present] = (ordered <= math.ceil(len(present) / 10)).mean(axis=1)
    return found


def false_discovery_rates(p_exceeds: Grid) -> Grid:
    """For each unit of a (unit, map) array, the expected share of mistakes among all that are as sure.

    This is the rule of Newton and others (2004). A unit that is too doubtful to list gets NaN.
    """
    rates = np.full(p_exceeds.shape, np.nan)
    for column, chances in enumerate(p_exceeds.T):
        sure = chances >= LEAST_PROBABILITY
        doubts = np.sort(1 - chances[sure])
        listed = np.searchsorted(doubts, 1 - chances[sure], side="right")
        rates[sure, column] = np.cumsum(doubts)[listed - 1] / listed
    return rates


def require_factor(above: object) -> None:
    if isinstance(above, bool) or not isinstance(above, int | float) or not 0 < above < math.inf:
        raise InputError(f"above must be a ratio greater than 0, such as 1.2, not {above!r}.")
