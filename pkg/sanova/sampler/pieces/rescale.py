"""Multiply a component's standard deviation by a factor s, and move its fields with it.

Given the fields, τ is pinned far more tightly than the data pin it, so on its own it crawls. This move
follows a one-parameter group of transformations of both (Liu and Sabatti 2000): x becomes s x + c × centre.
A *plain* move has c = 0, the non-centred step of Yu and Meng (2011), and is right where the data say little.
A *guided* one has c = 1 - s, with a centre that carries the fields' mode as the mode responds to τ, which
comes near to integrating the fields out. A weak field's mode grows with its variance, so its guided move is
*bent*: c = (s - s²) τ₀ / τ. The term's other components follow, to disturb the predictor least.
"""

from typing import NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, item, load, splat, total
from sanova.mcmc.variates import uniform
from sanova.sampler.arrays import Floats, Records, record
from sanova.sampler.pieces.fields import Fields, MarginSums, follow_line, prior_form, sum_slabs
from sanova.sampler.pieces.graph import VALUES, blend, form
from sanova.sampler.pieces.priors import Curve, draw_scale

# By component. tau: where the centres were found. guided, reflected: chances.
GUIDE = record("bent", "tau guided reflected")


class Rescale(NamedTuple):
    fields: Fields
    margin: MarginSums
    guides: Records
    centres: Floats  # like the fields' rows
    shares: Floats  # (component, the term's component): how each follows
    weights: Floats  # (slab, class), scratch
    line: Floats  # (2, slab, site), scratch


@inlined
def fading(guides: Records, tau: Floats, index: int) -> float:
    """Falls from 1 as a component shrinks from its size at tuning, so that it blocks no other's move."""
    return min(1.0, 2 * guides[index].tau / tau[index])


@inlined
def _share(move: Rescale, index: int, other: int, guided: bool) -> float:
    if other == index:
        return 1.0
    share = move.shares[index, other - move.fields.components[index].first]
    return guided * share * fading(move.guides, move.fields.priors.tau, other)


@kernel
def _plane_quadratic(move: Rescale, index: int) -> tuple[float, float, float, float, float]:
    """The quadratic's slopes along the fields and the centres, and then its three curvatures."""
    keep_small()
    margin, rows, own = move.margin, move.fields.rows, move.fields.components[index]
    slope, centre_slope = splat(0.0), splat(0.0)
    bend, cross_bend, centre_bend = splat(0.0), splat(0.0), splat(0.0)
    for block in range(margin.cells.filled):
        site, traced = block * WIDTH, margin.traced
        value, centre = load(rows, (VALUES, own.field, site)), load(move.centres, (VALUES, own.field, site))
        if own.slabs > 1:
            sum_slabs(traced, 0, move.weights, 0, rows, own.field, own.slabs, site, own.low, own.high)
            sum_slabs(traced, 1, move.weights, 0, move.centres, own.field, own.slabs, site, own.low, own.high)
        for place in range(own.low, own.high):
            if own.slabs > 1:
                along, across = load(traced, (0, place, 0)), load(traced, (1, place, 0))
            else:
                along, across = (
                    item(move.weights, (0, place)) * value,
                    item(move.weights, (0, place)) * centre,
                )
            score, curvature = (
                load(margin.score, (block, place, 0)),
                load(margin.curvature, (block, place, 0)),
            )
            slope, centre_slope = slope + along * score, centre_slope + across * score
            bend, cross_bend = bend + along * curvature * along, cross_bend + along * curvature * across
            centre_bend = centre_bend + across * curvature * across
    return total(slope), total(centre_slope), total(bend), total(cross_bend), total(centre_bend)


def rescale(move: Rescale, index: int) -> None:
    keep_small()
    fields, priors, guide, centres = move.fields, move.fields.priors, move.guides[index], move.centres
    own, rows, guided = fields.components[index], fields.rows, uniform(priors.stream) < guide.guided
    field, slabs = own.field, own.slabs
    for slab in range(slabs):
        for place in range(own.low, own.high):
            move.weights[slab, place] = 0.0
    slope, centre_slope, rough, plain = 0.0, 0.0, 0.0, 0.0
    bend, cross_bend, centre_bend = 0.0, 0.0, 0.0
    for other in range(own.first, own.last):
        share, follower, mix = (
            _share(move, index, other, guided),
            fields.components[other].field,
            fields.mix[other],
        )
        for slab in range(slabs * (share != 0)):
            for place in range(own.low, own.high):
                move.weights[slab, place] += share * fields.weights[follower + slab, place]
        if share != 0 and other != index:
            pull = priors.tau[other] * share
            slope -= pull * prior_form(fields, other, rows, field, rows, follower, slabs)
            centre_slope -= pull * prior_form(fields, other, centres, field, rows, follower, slabs)
            if fields.components[other].sized:
                bend += pull * share * prior_form(fields, other, rows, field, rows, field, slabs)
                cross_bend += pull * share * prior_form(fields, other, centres, field, rows, field, slabs)
                centre_bend += pull * share * prior_form(fields, other, centres, field, centres, field, slabs)
            else:
                rough, plain = rough + pull * share * mix, plain + pull * share * (1 - mix)
    data = _plane_quadratic(move, index)
    bend, cross_bend, centre_bend = bend + data[2], cross_bend + data[3], centre_bend + data[4]
    stiffness = rough + plain
    if stiffness:
        bend += stiffness * form(rows, field, rows, field, slabs, rough / stiffness)
        cross_bend += stiffness * form(centres, field, rows, field, slabs, rough / stiffness)
        centre_bend += stiffness * form(centres, field, centres, field, slabs, rough / stiffness)
    tau = priors.tau[index]
    reach = (guide.tau / tau if guide.bent else 1.0) * guided
    overlap, length = 0.0, 0.0
    if guided:
        overlap = reach * tau * prior_form(fields, index, centres, field, rows, field, slabs)
        length = reach * reach * tau * prior_form(fields, index, centres, field, centres, field, slabs)
    curve = Curve(
        # The Jacobian counts every site, and the prior's constant only the rank.
        own.sites - priors.precisions[index].rank,
        slope + data[0],
        bend,
        0.0,
        reach * (centre_slope + data[1]),
        reach * cross_bend,
        reach * reach * centre_bend,
        overlap,
        length,
        float(guide.bent),
    )
    scale = draw_scale(priors, index, curve, uniform(priors.stream) < guide.reflected)
    blend(move.line, 0, 0.0, rows, field, scale - 1, slabs)
    if guided:
        blend(move.line, 0, 1.0, centres, field, reach * (1 - scale) * (scale if guide.bent else 1.0), slabs)
    follow_line(move.margin, move.weights, 0, move.line, slabs, own.low, own.high, 1.0)
    for other in range(own.first, own.last):
        share = _share(move, index, other, guided)
        if share != 0:
            blend(rows, fields.components[other].field, 1.0, move.line, 0, share, slabs)
    priors.tau[index] = tau / (scale * scale)
