"""Let one component, the source, load more on another's coordinates.

The source's loading gains a multiple of the target's. In a *plain* move the fields stay. In a *guided* one
the target's fields give up that multiple of a centre, the part of the source that the data have fixed.
"""

from typing import NamedTuple

from sanova.mcmc.native.compiling import inlined, keep_small
from sanova.mcmc.variates import relaxed_step, uniform
from sanova.sampler.arrays import Floats, Records, record
from sanova.sampler.pieces.fields import (
    Fields,
    MarginSums,
    follow_line,
    line_quadratic,
    prior_form,
    shear_loadings,
)
from sanova.sampler.pieces.graph import blend
from sanova.sampler.pieces.priors import draw_half_t, shear_prior
from sanova.sampler.pieces.rescale import fading

# `centre` is the first of its rows in `Shear.centres`, which run through the slabs of each part.
PAIR = record("target source centre")


class Shear(NamedTuple):
    fields: Fields
    margin: MarginSums
    guides: Records  # by component, as for rescaling
    pairs: Records
    centres: Floats  # (2, row, site)
    line: Floats  # (2, slab, site), scratch


@inlined
def _reach(move: Shear, target: int, source: int, part: int) -> float:
    """The share of its centre that one part of the target gives up."""
    keep_small()
    own, tau, variance, usual = move.fields.components[source], move.fields.priors.tau, 0.0, 0.0
    for other in range(source, own.last, own.width):
        variance, usual = variance + 1 / tau[other], usual + 1 / move.guides[other].tau
    return fading(move.guides, tau, target + part) * min(1.0, 2 * variance / usual)


def shear(move: Shear, number: int) -> None:
    keep_small()
    fields, priors, pair, centres = move.fields, move.fields.priors, move.pairs[number], move.centres
    own, guide = fields.components[pair.target], move.guides[pair.target]
    slabs, parts, guided = (
        own.slabs,
        (own.last - own.first) // own.width,
        uniform(priors.stream) < guide.guided,
    )
    draw_half_t(priors, pair.target)
    slope, curvature = shear_prior(priors, pair.target, pair.source)
    for number in range(parts):
        part, centre = number * own.width, pair.centre + number * slabs
        blend(
            move.line, 0, float(number), fields.rows, fields.components[pair.source + part].field, 1.0, slabs
        )
        if guided:
            reach, target = _reach(move, pair.target, pair.source, part), pair.target + part
            pull, field = reach * priors.tau[target], fields.components[target].field
            slope += pull * prior_form(fields, target, centres, centre, fields.rows, field, slabs)
            curvature += pull * reach * prior_form(fields, target, centres, centre, centres, centre, slabs)
            blend(move.line, 0, 1.0, centres, centre, -reach, slabs)
    data = line_quadratic(move.margin, fields.weights, own.field, move.line, slabs, own.low, own.high)
    step = relaxed_step(priors.stream, slope + data[0], curvature + data[1], guide.reflected)
    follow_line(move.margin, fields.weights, own.field, move.line, slabs, own.low, own.high, step)
    shear_loadings(fields, pair.target, pair.source, step)
    for number in range(parts * guided):
        part, centre = number * own.width, pair.centre + number * slabs
        taken = step * _reach(move, pair.target, pair.source, part)
        blend(fields.rows, fields.components[pair.target + part].field, 1.0, centres, centre, -taken, slabs)
