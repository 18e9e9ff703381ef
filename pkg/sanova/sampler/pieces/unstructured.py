"""Draw the τ of an unstructured component with its field y all but integrated out.

Beside a spatial part, a small τ⁻¹ crawls: the largest areas pin the sum of the two fields. So the spatial
field gives up a share f of each change in y, and f is near 1 where the data are strong. Along that direction
the quadratic and the spatial prior are b′y - y′Ay / 2. With P the diagonal of A, each site is written as
y = b / (τ + P) + z / √(τ + P), and τ is drawn given z. If A were diagonal, z would say nothing of τ.
The exponent by which a site's τ goes with its size is drawn in the same way. The data pin the variance at
some size that need not be the usual one, so τ goes along, to keep it at a size that is drawn at random.
"""

import math
from typing import NamedTuple

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lane_math import log, sqrt
from sanova.mcmc.native.lanes import WIDTH, if_less, item, load, splat, store, total
from sanova.mcmc.variates import uniform
from sanova.sampler.arrays import Floats
from sanova.sampler.pieces.fields import Fields, MarginSums, follow_line, set_firmness
from sanova.sampler.pieces.graph import ROUGH, VALUES, blend, form, roughen
from sanova.sampler.pieces.priors import log_prior

# The rows of `Unstructured.sites`: f, b, P, z, and the data's part of P.
SHARE, PULL, PRECISION, NOISE, DATA = ROWS = range(5)
_MOST_SHRINKS = 100
_EXPONENT_BRACKET, _MOST_TILT = 2.0, 1.5


class Unstructured(NamedTuple):
    """It takes a component of one slab, whose term has a spatial part before it or no other part."""

    fields: Fields
    margin: MarginSums
    brackets: Floats  # by component: the slice sampler's first, on log τ
    sites: Floats  # (row, site), scratch like the rest
    lines: Floats  # (2, 2, site): f y, and then y
    sums: Floats  # (2, part)


@kernel
def _standardise(move: Unstructured, index: int, partner: int, stiffness: float) -> None:
    """Fill in the rows. `stiffness` is the spatial part's τ."""
    keep_small()
    fields, margin, sites, own = move.fields, move.margin, move.sites, move.fields.components[index]
    for block in range(margin.cells.filled):
        site, score, information = block * WIDTH, splat(0.0), splat(0.0)
        for place in range(own.low, own.high):
            weight = item(fields.weights, (own.field, place))
            score = score + weight * load(margin.score, (block, place, 0))
            information = information + weight * weight * load(margin.curvature, (block, place, 0))
        held = stiffness * load(fields.graph.diagonal, (site,))
        share = if_less(0.0, held, information / (information + held), 0.0)
        value, rest = load(fields.rows, (VALUES, own.field, site)), 1.0 - share
        store(sites, (SHARE, site), share)
        store(sites, (PULL, site), rest * (score + information * rest * value))
        store(sites, (PRECISION, site), information * rest)
        store(sites, (DATA, site), information * rest * rest)
        store(move.lines, (VALUES, 0, site), share * value)
    roughen(fields.graph, move.lines, 0, move.sums)
    for site in range(0, sites.shape[1], WIDTH):
        rough = load(fields.rows, (ROUGH, partner, site)) + load(move.lines, (ROUGH, 0, site))
        pull = load(sites, (PULL, site)) + stiffness * load(sites, (SHARE, site)) * rough
        held = fields.priors.tau[index] * load(fields.firmness, (own.sized, site))
        precision = held + load(sites, (PRECISION, site))
        value = load(fields.rows, (VALUES, own.field, site))
        store(sites, (PULL, site), pull)
        store(sites, (NOISE, site), (value * precision - pull) / sqrt(precision))


@kernel
def _height(move: Unstructured, index: int, stiffness: float) -> float:
    """The log density of log τ and the exponent given z, with the Jacobian.

    It leaves the fields in `lines`.
    """
    keep_small()
    fields, sites, sums = move.fields, move.sites, splat(0.0)
    own, tau = fields.components[index], fields.priors.tau[index]
    for site in range(0, sites.shape[1], WIDTH):
        held = tau * load(fields.firmness, (own.sized, site))
        pull, variance = load(sites, (PULL, site)), 1.0 / (held + load(sites, (PRECISION, site)))
        value = pull * variance + load(sites, (NOISE, site)) * sqrt(variance)
        sums = sums + value * (2.0 * pull - (held + load(sites, (DATA, site))) * value) + log(held * variance)
        store(move.lines, (VALUES, 0, site), load(sites, (SHARE, site)) * value)
        store(move.lines, (VALUES, 1, site), value)
    roughen(fields.graph, move.lines, 0, move.sums)
    squares = stiffness * form(move.lines, 0, move.lines, 0, 1, 1.0)
    prior = log_prior(fields.priors, index, tau) - own.size_penalty * fields.exponents[own.sized]
    return (total(sums) - squares) / 2 + prior


@kernel
def _go_to(fields: Fields, index: int, of_size: bool, line: tuple[float, float, float], step: float) -> bool:
    """Step log τ, and perhaps the exponent. Gives whether the prior allows it.

    `line` has the τ and the exponent to start from, and the share of the step that log τ takes.
    """
    keep_small()
    (tau, exponent, share), row = line, fields.components[index].sized
    if of_size and exponent + step < 0:
        return False
    fields.priors.tau[index] = tau * math.exp(share * step)
    if of_size:
        fields.exponents[row] = exponent + step
        set_firmness(fields, row)
    return True


def draw_unstructured(move: Unstructured, index: int) -> None:
    keep_small()
    _draw(move, index, False)


def draw_exponent(move: Unstructured, index: int) -> None:
    keep_small()
    _draw(move, index, True)


@kernel
def _draw(move: Unstructured, index: int, of_size: bool) -> None:
    keep_small()
    fields, priors, own, lines = move.fields, move.fields.priors, move.fields.components[index], move.lines
    spatial = index - own.width if index - own.width >= own.first else index
    partner, stiffness = fields.components[spatial].field, priors.tau[spatial] * (spatial != index)
    _standardise(move, index, partner, stiffness)
    share = _MOST_TILT * (2 * uniform(priors.stream) - 1) if of_size else 1.0
    start = (priors.tau[index], fields.exponents[own.sized], share)
    bracket = _EXPONENT_BRACKET if of_size else move.brackets[index]
    level = _height(move, index, stiffness) + math.log(uniform(priors.stream))
    left = -bracket * uniform(priors.stream)
    right = left + bracket
    for _ in range(_MOST_SHRINKS):
        step = left + (right - left) * uniform(priors.stream)
        if _go_to(fields, index, of_size, start, step) and _height(move, index, stiffness) > level:
            break
        left, right = (step, right) if step < 0 else (left, step)
    else:
        _go_to(fields, index, of_size, start, 0.0)
        return
    for site in range(0, lines.shape[2], WIDTH):
        change = load(lines, (VALUES, 1, site)) - load(fields.rows, (VALUES, own.field, site))
        store(lines, (VALUES, 0, site), load(move.sites, (SHARE, site)) * change)
        store(lines, (VALUES, 1, site), change)
    roughen(fields.graph, lines, 0, move.sums)
    roughen(fields.graph, lines, 1, move.sums)
    blend(fields.rows, own.field, 1.0, lines, 1, 1.0, 1)
    blend(fields.rows, partner, 1.0, lines, 0, -1.0, 1)
    blend(lines, 0, -1.0, lines, 1, 1.0, 1)
    follow_line(move.margin, fields.weights, own.field, lines, 1, own.low, own.high, 1.0)
