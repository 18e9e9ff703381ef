"""Updates of the priors' parameters given what the fields add to the predictor, which they leave as it is."""

import math

from sanova.mcmc.native.compiling import keep_small
from sanova.mcmc.variates import normal, relaxed_step, uniform
from sanova.sampler.pieces.fields import Fields, prior_form, shear_loadings
from sanova.sampler.pieces.graph import blend, form
from sanova.sampler.pieces.priors import draw_half_t, draw_precision, log_prior, look_up, shear_prior

# Steps of the random walk on Leroux's logit(mix): one of them suits a map of any size.
_MIX_STEPS = (2.0, 0.6, 0.15, 0.04)


def update_precisions(fields: Fields, first: int) -> None:
    """Each τ of the part that starts at this component, from its conditional."""
    keep_small()
    draw_half_t(fields.priors, first)
    for index in range(first, fields.priors.precisions[first].last):
        own = fields.components[index]
        squares = prior_form(fields, index, fields.rows, own.field, fields.rows, own.field, own.slabs)
        draw_precision(fields.priors, index, squares)


def update_loadings(fields: Fields, first: int) -> None:
    """Each loading of a term, from the regression of one component on an earlier one in every part."""
    keep_small()
    priors, rows, term = fields.priors, fields.rows, fields.components[first]
    draw_half_t(priors, first)
    for source in range(first, first + term.width):
        for target in range(source + 1, first + term.width):
            slope, curvature = shear_prior(priors, target, source)
            for part in range(0, term.last - first, term.width):
                field, other = fields.components[source + part].field, fields.components[target + part].field
                tau = priors.tau[target + part]
                slope += tau * prior_form(fields, target + part, rows, field, rows, other, term.slabs)
                curvature += tau * prior_form(fields, target + part, rows, field, rows, field, term.slabs)
            step = relaxed_step(priors.stream, slope, curvature, 0.0)
            shear_loadings(fields, target, source, step)
            for part in range(0, term.last - first, term.width):
                field, other = fields.components[source + part].field, fields.components[target + part].field
                blend(rows, other, 1.0, rows, field, -step, term.slabs)


def update_mix(fields: Fields, index: int) -> None:
    """Leroux's mixing parameter, under a uniform prior. τ follows, to keep the field's energy."""
    keep_small()
    priors, own, mix = fields.priors, fields.components[index], fields.mix[index]
    rough = form(fields.rows, own.field, fields.rows, own.field, own.slabs, 1.0)
    plain = form(fields.rows, own.field, fields.rows, own.field, own.slabs, 0.0)
    energy = priors.tau[index] * (mix * rough + (1 - mix) * plain)
    logit, height = math.log(mix / (1 - mix)), 0.0
    for attempt in range(len(_MIX_STEPS) + 1):
        trial = logit + _MIX_STEPS[attempt - 1] * normal(priors.stream) if attempt else logit
        mix = 1 / (1 + math.exp(-trial))
        tau = energy / (mix * rough + (1 - mix) * plain)
        value = (priors.precisions[index].rank * math.log(tau) + own.slabs * look_up(priors, trial)) / 2
        value += log_prior(priors, index, tau) + math.log(mix * (1 - mix))
        if not attempt or math.log(uniform(priors.stream)) < value - height:
            logit, height, fields.mix[index], priors.tau[index] = trial, value, mix, tau
