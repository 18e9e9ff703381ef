"""Move along the directions that the data cannot see.

Adding δ to a term, and taking it from every level of one more factor in a higher term, changes no cell mean.
Term-by-term Gibbs steps creep along these ridges; here δ is drawn exactly, from the prior alone.
"""

from sanova.bayes.array.core.effects import response_precision
from sanova.bayes.array.core.kronecker import mix_responses, transform
from sanova.bayes.array.core.layout import IDENTITY, Covariances, Fibres, Scratch, State
from sanova.bayes.array.core.matrices import cholesky, invert_lower, transpose
from sanova.bayes.array.core.model import Floats
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import next_normal


@kernel
def _project(
    term: int,
    factor: int,
    effects: Floats,
    covariances: Covariances,
    fibres: Fibres,
    scratch: Scratch,
    at: int,
) -> float:
    """Put 1′Σ⁻¹ times each fibre in arrays[0], from column `at`; return 1′Σ⁻¹1."""
    keep_small()
    size, pull, information = covariances.size[factor], scratch.lines[0], 0.0
    for k in range(size):
        total = 1.0
        if covariances.structure[factor] != IDENTITY:
            total = 0.0
            for i in range(size):
                total += covariances.precision[factor, k, i]
        pull[k] = total
        information += total
    fibre, flat = fibres.begin[factor, term], effects.flat
    count = (fibres.end[factor, term] - fibre) // len(effects)
    for r in range(len(effects)):
        target = scratch.arrays[0, r][at:]
        for j in range(count):
            first, stride, total = fibres.first[fibre], fibres.stride[fibre], 0.0
            for k in range(size):
                total += pull[k] * flat[first + k * stride]
            target[j] = total
            fibre += 1
    return information


def exchange(state: State, pair: int) -> None:
    """Redraw how a term and its parent share what they have in common.

    The parent is the term without one factor, and `pair` is term × the number of factors + that factor.
    """
    keep_small()
    reserve, effects, terms, covariances = state.reserve, state.effects, state.terms, state.covariances
    fibres, scratch = state.fibres, state.scratch
    term, factor = pair // terms.parent.shape[1], pair % terms.parent.shape[1]
    parent, responses = terms.parent[term, factor], len(effects)
    begin, end = terms.start[parent], terms.start[parent + 1]
    arrays, squares = scratch.arrays, scratch.squares
    information = _project(term, factor, effects, covariances, fibres, scratch, begin)
    response_precision(terms, covariances, term, squares[0])
    response_precision(terms, covariances, parent, squares[1])
    mix_responses(squares[0], arrays[0], begin, end, arrays[1])
    mix_responses(squares[1], effects, begin, end, arrays[2])
    for r in range(responses):
        for s in range(responses):
            squares[1, r, s] += information * squares[0, r, s]
        for j in range(begin, end):
            arrays[1, r, j] -= arrays[2, r, j]
            arrays[3, r, j] = next_normal(reserve)
    for other in range(terms.parent.shape[1]):
        if terms.parent[parent, other] >= 0 and covariances.structure[other] != IDENTITY:
            size, first, last = (
                covariances.size[other],
                fibres.begin[other, parent],
                fibres.end[other, parent],
            )
            transform(fibres, arrays[3], covariances.root[other], size, first, last)

    cholesky(squares[1], responses)
    invert_lower(squares[1], responses, squares[0])
    transpose(squares[0], responses, squares[1])
    mix_responses(squares[0], arrays[1], begin, end, arrays[2])
    for r in range(responses):
        for j in range(begin, end):
            arrays[2, r, j] += arrays[3, r, j]
    mix_responses(squares[1], arrays[2], begin, end, arrays[0])

    fibre, flat = fibres.begin[factor, term], effects.flat
    for r in range(responses):
        for j in range(begin, end):
            start, stride, shift = fibres.first[fibre], fibres.stride[fibre], arrays[0, r, j]
            effects[r, j] += shift
            for k in range(covariances.size[factor]):
                flat[start + k * stride] -= shift
            fibre += 1
