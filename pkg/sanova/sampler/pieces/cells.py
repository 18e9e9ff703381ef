"""The linear predictor of every cell, and the quadratic that stands in for its log likelihood.

Updates propose from the posterior that the quadratic would give, by a kernel that is reversible for that,
and then accept on how much more the likelihood gained than the quadratic. So the chain is exact whatever
the quadratic, and quick when it is close.
"""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import call, inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import sqrt
from sanova.mcmc.native.lanes import WIDTH, Lanes, if_less, load, splat, store, total
from sanova.mcmc.variates import Stream, uniform
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.pieces.likelihoods import Counts
from sanova.sampler.problem import NORMAL

# Deep inside a wide range the likelihood is flat, and a free level needs some curvature.
_LEAST_CURVATURE = 0.5


class Cells(NamedTuple):
    """Arrays are (block, column, lane). The log likelihood is near linear × η - curvature × η² / 2."""

    counts: Counts
    weighers: Integers  # the addresses of the family's functions, in order
    filled: int  # how many blocks hold areas; a spare one may follow
    seen: Integers  # by block: whether any of its cells has data
    predictor: Floats
    linear: Floats
    curvature: Floats
    likelihood: Floats  # by site, summed over the columns
    pending: Floats  # by site, after a proposal
    version: Integers  # one number, which rises whenever the quadratic changes
    leniency: Floats  # one number: infinite while a chain looks for the posterior, and then 0


@inlined
def weigh(cells: Cells, block: int) -> Lanes:
    """The log likelihood of a block's sites at `counts.predictor`."""
    keep_small()
    value, even, odd = cells.counts.value, splat(0.0), splat(0.0)
    if not cells.seen[block]:
        return even
    for index in range(len(cells.weighers)):
        call(cells.weighers[index], cells.counts, block)
    for column in range(1, len(value), 2):
        even, odd = even + load(value, (column - 1, 0)), odd + load(value, (column, 0))
    return even + odd + load(value, (len(value) - 1, 0)) if len(value) % 2 else even + odd


@inlined
def score(cells: Cells, block: int, column: int) -> Lanes:
    """The slope of the quadratic."""
    cell = (block, column, 0)
    return load(cells.linear, cell) - load(cells.curvature, cell) * load(cells.predictor, cell)


@inlined
def weigh_pending(cells: Cells, block: int) -> Lanes:
    """What a block would gain at `counts.predictor`."""
    value = weigh(cells, block)
    store(cells.pending, (block * WIDTH,), value)
    return value - load(cells.likelihood, (block * WIDTH,))


@kernel
def keep_pending(cells: Cells) -> None:
    keep_small()
    for site in range(0, len(cells.pending), WIDTH):
        store(cells.likelihood, (site,), load(cells.pending, (site,)))


@kernel
def passes(cells: Cells, stream: Stream, surplus: float) -> bool:
    """Metropolis's test of what the likelihood gained beyond its quadratic."""
    return math.log(uniform(stream)) < surplus + cells.leniency[0]


@kernel
def gain_in_place(cells: Cells) -> float:
    """Weigh the predictor as it stands, after a change to the counts or to θ."""
    keep_small()
    gain, trial = splat(0.0), cells.counts.predictor
    for block in range(cells.filled):
        for column in range(len(trial)):
            store(trial, (column, 0), load(cells.predictor, (block, column, 0)))
        gain = gain + weigh_pending(cells, block)
    return total(gain)


class Moments(NamedTuple):
    """What the warm-up learns from: sums of each cell's predictor, and the last values of the parameters."""

    cells: Cells
    sums: Floats
    squares: Floats
    seen: Integers  # one number: how many sweeps
    parameters: Floats
    history: Floats  # (slot, parameter), a ring


def remember(moments: Moments, _: int) -> None:
    keep_small()
    predictor = moments.cells.predictor
    for place in range(0, predictor.size, WIDTH):
        cell = (0, 0, place)
        eta = load(predictor, cell)
        store(moments.sums, cell, load(moments.sums, cell) + eta)
        store(moments.squares, cell, load(moments.squares, cell) + eta * eta)
    for index in range(len(moments.parameters)):
        moments.history[moments.seen[0] % len(moments.history), index] = moments.parameters[index]
    moments.seen[0] += 1


def fit_quadratic(moments: Moments, _: int) -> None:
    """Match the log likelihood at the three Gauss-Hermite points of each cell, and clear the moments."""
    keep_small()
    cells, share = moments.cells, 1 / moments.seen[0]
    trial, value = cells.counts.predictor, cells.counts.value
    for block in range(cells.filled):
        if not cells.seen[block]:
            continue
        for point in range(-1, 2):
            for column in range(len(trial)):
                mean, reach = _points(moments, block, column, share)
                store(trial, (column, 0), mean + point * reach)
            weigh(cells, block)
            for column in range(len(trial)):
                cell, height = (block, column, 0), load(value, (column, 0))
                rise, bend = point * height, (2.0 - 3.0 * point * point) * height
                if point > -1:
                    rise, bend = rise + load(cells.linear, cell), bend + load(cells.curvature, cell)
                if point == 1:
                    mean, reach = _points(moments, block, column, share)
                    bend = if_less(0.0, bend, bend / (reach * reach), 0.0)
                    rise = rise / (2.0 * reach) + bend * mean
                store(cells.linear, cell, rise)
                store(cells.curvature, cell, bend)
        for index in range(cells.counts.first_wide[block], cells.counts.first_wide[block + 1]):
            place = (block, 0, cells.counts.wide[index].place)
            lacking = max(0.0, _LEAST_CURVATURE - cells.curvature[place])
            cells.curvature[place] += lacking
            cells.linear[place] += lacking * share * moments.sums[place]
    for first in range(0, moments.sums.size, WIDTH):
        store(moments.sums, (0, 0, first), splat(0.0))
        store(moments.squares, (0, 0, first), splat(0.0))
    moments.seen[0] = 0
    cells.version[0] += 1
    gain_in_place(cells)
    keep_pending(cells)


@kernel
def _points(moments: Moments, block: int, column: int, share: float) -> tuple[Lanes, Lanes]:
    keep_small()
    mean = share * load(moments.sums, (block, column, 0))
    variance = share * load(moments.squares, (block, column, 0)) - mean * mean
    if moments.cells.counts.family == NORMAL:
        # The quadratic is exact, and the measurements may be in any units.
        return mean, splat(1 / math.sqrt(moments.cells.counts.theta[0]))
    return mean, sqrt(3.0 * if_less(variance, 1e-4, 1e-4, if_less(variance, 2.0, variance, 2.0)))
