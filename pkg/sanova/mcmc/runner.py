"""Warm-up, the choice of thinning, and sampling, for any Markov chain."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.progress import Meter, meter
from sanova.mcmc.settings import Sampling, chain_generators
from sanova.mcmc.thinning import first_factor, last_factor
from sanova.mcmc.threads import in_threads

Draws = Mapping[str, NDArray[np.floating]]

DEFAULT_WARMUP = 500
MOST_THIN = 200
# Where in the warm-up a chain is retuned: often at first, when it is furthest from the posterior.
_TUNING_POINTS = (0.0, 0.03, 0.1, 0.25, 0.5, 1.0)
# The thinning is first judged from so many draws a chain.
_PILOT_DRAWS = 300
_MOST_EXTENSIONS = 3
_CALL_SECONDS = 0.05
# A run that falls short is lengthened with some to spare, but by no more than a factor at a time.
_MOST_LENGTHENINGS, _SPARE, _MOST_FACTOR, _LEAST_GAIN = 4, 1.2, 4, 0.7
_DRAWS_FOR_THE_LIMITS = 1500


class Chain(Protocol):
    """One chain. Its state after n sweeps must not depend on how they were cut into calls."""

    def sample(self, draws: int, thin: int) -> Draws:
        """Make `draws * thin` sweeps without the GIL; return every `thin`-th state along a first axis."""

    def tune(self, last: bool) -> None:
        """Adapt the proposals to the sweeps since the call before. The warm-up ends with the `last`."""


@dataclass(frozen=True)
class Run:
    """Arrays of shape (chain, draw, ...), the settings as they were resolved, and the time taken."""

    draws: dict[str, NDArray[np.floating]]
    sampling: Sampling
    seconds: float


class _Stopped(Exception):
    """Another chain failed, or the user pressed Ctrl-C."""


class _Pacer:
    """Cuts a chain's work into calls short enough for the progress bar and for Ctrl-C."""

    def __init__(self, chain: Chain, progress: Meter, stop: threading.Event) -> None:
        self.chain, self.progress, self.stop = chain, progress, stop
        self.sweeps_per_call = 1

    def _call(self, draws: int, thin: int) -> Draws:
        if self.stop.is_set():
            raise _Stopped
        began = time.perf_counter()
        block = self.chain.sample(draws, thin)
        rate = draws * thin / max(time.perf_counter() - began, 1e-6)
        self.sweeps_per_call = max(1, int(rate * _CALL_SECONDS))
        self.progress.advance(draws * thin)
        return block

    def skip(self, sweeps: int) -> None:
        while sweeps:
            step = min(sweeps, self.sweeps_per_call)
            self._call(1, step)
            sweeps -= step

    def blocks(self, draws: int, thin: int) -> Iterator[tuple[slice, Draws]]:
        # A draw can cost far more than a sweep, so the pace of the warm-up is no guide.
        done, self.sweeps_per_call = 0, 1
        while done < draws:
            count = min(draws - done, self.sweeps_per_call // thin)
            if count:
                block = self._call(count, thin)
            else:
                self.skip(thin - 1)
                count, block = 1, self._call(1, 1)
            yield slice(done, done + count), block
            done += count

    def warm_up(self, sweeps: int) -> None:
        for start, end in pairwise(sorted({round(point * sweeps) for point in _TUNING_POINTS})):
            self.skip(end - start)
            self.chain.tune(end == sweeps)


class _Store:
    """The draws so far. None is wasted: when the thinning rises, those that suit it are kept."""

    def __init__(self, pacers: list[_Pacer], capacity: int, thin: int, stop: threading.Event) -> None:
        self.pacers, self.capacity, self.thin, self.stop = pacers, capacity, thin, stop
        self.arrays: dict[str, NDArray[np.floating]] = {}
        self.count = 0

    def fill(self, count: int) -> Draws:
        """Sample until there are so many, and give them."""
        allocating = threading.Lock()

        def job(index: int) -> None:
            for where, block in self.pacers[index].blocks(max(count - self.count, 0), self.thin):
                for name, values in block.items():
                    with allocating:
                        if name not in self.arrays:
                            shape = (len(self.pacers), self.capacity, *values.shape[1:])
                            self.arrays[name] = np.empty(shape, values.dtype)
                    self.arrays[name][index, self.count + where.start : self.count + where.stop] = values

        in_threads(job, len(self.pacers), self.stop)
        self.count = max(count, self.count)
        return {name: values[:, :count] for name, values in self.arrays.items()}

    def thin_by(self, factor: float) -> bool:
        """Whether the thinning rose."""
        thin = min(MOST_THIN, math.ceil(self.thin * factor - 1e-9))
        if thin <= self.thin:
            return False
        places = np.arange(self.count - 1, -1, -thin / self.thin).astype(int)[::-1]
        # A draw at a time, so that nothing of the arrays' size is copied.
        for values in self.arrays.values():
            for new, old in enumerate(places.tolist()):
                values[:, new] = values[:, old]
        self.thin, self.count = thin, len(places)
        return True


def _lengthen_until_precise(
    store: _Store, sample: Callable[[], Draws], shortfall: Callable[[Draws], float]
) -> None:
    """It gives up where a far longer run did not help: a chain is stuck, and the verdict will say so."""
    # Few draws cannot reach the limits however they are thinned, so they are held to less.
    share = min(1.0, len(store.pacers) * store.capacity / _DRAWS_FOR_THE_LIMITS)
    before, thin_before = math.inf, store.thin
    for left in range(_MOST_LENGTHENINGS, -1, -1):
        lacking = share * shortfall(sample())
        if lacking < 1 or not left or (lacking > before and store.thin >= _MOST_FACTOR * thin_before):
            return
        before, thin_before = lacking * _LEAST_GAIN, store.thin
        store.thin_by(min(lacking * _SPARE, _MOST_FACTOR))


def run_chains(
    make_chain: Callable[[np.random.Generator], Chain],
    sampling: Sampling,
    usual_thin: int = 2,
    shortfall: Callable[[Draws], float] | None = None,
) -> Run:
    """Run the chains in parallel threads. The draws depend on the seed alone, not on threads or timing.

    `usual_thin` only tells the progress bar how long to expect, until the thinning is known. That is chosen
    so that every quantity mixes well or, given a `shortfall`, until that says the run is long enough: it
    gives how many times as long the run would have to be, and its last call is on the draws that are kept.
    """
    began, stop, draws = time.perf_counter(), threading.Event(), sampling.draws
    warmup = max(DEFAULT_WARMUP, 50 * (sampling.thin or 1)) if sampling.warmup is None else sampling.warmup
    with meter(sampling.progress) as progress:
        pacers = [_Pacer(make_chain(generator), progress, stop) for generator in chain_generators(sampling)]
        capacity = draws if sampling.thin or shortfall else max(draws, _PILOT_DRAWS)
        store = _Store(pacers, capacity, sampling.thin or 1, stop)

        def sample(count: int, expected_thin: int = 1) -> Draws:
            left = store.capacity * max(store.thin, expected_thin) - store.count * store.thin
            progress.expect("Sampling", len(pacers) * left)
            return store.fill(count)

        progress.expect("Warming up", len(pacers) * (warmup + store.capacity * (sampling.thin or usual_thin)))
        in_threads(lambda index: pacers[index].warm_up(warmup), len(pacers), stop)
        if sampling.thin is None and shortfall:
            _lengthen_until_precise(store, lambda: sample(draws), shortfall)
        elif sampling.thin is None:
            while store.thin_by(first_factor(sample(_PILOT_DRAWS, usual_thin), store.thin)):
                pass
            for _ in range(_MOST_EXTENSIONS * (draws > _PILOT_DRAWS)):
                if not store.thin_by(last_factor(sample(draws), store.thin)):
                    break
        kept = {name: np.ascontiguousarray(values) for name, values in sample(draws).items()}
        progress.expect("Sampling", 0)
    return Run(kept, replace(sampling, thin=store.thin, warmup=warmup), time.perf_counter() - began)
