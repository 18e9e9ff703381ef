"""Whether a run is long enough for the figures that are published from it.

The figures come in kinds, such as the cells' rates. A kind must pass two tests. Its *typical* quantity must
meet the usual limits, which keeps the Monte Carlo error of the whole kind small. Its *worst* must be no worse
than chance would make the worst of so many, which catches a chain that is stuck at one place.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

Floats = NDArray[np.float64]

R_HAT_LIMIT, ESS_LIMIT = 1.01, 400
WORST_ESS_LIMIT, WORST_R_HAT_LIMIT = 100, 1.05
# In posterior standard deviations, as a root mean square.
MEDIAN_ERROR_LIMIT, INTERVAL_ERROR_LIMIT = 0.08, 0.13
_FALSE_ALARM = 0.01
_POINTS = np.array([0.5, 0.025, 0.975])
_BATCHES_A_CHAIN, _SPREAD_DRAWS = 8, 96


class Watched(NamedTuple):
    """Some quantities of one kind: first a fair sample of them, and then those that seem to mix worst.

    Attributes:
        kind: In the plural, as it stands in a sentence.
        names: Of the quantities.
        draws: (chain, draw, quantity).
        fair: How many are in the fair sample.
        among: How many the kind has.
    """

    kind: str
    names: Sequence[str]
    draws: NDArray[np.floating]
    fair: int
    among: int


class Test(NamedTuple):
    """`shortfall` is how many times as long the run would have to be, so it passes below 1."""

    measure: str
    value: float
    limit: float
    shortfall: float
    quantity: str | None = None


@dataclass(frozen=True)
class Precision:
    """Of one kind. The effective sizes are the smaller of the bulk's and the tails'."""

    kind: str
    among: int
    typical_r_hat: Test
    typical_ess: Test
    median_error: Test
    interval_error: Test
    worst_r_hat: Test
    worst_ess: Test

    @property
    def tests(self) -> list[Test]:
        return [each for each in vars(self).values() if isinstance(each, Test)]


def worst_r_hat_limit(among: int, chains: int, draws: int) -> float:
    """What the worst of so many would pass once in 100 runs, if each had just the least effective size."""
    halves = 2 * chains
    between = chdtri(halves - 1, _FALSE_ALARM / among) / (halves - 1) * halves / ESS_LIMIT
    return float(np.clip(math.sqrt(1 + between - 2 / draws), R_HAT_LIMIT, WORST_R_HAT_LIMIT))


def _quantile_errors(ordered: NDArray[np.floating], bulk: Floats, tail: Floats) -> tuple[float, float]:
    """Of the medians and of the limits, as root mean squares in sds: what a standard error in rank does.

    `ordered` is (quantity, draw), sorted.
    """
    error = np.sqrt((_POINTS * (1 - _POINTS))[:, None] / np.array([bulk, tail, tail]))
    ranks = np.clip(_POINTS[:, None] + np.array([-error, error]), 0, 1) * (ordered.shape[1] - 1)
    below, above = ordered[np.arange(len(ordered)), ranks.round().astype(np.intp)]
    sds = np.maximum(ordered.std(axis=1, dtype=float), np.finfo(float).tiny)
    squares = np.nan_to_num((above - below) / 2 / sds) ** 2
    return math.sqrt(squares[0].mean()), math.sqrt(squares[1:].mean())


def _error_tests(draws: NDArray[np.floating], bulk: Floats, tail: Floats) -> tuple[Test, Test]:
    """A quantile in a long tail is imprecise even in independent draws, and no thinning would mend that.

    So no more is asked than these draws would give if half of them were effective.
    """
    ordered = np.sort(draws.reshape(-1, draws.shape[2]).T, axis=1)
    half = np.full(len(ordered), ordered.shape[1] / 2)
    errors = _quantile_errors(ordered, bulk, tail)
    # Ranks are whole, so the two are often equal, and that must pass.
    within_reach = np.multiply(_quantile_errors(ordered, half, half), 1 + 1e-9)
    limits = np.maximum((MEDIAN_ERROR_LIMIT, INTERVAL_ERROR_LIMIT), within_reach)
    medians, intervals = (
        Test(f"Monte Carlo error of the {name}, in sds,", error, limit, (error / limit) ** 2)
        for name, error, limit in zip(("medians", "limits"), errors, limits.tolist(), strict=True)
    )
    return medians, intervals


def measure(watched: Watched) -> Precision:
    # Numba is slow to import, and direct draws never need it.
    from sanova.mcmc.diagnostics import ess_tail, r_hat_and_ess

    (r_hat, bulk), tail, fair = r_hat_and_ess(watched.draws), ess_tail(watched.draws), slice(watched.fair)
    # A constant has no R-hat. A quantity that is not finite has no effective size, and counts as having one
    # draw.
    r_hat, (bulk, tail) = np.nan_to_num(r_hat, nan=1, posinf=1e3), np.nan_to_num([bulk, tail], nan=1)
    typical, ess = min(1 / np.mean(1 / each[fair]) for each in (bulk, tail)), np.minimum(bulk, tail)
    median_error, interval_error = _error_tests(watched.draws[:, :, fair], bulk[fair], tail[fair])
    limit, highest, least = (
        worst_r_hat_limit(watched.among, *watched.draws.shape[:2]),
        int(r_hat.argmax()),
        int(ess.argmin()),
    )

    def of_r_hat(name: str, value: float, limit: float, quantity: str | None = None) -> Test:
        return Test(name, float(value), limit, float(value - 1) / (limit - 1), quantity)

    return Precision(
        kind=watched.kind,
        among=watched.among,
        typical_r_hat=of_r_hat("typical R-hat", r_hat[fair].mean(), R_HAT_LIMIT),
        typical_ess=Test(
            "typical effective sample size", float(typical), ESS_LIMIT, float(ESS_LIMIT / typical)
        ),
        median_error=median_error,
        interval_error=interval_error,
        worst_r_hat=of_r_hat("largest R-hat", r_hat[highest], limit, watched.names[highest]),
        worst_ess=Test(
            "smallest effective sample size",
            float(ess[least]),
            WORST_ESS_LIMIT,
            float(WORST_ESS_LIMIT / ess[least]),
            watched.names[least],
        ),
    )


def shortfall(measured: Sequence[Precision]) -> float:
    return max((test.shortfall for each in measured for test in each.tests), default=0.0)


def digest(draws: NDArray[np.floating]) -> tuple[NDArray[np.float32], int]:
    """Few rows that show how (chain, draw, ...) mixes, and how many of them are the means of batches.

    The rest are single draws. Any linear function of the rows is the digest of that function of the draws.
    """
    size = max(1, draws.shape[1] // _BATCHES_A_CHAIN)
    starts, step = (
        range(0, draws.shape[1] - size + 1, size),
        max(1, draws.shape[0] * draws.shape[1] // _SPREAD_DRAWS),
    )
    means = [
        chain[start : start + size].mean(axis=0, dtype=np.float32) for chain in draws for start in starts
    ]
    return np.concatenate([means, *draws[:, ::step]], dtype=np.float32), len(means)


def slowness(rows: NDArray[np.floating], batches: int) -> Floats:
    """From a digest: the share of each quantity's variance that lies between batches."""
    centred = rows - rows[:batches].mean(axis=0)
    between, whole = (
        np.einsum("n...,n...->...", own, own) / len(own) for own in np.split(centred, [batches])
    )
    return np.nan_to_num(between / np.maximum(whole, np.finfo(np.float32).tiny), nan=np.inf).astype(float)


def fair_then_slowest(slow: Floats, fair: int, slowest: int) -> tuple[NDArray[np.intp], int]:
    """The places of an even sample and then of the slowest others, and the sample's size."""
    # The golden ratio spreads a sample evenly over every axis of a flattened table.
    spread = (np.arange(fair) * (math.sqrt(5) - 1) / 2 % 1 * len(slow)).astype(np.intp)
    sample = np.arange(len(slow)) if len(slow) <= fair + slowest else np.unique(spread)
    others = np.argsort(-slow, kind="stable")[:slowest]
    return np.append(sample, others[~np.isin(others, sample)]), len(sample)
