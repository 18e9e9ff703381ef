"""Redraw the part of a level covariance that the data cannot see.

A fibre's mean over the levels is a regression on its contrasts, plus noise. Cell means show only that mean
plus the parent term's effect, so given the effects the regression is pinned for no reason. Here the split
between term and parent is integrated out; `exchange` must then draw it afresh.

In whitened coordinates the vector of ones is u, the regression is b ⟂ u, and the noise variance is s / u′u.
The present covariance has b = 0 and s = 1.
"""

import math

from sanova.bayes.array.core.kronecker import gather, mix_responses
from sanova.bayes.array.core.layout import RESPONSES, Covariances, Fibres, Scratch, State, Terms
from sanova.bayes.array.core.matrices import (
    add_scaled,
    cholesky,
    dot,
    eigen,
    fill,
    invert_lower,
    multiply,
    multiply_transposed,
    transpose,
)
from sanova.bayes.array.core.model import Floats
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import Reserve, next_normal, uniform

_METROPOLIS_STEPS = 3


@kernel
def _pair_up(term: int, parent: int, terms: Terms, covariances: Covariances, scratch: Scratch) -> None:
    """Put both terms in arrays[0], in a basis across responses where the term's variances are 1 and the
    parent's are products[term, 0].
    """
    keep_small()
    white, squares, size = scratch.arrays[1], scratch.squares, covariances.size[RESPONSES]
    for r in range(size):
        ratio = math.sqrt(terms.precision[term, r] / terms.precision[parent, r])
        for s in range(size):
            squares[0, r, s] = ratio * (covariances.root[RESPONSES, r, s] if terms.order[parent] else r == s)
    multiply(covariances.whitener[RESPONSES], squares[0], size, squares[1])
    multiply_transposed(squares[1], size, squares[0])
    eigen(squares[0], size, scratch.products[term, 0], squares[2], scratch.lines[0])
    multiply(squares[2], squares[1], size, squares[0])
    mix_responses(squares[2], white, terms.start[term], terms.start[term + 1], scratch.arrays[0])
    mix_responses(squares[0], white, terms.start[parent], terms.start[parent + 1], scratch.arrays[0])


@kernel
def _draw_regression(reserve: Reserve, size: int, ones: Floats, sums: Floats, scratch: Scratch) -> None:
    """Replace `sums` by a normal draw with precision squares[0], given that it is orthogonal to `ones`."""
    keep_small()
    inverse, normal, draw = scratch.squares[1], scratch.lines[2], scratch.lines[3]
    cholesky(scratch.squares[0], size)
    invert_lower(scratch.squares[0], size, inverse)
    for i in range(size):
        normal[i] = dot(inverse[i], ones, size)
        draw[i] = dot(inverse[i], sums, size) + next_normal(reserve)
    add_scaled(draw, -dot(normal, draw, size) / dot(normal, normal, size), normal, size)
    fill(sums, 0.0, size)
    for i in range(size):
        add_scaled(sums, draw[i], inverse[i], size)


@kernel
def _draw_noise(
    reserve: Reserve,
    factor: int,
    df: float,
    form: float,
    unit: float,
    terms: Terms,
    fibres: Fibres,
    scratch: Scratch,
) -> float:
    """Metropolis steps for log s, given the residuals in `fibres.row`."""
    keep_small()
    responses, squares = scratch.products.shape[1], scratch.arrays[2]
    log, density = 0.0, 0.0
    for attempt in range(_METROPOLIS_STEPS + 1):
        proposal = log + 3.0 * next_normal(reserve) / math.sqrt(df) if attempt else log
        noise = math.exp(proposal)
        proposed = -0.5 * (df * proposal + form / noise)
        for term in range(len(terms.free)):
            count = (fibres.end[factor, term] - fibres.begin[factor, term]) // responses
            for r in range(responses if count else 0):
                if attempt == 0:
                    residuals = fibres.row[fibres.begin[factor, term] - fibres.span[factor] + r * count :]
                    squares[r, term] = dot(residuals, residuals, count)
                variance = noise * unit + scratch.products[term, 0, r]
                proposed -= 0.5 * (count * math.log(variance) + squares[r, term] / variance)
        if attempt == 0 or math.log(uniform(reserve.stream)) < proposed - density:
            log, density = proposal, proposed
    return math.exp(log)


def redraw_ridge(state: State, factor: int) -> None:
    """Needs the whitened effects in arrays[1]."""
    keep_small()
    reserve, terms, covariances, fibres = state.reserve, state.terms, state.covariances, state.fibres
    scratch = state.scratch
    size, root, whitener = covariances.size[factor], covariances.root[factor], covariances.whitener[factor]
    begin, count = fibres.span[factor], fibres.span[factor + 1] - fibres.span[factor]
    responses, paired, squares = covariances.size[RESPONSES], scratch.arrays[0], scratch.squares
    totals, weights, weighted = fibres.row, fibres.row[count:], fibres.row[2 * count :]
    ones, regression = scratch.lines[1], scratch.lines[0]
    for i in range(size):
        ones[i] = 0.0
        for j in range(i + 1):
            ones[i] += whitener[i, j]
    unit = 1.0 / dot(ones, ones, size)

    for term in range(len(terms.free)):
        parent, fibre = terms.parent[term, factor], fibres.begin[factor, term] - begin
        if parent >= 0:
            _pair_up(term, parent, terms, covariances, scratch)
            for r in range(responses):
                for j in range(terms.start[parent], terms.start[parent + 1]):
                    totals[fibre], weights[fibre] = paired[r, j], 1.0 / (unit + scratch.products[term, 0, r])
                    fibre += 1
    gather(fibres, paired, size, begin, begin + count)
    for i in range(size):
        add_scaled(totals, unit * ones[i], fibres.gathered[i * count :], count)

    prior = squares[3]
    multiply(whitener, covariances.scale[factor], size, squares[0])
    transpose(squares[0], size, squares[1])
    multiply(whitener, squares[1], size, prior)
    for i in range(size):
        for n in range(count):
            weighted[n] = weights[n] * fibres.gathered[i * count + n]
        regression[i] = dot(weighted, totals, count) + dot(prior[i], ones, size)
        for j in range(i + 1):
            squares[0, i, j] = dot(weighted, fibres.gathered[j * count :], count) + prior[i, j] / unit
    _draw_regression(reserve, size, ones, regression, scratch)

    form = 0.0
    for i in range(size):
        add_scaled(totals, -regression[i], fibres.gathered[i * count :], count)
        pull = dot(prior[i], ones, size) - dot(prior[i], regression, size) / unit
        form += (unit * ones[i] - regression[i]) * pull
    noise = _draw_noise(
        reserve, factor, covariances.df[factor] + size - 1, form, unit, terms, fibres, scratch
    )

    for i in range(size):
        for j in range(size):
            squares[0, i, j] = root[i, j] + regression[j] + (math.sqrt(noise) - 1.0) * unit * ones[j]
    multiply_transposed(squares[0], size, root)
    cholesky(root, size)
    invert_lower(root, size, whitener)
    transpose(whitener, size, squares[0])
    multiply_transposed(squares[0], size, covariances.precision[factor])
