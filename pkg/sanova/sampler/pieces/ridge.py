"""Moves that leave the predictor as it is, so that their steps are drawn from the priors alone.

The data pin the sum of two effects far more tightly than the priors pin either, so without these moves both
would crawl. One adds a pattern of areas to a field, and takes the same from a table: a constant from the
whole map's, a region from its own, or a covariate from the table that it multiplies. The other adds an effect
to every region's table, and takes it from the whole map's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import load, splat, store, total
from sanova.mcmc.variates import relaxed_step
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.pieces.fields import Fields
from sanova.sampler.pieces.graph import ROUGH, VALUES, shift_parts
from sanova.sampler.pieces.patches import Bumps
from sanova.sampler.pieces.priors import Priors
from sanova.sampler.pieces.whole_map import Effects, prior_precision

_RELAXATION = 0.6


class Ridge(NamedTuple):
    fields: Fields
    effects: Effects
    images: Floats  # (row of the basis, effect): one group's effects that add up to it
    movable: NDArray[np.bool_]  # by field: whether the table can stand in for it
    component: Integers  # by field
    patterns: Bumps  # one for each group
    masses: Floats  # (group, part): what its pattern adds to the part's sum
    image: Floats  # by effect, scratch
    moved: Floats  # by part, scratch


@kernel
def _follow(ridge: Ridge, field: int, group: int) -> None:
    keep_small()
    fields, priors, effects, patterns = ridge.fields, ridge.fields.priors, ridge.effects, ridge.patterns
    index, pattern, first = ridge.component[field], patterns.table[group], group * len(ridge.image)
    rough, plain = priors.tau[index] * fields.mix[index], priors.tau[index] * (1 - fields.mix[index])
    rise, bend = splat(0.0), splat(0.0)
    for entry in range(pattern.first, pattern.last):
        site, shape = patterns.sites[entry], load(patterns.shapes, (entry, VALUES, 0))
        held = plain * shape * load(fields.firmness, (fields.components[index].sized, site))
        rise = rise - rough * shape * load(fields.rows, (ROUGH, field, site))
        rise, bend = rise - held * load(fields.rows, (VALUES, field, site)), bend + held * shape
    slope, curvature = total(rise), total(bend) + rough * pattern.energy
    for part in range(len(ridge.moved)):
        pool = rough * fields.graph.pool[part] * ridge.masses[group, part]
        slope, curvature = slope - pool * ridge.moved[part], curvature + pool * ridge.masses[group, part]
    for effect in range(len(ridge.image)):
        pull = ridge.image[effect] * prior_precision(priors, effects, first + effect)
        slope, curvature = (
            slope + pull * effects.values[first + effect],
            curvature + pull * ridge.image[effect],
        )
    step = relaxed_step(priors.stream, slope, curvature, _RELAXATION)
    for entry in range(pattern.first, pattern.last):
        for half in range(2):
            cell = (half, field, patterns.sites[entry])
            store(fields.rows, cell, load(fields.rows, cell) + step * load(patterns.shapes, (entry, half, 0)))
    for part in range(len(ridge.moved)):
        ridge.moved[part] += step * ridge.masses[group, part]
    for effect in range(len(ridge.image)):
        effects.values[first + effect] -= step * ridge.image[effect]


def follow_ridge(ridge: Ridge, _: int) -> None:
    keep_small()
    fields, image = ridge.fields, ridge.image
    for field in range(len(ridge.movable)):
        if not ridge.movable[field]:
            continue
        index = ridge.component[field]
        own = fields.components[index]
        for effect in range(len(image)):
            image[effect] = 0.0
        for coordinate in range(own.width):
            row = own.basis + (field - own.field) * own.width + coordinate
            loading = fields.priors.loading[index, coordinate]
            for effect in range(len(image) * (loading != 0)):
                image[effect] += loading * ridge.images[row, effect]
        for part in range(len(ridge.moved)):
            ridge.moved[part] = 0.0
        for group in range(len(ridge.masses)):
            _follow(ridge, field, group)
        shift_parts(fields.graph, fields.rows, field, ridge.moved)


class Trade(NamedTuple):
    priors: Priors
    regions: Effects
    whole_map: Effects
    images: Floats  # (a region's effect, the whole map's): the effects that add up to it
    groups: int


def trade_with_whole_map(trade: Trade, _: int) -> None:
    keep_small()
    priors, regions, whole_map, (count, others) = (
        trade.priors,
        trade.regions,
        trade.whole_map,
        trade.images.shape,
    )
    for effect in range(count):
        precision = prior_precision(priors, regions, effect)
        slope, curvature = 0.0, trade.groups * precision
        for group in range(trade.groups):
            slope -= precision * regions.values[group * count + effect]
        for other in range(others):
            pull = trade.images[effect, other] * prior_precision(priors, whole_map, other)
            slope, curvature = (
                slope + pull * whole_map.values[other],
                curvature + pull * trade.images[effect, other],
            )
        step = relaxed_step(priors.stream, slope, curvature, 0.0)
        for group in range(trade.groups):
            regions.values[group * count + effect] += step
        for other in range(others):
            whole_map.values[other] -= step * trade.images[effect, other]
