"""Add a constant to a field, and take the same from the whole map's table.

The predictor stays as it is, so the step is drawn from the priors alone. The data pin the sum of the two
far more tightly than the priors pin either, so without this move both would crawl.
"""

from typing import NamedTuple

from sanova.mcmc.native.compiling import keep_small
from sanova.mcmc.variates import relaxed_step
from sanova.sampler.arrays import Floats
from sanova.sampler.pieces.fields import Fields
from sanova.sampler.pieces.graph import blend, form
from sanova.sampler.pieces.whole_map import Effects, prior_precision


class Ridge(NamedTuple):
    fields: Fields
    effects: Effects
    images: Floats  # (row of the basis, effect): the effects that add up to it
    constant: Floats  # (2, 1, site): a field of ones
    image: Floats  # by effect, scratch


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
