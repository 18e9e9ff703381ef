"""Draw the precisions and covariances given the effects (section 2.2 of Volfovsky and Hoff)."""

import math

from sanova.bayes.array.core.kronecker import add_scatter, mix_responses, transform
from sanova.bayes.array.core.layout import (
    AUTOREGRESSIVE,
    IDENTITY,
    RESPONSES,
    Covariances,
    State,
    Terms,
)
from sanova.bayes.array.core.matrices import cholesky, dot, invert_lower, multiply, transpose
from sanova.bayes.array.core.model import Floats
from sanova.bayes.array.core.slices import (
    autoregressive_form,
    draw_autocorrelation,
    draw_multiplier,
)
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import chi_square, next_normal


@kernel
def _clear(square: Floats, size: int) -> None:
    keep_small()
    for i in range(size):
        for j in range(size):
            square[i, j] = 0.0


def draw_covariance(state: State, which: int) -> None:
    """Draw a free covariance given the scatter that squares[0] holds in its lower triangle."""
    keep_small()
    reserve, covariances, squares = state.reserve, state.covariances, state.scratch.squares
    size, scatter, scale = covariances.size[which], squares[0], covariances.scale[which]
    df = covariances.df[which] - size + 1 + covariances.sample_size[which]
    # Bartlett's decomposition, in the order that makes the whitener lower triangular.
    for i in range(size):
        for j in range(size):
            scatter[i, j] += scale[i, j]
            squares[1, i, j] = next_normal(reserve) if j < i else 0.0
        squares[1, i, i] = math.sqrt(chi_square(reserve.stream, df + i))
    cholesky(scatter, size)
    invert_lower(scatter, size, squares[2])
    multiply(squares[1], squares[2], size, covariances.whitener[which])
    _follow_whitener(covariances, which, squares[1])


def draw_autoregression(state: State, which: int) -> None:
    """`draw_covariance` for an autoregressive factor."""
    keep_small()
    reserve, covariances, squares = state.reserve, state.covariances, state.scratch.squares
    size, count, scale = (
        covariances.size[which],
        covariances.sample_size[which],
        covariances.scale[which, 0, 0],
    )
    df, scatter, whitener = covariances.df[which] - size + 1, squares[0], covariances.whitener[which]
    correlation = draw_autocorrelation(
        reserve.stream, covariances.autocorrelation[which], scatter, size, count, df, scale
    )
    covariances.autocorrelation[which] = correlation
    form = scale + autoregressive_form(scatter, size, correlation)
    # Rounding in `interweave` leaves specks outside the two bands, which rescaling could inflate.
    _clear(whitener, size)
    whitener[0, 0] = math.sqrt(chi_square(reserve.stream, df + count * size) / form)
    for i in range(1, size):
        whitener[i, i] = whitener[0, 0] / math.sqrt(1.0 - correlation * correlation)
        whitener[i, i - 1] = -correlation * whitener[i, i]
    _follow_whitener(covariances, which, squares[1])


@kernel
def _follow_whitener(covariances: Covariances, which: int, spare: Floats) -> None:
    keep_small()
    size, whitener = covariances.size[which], covariances.whitener[which]
    invert_lower(whitener, size, covariances.root[which])
    transpose(whitener, size, spare)
    multiply(spare, whitener, size, covariances.precision[which])


@kernel
def _rescale_level(covariances: Covariances, which: int, level: int, multiplier: float) -> None:
    """Divide one level's standard deviation by the multiplier."""
    keep_small()
    for k in range(covariances.size[which]):
        covariances.root[which, level, k] /= multiplier
        covariances.whitener[which, k, level] *= multiplier
        covariances.precision[which, k, level] *= multiplier
        covariances.precision[which, level, k] *= multiplier


def trade_factor_scale(state: State, factor: int) -> None:
    """Rescale a factor's covariance and the precisions of its interactions, whose prior does not change."""
    keep_small()
    reserve, terms, covariances, scratch = state.reserve, state.terms, state.covariances, state.scratch
    white = scratch.arrays[1]
    size, scale, precision = (
        covariances.size[factor],
        covariances.scale[factor],
        covariances.precision[factor],
    )
    if covariances.structure[factor] == AUTOREGRESSIVE:
        power = covariances.df[factor] - size + 1
        square = scale[0, 0] * covariances.whitener[factor, 0, 0] ** 2
    else:
        power, square = covariances.df[factor] * size, 0.0
        for i in range(size):
            for j in range(size):
                square += scale[i, j] * precision[i, j]
    inverse = 0.0
    for term in range(len(terms.free)):
        if terms.parent[term, factor] < 0:
            continue
        for r in range(len(white)):
            if terms.free[term]:
                power -= 2.0 * terms.shape[term, r]
                inverse += terms.rate[term, r] * terms.precision[term, r]
            else:
                for value in white[r][terms.start[term] : terms.start[term + 1]]:
                    power += 1.0
                    square += value * value
    multiplier = draw_multiplier(reserve.stream, power, 0.5 * square, 0.0, inverse, 0.0)
    for level in range(size):
        _rescale_level(covariances, factor, level, multiplier)
    for term in range(len(terms.free)):
        for r in range(len(white) if terms.parent[term, factor] >= 0 else 0):
            if terms.free[term]:
                terms.precision[term, r] /= multiplier * multiplier
            else:
                for j in range(terms.start[term], terms.start[term + 1]):
                    white[r, j] *= multiplier


@kernel
def _response_form(
    terms: Terms, covariances: Covariances, products: Floats, term: int, r: int
) -> tuple[float, float]:
    """The parts of a term's prior exponent that are quadratic and linear in one response's scale."""
    keep_small()
    precision, shared, linear = terms.precision[term], covariances.precision[RESPONSES, r], 0.0
    for s in range(len(precision)):
        if s != r and shared[s] != 0.0:
            linear += shared[s] * math.sqrt(precision[r] * precision[s]) * products[term, r, s]
    return 0.5 * shared[r] * precision[r] * products[term, r, r], linear


def scatter_responses(state: State, _: int) -> None:
    """Put the scatter for Σ_p in squares[0]."""
    keep_small()
    terms, covariances, scratch = state.terms, state.covariances, state.scratch
    responses = covariances.size[RESPONSES]
    _clear(scratch.squares[0], responses)
    for term in range(len(terms.free)):
        if terms.order[term]:
            for r in range(responses):
                for s in range(r + 1):
                    weight = math.sqrt(terms.precision[term, r] * terms.precision[term, s])
                    scratch.squares[0, r, s] += weight * scratch.products[term, r, s]


def trade_response_scales(state: State, _: int) -> None:
    """Trade each response's variance in Σ_p against that response's precisions."""
    keep_small()
    reserve, terms, covariances, scratch = state.reserve, state.terms, state.covariances, state.scratch
    responses = covariances.size[RESPONSES]
    for r in range(responses):
        power, linear, inverse = covariances.df[RESPONSES], 0.0, 0.0
        scale, precision = covariances.scale[RESPONSES, r], covariances.precision[RESPONSES, r]
        square = 0.5 * scale[r] * precision[r]
        for s in range(responses):
            linear += scale[s] * precision[s] if s != r else 0.0
        for term in range(len(terms.free)):
            if terms.free[term]:
                power -= 2.0 * terms.shape[term, r]
                inverse += terms.rate[term, r] * terms.precision[term, r]
            elif terms.order[term]:
                own, cross = _response_form(terms, covariances, scratch.products, term, r)
                power += terms.start[term + 1] - terms.start[term]
                square, linear = square + own, linear + cross
        multiplier = draw_multiplier(reserve.stream, power, square, linear, inverse, 0.0)
        _rescale_level(covariances, len(covariances.size) + RESPONSES, r, multiplier)
        for term in range(len(terms.free)):
            if terms.free[term]:
                terms.precision[term, r] /= multiplier * multiplier


def draw_precisions(state: State, _: int) -> None:
    """Draw each γ, after `whiten_levels`."""
    keep_small()
    reserve, terms, covariances, scratch = state.reserve, state.terms, state.covariances, state.scratch
    white, products = scratch.arrays[0], scratch.products
    for term in range(len(terms.free)):
        begin, end = terms.start[term], terms.start[term + 1]
        for r in range(len(white)):
            for s in range(r + 1):
                total = dot(white[r][begin:], white[s][begin:], end - begin)
                products[term, r, s] = products[term, s, r] = total
        if not terms.free[term]:
            continue
        for r in range(len(white)):
            square, linear = _response_form(terms, covariances, products, term, r)
            square += terms.rate[term, r] * terms.precision[term, r]
            power = 2.0 * terms.shape[term, r] + end - begin
            if covariances.structure[RESPONSES] == IDENTITY:
                terms.precision[term, r] *= 0.5 * chi_square(reserve.stream, power) / square
            else:
                terms.precision[term, r] *= (
                    draw_multiplier(reserve.stream, power, square, linear, 0.0, 0.0) ** 2
                )


def whiten_levels(state: State, _: int) -> None:
    """Put the effects in arrays[0], with the level covariances taken out."""
    effects, covariances, fibres, scratch = state.effects, state.covariances, state.fibres, state.scratch
    array, responses = scratch.arrays[0], len(effects)
    for r in range(responses):
        for j in range(effects.shape[1]):
            array[r, j] = effects[r, j]
    for factor in range(len(fibres.begin)):
        if covariances.structure[factor] != IDENTITY:
            size, begin, end = covariances.size[factor], fibres.span[factor], fibres.span[factor + 1]
            transform(fibres, array, covariances.whitener[factor], size, begin, end)


def whiten_responses(state: State, _: int) -> None:
    """Take the precisions and Σ_p out of arrays[0] as well, into arrays[1]."""
    keep_small()
    effects, terms, covariances, scratch = state.effects, state.terms, state.covariances, state.scratch
    array, responses = scratch.arrays[0], len(effects)
    for term in range(len(terms.free)):
        for s in range(responses):
            scale = math.sqrt(terms.precision[term, s])
            for r in range(responses):
                link = covariances.whitener[RESPONSES, r, s] if terms.order[term] else r == s
                scratch.squares[0, r, s] = link * scale
        mix_responses(scratch.squares[0], array, terms.start[term], terms.start[term + 1], scratch.arrays[1])


def scatter_levels(state: State, factor: int) -> None:
    """Put the scatter for a factor's covariance in squares[0].

    The fibres that are not carried leave their scatter in squares[3], and stay unwhitened along the factor
    until `finish_level_covariance`.
    """
    keep_small()
    covariances, fibres, weave, scratch = state.covariances, state.fibres, state.weave, state.scratch
    split = weave.first_carried[factor]
    size, begin, end = covariances.size[factor], fibres.span[factor], fibres.span[factor + 1]
    white, scatter = scratch.arrays[1], scratch.squares[0]
    transform(fibres, white, covariances.root[factor], size, begin, end)
    _clear(scatter, size)
    add_scatter(fibres, white, size, begin, split, scatter)
    for i in range(size):
        for j in range(size):
            scratch.squares[3, i, j] = scatter[i, j]
    add_scatter(fibres, white, size, split, end, scatter)


def whiten_carried(state: State, factor: int) -> None:
    """Whiten the carried fibres again, before `interweave` moves the covariance with them."""
    keep_small()
    covariances, fibres, weave, scratch = state.covariances, state.fibres, state.weave, state.scratch
    begin, end = weave.first_carried[factor], fibres.span[factor + 1]
    transform(fibres, scratch.arrays[1], covariances.whitener[factor], covariances.size[factor], begin, end)


def finish_level_covariance(state: State, factor: int) -> None:
    keep_small()
    covariances, fibres, weave, scratch = state.covariances, state.fibres, state.weave, state.scratch
    split = weave.first_carried[factor]
    size, whitener = covariances.size[factor], covariances.whitener[factor]
    transpose(whitener, size, scratch.squares[1])
    multiply(scratch.squares[1], whitener, size, covariances.precision[factor])
    transform(fibres, scratch.arrays[1], whitener, size, fibres.span[factor], split)


def scatter_errors(state: State, _: int) -> None:
    keep_small()
    cells, scratch = state.cells, state.scratch
    for r in range(len(cells.within)):
        for s in range(r + 1):
            total = cells.within[r, s]
            for k in range(len(cells.gram)):
                estimates, fitted, score = cells.estimates[k, r], cells.coefficients[k, r], cells.score[k, s]
                for cell in range(len(score)):
                    total += (estimates[cell] - fitted[cell]) * score[cell]
            scratch.squares[0, r, s] = total
