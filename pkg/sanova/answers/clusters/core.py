"""The Poisson scan statistic (Kulldorff 1997) over circles of areas and runs of periods.

No table of distances or of circles is kept: each centre's neighbours are sorted when they are needed.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sanova.mcmc.native.compiling import entry_point
from sanova.mcmc.threads import in_threads, thread_count

Values = NDArray[np.float64]
Positions = NDArray[np.intp]
Counts = NDArray[np.int32]

# One case alone is no cluster, however few were expected. SaTScan has the same rule.
FEWEST_CASES = 2
# Simulated maps are scanned so many at a time, side by side in the processor's vectors.
_LANES = 256
_MOST_SIMULATED_VALUES = 2**24


class Zone(NamedTuple):
    """A circle in a run of periods. `areas` starts with its centre, and `after` follows its last period."""

    log_likelihood_ratio: float
    areas: Positions
    first: int
    after: int
    reach: float


@dataclass(frozen=True)
class Zones:
    """All that the scan looks at.

    Attributes:
        points: (area, axis). An area with NaN is in no circle.
        expected: (area, period). Each period's add up to its cases.
        max_share: The most of all the expected cases that a circle's areas may have.
        runs: (run, 2): the first period of each, and the one after its last.
    """

    points: Values
    expected: Values
    max_share: float
    runs: Positions

    @cached_property
    def centres(self) -> Positions:
        return np.flatnonzero(~np.isnan(self.points[:, 0]))

    @cached_property
    def shares(self) -> Values:
        """Each area's, of all the expected cases."""
        return np.asarray(self.expected.sum(axis=1) / max(self.expected.sum(), 1e-300))

    @cached_property
    def _axes(self) -> Values:
        return np.ascontiguousarray(self.points[self.centres].T)

    def around(self, centre: int) -> tuple[Positions, Values, NDArray[np.bool_]]:
        """The areas that a growing circle takes in, their distances, and whether each completes a circle.

        Areas at one distance enter together, so that nothing depends on their order.
        """
        squares = np.square(self._axes - self.points[centre, :, None]).sum(axis=0)
        squares[self.centres.searchsorted(centre)] = -1
        order = squares.argsort()
        areas = self.centres[order]
        count = self.shares[areas].cumsum().searchsorted(self.max_share * (1 + 1e-12), "right")
        distances = np.full(count + 1, np.inf)
        distances[: len(order)] = np.sqrt(np.maximum(squares[order[: count + 1]], 0))
        return areas[:count], distances[:count], distances[1:] > distances[:count] * (1 + 1e-9)


def log_likelihood_ratio(cases: Values, expected: Values, total: float) -> Values:
    """0 unless there are more cases than expected."""
    ratios, is_high = np.zeros(cases.shape), (cases > expected * (1 + 1e-9)) & (cases >= FEWEST_CASES)
    cases, expected = cases[is_high], expected[is_high]
    ratios[is_high] = special.rel_entr(cases, expected) + special.rel_entr(total - cases, total - expected)
    return ratios


def likeliest_zones(zones: Zones, cases: Values) -> Iterator[Zone]:
    """The likeliest cluster, and then each time the likeliest that shares no area with an earlier one."""
    taken, total = np.zeros(len(cases), bool), float(cases.sum())
    in_runs = [_in_runs(grid, zones.runs) for grid in (cases, zones.expected)]

    def best_around(centre: int) -> Zone:
        areas, distances, completes = zones.around(centre)
        ends = np.flatnonzero(completes & (np.cumsum(taken[areas]) == 0))
        if not len(ends):
            return Zone(0.0, areas[:0], 0, 0, 0.0)
        inside, usual = (np.cumsum(grid[areas[: ends[-1] + 1]], axis=0)[ends] for grid in in_runs)
        ratios = log_likelihood_ratio(inside, usual, total)
        end, run = np.unravel_index(ratios.argmax(), ratios.shape)
        first, after = zones.runs[run].tolist()
        return Zone(float(ratios[end, run]), areas[: ends[end] + 1], first, after, distances[ends[end]])

    # A centre's best can only fall as areas are taken, so its last one bounds it, and few are looked at
    # again.
    def entry(zone: Zone, centre: int) -> tuple[float, float, int]:
        return -round(zone.log_likelihood_ratio, 9), zone.reach, centre

    waiting = sorted(entry(best_around(centre), centre) for centre in zones.centres.tolist())
    while waiting and waiting[0][0] < 0:
        bound = heapq.heappop(waiting)
        if taken[centre := bound[-1]]:
            continue
        zone = best_around(centre)
        if entry(zone, centre) > bound:
            heapq.heappush(waiting, entry(zone, centre))
            continue
        taken[zone.areas] = True
        yield zone


def simulated_maxima(zones: Zones, simulations: int, generator: np.random.Generator) -> Values:
    """The largest log likelihood ratio on each of so many maps with no cluster, and each period's total."""
    batch = _LANES * max(1, _MOST_SIMULATED_VALUES // (zones.expected.size * _LANES))
    starts = range(0, simulations, batch)
    maps = (_simulated(zones.expected, min(batch, simulations - start), generator) for start in starts)
    return np.concatenate([maxima(zones, each) for each in maps])[:simulations]


def maxima(zones: Zones, maps: Counts) -> Values:
    """`maps` is (block, area, period, lane), added up over the periods so far."""
    centres, total = zones.centres, float(zones.expected.sum().round())
    expected, stripes = _in_runs(zones.expected, zones.runs), thread_count()

    def stripe(index: int) -> Values:
        best = np.zeros((len(maps), maps.shape[-1]))
        inside, roots = (
            np.empty((maps.shape[2] + 1, maps.shape[3]), np.int32),
            np.empty(maps.shape[3], np.float32),
        )
        scratch = (inside, np.empty(len(zones.runs)), roots)
        for centre in centres[index::stripes].tolist():
            areas, _, completes = zones.around(centre)
            _raise_maxima(maps, expected, zones.runs, areas, completes, total, best, scratch)
        return best.ravel()

    return np.asarray(np.max(in_threads(stripe, stripes), axis=0))


def _in_runs(grid: Values, runs: Positions) -> Values:
    """From (area, period) to (area, run)."""
    return np.column_stack([grid[:, first:after].sum(axis=1) for first, after in runs])


def _simulated(expected: Values, count: int, generator: np.random.Generator) -> Counts:
    """The last block is filled with more maps than were asked for."""
    maps = np.zeros((math.ceil(count / _LANES), *expected.shape, _LANES), np.int32)
    for block in maps:
        for period, own in enumerate(expected.T):
            # Rounding leaves a speck of chance to the last area, which must be one that expects cases.
            if len(some := np.flatnonzero(own)):
                block[some, period] = generator.multinomial(round(own.sum()), own[some] / own.sum(), _LANES).T
    return np.cumsum(maps, axis=2, out=maps)


@entry_point
def _raise_maxima(
    maps: Counts,
    expected: Values,
    runs: Positions,
    areas: Positions,
    completes: NDArray[np.bool_],
    total: float,
    best: Values,
    scratch: tuple[Counts, Values, NDArray[np.float32]],
) -> None:
    """Grow one centre's circle on every map, and raise each map's `best` wherever it is beaten.

    The ratio is at most the squared excess over twice the least binomial variance on the way to it. Hardly
    any zone passes that test, which needs no logarithm and runs in vectors.
    """
    blocks, _, periods, lanes = maps.shape
    inside, usual, roots = scratch
    for block in range(blocks):
        inside[:], usual[:], highest = 0, 0, 0.0
        for lane in range(lanes):
            roots[lane] = math.sqrt(best[block, lane])
            highest = max(highest, roots[lane])
        for step in range(len(areas)):
            area = areas[step]
            for period in range(periods):
                so_far, added = inside[period + 1], maps[block, area, period]
                for lane in range(lanes):
                    so_far[lane] += added[lane]
            for run in range(len(runs)):
                usual[run] += expected[area, run]
                mean = usual[run]
                if not completes[step] or not 0 < mean < total:
                    continue
                variance = mean * (total - mean) / total
                far = mean + highest * math.sqrt(2 * variance)
                variance = max(min(variance, far * (total - far) / total), 0.0)
                # The margins cover the rounding of single precision.
                floor, scale = np.float32(mean * (1 - 1e-6)), np.float32(math.sqrt(2 * variance) * (1 - 1e-5))
                before, through, passing = inside[runs[run, 0]], inside[runs[run, 1]], False
                for lane in range(lanes):
                    passing |= (
                        np.float32(np.int32(through[lane] - before[lane])) > floor + scale * roots[lane]
                    )
                if not passing:
                    continue
                for lane in range(lanes):
                    cases = through[lane] - before[lane]
                    if cases > floor + scale * roots[lane] and cases > mean and cases >= FEWEST_CASES:
                        ratio = cases * math.log(cases / mean)
                        if cases < total:
                            ratio += (total - cases) * math.log((total - cases) / (total - mean))
                        if ratio > best[block, lane]:
                            best[block, lane], roots[lane] = ratio, math.sqrt(ratio)
                            highest = max(highest, roots[lane])
