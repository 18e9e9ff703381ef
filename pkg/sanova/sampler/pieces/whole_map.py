"""The table that all areas share: its effects, and each column's residual.

Summed over the areas, the quadratic makes this a small Gaussian model, from which the residuals can be
integrated out. All effects are drawn at once from it. An age with no cases has a posterior far from
Gaussian, so the draw is often the far end of an elliptical slice (Murray and others 2010).

An interaction's table is drawn in the same way. Each of its groups of areas has columns of its own, which
follow those of the group before as if they were more diseases.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, Lanes, all_less, gather, item, lane, load, splat, store, total
from sanova.mcmc.variates import fill_normals, uniform
from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.pieces.cells import Cells, keep_pending, score, weigh_pending
from sanova.sampler.pieces.priors import Priors

_MOST_SHRINKS = 50
TOGETHER = 4


class Effects(NamedTuple):
    """Each disease's effects, and after all those a residual for each column."""

    values: Floats
    group: Integers  # the place of its τ, or NONE
    precision: Floats  # if it has no group


class Table(NamedTuple):
    cells: Cells
    priors: Priors
    effects: Effects
    design: Floats  # (disease, effect, column); the columns are padded to whole blocks
    columns: int  # of each disease
    residual: int  # the place of the residuals' τ, or NONE
    offsets: NDArray[np.int32]  # (block, lane): the first column of the site's group
    factors: Floats  # (block, 1 or column, lane): what the table is multiplied by; empty for the whole map
    leap: Floats  # the chance of an independent draw; then how many were tried, and how many refused
    # Scratch space, by column: the sums of the quadratic in the table's value v, linear v - curvature v² / 2.
    linear: Floats
    curvature: Floats
    value: Floats
    shift: Floats
    smooth: Floats  # a sum of effects, like the next
    line: Floats
    sums: Floats  # (2, column, lane)
    # Scratch space for the Gaussian: two vectors like `effects.values`, and one disease's factor.
    mean: Floats
    deviation: Floats
    factor: Floats
    damped: Floats  # (2, column): the curvature and the linear sum, with the residuals integrated out
    weighted: Floats  # (TOGETHER, column)
    products: Floats  # (TOGETHER, effect)
    acting: Integers  # the first columns of the blocks of eight in which those effects are not all 0


@inlined
def prior_precision(priors: Priors, effects: Effects, index: int) -> float:
    return effects.precision[index] if effects.group[index] == NONE else priors.tau[effects.group[index]]


@inlined
def residual_variance(table: Table) -> float:
    return 0.0 if table.residual == NONE else 1 / table.priors.tau[table.residual]


@kernel
def add_up(table: Table, values: Floats, sums: Floats) -> None:
    """What some values of the effects add to each column, without its residual. `sums` has room to spare."""
    keep_small()
    count = table.design.shape[1]
    for disease in range(len(table.design)):
        first = disease * table.columns
        for place in range(0, table.columns, WIDTH):
            store(sums, (first + place,), splat(0.0))
        for effect in range(count):
            value = values[disease * count + effect]
            for place in range(0, table.columns * (value != 0), WIDTH):
                added = value * load(table.design, (disease, effect, place))
                store(sums, (first + place,), load(sums, (first + place,)) + added)


@inlined
def first_residual(table: Table) -> int:
    return table.design.shape[0] * table.design.shape[1]


@inlined
def _factor(table: Table, block: int, column: int) -> Lanes:
    return load(table.factors, (block, column if table.factors.shape[1] > 1 else 0, 0))


@inlined
def _shifted(table: Table, block: int, column: int) -> Lanes:
    """The predictor after `table.shift`."""
    predictor = load(table.cells.predictor, (block, column, 0))
    if not len(table.factors):
        return predictor + table.shift[column]
    return predictor + _factor(table, block, column) * gather(table.shift, (column,), table.offsets, block)


@kernel
def collapse_columns(table: Table) -> None:
    keep_small()
    cells, sums, values = table.cells, table.sums, table.effects.values
    for place in range(0, sums.size, WIDTH):
        store(sums, (0, 0, place), splat(0.0))
    for block in range(cells.filled):
        for column in range(cells.predictor.shape[1]):
            slope, curvature = score(cells, block, column), load(cells.curvature, (block, column, 0))
            if len(table.factors):
                factor = _factor(table, block, column)
                slope, curvature = factor * slope, factor * factor * curvature
            if len(table.value) == cells.predictor.shape[1]:
                store(sums, (0, column, 0), slope + load(sums, (0, column, 0)))
                store(sums, (1, column, 0), curvature + load(sums, (1, column, 0)))
                continue
            for number in range(WIDTH):
                own = np.uint64(table.offsets[block, number] + column)
                sums[0, own, number] += lane(slope, number)
                sums[1, own, number] += lane(curvature, number)
    add_up(table, values, table.smooth)
    for column in range(len(table.value)):
        table.value[column] = table.smooth[column] + values[first_residual(table) + column]
        table.curvature[column] = total(load(sums, (1, column, 0)))
        table.linear[column] = (
            total(load(sums, (0, column, 0))) + table.curvature[column] * table.value[column]
        )


@kernel
def surplus_of_shift(table: Table) -> float:
    """How much more the likelihood than its quadratic would gain by `table.shift`."""
    keep_small()
    cells, gain, foreseen = table.cells, splat(0.0), 0.0
    for block in range(cells.filled):
        for column in range(cells.predictor.shape[1]):
            store(cells.counts.predictor, (column, 0), _shifted(table, block, column))
        gain = gain + weigh_pending(cells, block)
    for column in range(len(table.shift)):
        shift = table.shift[column]
        foreseen += shift * (
            table.linear[column] - table.curvature[column] * (table.value[column] + shift / 2)
        )
    return total(gain) - foreseen


@kernel
def commit_shift(table: Table) -> None:
    keep_small()
    predictor = table.cells.predictor
    keep_pending(table.cells)
    for block in range(table.cells.filled):
        for column in range(predictor.shape[1]):
            store(predictor, (block, column, 0), _shifted(table, block, column))
    for column in range(len(table.shift)):
        table.value[column] += table.shift[column]


@kernel
def _fill_products(table: Table, disease: int, first: int) -> None:
    """Some rows of the effects' information, from `first` on, and their slopes in `mean`.

    They are made together, since the design of a long series is too large to be read for each.
    """
    keep_small()
    design, weighted, count, blocks = table.design, table.weighted, table.design.shape[1], 0
    rows = min(TOGETHER, count - first)
    for row in range(rows):
        slope = splat(0.0)
        for place in range(0, table.columns, WIDTH):
            own = load(design, (disease, first + row, place))
            store(weighted, (row, place), own * load(table.damped, (0, place)))
            slope = slope + own * load(table.damped, (1, place))
        table.mean[disease * count + first + row] = total(slope)
    for place in range(0, table.columns, WIDTH):
        squares = splat(0.0)
        for row in range(rows):
            squares = squares + load(weighted, (row, place)) * load(weighted, (row, place))
        table.acting[blocks] = place
        blocks += not all_less(squares, 1e-300)
    for other in range(first + rows):
        a = b = c = d = splat(0.0)
        for number in range(blocks):
            place = item(table.acting, (number,))
            own = load(design, (disease, other, place))
            a, b = a + own * load(weighted, (0, place)), b + own * load(weighted, (1, place))
            c, d = c + own * load(weighted, (2, place)), d + own * load(weighted, (3, place))
        table.products[0, other], table.products[1, other] = total(a), total(b)
        table.products[2, other], table.products[3, other] = total(c), total(d)


@kernel
def _draw_disease(table: Table, disease: int) -> None:
    """Fill in one disease's mean, and turn its standard normals in `deviation` into a deviation from it."""
    keep_small()
    factor, mean, deviation = table.factor, table.mean, table.deviation
    count, variance = table.design.shape[1], residual_variance(table)
    first, start = disease * count, disease * table.columns
    for place in range(table.columns):
        damping = 1 / (1 + variance * table.curvature[start + place])
        table.damped[0, place] = damping * table.curvature[start + place]
        table.damped[1, place] = damping * table.linear[start + place]
    for one in range(count):
        if one % TOGETHER == 0:
            _fill_products(table, disease, one)
        for place in range(0, factor.shape[1], WIDTH):
            store(factor, (one, place), splat(0.0))
        # Cholesky's factor, row by row, with the forward solution beside it.
        for other in range(one + 1):
            sums = splat(0.0)
            for place in range(0, other, WIDTH):
                sums = sums + load(factor, (one, place)) * load(factor, (other, place))
            left = table.products[one % TOGETHER, other] - total(sums)
            if other < one:
                factor[one, other] = left / factor[other, other]
                mean[first + one] -= factor[one, other] * mean[first + other]
            else:
                factor[one, one] = math.sqrt(left + prior_precision(table.priors, table.effects, first + one))
        mean[first + one] /= factor[one, one]
    for one in range(count - 1, -1, -1):
        mean[first + one] /= factor[one, one]
        deviation[first + one] /= factor[one, one]
        for other in range(one):
            mean[first + other] -= factor[one, other] * mean[first + one]
            deviation[first + other] -= factor[one, other] * deviation[first + one]


def update_effects(table: Table, collapsed: int) -> None:
    """`collapsed` says that the step before has left the columns' sums up to date."""
    keep_small()
    stream, values, mean, deviation = table.priors.stream, table.effects.values, table.mean, table.deviation
    if not collapsed:
        collapse_columns(table)
    fill_normals(stream, deviation, len(values))
    for disease in range(len(table.design)):
        _draw_disease(table, disease)
    add_up(table, mean, table.smooth)
    add_up(table, deviation, table.line)
    for column in range(len(table.value)):
        place, curvature = first_residual(table) + column, table.curvature[column]
        variance = residual_variance(table) / (1 + residual_variance(table) * curvature)
        centre, away = table.smooth[column], table.line[column]
        mean[place] = variance * (table.linear[column] - curvature * centre)
        deviation[place] = math.sqrt(variance) * deviation[place] - variance * curvature * away
        # The lanes' sums are spent, and their place holds the ellipse's centre and axis.
        table.sums[0, column, 0], table.sums[1, column, 0] = centre + mean[place], away + deviation[place]

    leaping = uniform(stream) < table.leap[0]
    level = math.log(uniform(stream)) - table.cells.leniency[0]
    angle = math.pi / 2 if leaping else 2 * math.pi * uniform(stream)
    left, right = angle - 2 * math.pi, angle
    table.leap[1] += leaping
    for _ in range(_MOST_SHRINKS):
        cosine, sine = math.cos(angle), math.sin(angle)
        for column in range(len(table.value)):
            towards = table.sums[0, column, 0] - table.value[column]
            table.shift[column] = (1 - cosine) * towards + sine * table.sums[1, column, 0]
        if surplus_of_shift(table) > level:
            commit_shift(table)
            for index in range(len(values)):
                values[index] += (1 - cosine) * (mean[index] - values[index]) + sine * deviation[index]
            return
        if leaping:
            table.leap[2] += 1
            return
        left, right = (angle, right) if angle < 0 else (left, angle)
        angle = left + (right - left) * uniform(stream)
