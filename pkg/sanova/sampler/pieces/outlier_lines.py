"""The line along which one area's outlier grows: its run of columns rises, and the area's fields give way.

Where the data are strong they pin the sum of an outlier and the fields, so neither could move alone. The
fields give up what they would absorb in a typical area of that size, which is known along a few *axes* from
the warm-up. The spatial and the unstructured field of one shape are a *pair*, and share its part of that as
their variances now stand. A line depends on no field and no outlier, so moves along it are exact.
"""

from typing import NamedTuple

import numpy as np

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, item, lane, load, splat, store, total
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.cells import Cells, weigh
from sanova.sampler.pieces.fields import Fields
from sanova.sampler.pieces.graph import ROUGH, VALUES

# The slice of `Lines.order` that it covers, and its kind. `information` is that of a typical area, and `rest`
# the share of it that no field can stand in for.
RUN = record("first last kind", "chance information rest")
# Its first field, and the classes that that moves. `usual` is its variance at the tuning. In the area that is
# being visited it takes a `share` of its step.
PAIR = record("field margin low high", "usual share")
# One field in the area that is being visited: its part of its pair's step, and its log prior's slope and
# curvature.
FOLLOWER = record("component pair", "share slope stiffness step")


class Lines(NamedTuple):
    """Rows by pair, run or class are padded to whole blocks."""

    fields: Fields
    cells: Cells
    classes: Integers  # (margin, column)
    multiplier: Floats  # (margin, column)
    order: Integers
    runs: Records
    pairs: Records
    followers: Records
    sizes: Floats  # by site: its information over a typical area's
    strengths: Floats  # by axis: a typical area's information over the prior's
    loads: Floats  # (axis, pair)
    overlaps: Floats  # (axis, run)
    moved: Floats  # (field, part): what `ROUGH` has yet to learn of the parts' sums
    # Scratch space.
    by_pair: Floats
    by_class: Floats  # (margin, class)
    rise: Floats  # by column: what the outliers add
    shift: Floats  # by column: that, less what the fields give up
    gives: Floats  # by pair: what it gives up


@inlined
def _clear(values: Floats) -> None:
    keep_small()
    for place in range(0, values.size, WIDTH):
        store(values, (0, place), splat(0.0))


@kernel
def begin(lines: Lines, site: int) -> None:
    """Start a visit to an area, at the point where it stands."""
    keep_small()
    fields, graph, part = lines.fields, lines.fields.graph, lines.fields.graph.part[site // WIDTH]
    pool, variances = graph.pool[part] * graph.mass[site], lines.by_pair
    diagonal = graph.diagonal[site] + pool * graph.mass[site]
    for pair in range(len(variances)):
        variances[pair] = 0.0
    for field in range(len(lines.followers)):
        own = lines.followers[field]
        tau = fields.priors.tau[own.component]
        if fields.mix[own.component]:
            own.stiffness = tau * diagonal
            own.slope = -tau * (item(fields.rows, (ROUGH, field, site)) + pool * lines.moved[field, part])
        else:
            own.stiffness = tau * item(fields.firmness, (fields.components[own.component].sized, site))
            own.slope = -own.stiffness * item(fields.rows, (VALUES, field, site))
        own.share, own.step = 1 / own.stiffness, 0.0
        variances[own.pair] += own.share
    for pair in range(len(lines.pairs)):
        # A pair that has shrunk since the tuning gives up less, so that it blocks no move.
        precision = 1 / max(variances[pair], lines.pairs[pair].usual / 2)
        lines.pairs[pair].share, variances[pair] = variances[pair] * precision, precision
    for field in range(len(lines.followers)):
        lines.followers[field].share *= variances[lines.followers[field].pair]
    for pair in range(len(lines.gives)):
        lines.gives[pair] = 0.0
    for column in range(len(lines.rise)):
        lines.rise[column] = lines.shift[column] = 0.0


@inlined
def yielding(lines: Lines, site: int, axis: int) -> float:
    """The share of a rise along an axis that the fields absorb."""
    strength = lines.sizes[site] * lines.strengths[axis]
    return strength / (1 + strength)


@kernel
def advance(lines: Lines, site: int, run: int, effect: float) -> None:
    """Go along a run's line, on top of the steps so far."""
    keep_small()
    fields, by_class = lines.fields, lines.by_class
    for place in range(lines.runs[run].first, lines.runs[run].last):
        lines.rise[lines.order[place]] += effect
    for axis in range(len(lines.strengths)):
        step = effect * yielding(lines, site, axis) * lines.overlaps[axis, run]
        for pair in range(0, len(lines.gives), WIDTH):
            store(lines.gives, (pair,), load(lines.gives, (pair,)) + step * load(lines.loads, (axis, pair)))
    _clear(by_class)
    for field in range(len(lines.followers)):
        own = lines.followers[field]
        own.step = -own.share * lines.gives[own.pair]
    for pair in range(len(lines.pairs)):
        term = lines.pairs[pair]
        step = -term.share * lines.gives[pair]
        for place in range(term.low, term.high, WIDTH):
            cell = (term.margin, place)
            store(by_class, cell, load(by_class, cell) + step * load(fields.weights, (term.field, place)))
    for column in range(lines.classes.shape[1]):
        shift = lines.rise[column]
        for margin in range(len(by_class)):
            place = item(lines.classes, (margin, column))
            shift += item(lines.multiplier, (margin, column)) * item(by_class, (margin, place))
        lines.shift[column] = shift


@kernel
def prior_along(lines: Lines) -> tuple[float, float]:
    """The slope and curvature of the fields' log prior along the steps so far."""
    keep_small()
    slope, curvature = 0.0, 0.0
    for field in range(len(lines.followers)):
        own = lines.followers[field]
        slope, curvature = slope + own.step * own.slope, curvature + own.step * own.step * own.stiffness
    return slope, curvature


@kernel
def subtract_fields(lines: Lines, site: int, scores: Floats, slopes: Floats) -> None:
    """Turn the runs' sums of the cells' `scores`, in `slopes`, into the log posterior's slopes."""
    keep_small()
    fields, by_class, by_pair = lines.fields, lines.by_class, lines.by_pair
    _clear(by_class)
    for column in range(lines.classes.shape[1]):
        for margin in range(len(by_class)):
            own_class = np.uint64(item(lines.classes, (margin, column)))
            by_class[np.uint64(margin), own_class] += item(lines.multiplier, (margin, column)) * item(
                scores, (column,)
            )
    for pair in range(len(lines.pairs)):
        term, sums = lines.pairs[pair], splat(0.0)
        for place in range(term.low, term.high, WIDTH):
            sums = sums + load(by_class, (term.margin, place)) * load(fields.weights, (term.field, place))
        by_pair[pair] = term.share * total(sums)
    for field in range(len(lines.followers)):
        own = lines.followers[field]
        by_pair[own.pair] += own.share * (own.slope - own.stiffness * own.step)
    for axis in range(len(lines.strengths)):
        sums = splat(0.0)
        for pair in range(0, len(by_pair), WIDTH):
            sums = sums + load(by_pair, (pair,)) * load(lines.loads, (axis, pair))
        pull = total(sums) * yielding(lines, site, axis)
        for run in range(0, len(slopes), WIDTH):
            store(slopes, (run,), load(slopes, (run,)) - pull * load(lines.overlaps, (axis, run)))


@kernel
def gain_at(lines: Lines, site: int, scale: float) -> float:
    """What the log likelihood would gain by `scale` times the steps so far."""
    keep_small()
    cells, (block, number) = lines.cells, divmod(site, WIDTH)
    for column in range(lines.classes.shape[1]):
        cell = load(cells.predictor, (block, column, 0))
        store(cells.counts.predictor, (column, 0), cell + scale * item(lines.shift, (column,)))
    return lane(weigh(cells, block), number) - cells.likelihood[site]


@kernel
def settle(lines: Lines, site: int, scale: float, gain: float) -> None:
    """Take `scale` times the steps so far."""
    keep_small()
    graph, rows, (block, number) = lines.fields.graph, lines.fields.rows, divmod(site, WIDTH)
    lines.cells.likelihood[site] += gain
    for column in range(lines.classes.shape[1]):
        lines.cells.predictor[block, column, number] += scale * lines.shift[column]
    for field in range(len(lines.followers)):
        step = scale * lines.followers[field].step
        rows[VALUES, field, site] += step
        rows[ROUGH, field, site] += graph.diagonal[site] * step
        lines.moved[field, graph.part[block]] += graph.mass[site] * step
        for slot in range(graph.first_slot[block], graph.first_slot[block + 1]):
            link = graph.link[site] * graph.strengths[slot, number]
            rows[ROUGH, field, graph.neighbours[slot, number]] -= link * step
