"""Add a constant to a field, and take the same from the whole map's table.

The predictor stays as it is, so the step is drawn from the priors alone. The data pin the sum of the two
far more tightly than the priors pin either, so without this move both would crawl. Where much of the
map has no data, the constant fades away over that part, which the prior resists far less.
"""

from typing import NamedTuple

from sanova.mapping.core.arrays import Floats
from sanova.mapping.core.pieces.fields import Fields
from sanova.mapping.core.pieces.graph import VALUES, blend, form
from sanova.mapping.core.pieces.whole_map import Effects, prior_precision
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, store
from sanova.mcmc.variates import relaxed_step


class Ridge(NamedTuple):
    fields: Fields
    effects: Effects
    images: Floats  # (row of the basis, effect): the effects that add up to it
    constant: Floats  # (2, 1, site): a field of ones, wherever there are data
    predictor: Floats
    rows: Floats  # (row of the basis, column); no columns unless the constant fades
    image: Floats  # by effect, scratch
    taken: Floats  # by column, scratch


@kernel
def _lower_where_faded(ridge: Ridge) -> None:
    """There the fields have gained less than the table has lost."""
    keep_small()
    for block in range(len(ridge.predictor) * (len(ridge.taken) > 0)):
        site = block * WIDTH
        lacking = load(ridge.fields.graph.real, (site,)) - load(ridge.constant, (VALUES, 0, site))
        for column in range(len(ridge.taken)):
            cell = (block, column, 0)
            store(ridge.predictor, cell, load(ridge.predictor, cell) - ridge.taken[column] * lacking)
    for column in range(len(ridge.taken)):
        ridge.taken[column] = 0.0


def follow_ridge(ridge: Ridge, _: int) -> None:
    keep_small()
    fields, priors, effects, image = ridge.fields, ridge.fields.priors, ridge.effects, ridge.image
    for index in range(len(fields.components)):
        own, tau, mix = fields.components[index], priors.tau[index], fields.mix[index]
        stiffness = tau * form(ridge.constant, 0, ridge.constant, 0, 1, mix)
        for slab in range(own.slabs):
            slope, curvature = (
                -tau * form(ridge.constant, 0, fields.rows, own.field + slab, 1, mix),
                stiffness,
            )
            for effect in range(len(image)):
                weight = 0.0
                for coordinate in range(own.width):
                    row = own.basis + slab * own.width + coordinate
                    weight += priors.loading[index, coordinate] * ridge.images[row, effect]
                image[effect], pull = weight, weight * prior_precision(priors, effects, effect)
                slope, curvature = slope + pull * effects.values[effect], curvature + pull * weight
            step = relaxed_step(priors.stream, slope, curvature, 0.0)
            blend(fields.rows, own.field + slab, 1.0, ridge.constant, 0, step, 1)
            for effect in range(len(image)):
                effects.values[effect] -= step * image[effect]
            for coordinate in range(own.width):
                row, weight = own.basis + slab * own.width + coordinate, priors.loading[index, coordinate]
                for column in range(len(ridge.taken)):
                    ridge.taken[column] += step * weight * ridge.rows[row, column]
    _lower_where_faded(ridge)
