"""Move a level covariance together with the interactions that the data say little about.

Given the effects, a covariance is pinned by the many weakly informed interactions, which themselves just
follow it. Here those terms are held fixed in whitened form instead, and the covariance's Cholesky factor is
redrawn against the likelihood and the remaining terms (the interweaving of Yu and Meng 2011).
"""

import math

from sanova.bayes.array.core.kronecker import mix_responses, transform
from sanova.bayes.array.core.layout import (
    ERROR,
    Covariances,
    State,
    Terms,
    Weave,
)
from sanova.bayes.array.core.matrices import add_scaled, cholesky, dot, fill, invert_lower, multiply
from sanova.bayes.array.core.model import Floats
from sanova.bayes.array.core.slices import LEAST_INNOVATION, autoregressive_form, draw_multiplier
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import next_normal, uniform


@kernel
def _sum_carried(sign: float, factor: int, effects: Floats, terms: Terms, weave: Weave) -> None:
    """Add the carried terms that have the factor to `weave.part`, cell by cell."""
    keep_small()
    for term in range(len(terms.free)):
        if weave.carried[term] and terms.parent[term, factor] >= 0:
            position = terms.position[term]
            for r in range(len(effects)):
                part, own = weave.part[terms.predictor[term], r], effects[r][terms.start[term] :]
                for cell in range(len(position)):
                    part[cell] += sign * own[position[cell]]


@kernel
def _by_level(source: Floats, factor: int, covariances: Covariances, weave: Weave, out: Floats) -> None:
    """Scale to unit error variance, and lay out as (level, predictor, response, other factors)."""
    keep_small()
    predictors, responses, cells = source.shape
    others = cells // covariances.size[factor]
    for k in range(predictors):
        mix_responses(covariances.whitener[ERROR], source[k], 0, cells, weave.mixed)
        for level in range(covariances.size[factor]):
            order = weave.order[factor][level * others :]
            for r in range(responses):
                target, values = out[((level * predictors + k) * responses + r) * others :], weave.mixed[r]
                for n in range(others):
                    target[n] = values[order[n]]


@kernel
def _weigh(direction: Floats, level: int, factor: int, width: int, weave: Weave) -> tuple[float, float]:
    """The log likelihood's slope and curvature for a change in one level; its pull on the score is kept."""
    predictors, pull = len(weave.part), weave.pull
    block = width // predictors
    for k in range(predictors):
        target = pull[k * block :]
        for other in range(predictors):
            gram = weave.gram[factor][level * width * predictors + k * width + other * block :]
            source, kept = direction[other * block :], 1.0 if other else 0.0
            for n in range(block):
                target[n] = kept * target[n] + gram[n] * source[n]
    return dot(weave.score[level * width :], direction, width), dot(pull, direction, width)


def redraw_root(state: State, factor: int) -> None:
    """Gibbs steps for the Cholesky factor's entries, row by row. The prior's exponent is -‖spread‖² / 2.

    squares[3] holds the scatter of the terms that are not carried.
    """
    keep_small()
    reserve, covariances, fibres, weave = state.reserve, state.covariances, state.fibres, state.weave
    scratch = state.scratch
    held, width = (
        weave.first_carried[factor] - fibres.span[factor],
        weave.part.size // covariances.size[factor],
    )
    size, root, whitener = covariances.size[factor], covariances.root[factor], covariances.whitener[factor]
    scatter, spread, reach, shift = scratch.squares[3], scratch.squares[0], scratch.lines[0], scratch.lines[1]
    for i in range(size):
        add_scaled(scatter[i], 1.0, covariances.scale[factor, i], size)
    cholesky(scatter, size)
    multiply(whitener, scatter, size, spread)
    for i in range(size):
        fill(reach, 0.0, size)
        fill(shift, 0.0, size)
        information, shrink = 0.0, 1.0
        for k in range(i, size):
            add_scaled(reach, whitener[k, i], spread[k], size)
            information += whitener[k, i] ** 2
        for j in range(i, -1, -1):
            slope, curvature = _weigh(weave.white[j * width :], i, factor, width, weave)
            prior_slope = shrink * dot(reach, spread[j], size)
            prior_curvature = shrink**2 * information * dot(spread[j], spread[j], size)
            if j == i:
                sd = root[i, i]
                square, inverse = 0.5 * curvature * sd**2, 0.5 * prior_curvature * sd**2
                linear, reciprocal = -slope * sd - 2.0 * square, prior_slope * sd - 2.0 * inverse
                power = -(covariances.df[factor] + held + i)
                shrink = 1.0 / draw_multiplier(reserve.stream, power, square, linear, inverse, reciprocal)
                change = sd / shrink - sd
            else:
                variance = 1.0 / (curvature + prior_curvature)
                change = variance * (slope + prior_slope) + math.sqrt(variance) * next_normal(reserve)
            root[i, j] += change
            add_scaled(weave.score[i * width :], -change, weave.pull, width)
            add_scaled(shift, shrink * change, spread[j], size)
            add_scaled(reach, -shrink * change * information, spread[j], size)
        for k in range(i, size):
            add_scaled(spread[k], -whitener[k, i], shift, size)


def redraw_autocorrelation(state: State, factor: int) -> None:
    """A Metropolis step in arcsin ρ, of a random length."""
    keep_small()
    reserve, covariances, fibres, weave = state.reserve, state.covariances, state.fibres, state.weave
    scratch = state.scratch
    held, width = (
        weave.first_carried[factor] - fibres.span[factor],
        weave.part.size // covariances.size[factor],
    )
    size, root, proposed = covariances.size[factor], covariances.root[factor], scratch.squares[0]
    old = covariances.autocorrelation[factor]
    new = math.sin(math.asin(old) + math.exp(-3.0 * uniform(reserve.stream)) * next_normal(reserve))
    if 1.0 - new * new < LEAST_INNOVATION:
        return
    forms = autoregressive_form(scratch.squares[3], size, old) - autoregressive_form(
        scratch.squares[3], size, new
    )
    gain = 0.5 * forms / root[0, 0] ** 2 + 0.5 * held * (size - 1) * math.log(
        (1 - old * old) / (1 - new * new)
    )
    for i in range(size):
        fill(weave.direction, 0.0, width)
        for j in range(i + 1):
            fresh = root[0, 0] * (math.sqrt(1.0 - new * new) if i else 1.0)
            proposed[i, j] = fresh if j == i else new * proposed[i - 1, j]
            add_scaled(weave.direction, proposed[i, j] - root[i, j], weave.white[j * width :], width)
        slope, curvature = _weigh(weave.direction, i, factor, width, weave)
        gain += slope - 0.5 * curvature
    if math.log(uniform(reserve.stream)) < gain:
        covariances.autocorrelation[factor] = new
        for i in range(size):
            for j in range(i + 1):
                root[i, j] = proposed[i, j]


def open_weave(state: State, factor: int) -> None:
    """Lay out the carried terms, whitened, and the score by the factor's levels."""
    keep_small()
    effects, terms, covariances, cells = state.effects, state.terms, state.covariances, state.cells
    weave = state.weave
    size, whitener = covariances.size[factor], covariances.whitener[factor]
    width = weave.part.size // size
    for k in range(len(weave.part)):
        for r in range(len(effects)):
            fill(weave.part[k, r], 0.0, weave.part.shape[2])
    _sum_carried(1.0, factor, effects, terms, weave)
    _by_level(weave.part, factor, covariances, weave, weave.score)
    fill(weave.white, 0.0, weave.part.size)
    for i in range(size):
        for j in range(i + 1):
            add_scaled(weave.white[i * width :], whitener[i, j], weave.score[j * width :], width)
    _by_level(cells.score, factor, covariances, weave, weave.score)


def close_weave(state: State, factor: int) -> None:
    """Move the whitener, the carried terms and the score with the new root."""
    keep_small()
    effects, terms, covariances, cells = state.effects, state.terms, state.covariances, state.cells
    fibres, weave, scratch = state.fibres, state.weave, state.scratch
    size, whitener = covariances.size[factor], covariances.whitener[factor]
    multiply(covariances.root[factor], whitener, size, scratch.squares[0])
    invert_lower(covariances.root[factor], size, whitener)
    transform(fibres, effects, scratch.squares[0], size, weave.first_carried[factor], fibres.span[factor + 1])
    _sum_carried(-1.0, factor, effects, terms, weave)
    for k in range(len(weave.part)):
        for other in range(len(weave.part)):
            for r in range(len(effects)):
                score, gram, lost = cells.score[k, r], cells.gram[k, other], weave.part[other, r]
                for cell in range(len(score)):
                    score[cell] += gram[cell] * lost[cell]
