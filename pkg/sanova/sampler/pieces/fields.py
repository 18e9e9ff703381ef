"""The fields, and the margins of the table that they act on.

A *component* is a run of fields, one for each slab of its term, which share a loading and a prior. A
*margin* holds the quadratic summed over the columns of each class, so that an update of its terms costs
nothing for the dimensions that they lack.
"""

from typing import NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lane_math import exp
from sanova.mcmc.native.lanes import WIDTH, item, load, splat, store, total
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.cells import Cells
from sanova.sampler.pieces.graph import VALUES, Graph, form
from sanova.sampler.pieces.priors import Priors

# Its fields start at `field`. Its term has the components from `first` to `last`, and `width` rows of
# `Blueprint.basis` for each slab, from row `basis`. Only the classes from `low` to `high` have any weight.
# `sized` is its row of `Fields.firmness`.
COMPONENT = record(
    "field slabs first last basis width low high margin learns_mix summed sized", "sites size_penalty"
)


class Fields(NamedTuple):
    graph: Graph
    priors: Priors
    components: Records
    mix: Floats  # by component
    rows: Floats  # (2, field, site)
    weights: Floats  # (field, class)
    sums: Floats  # (field, part), scratch
    log_sizes: Floats  # by site
    exponents: Floats  # by row of the next; the first is 0
    firmness: Floats  # (row, site): the sizes to that power, by which an unstructured τ is multiplied


class MarginSums(NamedTuple):
    """The arrays are (block, class, lane). They hold from the margin's site update until another margin's."""

    cells: Cells
    classes: Integers  # by column
    multiplier: Floats  # by column
    version: Integers  # one number: that of the quadratic from which the next two were summed
    linear: Floats
    curvature: Floats
    score: Floats
    change: Floats  # in the predictor, proposed and not yet accepted
    traced: Floats  # (2, class, lane), scratch


@kernel
def set_firmness(fields: Fields, row: int) -> None:
    """Bring a row up to date with its exponent."""
    keep_small()
    for site in range(0, len(fields.log_sizes), WIDTH):
        store(fields.firmness, (row, site), exp(fields.exponents[row] * load(fields.log_sizes, (site,))))


@kernel
def prior_form(
    fields: Fields, index: int, left: Floats, one: int, right: Floats, other: int, slabs: int
) -> float:
    """one′ P other for two runs of fields, where τ P is the prior precision of the component `index`."""
    keep_small()
    own, sums = fields.components[index], splat(0.0)
    if not own.sized:
        return form(left, one, right, other, slabs, fields.mix[index])
    for site in range(0, left.shape[2], WIDTH):
        product = load(left, (VALUES, one, site)) * load(right, (VALUES, other, site))
        sums = sums + load(fields.firmness, (own.sized, site)) * product
    return total(sums)


@kernel
def shear_loadings(fields: Fields, target: int, source: int, step: float) -> None:
    """Add `step` times the target's loading to the source's, in each part of their term."""
    keep_small()
    priors, own = fields.priors, fields.components[source]
    for part in range(0, own.last - own.first, own.width):
        for coordinate in range(own.width):
            priors.loading[source + part, coordinate] += step * priors.loading[target + part, coordinate]
            priors.dual[target + part, coordinate] -= step * priors.dual[source + part, coordinate]
        mine, other = fields.components[source + part].field, fields.components[target + part].field
        for slab in range(own.slabs):
            for place in range(own.low, own.high):
                fields.weights[mine + slab, place] += step * fields.weights[other + slab, place]


@kernel
def sum_quadratic(margin: MarginSums) -> None:
    """Sum the quadratic over the columns of each class, unless it is as it was."""
    keep_small()
    cells = margin.cells
    for block in range(cells.filled * (margin.version[0] != cells.version[0])):
        for place in range(margin.score.shape[1]):
            store(margin.linear, (block, place, 0), splat(0.0))
            store(margin.curvature, (block, place, 0), splat(0.0))
        for column in range(len(margin.classes)):
            sums, cell, multiplier = (
                (block, margin.classes[column], 0),
                (block, column, 0),
                margin.multiplier[column],
            )
            store(margin.linear, sums, load(margin.linear, sums) + multiplier * load(cells.linear, cell))
            curvature = multiplier * multiplier * load(cells.curvature, cell)
            store(margin.curvature, sums, load(margin.curvature, sums) + curvature)
    margin.version[0] = cells.version[0]


@inlined
def collapse(margin: MarginSums, block: int) -> None:
    """The quadratic's slope in each class of a block. A run of one class is summed before it is stored."""
    keep_small()
    cells, running, last = margin.cells, splat(0.0), len(margin.classes) - 1
    for place in range(margin.score.shape[1]):
        store(margin.score, (block, place, 0), load(margin.linear, (block, place, 0)))
    for column in range(last + 1):
        cell, place = (block, column, 0), item(margin.classes, (column,))
        held = item(margin.multiplier, (column,)) * load(cells.curvature, cell)
        running = running + held * load(cells.predictor, cell)
        if column == last or item(margin.classes, (column + 1,)) != place:
            store(margin.score, (block, place, 0), load(margin.score, (block, place, 0)) - running)
            running = splat(0.0)


@inlined
def propose(margin: MarginSums, block: int, change: Floats, at: int) -> None:
    """Make the predictor to be weighed: a block's own, plus `change[at]` by class."""
    keep_small()
    predictor, trial = margin.cells.predictor, margin.cells.counts.predictor
    for column in range(len(margin.classes)):
        step = item(margin.multiplier, (column,)) * load(change, (at, item(margin.classes, (column,)), 0))
        store(trial, (column, 0), load(predictor, (block, column, 0)) + step)


@inlined
def commit(margin: MarginSums, block: int, change: Floats, at: int) -> None:
    keep_small()
    predictor = margin.cells.predictor
    for column in range(len(margin.classes)):
        step = item(margin.multiplier, (column,)) * load(change, (at, item(margin.classes, (column,)), 0))
        store(predictor, (block, column, 0), load(predictor, (block, column, 0)) + step)


@kernel
def sum_slabs(
    target: Floats,
    half: int,
    weights: Floats,
    first: int,
    rows: Floats,
    row: int,
    slabs: int,
    site: int,
    low: int,
    high: int,
) -> None:
    """Four classes at a time, or each sum would wait for its own last term."""
    keep_small()
    for a in range(low, high, 4):
        b, c, d = min(a + 1, high - 1), min(a + 2, high - 1), min(a + 3, high - 1)
        at_a = at_b = at_c = at_d = splat(0.0)
        for slab in range(slabs):
            value, own = load(rows, (VALUES, row + slab, site)), first + slab
            at_a, at_b = at_a + item(weights, (own, a)) * value, at_b + item(weights, (own, b)) * value
            at_c, at_d = at_c + item(weights, (own, c)) * value, at_d + item(weights, (own, d)) * value
        store(target, (half, a, 0), at_a)
        store(target, (half, b, 0), at_b)
        store(target, (half, c, 0), at_c)
        store(target, (half, d, 0), at_d)


@kernel
def line_quadratic(
    margin: MarginSums, weights: Floats, first: int, line: Floats, slabs: int, low: int, high: int
) -> tuple[float, float]:
    """The quadratic's slope and curvature along Σ item(weights, (first + slab)) × line[slab]."""
    keep_small()
    slope, curvature = splat(0.0), splat(0.0)
    for block in range(margin.cells.filled):
        rise, bend, leading = splat(0.0), splat(0.0), load(line, (VALUES, 0, block * WIDTH))
        if slabs > 1:
            sum_slabs(margin.traced, 0, weights, first, line, 0, slabs, block * WIDTH, low, high)
        for place in range(low, high):
            step = (
                load(margin.traced, (0, place, 0)) if slabs > 1 else item(weights, (first, place)) * leading
            )
            rise = rise + step * load(margin.score, (block, place, 0))
            bend = bend + step * step * load(margin.curvature, (block, place, 0))
        slope, curvature = slope + rise, curvature + bend
    return total(slope), total(curvature)


@kernel
def follow_line(
    margin: MarginSums,
    weights: Floats,
    first: int,
    line: Floats,
    slabs: int,
    low: int,
    high: int,
    factor: float,
) -> None:
    """Add `factor` times that line to the proposed change."""
    keep_small()
    for block in range(margin.cells.filled):
        leading = factor * load(line, (VALUES, 0, block * WIDTH))
        if slabs > 1:
            sum_slabs(margin.traced, 0, weights, first, line, 0, slabs, block * WIDTH, low, high)
        for place in range(low, high):
            step = (
                factor * load(margin.traced, (0, place, 0))
                if slabs > 1
                else item(weights, (first, place)) * leading
            )
            cell = (block, place, 0)
            store(margin.change, cell, load(margin.change, cell) + step)
            store(margin.score, cell, load(margin.score, cell) - step * load(margin.curvature, cell))
