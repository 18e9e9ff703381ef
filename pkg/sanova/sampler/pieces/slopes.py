"""Step a covariate's slope. If guided, the fields give up the part of the step that they can stand in for.

Covariates and smooth fields explain the same patterns, so a slope that moved alone would crawl.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small
from sanova.mcmc.native.lanes import WIDTH, load, splat, store, total
from sanova.mcmc.variates import relaxed_step, uniform
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.cells import Cells, keep_pending, passes, score, weigh_pending
from sanova.sampler.pieces.fields import Fields, prior_form
from sanova.sampler.pieces.graph import VALUES, blend
from sanova.sampler.pieces.rescale import fading

# The covariate acts in the columns from `first` to `last`, whose patterns start at `row`.
SLOPE = record("first last row")
_GUIDED_CHANCE = 0.75
_RELAXATION = 0.5


class Slopes(NamedTuple):
    fields: Fields
    cells: Cells
    guides: Records  # by component, as for rescaling
    table: Records
    patterns: Floats  # (block, row, lane)
    precision: Floats  # (slope, slope)
    values: Floats
    classes: Integers  # (margin, column)
    multiplier: Floats  # (margin, column)
    stand_ins: Floats  # (2, slope × field, site)
    stands_in: NDArray[np.bool_]  # (slope, field)
    # Scratch space.
    shares: Floats  # by field
    weights: Floats  # (field, column)
    line: Floats  # like the predictor


@inlined
def _lay_line(slopes: Slopes, number: int, block: int) -> None:
    keep_small()
    own, count = slopes.table[number], len(slopes.shares)
    for column in range(slopes.line.shape[1]):
        acts = own.first <= column < own.last
        pattern = load(slopes.patterns, (block, own.row + column - own.first, 0)) if acts else splat(0.0)
        store(slopes.line, (block, column, 0), pattern)
    for field in range(count):
        for column in range(slopes.line.shape[1] * (slopes.shares[field] != 0)):
            given_up = slopes.weights[field, column] * load(
                slopes.stand_ins, (VALUES, number * count + field, block * WIDTH)
            )
            store(slopes.line, (block, column, 0), load(slopes.line, (block, column, 0)) - given_up)


def move_slope(slopes: Slopes, number: int) -> None:
    keep_small()
    fields, cells, priors, line, count = (
        slopes.fields,
        slopes.cells,
        slopes.fields.priors,
        slopes.line,
        len(slopes.shares),
    )
    guided, slope, curvature = uniform(priors.stream) < _GUIDED_CHANCE, 0.0, slopes.precision[number, number]
    for other in range(len(slopes.values)):
        slope -= slopes.precision[number, other] * slopes.values[other]
    for index in range(len(fields.components)):
        own = fields.components[index]
        for field in range(own.field, own.field + own.slabs):
            share = guided * slopes.stands_in[number, field] * fading(slopes.guides, priors.tau, index)
            slopes.shares[field], row, pull = share, number * count + field, share * priors.tau[index]
            if share:
                slope += pull * prior_form(fields, index, slopes.stand_ins, row, fields.rows, field, 1)
                curvature += (
                    pull * share * prior_form(fields, index, slopes.stand_ins, row, slopes.stand_ins, row, 1)
                )
                for column in range(line.shape[1]):
                    weight = fields.weights[field, slopes.classes[own.margin, column]]
                    slopes.weights[field, column] = share * weight * slopes.multiplier[own.margin, column]
    rise, bend, gain = splat(0.0), splat(0.0), splat(0.0)
    for block in range(len(line)):
        _lay_line(slopes, number, block)
        for column in range(line.shape[1]):
            along = load(line, (block, column, 0))
            rise = rise + along * score(cells, block, column)
            bend = bend + along * along * load(cells.curvature, (block, column, 0))
    step = relaxed_step(priors.stream, slope + total(rise), curvature + total(bend), _RELAXATION)
    for block in range(len(line)):
        for column in range(line.shape[1]):
            cell = (block, column, 0)
            store(cells.counts.predictor, (column, 0), load(cells.predictor, cell) + step * load(line, cell))
        gain = gain + weigh_pending(cells, block)
    if passes(cells, priors.stream, total(gain - step * (rise - 0.5 * step * bend))):
        keep_pending(cells)
        slopes.values[number] += step
        for place in range(0, line.size, WIDTH):
            cell = (0, 0, place)
            store(cells.predictor, cell, load(cells.predictor, cell) + step * load(line, cell))
        for field in range(count):
            if slopes.shares[field]:
                blend(
                    fields.rows,
                    field,
                    1.0,
                    slopes.stand_ins,
                    number * count + field,
                    -step * slopes.shares[field],
                    1,
                )
