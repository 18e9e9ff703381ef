"""Draw one term's effects given everything else.

A change of basis across responses turns the term into independent problems with unit error variance.
Two updates then take turns from sweep to sweep, because each is quick where the other is slow:

- effect by effect, with the true cell sizes, which is at its best when they are very unequal;
- all at once in the eigenvectors of the level covariances, on data filled up to the term's largest weight
  (section 2.3 of Volfovsky and Hoff), which is at its best when levels are strongly correlated.
"""

import math

import numpy as np

from sanova.bayes.array.core.kronecker import mix_responses, transform
from sanova.bayes.array.core.layout import (
    ERROR,
    IDENTITY,
    RESPONSES,
    Covariances,
    Scratch,
    State,
    Terms,
)
from sanova.bayes.array.core.matrices import eigen, multiply, transpose
from sanova.bayes.array.core.model import Floats
from sanova.bayes.array.core.slices import draw_multiplier, reflect_multiplier
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, splat, store
from sanova.mcmc.variates import Reserve, next_normal, uniform

# Reflections curb the random walk of a precision, but alone could keep it at one distance from its centre.
_REFLECTION_CHANCE = 0.8


@kernel
def response_precision(terms: Terms, covariances: Covariances, term: int, out: Floats) -> None:
    """A term's prior precision across responses: Γ^½ Σ_p⁻¹ Γ^½, or just Γ for a grand mean."""
    keep_small()
    precision, shared = terms.precision[term], covariances.precision[RESPONSES]
    for r in range(len(precision)):
        for s in range(len(precision)):
            link = shared[r, s] if terms.order[term] else 1.0 * (r == s)
            out[r, s] = link * math.sqrt(precision[r] * precision[s]) if link != 0.0 else 0.0


def decompose_precision(state: State, factor: int) -> None:
    """Find the eigenvectors for `draw_jointly`."""
    keep_small()
    covariances, scratch = state.covariances, state.scratch
    size, copy = covariances.size[factor], scratch.squares[0]
    transpose(covariances.precision[factor], size, copy)
    eigen(copy, size, covariances.values[factor], covariances.vectors[factor], scratch.lines[0])


def separate_responses(state: State, term: int) -> None:
    """Leave a basis in squares[0], its inverse in squares[1], and the prior precisions in it in lines[-1]."""
    keep_small()
    terms, covariances, scratch = state.terms, state.covariances, state.scratch
    size, squares, root = covariances.size[ERROR], scratch.squares, covariances.root[ERROR]
    response_precision(terms, covariances, term, squares[0])
    multiply(squares[0], root, size, squares[1])
    transpose(root, size, squares[0])
    multiply(squares[0], squares[1], size, squares[2])
    eigen(squares[2], size, scratch.lines[-1], squares[3], scratch.lines[-2])
    multiply(squares[3], covariances.whitener[ERROR], size, squares[1])
    transpose(squares[3], size, squares[2])
    multiply(root, squares[2], size, squares[0])


@kernel
def _draw_correlated(
    reserve: Reserve,
    values: Floats,
    sums: Floats,
    weights: Floats,
    precision: float,
    depth: int,
    covariances: Covariances,
    scratch: Scratch,
) -> None:
    """Gibbs steps for each effect in turn, at the cost of one product with the prior precision in all.

    partial[d] is the array times the first d factors' precisions, at those factors' current levels.
    """
    keep_small()
    factors, levels, blocks = scratch.counters[0], scratch.counters[1], scratch.counters[2]
    partial, diagonal = scratch.lines, scratch.lines[-2]
    for j in range(len(values)):
        partial[0, j] = values[j]
    for d in range(depth):
        levels[d] = 0
    diagonal[0], moved = 1.0, 0
    for j in range(len(values)):
        for d in range(moved, depth):
            row, block = covariances.precision[factors[d], levels[d]], blocks[d + 1]
            diagonal[d + 1] = diagonal[d] * row[levels[d]]
            source, target = partial[d], partial[d + 1]
            entries = row[: covariances.size[factors[d]]]
            if block == 1:
                total = 0.0
                for k, entry in enumerate(entries):
                    total += entry * source[np.uint64(k)]
                target[0] = total
                continue
            for i in range(0, block, WIDTH):
                combined, place = splat(0.0), i
                for entry in entries:
                    combined = combined + entry * load(source, (place,))
                    place += block
                store(target, (i,), combined)
        variance = 1.0 / (weights[j] + precision * diagonal[depth])
        change = variance * (sums[j] - weights[j] * values[j] - precision * partial[depth, 0])
        change += math.sqrt(variance) * next_normal(reserve)
        values[j] += change
        place = 0
        for d in range(depth - 1, -1, -1):
            place += levels[d] * blocks[d + 1]
            partial[d, place] += diagonal[d] * change
        moved = depth - 1
        levels[moved] += 1
        while moved and levels[moved] == covariances.size[factors[moved]]:
            levels[moved] = 0
            moved -= 1
            levels[moved] += 1


def draw_jointly(state: State, term: int) -> None:
    keep_small()
    reserve, terms, covariances, fibres = state.reserve, state.terms, state.covariances, state.fibres
    scratch = state.scratch
    depth = _list_factors(terms, covariances, term, scratch)
    begin, end = terms.start[term], terms.start[term + 1]
    array, weights, factors = scratch.arrays[1], terms.weight[begin:end], scratch.counters[0]
    most = 0.0
    for weight in weights:
        most = max(most, weight)
    for r in range(len(array)):
        values, sums = array[r][begin:end], scratch.arrays[2, r][begin:end]
        for j in range(end - begin):
            missing = most - weights[j]
            values[j] = sums[j] + missing * values[j]
            if missing > 0.0:
                values[j] += math.sqrt(missing) * next_normal(reserve)
    spectrum, filled = scratch.lines[0], 1
    spectrum[0] = 1.0
    for factor in factors[:depth]:
        size, first, last = covariances.size[factor], fibres.begin[factor, term], fibres.end[factor, term]
        transform(fibres, array, covariances.vectors[factor], size, first, last)
        for j in range(filled - 1, -1, -1):
            outer = spectrum[j]
            for k in range(size):
                spectrum[j * size + k] = outer * covariances.values[factor, k]
        filled *= size
    for r in range(len(array)):
        values, precision = array[r][begin:end], scratch.lines[-1, r]
        for j in range(end - begin):
            variance = 1.0 / (most + precision * spectrum[j])
            values[j] = variance * values[j] + math.sqrt(variance) * next_normal(reserve)
    for factor in factors[:depth]:
        size, first, last = covariances.size[factor], fibres.begin[factor, term], fibres.end[factor, term]
        transpose(covariances.vectors[factor], size, scratch.squares[2])
        transform(fibres, array, scratch.squares[2], size, first, last)


@kernel
def _stretch(reserve: Reserve, term: int, terms: Terms, error: Floats, effects: Floats, sums: Floats) -> None:
    """Rescale a term and its precision together, on the likelihood: interweaving (Yu and Meng 2011).

    Where the data say little about a term, its conjugate step alone would move the precision very slowly.
    """
    begin, end = terms.start[term], terms.start[term + 1]
    weights = terms.weight[begin:end]
    for r in range(len(effects)):
        own, square, linear = effects[r][begin:end], 0.0, 0.0
        for s in range(len(effects)):
            other, observed, fitted, seen = effects[s][begin:end], sums[s][begin:end], 0.0, 0.0
            for j in range(end - begin):
                fitted += weights[j] * own[j] * other[j]
                seen += own[j] * observed[j]
            linear -= error[r, s] * seen
            if s == r:
                square = 0.5 * error[r, r] * fitted
            else:
                linear += error[r, s] * fitted
        inverse = terms.rate[term, r] * terms.precision[term, r]
        power = -2.0 * terms.shape[term, r]
        if uniform(reserve.stream) < _REFLECTION_CHANCE:
            multiplier = reflect_multiplier(reserve.stream, power, square, linear, inverse, 0.0)
        else:
            multiplier = draw_multiplier(reserve.stream, power, square, linear, inverse, 0.0)
        terms.signal[term] += 2.0 * square
        terms.precision[term, r] /= multiplier * multiplier
        for j in range(end - begin):
            own[j] *= multiplier


@kernel
def _list_factors(terms: Terms, covariances: Covariances, term: int, scratch: Scratch) -> int:
    """Put the term's correlated factors in counters[0], and the effects in a level of each in counters[2]."""
    keep_small()
    depth, blocks = 0, scratch.counters[2]
    blocks[0] = terms.start[term + 1] - terms.start[term]
    for factor in range(terms.parent.shape[1]):
        if terms.parent[term, factor] >= 0 and covariances.structure[factor] != IDENTITY:
            scratch.counters[0, depth] = factor
            blocks[depth + 1] = blocks[depth] // covariances.size[factor]
            depth += 1
    return depth


def open_term(state: State, term: int) -> None:
    """Put the term's sums in arrays[0]; its effects and sums, with responses separated, in arrays[1:3]."""
    effects, terms, cells, scratch = state.effects, state.terms, state.cells, state.scratch
    begin, end, predictor = terms.start[term], terms.start[term + 1], terms.predictor[term]
    position, weights, arrays = terms.position[term], terms.weight[begin:end], scratch.arrays
    for r in range(len(effects)):
        own, total, score = effects[r][begin:end], arrays[0, r][begin:end], cells.score[predictor, r]
        for j in range(end - begin):
            total[j] = weights[j] * own[j]
        for cell in range(len(position)):
            total[position[cell]] += score[cell]
    mix_responses(scratch.squares[1], effects, begin, end, arrays[1])
    mix_responses(scratch.squares[1], arrays[0], begin, end, arrays[2])


def draw_singly(state: State, term: int) -> None:
    keep_small()
    reserve, terms, covariances, scratch = state.reserve, state.terms, state.covariances, state.scratch
    begin, end = terms.start[term], terms.start[term + 1]
    depth, weights = _list_factors(terms, covariances, term, scratch), terms.weight[begin:end]
    for r in range(terms.precision.shape[1]):
        own, total = scratch.arrays[1, r][begin:end], scratch.arrays[2, r][begin:end]
        precision = scratch.lines[-1, r]
        if depth:
            _draw_correlated(reserve, own, total, weights, precision, depth, covariances, scratch)
            continue
        for j in range(end - begin):
            variance = 1.0 / (weights[j] + precision)
            own[j] = variance * total[j] + math.sqrt(variance) * next_normal(reserve)


def close_term(state: State, term: int) -> None:
    """Take the draw in arrays[1] back to the responses' own basis, and keep the cells' score in step."""
    reserve, effects, terms, covariances = state.reserve, state.effects, state.terms, state.covariances
    cells, scratch = state.cells, state.scratch
    begin, end, predictor = terms.start[term], terms.start[term + 1], terms.predictor[term]
    position, drawn = terms.position[term], scratch.arrays[3]
    mix_responses(scratch.squares[0], scratch.arrays[1], begin, end, drawn)
    if terms.free[term]:
        _stretch(reserve, term, terms, covariances.precision[ERROR], drawn, scratch.arrays[0])
    for r in range(len(effects)):
        own, change = effects[r][begin:end], drawn[r][begin:end]
        for j in range(end - begin):
            own[j], change[j] = change[j], change[j] - own[j]
        for other in range(len(cells.gram)):
            score, gram = cells.score[other, r], cells.gram[other, predictor]
            for cell in range(len(position)):
                score[cell] -= gram[cell] * change[position[cell]]
