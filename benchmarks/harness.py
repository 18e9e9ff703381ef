"""The measure of speed: effective draws a second on one core, between samplers that agree."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from benchmarks.rows import Versus
from sanova.mcmc import diagnostics
from sanova.mcmc.threads import thread_limit

T = TypeVar("T")

# The chance that two correct samplers are said to disagree, over all their quantities.
FALSE_ALARM = 0.001
# With fewer effective draws than the first, their number cannot be estimated; than the second, only roughly.
_LEAST_ESS, _TRUSTED_ESS = 20, 100
_MOST_REPEATS, _REPEAT_SECONDS = 7, 20.0


@dataclass(frozen=True)
class Timed:
    """The (chain, draw, ...) draws of the quantities that count. `warm_up` is part of `seconds`.

    With `typical` the effective size is the harmonic mean of the quantities', which sets their mean squared
    Monte Carlo error. Otherwise it is the smallest.
    """

    draws: Mapping[str, NDArray[np.floating]]
    seconds: float
    warm_up: float = 0.0
    typical: bool = False

    @property
    def count(self) -> int:
        return min((values.shape[0] * values.shape[1] for values in self.draws.values()), default=0)

    @cached_property
    def ess(self) -> float:
        """The bulk effective sample size."""
        sizes = np.concatenate([np.ravel(diagnostics.ess_bulk(values)) for values in self.draws.values()])
        return float(1 / np.mean(1 / sizes) if self.typical else sizes.min())


@contextmanager
def one_core() -> Iterator[None]:
    """Hold sanova and BLAS to one core and, on Linux, any thread or process started in the block."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:
        os.sched_setaffinity(0, sorted(allowed)[:1])
    try:
        with thread_limit(1), threadpool_limits(1):
            yield
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)


def timed(call: Callable[[], T]) -> tuple[T, float]:
    """A call's value and its seconds on one core. Make a small call first, so that nothing compiles."""
    with one_core():
        began = time.perf_counter()
        return call(), time.perf_counter() - began


def median_run(run: Callable[[], tuple[T, float]]) -> tuple[T, float]:
    """`run` gives a value and its seconds. A short one is repeated, since a machine's speed varies."""
    runs = [run()]
    while len(runs) < _MOST_REPEATS and sum(seconds for _, seconds in runs) < _REPEAT_SECONDS:
        runs.append(run())
    return sorted(runs, key=lambda each: each[1])[len(runs) // 2]


def race(work: str, ours: Timed, peer: Timed, name: str, like: Mapping[str, Any] | None = None) -> Versus:
    """The peer's seconds are its warm-up, and the sampling that would give it sanova's effective draws.

    Where the peer has a like model and not the same, `like` has sanova's draws from that one.
    """
    if not peer.count:
        ratio, note = peer.seconds / ours.seconds, "stopped in its warm-up"
        return Versus(work, ours.seconds, name, peer.seconds, ratio, True, None, note)
    known = peer.count >= _TRUSTED_ESS and peer.ess >= _LEAST_ESS
    effective = peer.ess if known else peer.count
    needed = peer.warm_up + (peer.seconds - peer.warm_up) * ours.ess / effective
    if known:
        largest, limit = disagreement(like or ours.draws, peer.draws)
        agree = largest <= limit
        note = f"{'rough: ' * (effective < _TRUSTED_ESS)}ESS {effective:,.0f} in {peer.seconds:.0f} s"
    else:
        agree, note = None, f"too short for an ESS: {peer.count:,} draws in {peer.seconds:.0f} s"
    return Versus(work, ours.seconds, name, needed, needed / ours.seconds, not known, agree, note)


def disagreement(first: Mapping[str, Any], second: Mapping[str, Any]) -> tuple[float, float]:
    """The largest difference between two posteriors, in Monte Carlo errors, and the limit of chance.

    Each quantity of `first` is compared in centre and in spread. Both go through a bounded function,
    so that the heavy tail of a precision cannot spoil the standard errors.
    """
    scores = np.concatenate([_z_scores(np.asarray(first[name]), np.asarray(second[name])) for name in first])
    return float(np.abs(scores).max()), float(-ndtri(FALSE_ALARM / (2 * len(scores))))


def _z_scores(first: NDArray[np.floating], second: NDArray[np.floating]) -> NDArray[np.float64]:
    if first.shape[2:] != second.shape[2:]:
        raise ValueError(f"The quantities differ in shape: {first.shape[2:]} and {second.shape[2:]}.")
    lower, centre, upper = np.quantile(first, (0.1, 0.5, 0.9), axis=(0, 1)).astype(first.dtype)
    scale = np.where(upper > lower, upper - lower, 1)
    bounded = [np.tanh((draws - centre) / scale) for draws in (first, second)]
    scores = []
    for one, other in (bounded, [np.abs(each) for each in bounded]):
        gap = one.mean(axis=(0, 1), dtype=float) - other.mean(axis=(0, 1), dtype=float)
        error = np.hypot(diagnostics.mcse_mean(one), diagnostics.mcse_mean(other))
        # The floor lets constants agree to rounding.
        scores.append(np.ravel(gap / np.maximum(error, 1e-6)))
    return np.concatenate(scores)
