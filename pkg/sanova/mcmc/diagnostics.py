"""Rank-normalised R-hat, effective sample sizes and Monte Carlo error (Vehtari and others 2021).

Each function takes draws as (chain, draw, ...) and returns a value for each quantity, equal to ArviZ's.
A quantity with a draw that is not finite gets NaN. A constant has no R-hat, and a full sample size.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sanova.mcmc import mixing
from sanova.mcmc.columns import by_blocks, sorted_quantile

Floats = NDArray[np.float64]


def r_hat_and_ess(draws: ArrayLike) -> tuple[Floats, Floats]:
    """R-hat, the larger of its bulk and folded forms, and the bulk effective sample size.

    Chains are split in half, so that even one chain has an R-hat.
    """
    r_hat, ess = by_blocks(_r_hat_and_ess, np.asarray(draws), 2)
    return r_hat, ess


def ess_bulk(draws: ArrayLike) -> Floats:
    """The bulk effective sample size."""
    return r_hat_and_ess(draws)[1]


def ess_tail(draws: ArrayLike) -> Floats:
    """The smaller of the effective sample sizes of the 5% and 95% quantiles.

    ArviZ 1.x gives the same only with `prob=(0.05, 0.95)`.
    """
    return by_blocks(_ess_tail, np.asarray(draws), 1)[0]


def mcse_mean(draws: ArrayLike) -> Floats:
    """The Monte Carlo standard error of the posterior mean."""
    return by_blocks(_mcse_mean, np.asarray(draws), 1)[0]


def _r_hat_and_ess(block: NDArray[np.floating], _: slice) -> Floats:
    finite = _blank_unless_finite(block)
    bulk, folded = mixing.normal_scores(_split(block))
    r_hat, ess = mixing.r_hat_and_ess(bulk)
    return np.where(finite, [np.fmax(r_hat, mixing.r_hat(folded)), ess], np.nan)


def _ess_tail(block: NDArray[np.floating], _: slice) -> Floats:
    finite = _blank_unless_finite(block)
    ordered = np.sort(block.reshape(len(block), -1), axis=1)
    tails = [_split(block) <= sorted_quantile(ordered, point)[:, None, None] for point in (0.05, 0.95)]
    return np.where(
        finite, np.minimum(*(mixing.r_hat_and_ess(tail.astype(float))[1] for tail in tails)), np.nan
    )


def _mcse_mean(block: NDArray[np.floating], _: slice) -> Floats:
    finite = _blank_unless_finite(block)
    values = block.astype(float, copy=False)
    values -= values[:, :1, :1].copy()
    sd = values.reshape(len(block), -1).std(axis=1, ddof=1)
    return np.where(finite, sd / np.sqrt(mixing.r_hat_and_ess(_split(values))[1]), np.nan)


def _blank_unless_finite(block: NDArray[np.floating]) -> NDArray[np.bool_]:
    finite: NDArray[np.bool_] = np.isfinite(block.reshape(len(block), -1)).all(axis=1)
    block[~finite] = 0
    return finite


def _split(block: NDArray) -> NDArray:
    """Each chain as two; an odd one loses its middle draw."""
    quantities, chains, draws = block.shape
    even = np.delete(block, draws // 2, axis=2) if draws % 2 else block
    return even.reshape(quantities, 2 * chains, draws // 2)
