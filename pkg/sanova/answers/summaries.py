"""What is read off draws, which are the last axis of each array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sanova.counts.table import Grid
from sanova.mcmc.columns import sorted_quantile
from sanova.rates.draws import Draws

LIMITS = ("median", "lower", "upper")
USUAL_LEVEL = 0.95

_TINY = np.finfo(np.float32).tiny


def quantiles(draws: Draws, *points: float) -> list[Grid]:
    ordered = np.sort(draws.reshape(-1, draws.shape[-1]), axis=1)
    with np.errstate(invalid="ignore"):
        return [sorted_quantile(ordered, point).reshape(draws.shape[:-1]) for point in points]


def tails(level: float) -> tuple[float, float]:
    return (1 - level) / 2, (1 + level) / 2


def interval(draws: Draws, level: float) -> dict[str, Grid]:
    """`median`, and the equal-tailed `lower` and `upper`."""
    return dict(zip(LIMITS, quantiles(draws, 0.5, *tails(level)), strict=True))


def share_above(draws: Draws, reference: ArrayLike) -> Grid:
    above = np.greater(draws, reference).view(np.uint8).sum(axis=-1, dtype=np.uint32)
    return np.where(np.isnan(draws[..., 0]), np.nan, above / draws.shape[-1])


def against(draws: Draws, reference: ArrayLike, level: float) -> dict[str, Grid]:
    """The interval, and `p_exceeds`: the share of draws above the reference."""
    return interval(draws, level) | {"p_exceeds": share_above(draws, reference)}


def moments(draws: Draws) -> dict[str, Grid]:
    mean = draws.mean(axis=-1, dtype=float)
    centred = draws - mean[..., None].astype(draws.dtype)
    with np.errstate(over="ignore"):
        squares = np.vecdot(centred, centred).astype(float)
    # The squares of a far tail can leave the range of single precision.
    far = centred[np.isinf(squares)].astype(float)
    squares[np.isinf(squares)] = np.vecdot(far, far)
    return {"mean": mean, "sd": np.sqrt(squares / (draws.shape[-1] - 1))}


def logs(draws: Draws) -> Draws:
    """A rate that has underflowed to 0 must not become infinite."""
    positive = np.maximum(draws, _TINY)
    return np.log(positive, out=positive)


def information(draws: Draws) -> Grid:
    """The number of Poisson cases that would fix a rate as well: 1 over the variance of its log."""
    with np.errstate(divide="ignore"):
        return np.asarray(moments(logs(draws))["sd"] ** -2.0)


def adjusted_p_values(p_values: NDArray[np.floating]) -> Grid:
    """The smallest false discovery rate that lists each, by Benjamini and Hochberg. NaN is no test."""
    adjusted, tested = np.full(len(p_values), np.nan), np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(-p_values[tested], kind="stable")]
    adjusted[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return adjusted
