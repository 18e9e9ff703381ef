"""Rebuild cells from the draws of the terms, eight draws at a time.

The sampler integrates each cell's own variation out. Given the rest it has a gamma or beta posterior, which
is drawn here, from a stream that depends only on the seed, the area and the eight draws.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp, log, sine, sqrt, uniforms
from sanova.mcmc.native.lanes import (
    WIDTH,
    Lanes,
    all_less,
    if_less,
    item,
    lane,
    load,
    splat,
    store,
    store_single,
)
from sanova.mcmc.variates import Stream, gammas, seed_stream
from sanova.sampler.arrays import NONE, Floats, Integers, Records
from sanova.sampler.pieces.fields import sum_slabs
from sanova.sampler.pieces.likelihoods import NARROW, next_ratio, range_ratio, walk_range
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL

# Beyond this a rate would leave the range of single precision.
_LARGEST_PREDICTOR = 80.0
# So many columns take their first try at a gamma together. Below this theta, too few such runs would stand.
RUN, _SMALLEST_THETA = 16, 8.0


class Rebuild(NamedTuple):
    """Draws are (group of eight, ..., lane)."""

    family: int
    seed: int
    keys: Integers  # by area
    low: Floats  # (area, column), like the next three
    high: Floats
    size: Floats
    hidden: Integers  # its place in `hidden_counts`, or NONE
    shapes: Floats  # (shape, column)
    covariates: Floats  # (area, column, covariate)
    whole_map: Floats  # (group, column, lane)
    effects: NDArray[np.float32]  # (draw, area, shape)
    slopes: Floats  # (group, covariate, disease or column, lane)
    theta: Floats  # (group, lane)
    hidden_counts: NDArray[np.float32]  # (draw, hidden cell)
    first_group: int
    out: NDArray[np.float32]  # (area, column, draw)
    # Scratch space.
    stream: Stream
    own: Floats  # (1, shape, lane)
    cells: Floats  # (1, column, lane)
    counts: Floats  # by lane
    tries: Floats  # (4, RUN, lane): the shapes, and the three uniforms of each try
    stream_before: Stream
    cell: Records  # one WIDE_CELL


@kernel
def _draw_wide(state: Rebuild, odds: Lanes, theta: Lanes) -> Lanes:
    keep_small()
    chance = uniforms(state.stream)
    for number in range(WIDTH):
        own = (lane(odds, number), lane(theta, number))
        whole = walk_range(state.family, state.cell[0], own[0], own[1], np.inf)[1]
        state.counts[number] = walk_range(
            state.family, state.cell[0], own[0], own[1], whole * lane(chance, number)
        )[2]
    return load(state.counts, (0,))


@inlined
def _count(state: Rebuild, group: int, area: int, column: int, odds: Lanes, theta: Any) -> Lanes:
    """A suppressed count is drawn within its bounds, by inversion."""
    keep_small()
    low, high, size = state.low[area, column], state.high[area, column], state.size[area, column]
    if low == high:
        return splat(low)
    if state.hidden[area, column] != NONE:
        for number in range(WIDTH):
            state.counts[number] = state.hidden_counts[group * WIDTH + number, state.hidden[area, column]]
        return load(state.counts, (0,))
    if high - low > NARROW:
        state.cell[0].low, state.cell[0].high, state.cell[0].size = low, high, size
        return _draw_wide(state, odds, theta)
    whole = range_ratio(state.family, splat(low), splat(high), odds, splat(size), theta, int(high - low))
    left, term, count = uniforms(state.stream) * whole, splat(1.0), splat(low)
    for step in range(int(high - low)):
        left = left - term
        count = count + if_less(0.0, left, 1.0, 0.0)
        term = term * next_ratio(state.family, low + step, odds, size, theta)
    return count


@inlined
def _odds(eta: Lanes) -> Lanes:
    eta = if_less(eta, _LARGEST_PREDICTOR, eta, _LARGEST_PREDICTOR)
    return exp(if_less(eta, -_LARGEST_PREDICTOR, -_LARGEST_PREDICTOR, eta))


@inlined
def _rate(state: Rebuild, group: int, area: int, column: int, odds: Lanes) -> Lanes:
    theta, size = load(state.theta, (group, 0)), state.size[area, column]
    if state.family != NEGATIVE_BINOMIAL and state.family != BETA_BINOMIAL:
        return odds / (1.0 + odds) if state.family == BINOMIAL else odds
    count = _count(state, group, area, column, odds, theta)
    if state.family == NEGATIVE_BINOMIAL:
        return odds * gammas(state.stream, theta + count) / (theta + size * odds)
    cases = gammas(state.stream, theta * (1.0 + odds) + count)
    return cases / (cases + gammas(state.stream, theta * (1.0 + odds) / odds + (size - count)))


@inlined
def _copy_stream(source: Stream, target: Stream) -> None:
    for word in range(4):
        for number in range(WIDTH):
            target[word, number] = source[word, number]


@kernel
def _first_tries(state: Rebuild, group: int, area: int, first: int, count: int) -> bool:
    """The negative binomial rates that `_rate` would give, if `gammas` would accept every first try.

    Otherwise nothing is changed. Each step of one gamma waits for the last, so a run of them takes each step
    together, in under half the time.
    """
    keep_small()
    cells, tries, theta = state.cells, state.tries, load(state.theta, (group, 0))
    _copy_stream(state.stream, state.stream_before)
    for at in range(count):
        odds = load(cells, (0, first + at, 0))
        store(tries, (0, at, 0), theta + _count(state, group, area, first + at, odds, theta) - 1 / 3)
        for number in range(1, 4):
            store(tries, (number, at, 0), uniforms(state.stream))
    for at in range(count):
        store(tries, (1, at, 0), -2.0 * log(load(tries, (1, at, 0))))
    for at in range(count):
        half = sine(math.pi * (load(tries, (2, at, 0)) - 0.5))
        store(tries, (2, at, 0), 1.0 - 2.0 * if_less(half * half, 1.0, half * half, 1.0))
    least = splat(1.0)
    for at in range(count):
        centre, deviate = load(tries, (0, at, 0)), sqrt(load(tries, (1, at, 0))) * load(tries, (2, at, 0))
        root, square = 1.0 + deviate / sqrt(9.0 * centre), deviate * deviate
        surplus = 108.0 * centre * if_less(root, 1.0, root, 1.0) * (1.0 - load(tries, (3, at, 0)))
        least = if_less(square * square, surplus, least, 0.0)
        store(tries, (0, at, 0), centre * (root * root * root))
    if not all_less(0.0, least):
        _copy_stream(state.stream_before, state.stream)
        return False
    for at in range(count):
        odds, size = load(cells, (0, first + at, 0)), item(state.size, (area, first + at))
        store(cells, (0, first + at, 0), odds * load(tries, (0, at, 0)) / (theta + size * odds))
    return True


def rebuild(state: Rebuild, as_rates: int) -> None:
    """Fill `out` with the rates, or else with the predictor. Short loops keep the processor busier."""
    keep_small()
    own, cells, (shapes, columns), diseases = (
        state.own,
        state.cells,
        state.shapes.shape,
        state.slopes.shape[2],
    )
    for group in range(len(state.theta)):
        in_runs = state.family == NEGATIVE_BINOMIAL and all_less(
            _SMALLEST_THETA, load(state.theta, (group, 0))
        )
        for area in range(len(state.keys)):
            seed_stream(state.stream, state.seed, state.keys[area], state.first_group + group)
            for number in range(WIDTH):
                for shape in range(shapes):
                    own[0, shape, number] = state.effects[group * WIDTH + number, area, shape]
            sum_slabs(cells, 0, state.shapes, 0, own, 0, shapes, 0, 0, columns)
            for column in range(columns):
                eta = load(state.whole_map, (group, column, 0)) + load(cells, (0, column, 0))
                for number in range(state.slopes.shape[1]):
                    slope = load(state.slopes, (group, number, column % diseases, 0))
                    eta = eta + state.covariates[area, column, number] * slope
                store(cells, (0, column, 0), _odds(eta) if as_rates else eta)
            for first in range(0, columns * as_rates, RUN):
                count = min(RUN, columns - first)
                if not (in_runs and _first_tries(state, group, area, first, count)):
                    for column in range(first, first + count):
                        rate = _rate(state, group, area, column, load(cells, (0, column, 0)))
                        store(cells, (0, column, 0), rate)
            for column in range(columns):
                store_single(state.out, (area, column, group * WIDTH), load(cells, (0, column, 0)))
