"""Rebuild cells from the draws of the terms, eight draws at a time.

The sampler integrates each cell's own variation out. Given the rest it has a gamma or beta posterior, which
is drawn here, from a stream that depends only on the seed, the area and the eight draws.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp, uniforms
from sanova.mcmc.native.lanes import WIDTH, Lanes, if_less, item, lane, load, splat, store
from sanova.mcmc.variates import Stream, gammas, seed_stream
from sanova.sampler.arrays import NONE, Floats, Integers, Records
from sanova.sampler.pieces.fields import sum_slabs
from sanova.sampler.pieces.likelihoods import NARROW, next_ratio, range_ratio, walk_range
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL

# Beyond this a rate would leave the range of single precision.
_LARGEST_PREDICTOR = 80.0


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
    out: NDArray[np.float32]  # (draw, area, column)
    # Scratch space.
    stream: Stream
    own: Floats  # (1, shape, lane)
    cells: Floats  # (1, column, lane)
    counts: Floats  # by lane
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
            for column in range(columns * as_rates):
                store(cells, (0, column, 0), _rate(state, group, area, column, load(cells, (0, column, 0))))
            for number in range(WIDTH):
                for column in range(columns):
                    state.out[group * WIDTH + number, area, column] = item(cells, (0, column, number))
