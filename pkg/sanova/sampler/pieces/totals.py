"""Hidden counts whose total is published. They are held as counts, and cases move between pairs of them.

Each cell in turn is paired with another at random, and a Metropolis step moves a few cases one way or the
other. The total and the bounds always hold. Each cell's quadratic tilts with its count, to stay close.
"""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import Stream, uniform
from sanova.sampler.arrays import Floats, Records, record
from sanova.sampler.pieces.cells import Cells, gain_in_place, keep_pending
from sanova.sampler.pieces.likelihoods import next_ratio

# `place` is flat in the cells' arrays. Its total has the cells from `first` to `last`.
HIDDEN_CELL = record("place first last", "low high")
_NUDGE = 1e-3


class Totals(NamedTuple):
    cells: Cells
    stream: Stream
    hidden: Records
    counts: Floats  # by hidden cell; the cells' own arrays hold a copy
    constant_counts: Floats  # and so does the negative binomial's constant, if there is one
    tilts: Floats  # by hidden cell: what a case adds to the slope of its quadratic


@kernel
def _ratio(cells: Cells, place: int, count: float, moved: int) -> float:
    """P(count + moved) / P(count)."""
    keep_small()
    counts, odds, ratio = cells.counts, math.exp(cells.predictor[0, 0, place]), 1.0
    for step in range(moved):
        ratio *= next_ratio(counts.family, count + step, odds, counts.size[0, 0, place], counts.theta[0])
    return ratio


@kernel
def _add_cases(totals: Totals, index: int, cases: float) -> None:
    keep_small()
    cells, place = totals.cells, totals.hidden[index].place
    totals.counts[index] += cases
    cells.counts.low[0, 0, place] = cells.counts.high[0, 0, place] = totals.counts[index]
    cells.linear[0, 0, place] += cases * totals.tilts[index]
    if len(totals.constant_counts):
        totals.constant_counts[index] = totals.counts[index]


def fit_tilts(totals: Totals, _: int) -> None:
    """The slope of log P(count + 1) / P(count): 1 for Poisson counts, and less the more they vary."""
    keep_small()
    cells, counts = totals.cells, totals.cells.counts
    for index in range(len(totals.hidden)):
        place = totals.hidden[index].place
        count = min(totals.counts[index], totals.hidden[index].high - 1)
        odds, size = math.exp(cells.predictor[0, 0, place]), counts.size[0, 0, place]
        before = next_ratio(counts.family, count, odds, size, counts.theta[0])
        after = next_ratio(counts.family, count, odds * math.exp(_NUDGE), size, counts.theta[0])
        totals.tilts[index] = math.log(after / before) / _NUDGE if before > 0 else 1.0


def share_totals(totals: Totals, _: int) -> None:
    keep_small()
    stream, hidden, counts = totals.stream, totals.hidden, totals.counts
    for index in range(len(hidden)):
        own = hidden[index]
        other = own.first + int(uniform(stream) * (own.last - own.first - 1))
        other += other >= index
        taker, giver = (index, other) if uniform(stream) < 0.5 else (other, index)
        # The pair's sum is the same after the step, so the step's size may depend on it.
        moved = 1 + int(uniform(stream) * math.sqrt(counts[taker] + counts[giver]) * 0.7)
        if counts[taker] + moved <= hidden[taker].high and counts[giver] - moved >= hidden[giver].low:
            gained = _ratio(totals.cells, hidden[taker].place, counts[taker], moved)
            if (
                uniform(stream) * _ratio(totals.cells, hidden[giver].place, counts[giver] - moved, moved)
                < gained
            ):
                _add_cases(totals, taker, moved)
                _add_cases(totals, giver, -moved)
    totals.cells.version[0] += 1
    gain_in_place(totals.cells)
    keep_pending(totals.cells)
