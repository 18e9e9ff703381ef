"""The line along which one area's outlier grows: its run of columns rises, and the area's fields give way.

Where the data are strong they pin the sum of an outlier and the fields, so neither could move alone. The
fields give up what they would absorb in an area of that size and with those neighbours, which is known along
a few *axes* from the warm-up. The spatial and the unstructured field of one shape are a *pair*, and share its
part of that as their variances now stand. A line depends on no field and no outlier, so moves along it are
exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, gather, item, lane, load, splat, store, total
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.cells import Cells, weigh
from sanova.sampler.pieces.fields import Fields
from sanova.sampler.pieces.graph import ROUGH, VALUES, shift_parts

# A run's slice of `Lines.order`, and its kind. `information` is that of a typical area, and `rest`
# the share of it that no field can stand in for.
SLICE = record("first last kind", "chance information rest")
# Its first field, and the classes that that moves. `usual` is its variance at the tuning. In the area that is
# being visited it takes a `share` of its step.
PAIR = record("field margin low high", "usual share")
# One field in the area that is being visited: its part of its pair's step, and its log prior's slope and
# curvature.
FOLLOWER = record("component pair", "share slope stiffness step")


class Lines(NamedTuple):
    """Rows by pair, run, class or column are padded to whole blocks."""

    fields: Fields
    cells: Cells
    columns: int
    classes: NDArray[np.int32]  # (margin, column)
    multiplier: Floats  # (margin, column)
    order: Integers
    runs: Records
    pairs: Records
    followers: Records
    sizes: Floats  # by site: its information over a typical area's
    strengths: Floats  # by axis: a typical area's information over the prior's
    loads: Floats  # (axis, pair)
    makeup: Floats  # (axis, pair): its share of the axis's prior precision
    overlaps: Floats  # (axis, run)
    moved: Floats  # (field, part): what `ROUGH` has yet to learn of the parts' sums
    # Scratch space.
    yields: Floats  # by axis: the share of a rise along it that the fields absorb
    by_pair: Floats
    by_class: Floats  # (margin, class)
    rise: Floats  # by column: what the outliers add
    shift: Floats  # by column: that, less what the fields give up
    gives: Floats  # by pair: what it gives up


@inlined
def _clear(values: Floats) -> None:
    keep_small()
    for place in range(0, len(values), WIDTH):
        store(values, (place,), splat(0.0))


@kernel
def begin(lines: Lines, site: int) -> None:
    """Start a visit to an area, at the point where it stands."""
    keep_small()
    fields, graph, part = lines.fields, lines.fields.graph, lines.fields.graph.part[site // WIDTH]
    pool, variances = graph.pool[part] * graph.mass[site], lines.by_pair
    diagonal = graph.diagonal[site] + pool * graph.mass[site]
    _clear(variances)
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
    for pair in range(len(lines.pairs)):
        # What a step of the pair costs here, over its usual cost. On an island that is far less.
        variances[pair] *= lines.pairs[pair].share * lines.pairs[pair].usual
    for axis in range(len(lines.strengths)):
        strength, cost = lines.sizes[site] * lines.strengths[axis], splat(0.0)
        for pair in range(0, len(variances), WIDTH):
            cost = cost + load(variances, (pair,)) * load(lines.makeup, (axis, pair))
        lines.yields[axis] = strength / (total(cost) + strength)
    _clear(lines.gives)
    _clear(lines.rise)
    _clear(lines.shift)


@kernel
def raise_run(lines: Lines, run: int, effect: float) -> None:
    keep_small()
    for place in range(lines.runs[run].first, lines.runs[run].last):
        lines.rise[lines.order[place]] += effect


@kernel
def advance(lines: Lines, run: int, effect: float) -> None:
    """Go along a run's line, on top of the steps so far."""
    keep_small()
    raise_run(lines, run, effect)
    for axis in range(len(lines.strengths)):
        step = effect * lines.yields[axis] * lines.overlaps[axis, run]
        for pair in range(0, len(lines.gives), WIDTH):
            store(lines.gives, (pair,), load(lines.gives, (pair,)) + step * load(lines.loads, (axis, pair)))
    give_way(lines)


@kernel
def give_way(lines: Lines) -> None:
    """From the outliers' `rise` and what the pairs `give`, find the fields' steps and the columns' shifts."""
    keep_small()
    fields, by_class = lines.fields, lines.by_class
    for margin in range(len(by_class)):
        _clear(by_class[margin])
    for field in range(len(lines.followers)):
        own = lines.followers[field]
        own.step = -own.share * lines.gives[own.pair]
    for pair in range(len(lines.pairs)):
        term = lines.pairs[pair]
        step = -term.share * lines.gives[pair]
        for place in range(term.low, term.high, WIDTH):
            cell = (term.margin, place)
            store(by_class, cell, load(by_class, cell) + step * load(fields.weights, (term.field, place)))
    for column in range(0, len(lines.shift), WIDTH):
        shift = load(lines.rise, (column,))
        for margin in range(len(by_class)):
            given = gather(by_class, (margin, 0), lines.classes[margin], column // WIDTH)
            shift = shift + load(lines.multiplier, (margin, column)) * given
        store(lines.shift, (column,), shift)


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
def quadratic_along(lines: Lines, site: int) -> tuple[float, float]:
    """The same of the likelihood's quadratic."""
    keep_small()
    cells, (block, number), rise, bend = lines.cells, divmod(site, WIDTH), 0.0, 0.0
    for column in range(lines.columns):
        cell, shift = (block, column, number), lines.shift[column]
        rise += shift * (item(cells.linear, cell) - item(cells.curvature, cell) * item(cells.predictor, cell))
        bend += shift * shift * item(cells.curvature, cell)
    return rise, bend


@kernel
def subtract_fields(lines: Lines, scores: Floats, slopes: Floats) -> None:
    """Turn the runs' sums of the cells' `scores`, in `slopes`, into the log posterior's slopes."""
    keep_small()
    fields, by_class, by_pair = lines.fields, lines.by_class, lines.by_pair
    for margin in range(len(by_class)):
        _clear(by_class[margin])
        running, own_class = 0.0, item(lines.classes, (margin, 0))
        for column in range(lines.columns):
            # A run of one class is summed before it is stored.
            if item(lines.classes, (margin, column)) != own_class:
                by_class[np.uint64(margin), np.uint64(own_class)] += running
                running, own_class = 0.0, item(lines.classes, (margin, column))
            running += item(lines.multiplier, (margin, column)) * item(scores, (column,))
        by_class[margin, own_class] += running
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
        pull = total(sums) * lines.yields[axis]
        for run in range(0, len(slopes), WIDTH):
            store(slopes, (run,), load(slopes, (run,)) - pull * load(lines.overlaps, (axis, run)))


@kernel
def gain_at(lines: Lines, site: int, scale: float) -> float:
    """What the log likelihood would gain by `scale` times the steps so far."""
    keep_small()
    cells, (block, number) = lines.cells, divmod(site, WIDTH)
    for column in range(lines.columns):
        cell = load(cells.predictor, (block, column, 0))
        store(cells.counts.predictor, (column, 0), cell + scale * item(lines.shift, (column,)))
    return lane(weigh(cells, block), number) - cells.likelihood[site]


@kernel
def settle(lines: Lines, site: int, scale: float, gain: float) -> None:
    """Take `scale` times the steps so far."""
    keep_small()
    graph, rows, (block, number) = lines.fields.graph, lines.fields.rows, divmod(site, WIDTH)
    lines.cells.likelihood[site] += gain
    for column in range(lines.columns):
        lines.cells.predictor[block, column, number] += scale * lines.shift[column]
    for field in range(len(lines.followers)):
        step = scale * lines.followers[field].step
        rows[VALUES, field, site] += step
        rows[ROUGH, field, site] += graph.diagonal[site] * step
        lines.moved[field, graph.part[block]] += graph.mass[site] * step
        for slot in range(graph.first_slot[block], graph.first_slot[block + 1]):
            link = graph.link[site] * graph.strengths[slot, number]
            rows[ROUGH, field, graph.neighbours[slot, number]] -= link * step


@kernel
def finish(lines: Lines) -> None:
    """After the last visit, tell Q times the fields how far the parts' sums have moved."""
    keep_small()
    for field in range(len(lines.moved)):
        shift_parts(lines.fields.graph, lines.fields.rows, field, lines.moved[field])
        for part in range(lines.moved.shape[1]):
            lines.moved[field, part] = 0.0
