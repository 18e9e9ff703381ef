"""Each unit's rank among the others, with its interval."""

import math

import numpy as np
from numpy.typing import NDArray

from sanova.answers.base import Columns, Finding
from sanova.answers.estimates import Estimates
from sanova.counts.table import Grid
from sanova.errors import InputError
from sanova.mcmc.threads import in_threads
from sanova.rates.draws import Draws

_SORTED_VALUES = 2**19
_SIMULATIONS = 1000


class Ranks(Finding):
    """Rank 1 is the worst. With no model, the limits come from simulating each estimate's sampling error."""

    def __init__(self, estimates: Estimates, level: float) -> None:
        if estimates.selection.shape[0] < 2:
            raise InputError("Ranks compare areas or regions, and there is only one here.")
        super().__init__(estimates, level)

    def _columns(self) -> Columns:
        draws, (units, columns) = self.estimates.draws, self.estimates.selection.shape
        sign = 1 if self.estimates.measure.bad == "high" else -1
        if draws:
            kept = draws.kept
            found = in_threads(lambda at: rank_limits(sign * kept[:, at], self.level), columns)
        else:
            direct = self.estimates.direct
            noise = np.random.default_rng(0).standard_normal((units, _SIMULATIONS), np.float32)

            def simulated(at: int) -> dict[str, Grid]:
                value, step = direct.value[:, at], direct.per_case[:, at]
                sampled = _gamma(value + step / 2, direct.low_variance[:, at] + step**2 / 2, noise)
                return _about_observed(rank_limits(sign * sampled, self.level), sign * value)

            found = in_threads(simulated, columns)
        return {name: np.column_stack([one[name] for one in found]) for name in found[0]}


def _gamma(mean: Grid, variance: Grid, noise: Draws) -> Draws:
    """Wilson and Hilferty's cube of a normal variate. It has half a case added, so that 0 is not certain."""
    ninth = (variance / mean**2 / 9).astype(np.float32)[:, None]
    root = 1 - ninth + np.sqrt(ninth) * noise
    return mean.astype(np.float32)[:, None] * root * root * root


def _about_observed(found: dict[str, Grid], values: Grid) -> dict[str, Grid]:
    """The rank itself is that of the direct estimates. Those that tie share the first of their ranks."""
    rank = np.where(np.isnan(values), np.nan, 1 + np.searchsorted(np.sort(-values), -values))
    return {
        "median": rank,
        "lower": np.minimum(found["lower"], rank),
        "upper": np.maximum(found["upper"], rank),
    }


def _ranks(draws: Draws, present: NDArray[np.intp]) -> NDArray[np.unsignedinteger]:
    """(present unit, draw). A few draws are sorted at a time, since an order takes 8 bytes a value."""
    ranks = np.empty((len(present), draws.shape[1]), np.uint16 if len(present) < 2**16 else np.uint32)
    places, step = np.arange(len(present), 0, -1, dtype=ranks.dtype), max(16, _SORTED_VALUES // len(present))
    for start in range(0, draws.shape[1], step):
        order = np.ascontiguousarray(draws[present, start : start + step].T).argsort(axis=1)
        part = np.empty(order.shape, ranks.dtype)
        np.put_along_axis(part, order, places[None], axis=1)
        ranks[:, start : start + step] = part.T
    return ranks


def rank_limits(draws: Draws, level: float) -> dict[str, Grid]:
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
