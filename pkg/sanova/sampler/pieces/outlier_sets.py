"""Draw an area's whole set of outliers afresh, with their effects and the area's fields integrated out.

Two large outliers may all but cancel, and then no jump can remove or replace either. Under the area's own
quadratic the integrals are exact, so Gibbs steps pass freely from set to set. The effects are then drawn, the
fields keep their distance from their conditional mean, and one test of the likelihood accepts it all.

A *feature* is a vector over the columns: a pair's weights, or how often each column occurs before a *mark* in
the outliers' order. A run is the difference of two marks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp, sqrt
from sanova.mcmc.native.lanes import WIDTH, Lanes, gather, item, larger, largest, load, splat, store, total
from sanova.mcmc.variates import normal, uniform
from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.pieces.outlier_lines import (
    begin,
    finish,
    gain_at,
    give_way,
    quadratic_along,
    raise_run,
    settle,
)
from sanova.sampler.pieces.outliers import ABSURD_EFFECT, EFFECT, RUN, Outliers, count_held, pick_run
from sanova.sampler.pieces.priors import FIXED

# The rows of `Sets.by_run`. The fields are integrated out, and for what is LEFT some outliers too.
SLOPE, CURVATURE, SLOPE_LEFT, CURVATURE_LEFT, PRECISION, RATE, WEIGHT = BY_RUN = range(7)
# The rows of `Sets.by_slot`.
PIVOT, SIZE = BY_SLOT = range(2)
# The rows of `Sets.sums`.
SCORE, INFORMATION, CROSS = SUMS = range(3)
_STEPS, _BIRTH_CHANCE = 12, 1 / 3


class Sets(NamedTuple):
    """Rows are padded to whole blocks."""

    outliers: Outliers
    chances: Floats  # (site, 3): of a visit, if the area has no outlier, one, or more
    features: Floats  # (column, feature): the pairs, and from `first_mark` on the marks
    first_mark: int
    firsts: NDArray[np.int32]  # (block of runs, lane): the feature at which each starts
    lasts: NDArray[np.int32]
    # Scratch space.
    curvature: Floats  # by column
    by_class: Floats  # (class, feature)
    factor: Floats  # (pair, feature): Cholesky's for the pairs, with the forward solution for each mark
    sums: Floats
    by_run: Floats
    chosen: Integers  # by slot: its run
    by_slot: Floats
    crosses: Floats  # (slot, run): the curvature that they share
    reduced: Floats  # (slot, run): Cholesky's factor of those


@inlined
def _add(target: Floats, row: int, factor: float, source: Floats, other: int, first: int) -> None:
    """Add a multiple of one row to another, from the block that holds the place `first`."""
    keep_small()
    for place in range(first // WIDTH * WIDTH, target.shape[1], WIDTH):
        store(target, (row, place), load(target, (row, place)) + factor * load(source, (other, place)))


@inlined
def _scale(target: Floats, row: int, factor: float, source: Floats, other: int) -> None:
    """Make one row a multiple of another."""
    keep_small()
    for place in range(0, target.shape[1], WIDTH):
        store(target, (row, place), factor * load(source, (other, place)) if factor else splat(0.0))


@inlined
def _of_runs(state: Sets, rows: Floats, row: int, number: int) -> Lanes:
    """Eight runs' values, from a row by feature."""
    block = number // WIDTH
    return gather(rows, (row, 0), state.lasts, block) - gather(rows, (row, 0), state.firsts, block)


@inlined
def _of_run(state: Sets, pair: int, run: int) -> float:
    return state.factor[pair, item(state.lasts, (0, run))] - state.factor[pair, item(state.firsts, (0, run))]


@kernel
def _follow_loadings(state: Sets) -> None:
    keep_small()
    lines = state.outliers.lines
    for pair in range(len(lines.pairs)):
        own = lines.pairs[pair]
        if lines.fields.priors.precisions[lines.followers[own.field].component].covariance != FIXED:
            for column in range(lines.columns):
                weight = lines.fields.weights[own.field, lines.classes[own.margin, column]]
                state.features[column, pair] = weight * lines.multiplier[own.margin, column]


@kernel
def _sum_features(state: Sets, site: int) -> None:
    """The slopes and curvatures of the log posterior, where the area would be without its outliers."""
    keep_small()
    lines, factor, sums, (block, number) = state.outliers.lines, state.factor, state.sums, divmod(site, WIDTH)
    _scale(sums, SCORE, 0.0, sums, SCORE)
    _scale(sums, INFORMATION, 0.0, sums, INFORMATION)
    for column in range(lines.columns):
        cell = (block, column, number)
        curvature = state.curvature[column] = item(lines.cells.curvature, cell)
        bare = item(lines.cells.predictor, cell) + lines.rise[column]
        _add(sums, SCORE, item(lines.cells.linear, cell) - curvature * bare, state.features, column, 0)
        _add(sums, INFORMATION, curvature, state.features, column, state.first_mark)
    for pair in range(len(lines.pairs)):
        own = lines.pairs[pair]
        if not pair or own.margin != lines.pairs[pair - 1].margin:
            for place in range(len(state.by_class)):
                _scale(state.by_class, place, 0.0, state.by_class, place)
            for column in range(lines.columns):
                weight = lines.multiplier[own.margin, column] * state.curvature[column]
                _add(state.by_class, lines.classes[own.margin, column], weight, state.features, column, pair)
        _scale(factor, pair, 0.0, factor, pair)
        for place in range(own.low, own.high):
            _add(factor, pair, lines.fields.weights[own.field, place], state.by_class, place, pair)
    for field in range(len(lines.followers)):
        follower = lines.followers[field]
        share = follower.share / lines.pairs[follower.pair].share
        factor[follower.pair, follower.pair] += share * share * follower.stiffness
        sums[SCORE, follower.pair] += share * follower.slope


@kernel
def _integrate_fields(state: Sets) -> None:
    keep_small()
    outliers, factor, sums, own = state.outliers, state.factor, state.sums, state.by_run
    for pair in range(len(factor)):
        shrink = 1 / math.sqrt(factor[pair, pair])
        _scale(factor, pair, shrink, factor, pair)
        _add(sums, SCORE, -shrink * sums[SCORE, pair], factor, pair, pair)
        for later in range(pair + 1, len(factor)):
            _add(factor, later, -factor[pair, later], factor, pair, later)
    for number in range(0, own.shape[1], WIDTH):
        curvature = _of_runs(state, sums, INFORMATION, number)
        for pair in range(len(factor)):
            absorbed = _of_runs(state, factor, pair, number)
            curvature = curvature - absorbed * absorbed
        store(own, (SLOPE, number), _of_runs(state, sums, SCORE, number))
        store(own, (CURVATURE, number), curvature)
    for number in range(len(outliers.lines.runs)):
        run = outliers.lines.runs[number]
        own[PRECISION, number] = outliers.lines.fields.priors.tau[outliers.first_tau + run.kind]
        own[RATE, number] = outliers.rates[run.kind] * run.chance


@kernel
def _choose(state: Sets, slot: int, run: int) -> None:
    keep_small()
    lines, sums, state.chosen[slot] = state.outliers.lines, state.sums, run
    _scale(sums, CROSS, 0.0, sums, CROSS)
    for place in range(lines.runs[run].first, lines.runs[run].last):
        column = lines.order[place]
        _add(sums, CROSS, state.curvature[column], state.features, column, state.first_mark)
    for pair in range(len(state.factor)):
        _add(sums, CROSS, -_of_run(state, pair, run), state.factor, pair, state.first_mark)
    for number in range(0, state.crosses.shape[1], WIDTH):
        store(state.crosses, (slot, number), _of_runs(state, sums, CROSS, number))


@kernel
def _integrate_outliers(state: Sets, count: int) -> None:
    """Those of the first slots. Their sizes are left as the forward solution."""
    keep_small()
    own, reduced = state.by_run, state.reduced
    _scale(own, SLOPE_LEFT, 1.0, own, SLOPE)
    _scale(own, CURVATURE_LEFT, 1.0, own, CURVATURE)
    for slot in range(count):
        run = state.chosen[slot]
        pivot = state.by_slot[PIVOT, slot] = math.sqrt(own[CURVATURE_LEFT, run] + own[PRECISION, run])
        size = state.by_slot[SIZE, slot] = own[SLOPE_LEFT, run] / pivot
        _scale(reduced, slot, 1 / pivot, state.crosses, slot)
        for earlier in range(slot):
            _add(reduced, slot, -reduced[earlier, run] / pivot, reduced, earlier, 0)
        _add(own, SLOPE_LEFT, -size, reduced, slot, 0)
        for number in range(0, own.shape[1], WIDTH):
            shared = load(reduced, (slot, number))
            store(own, (CURVATURE_LEFT, number), load(own, (CURVATURE_LEFT, number)) - shared * shared)


@inlined
def _birth_chance(state: Sets, count: int) -> float:
    return 0.0 if count == len(state.chosen) else _BIRTH_CHANCE if count else 1.0


@kernel
def _draw_run(state: Sets, site: int, others: int) -> int:
    """A run beside so many others, or NONE. A set weighs the more, the likelier it is to be visited."""
    keep_small()
    _integrate_outliers(state, others)
    own, highest, sums = state.by_run, splat(0.0), splat(0.0)
    for number in range(0, own.shape[1], WIDTH):
        variance = 1.0 / (load(own, (CURVATURE_LEFT, number)) + load(own, (PRECISION, number)))
        height = 0.5 * load(own, (SLOPE_LEFT, number)) * load(own, (SLOPE_LEFT, number)) * variance
        highest = larger(highest, height)
        store(own, (CURVATURE_LEFT, number), variance)
        store(own, (WEIGHT, number), height)
    top = largest(highest)
    for number in range(0, own.shape[1], WIDTH):
        narrowing = sqrt(load(own, (PRECISION, number)) * load(own, (CURVATURE_LEFT, number)))
        weight = load(own, (RATE, number)) * narrowing * exp(load(own, (WEIGHT, number)) - top)
        store(own, (WEIGHT, number), weight)
        sums = sums + weight
    more = state.chances[site, min(others + 1, 2)] * (1 - _birth_chance(state, others + 1)) / (others + 1)
    stay = state.chances[site, min(others, 2)] * _birth_chance(state, others) * math.exp(-top) / more
    return pick_run(state.outliers.lines, own[WEIGHT], total(sums), stay)


@kernel
def _step(state: Sets, site: int, count: int) -> int:
    """Take one outlier away, or none, and draw one or none. Gives how many there then are."""
    keep_small()
    stream, chosen, crosses = state.outliers.lines.fields.priors.stream, state.chosen, state.crosses
    removing = uniform(stream) >= _birth_chance(state, count)
    if removing:
        slot, count = int(uniform(stream) * count), count - 1
        chosen[slot], chosen[count] = chosen[count], chosen[slot]
        for number in range(0, crosses.shape[1], WIDTH):
            kept = load(crosses, (slot, number))
            store(crosses, (slot, number), load(crosses, (count, number)))
            store(crosses, (count, number), kept)
    run = _draw_run(state, site, count)
    if run != NONE and not (removing and run == chosen[count]):
        _choose(state, count, run)
    return count + (run != NONE)


@kernel
def _shift(state: Sets, run: int, effect: float) -> None:
    keep_small()
    for pair in range(len(state.factor)):
        state.outliers.lines.gives[pair] += effect * _of_run(state, pair, run)


@kernel
def _visit(state: Sets, site: int, count: int) -> None:
    keep_small()
    lines, held, sizes, factor = state.outliers.lines, state.outliers.held, state.by_slot, state.factor
    stream = lines.fields.priors.stream
    begin(lines, site)
    for slot in range(count):
        raise_run(lines, int(held[RUN, site, slot]), -held[EFFECT, site, slot])
    _sum_features(state, site)
    _integrate_fields(state)
    for slot in range(count):
        _choose(state, slot, int(held[RUN, site, slot]))
        _shift(state, state.chosen[slot], -held[EFFECT, site, slot])
    before = count
    for _ in range(_STEPS):
        count = _step(state, site, count)
    if not count and not before:
        return
    _integrate_outliers(state, count)
    for slot in range(count - 1, -1, -1):
        sizes[SIZE, slot] += normal(stream)
        for later in range(slot + 1, count):
            sizes[SIZE, slot] -= state.reduced[slot, state.chosen[later]] * sizes[SIZE, later]
        sizes[SIZE, slot] /= sizes[PIVOT, slot]
        if not abs(sizes[SIZE, slot]) < ABSURD_EFFECT:
            return
        raise_run(lines, state.chosen[slot], sizes[SIZE, slot])
        _shift(state, state.chosen[slot], sizes[SIZE, slot])
    for pair in range(len(factor) - 1, -1, -1):
        step = lines.gives[pair] / factor[pair, pair]
        lines.gives[pair] = step / lines.pairs[pair].share
        for earlier in range(pair):
            lines.gives[earlier] -= factor[earlier, pair] * step
    give_way(lines)
    (rise, bend), gain = quadratic_along(lines, site), gain_at(lines, site, 1.0)
    if math.log(uniform(stream)) < gain - (rise - bend / 2):
        settle(lines, site, 1.0, gain)
        for slot in range(held.shape[2]):
            held[RUN, site, slot] = state.chosen[slot] if slot < count else NONE
            held[EFFECT, site, slot] = sizes[SIZE, slot] if slot < count else 0.0


def redraw_sets(state: Sets, _: int) -> None:
    keep_small()
    lines, begun = state.outliers.lines, False
    for site in state.outliers.sites:
        count = count_held(state.outliers, site)
        chance = state.chances[site, min(count, 2)]
        if chance and uniform(lines.fields.priors.stream) < chance:
            if not begun:
                _follow_loadings(state)
            begun = True
            _visit(state, site, count)
    if begun:
        finish(lines)
