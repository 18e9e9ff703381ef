"""Move a field by smooth bumps of several sizes, and by whole parts of the map.

Area by area, a pattern that spans n areas takes about √n sweeps to change wherever the data say little.
Each bump takes an over-relaxed step in its Gaussian conditional, in one order or the reverse.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import keep_small
from sanova.mcmc.native.lanes import WIDTH, item, load, splat, store, total
from sanova.mcmc.variates import fill_normals, uniform
from sanova.sampler.arrays import Floats, Integers, Records, record
from sanova.sampler.pieces.fields import Fields, MarginSums, follow_line
from sanova.sampler.pieces.graph import ROUGH, VALUES, blend, shift_parts

# Its entries are those from `first` to `last`. mass: what it adds to its part's sum.
# energy: bump′ Q bump, without the pool.
BUMP = record("first last part", "mass energy")
_RELAXATION = 0.5


class Bumps(NamedTuple):
    table: Records
    sites: Integers  # by entry: the first site of a block
    shapes: Floats  # (entry, 2, lane): the bump, and Q times it without the pool


class Patches(NamedTuple):
    fields: Fields
    margin: MarginSums
    bumps: Bumps
    component: Integers  # by field
    useful: NDArray[np.bool_]  # (field, bump)
    # Scratch space.
    slope: Floats  # by site
    curvature: Floats  # by site, but for Q
    moved: Floats  # by part
    noise: Floats
    line: Floats  # (2, slab, site)


def move_patches(move: Patches, field: int) -> None:
    keep_small()
    fields, margin, bumps, line, graph = move.fields, move.margin, move.bumps, move.line, move.fields.graph
    index, stream, count = move.component[field], fields.priors.stream, len(bumps.table)
    own, tau = fields.components[index], fields.priors.tau[index]
    rough, plain = tau * fields.mix[index], tau * (1 - fields.mix[index])
    for block in range(margin.cells.filled):
        site = block * WIDTH
        curvature = plain * load(fields.firmness, (own.sized, site))
        slope = -rough * load(fields.rows, (ROUGH, field, site)) - curvature * load(
            fields.rows, (VALUES, field, site)
        )
        for place in range(own.low, own.high):
            weight = item(fields.weights, (field, place))
            slope = slope + weight * load(margin.score, (block, place, 0))
            curvature = curvature + weight * weight * load(margin.curvature, (block, place, 0))
        store(move.slope, (site,), slope)
        store(move.curvature, (site,), curvature)
        store(line, (VALUES, 0, site), splat(0.0))
        store(line, (ROUGH, 0, site), splat(0.0))
    for part in range(len(move.moved)):
        move.moved[part] = 0.0
    fill_normals(stream, move.noise, count)
    backwards = uniform(stream) < 0.5
    for turn in range(count):
        number = count - 1 - turn if backwards else turn
        if not move.useful[field, number]:
            continue
        bump, rise, bend = bumps.table[number], splat(0.0), splat(0.0)
        for entry in range(bump.first, bump.last):
            site, shape = bumps.sites[entry], load(bumps.shapes, (entry, VALUES, 0))
            spent = load(move.curvature, (site,)) * load(line, (VALUES, 0, site)) + rough * load(
                line, (ROUGH, 0, site)
            )
            rise = rise + shape * (load(move.slope, (site,)) - spent)
            bend = bend + shape * shape * load(move.curvature, (site,))
        pool = rough * graph.pool[bump.part] * bump.mass
        variance = 1 / (total(bend) + rough * bump.energy + pool * bump.mass)
        step = (1 + _RELAXATION) * (total(rise) - pool * move.moved[bump.part]) * variance
        step += math.sqrt((1 - _RELAXATION * _RELAXATION) * variance) * move.noise[number]
        move.moved[bump.part] += step * bump.mass
        for entry in range(bump.first, bump.last):
            for half in range(2):
                cell = (half, 0, bumps.sites[entry])
                store(line, cell, load(line, cell) + step * load(bumps.shapes, (entry, half, 0)))
    shift_parts(graph, line, 0, move.moved)
    follow_line(margin, fields.weights, field, line, 1, own.low, own.high, 1.0)
    blend(fields.rows, field, 1.0, line, 0, 1.0, 1)
