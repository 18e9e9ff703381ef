"""Let one component, the source, load more on another's coordinates.

The source's loading gains a multiple of the target's. In a *plain* move the fields stay. In a *guided* one
the target's fields give up that multiple of a centre, the part of the source that the data have fixed.
"""

from typing import NamedTuple

from sanova.mapping.core.arrays import Floats, Records, record
from sanova.mapping.core.pieces.fields import Fields, MarginSums, follow_line, line_quadratic, shear_loadings
from sanova.mapping.core.pieces.graph import blend, form
from sanova.mapping.core.pieces.priors import draw_half_t, shear_prior
from sanova.mapping.core.pieces.rescale import fading
from sanova.mcmc.compiling import keep_small
from sanova.mcmc.variates import relaxed_step, uniform

# `centre` is the first of its rows in `Shear.centres`.
PAIR = record("target source centre")


class Shear(NamedTuple):
    fields: Fields
    margin: MarginSums
    guides: Records  # by component, as for rescaling
    pairs: Records
    centres: Floats  # (2, row, site)
    line: Floats  # (2, slab, site), scratch


def shear(move: Shear, number: int) -> None:
    keep_small()
    fields, priors, pair = move.fields, move.fields.priors, move.pairs[number]
    target, guide = fields.components[pair.target], move.guides[pair.target]
    field, slabs, low, high, reach = target.field, target.slabs, target.low, target.high, 0.0
    draw_half_t(priors, pair.target)
    slope, curvature = shear_prior(priors, pair.target, pair.source)
    blend(move.line, 0, 0.0, fields.rows, fields.components[pair.source].field, 1.0, slabs)
    if uniform(priors.stream) < guide.guided:
        reach = fading(move.guides, priors.tau, pair.target) * fading(move.guides, priors.tau, pair.source)
        pull, mix = reach * priors.tau[pair.target], fields.mix[pair.target]
        slope += pull * form(move.centres, pair.centre, fields.rows, field, slabs, mix)
        curvature += pull * reach * form(move.centres, pair.centre, move.centres, pair.centre, slabs, mix)
        blend(move.line, 0, 1.0, move.centres, pair.centre, -reach, slabs)
    data = line_quadratic(move.margin, fields.weights, field, move.line, slabs, low, high)
    step = relaxed_step(priors.stream, slope + data[0], curvature + data[1], guide.reflected)
    follow_line(move.margin, fields.weights, field, move.line, slabs, low, high, step)
    shear_loadings(fields, pair.target, pair.source, step)
    if reach:
        blend(fields.rows, field, 1.0, move.centres, pair.centre, -step * reach, slabs)
