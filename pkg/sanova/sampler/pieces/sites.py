"""The area-by-area update of a margin's fields, eight areas at a time.

Along each direction in turn, forwards or backwards, a site takes an over-relaxed step in the Gaussian
conditional that the quadratic gives. One test of the likelihood then accepts or refuses all its steps.
Those steps can stick where the likelihood has a heavier tail than its quadratic, as at counts of 0, so now
and then a site takes random walks in their place.
"""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small
from sanova.mcmc.native.lane_math import log, sqrt, uniforms
from sanova.mcmc.native.lanes import WIDTH, Lanes, if_less, item, lane, load, prefetch, splat, store, total
from sanova.mcmc.variates import fill_normals, uniform
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.pieces.cells import weigh
from sanova.sampler.pieces.directions import Directions, rests
from sanova.sampler.pieces.fields import Fields, MarginSums, collapse, commit, propose, sum_quadratic
from sanova.sampler.pieces.graph import VALUES, local_product, massed, roughen, sum_parts

# The variance of the best random walk in one dimension, over that of the target.
_WALK_VARIANCE = 2.4**2
_BLOCKS_AHEAD = 12


class Sites(NamedTuple):
    fields: Fields
    margin: MarginSums
    directions: Directions
    groups: Integers  # one number: into how many tests the directions are cut
    walk_chance: Floats  # by site
    refused: Floats  # by site, since the last tuning
    # Scratch space for one block.
    slope: Floats  # (field, lane), of the log prior
    stiffness: Floats  # (field, lane): the log prior's curvature
    step: Floats  # (field, lane)
    change: Floats  # (1, class, lane)
    noise: Floats
    clashes: Floats  # (lane, lane): what the first one's steps, for a unit of mass, cost the second
    surplus: Floats  # by lane: above 0 if the site's steps are accepted


@inlined
def _relaxation(share: Lanes) -> Lanes:
    """From 0.2 to 0.9 as the neighbours' share of the precision nears 1, close to the best factor for SOR."""
    fourth = (share * share) * (share * share)
    sixteenth = (fourth * fourth) * (fourth * fourth)
    return 0.2 + 0.35 * (fourth + sixteenth * sixteenth)


@inlined
def _find_slopes(sites: Sites, block: int) -> None:
    """A lane's proposal must not depend on the block's other lanes, so their share of the pool waits."""
    keep_small()
    fields, directions, part = sites.fields, sites.directions, sites.fields.graph.part[block]
    mass = load(fields.graph.mass, (block * WIDTH,))
    diagonal = load(fields.graph.diagonal, (block * WIDTH,)) + fields.graph.pool[part] * mass * mass
    for member in range(len(directions.rough)):
        if rests(directions, member):
            continue
        field, firmness = directions.first_field + member, (item(directions.sized, (member,)), block * WIDTH)
        plain = item(directions.plain, (member,)) * load(fields.firmness, firmness)
        slope = 0.0 - plain * load(fields.rows, (VALUES, field, block * WIDTH))
        store(sites.stiffness, (member, 0), plain + item(directions.rough, (member,)) * diagonal)
        if item(directions.rough, (member,)):
            product = local_product(fields.graph, fields.rows, field, block)
            if part:
                own = massed(fields.graph, fields.rows, field, block)
                product = product + fields.graph.pool[part] * mass * (
                    fields.sums[field, part] - total(own) + own
                )
            slope = slope - item(directions.rough, (member,)) * product
        store(sites.slope, (member, 0), slope)
        store(sites.step, (member, 0), splat(0.0))


@inlined
def _take_step(sites: Sites, block: int, number: int, noise: Lanes, walking: Lanes) -> Lanes:
    """`walking` is a random walk's variance, or 0. Gives the gain in the log posterior of those that walk."""
    keep_small()
    graph, margin, directions, site = sites.fields.graph, sites.margin, sites.directions, block * WIDTH
    own, slope, curvature = directions.table[number], splat(0.0), splat(0.0)
    low, high = own.low, own.high
    for place in range(low, high):
        weight = item(directions.weights, (number, place))
        slope = slope + weight * load(margin.score, (block, place, 0))
        curvature = curvature + weight * weight * load(margin.curvature, (block, place, 0))
    pull, held = splat(0.0), splat(0.0)
    for index in range(own.moves):
        member, part = item(directions.members, (number, index)), item(directions.shares, (number, index))
        pull = pull + part * load(sites.slope, (member, 0))
        held = held + part * part * load(sites.stiffness, (member, 0))
    slope, curvature = slope + pull, curvature + held
    variance = 1.0 / curvature
    share = if_less(0.0, load(graph.link, (site,)), own.rough * load(graph.diagonal, (site,)) * variance, 0.0)
    relaxation = _relaxation(share)
    spread = if_less(0.0, walking, walking, 1.0 - relaxation * relaxation)
    step = if_less(0.0, walking, 0.0, (1.0 + relaxation) * slope * variance) + sqrt(spread * variance) * noise
    step = step * load(graph.real, (site,))
    for place in range(low, high):
        change, cell = item(directions.weights, (number, place)) * step, (block, place, 0)
        store(sites.change, (0, place, 0), load(sites.change, (0, place, 0)) + change)
        store(margin.score, cell, load(margin.score, cell) - change * load(margin.curvature, cell))
    for index in range(own.moves):
        member, moved = (
            item(directions.members, (number, index)),
            item(directions.shares, (number, index)) * step,
        )
        stiffness = load(sites.stiffness, (member, 0))
        store(sites.slope, (member, 0), load(sites.slope, (member, 0)) - stiffness * moved)
        store(sites.step, (member, 0), load(sites.step, (member, 0)) + moved)
    return if_less(0.0, walking, step * (slope - 0.5 * curvature * step), 0.0)


@inlined
def _charge_pool(sites: Sites, block: int, surplus: Lanes) -> Lanes:
    """Charge each lane with the rest of the prior on its part's level, as earlier lanes have left it."""
    keep_small()
    fields, directions, graph, clashes = sites.fields, sites.directions, sites.fields.graph, sites.clashes
    mass, pool = load(graph.mass, (block * WIDTH,)), graph.pool[graph.part[block]]
    for number in range(WIDTH):
        store(clashes, (number, 0), splat(0.0))
    for member in range(len(directions.rough)):
        if item(directions.rough, (member,)):
            values = massed(graph, fields.rows, directions.first_field + member, block)
            cost = pool * item(directions.rough, (member,)) * mass * load(sites.step, (member, 0))
            surplus = surplus - cost * (total(values) - values)
            for number in range(WIDTH):
                clash = cost * item(sites.step, (member, number))
                store(clashes, (number, 0), load(clashes, (number, 0)) + clash)
    for number in range(WIDTH):
        sites.surplus[number] = lane(surplus, number)
        if lane(surplus, number) > 0:
            surplus = surplus - item(graph.mass, (block * WIDTH + number,)) * load(clashes, (number, 0))
    return load(sites.surplus, (0,))


@inlined
def _settle(sites: Sites, block: int, surplus: Lanes) -> None:
    keep_small()
    margin, fields, first_field = sites.margin, sites.fields, sites.directions.first_field
    for place in range(sites.change.shape[1]):
        cell, change = (block, place, 0), load(sites.change, (0, place, 0))
        undone = if_less(0.0, surplus, 0.0, change)
        store(margin.score, cell, load(margin.score, cell) + undone * load(margin.curvature, cell))
        store(sites.change, (0, place, 0), change - undone)
    commit(margin, block, sites.change, 0)
    mass, part = load(fields.graph.mass, (block * WIDTH,)), fields.graph.part[block]
    for member in range(len(sites.step)):
        if rests(sites.directions, member):
            continue
        field, step = first_field + member, if_less(0.0, surplus, load(sites.step, (member, 0)), 0.0)
        cell = (VALUES, field, block * WIDTH)
        store(fields.rows, cell, load(fields.rows, cell) + step)
        # The fields are too many for the processor to see that each is read in order.
        prefetch(fields.rows, (VALUES, field, (block + _BLOCKS_AHEAD) * WIDTH))
        if part and item(sites.directions.rough, (member,)):
            fields.sums[field, part] += total(mass * step)


def update_sites(sites: Sites, _: int) -> None:
    keep_small()
    fields, margin, directions = sites.fields, sites.margin, sites.directions
    cells, stream, count = margin.cells, fields.priors.stream, directions.due[0]
    groups = min(sites.groups[0], count)
    sum_quadratic(margin)
    for member in range(len(directions.rough)):
        if directions.rough[member]:
            sum_parts(fields.graph, fields.rows, directions.first_field + member, fields.sums)
    backwards, turn = uniform(stream) < 0.5, uniform(stream)
    for block in range(margin.cells.filled):
        site = block * WIDTH
        collapse(margin, block)
        # The normals come in pairs, so an odd block uses those that the one before left over.
        if block % 2 == 0:
            fill_normals(stream, sites.noise, 2 * count * WIDTH)
        for group in range(groups):
            first, last = group * count // groups, (group + 1) * count // groups
            walking = if_less(turn, load(sites.walk_chance, (site,)), _WALK_VARIANCE / (last - first), 0.0)
            surplus = cells.leniency[0] - log(uniforms(stream))
            _find_slopes(sites, block)
            for place in range(sites.change.shape[1]):
                store(sites.change, (0, place, 0), splat(0.0))
            for index in range(first, last):
                number = first + last - 1 - index if backwards else index
                noise = load(sites.noise, ((block % 2 * count + number) * WIDTH,))
                surplus = surplus + _take_step(sites, block, number, noise, walking)
            for place in range(sites.change.shape[1]):
                cell, change = (block, place, 0), load(sites.change, (0, place, 0))
                surplus = surplus - change * (
                    load(margin.score, cell) + 0.5 * change * load(margin.curvature, cell)
                )
            propose(margin, block, sites.change, 0)
            before = load(cells.likelihood, (site,))
            gain = weigh(cells, block) - before
            surplus = if_less(-math.inf, gain, surplus + gain, -1.0)
            if fields.graph.part[block]:
                surplus = _charge_pool(sites, block, surplus)
            _settle(sites, block, surplus)
            store(cells.likelihood, (site,), before + if_less(0.0, surplus, gain, 0.0))
            refused = if_less(0.0, surplus, 0.0, if_less(0.0, walking, 0.0, 1.0))
            store(sites.refused, (site,), load(sites.refused, (site,)) + refused)
    for member in range(len(directions.rough)):
        if not rests(directions, member):
            roughen(fields.graph, fields.rows, directions.first_field + member, fields.sums)
