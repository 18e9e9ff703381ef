"""The model and a chain's state, packed into flat arrays for the compiled steps.

Covariances are numbered: one for each factor, then that across responses, then that of the errors. Each sits
in the corner of a square that fits the largest. Effects are held as (response, effect), term after term.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.bayes.array.core.model import Floats, Model, Structure, Term
from sanova.mcmc.native.lanes import WIDTH
from sanova.mcmc.variates import Reserve

Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]

RESPONSES = -2
ERROR = -1
IDENTITY, FREE, AUTOREGRESSIVE = map(int, Structure)


class Fibres(NamedTuple):
    """A fibre is the run of effects along one factor, all else fixed, in the flattened effects."""

    first: Indices
    stride: Indices
    span: Integers  # where each factor's fibres begin, and the last one's end
    begin: Integers  # (factor, term)
    end: Integers
    gathered: Floats  # scratch
    row: Floats  # scratch


class Terms(NamedTuple):
    start: Integers
    predictor: Integers
    order: Integers  # the number of factors
    parent: Integers  # (term, factor): the term without that factor, or -1 if it lacks the factor
    position: Indices  # (term, cell)
    weight: Floats  # for each effect, its predictor's sum of squares over its cells
    free: NDArray[np.bool_]
    shape: Floats
    rate: Floats
    precision: Floats  # state, as (term, response)
    signal: Floats  # tuning: the sum over sweeps of each term's squared size, in units of its sampling error


class Covariances(NamedTuple):
    size: Integers
    structure: Integers
    sample_size: Integers  # how many vectors have the covariance
    df: Floats
    scale: Floats
    root: Floats  # state: the lower Cholesky factor
    whitener: Floats  # state: its inverse
    precision: Floats  # state
    autocorrelation: Floats  # state
    vectors: Floats  # the precision's eigenvectors, in rows
    values: Floats


class Cells(NamedTuple):
    gram: Floats  # (predictor, predictor, cell)
    estimates: Floats  # (predictor, response, cell)
    within: Floats
    coefficients: Floats  # state: the sum of the effects
    score: Floats  # state: gram × (estimates - coefficients)


class Weave(NamedTuple):
    """For `interweave`. Arrays that are by level are flat (level, predictor, response, other factors)."""

    carried: NDArray[np.bool_]  # tuning: the terms that move with a covariance
    first_carried: Integers  # their fibres come last along each factor, from here
    order: Indices  # (factor, cell): the cells, sorted by that factor's level
    gram: Floats  # for each factor, by level, with a second axis of predictors
    part: Floats  # the carried terms' sum, shaped like the coefficients
    mixed: Floats
    white: Floats  # by level
    score: Floats  # by level
    pull: Floats
    direction: Floats


class Scratch(NamedTuple):
    arrays: Floats  # each shaped like the effects
    squares: Floats  # each shaped like a covariance
    lines: Floats  # each as long as the largest term, plus the number of factors and a block of lanes
    products: Floats  # (term, response, response)
    counters: Integers


class Kept(NamedTuple):
    """The draws of one call, along the first axis."""

    coefficients: Floats
    precisions: Floats
    roots: Floats
    autocorrelations: Floats


class State(NamedTuple):
    reserve: Reserve
    effects: Floats
    terms: Terms
    covariances: Covariances
    cells: Cells
    fibres: Fibres
    weave: Weave
    scratch: Scratch
    kept: Kept


def pack_fibres(model: Model) -> Fibres:
    """Index every term's fibres along every factor, in the order (response, parent's effect)."""
    data, starts = model.data, _starts(model)
    index = np.arange(data.responses * starts[-1]).reshape(data.responses, -1)
    begin, end = np.zeros((2, len(data.levels), len(model.terms)), np.int64)
    firsts, strides, count = [], [], 0
    for factor in range(len(data.levels)):
        for number in np.argsort(carrying_rank(model), kind="stable"):
            term, begin[factor, number] = model.terms[number], count
            if factor in term.factors:
                axis, shape = term.factors.index(factor), data.shape(term)
                block = index[:, starts[number] : starts[number + 1]].reshape(-1, *shape)
                firsts.append(block.take(0, axis=axis + 1).ravel())
                strides.append(np.full(len(firsts[-1]), math.prod(shape[axis + 1 :])))
                count += len(firsts[-1])
            end[factor, number] = count
    first, stride = (np.concatenate(part).astype(np.uint32) for part in (firsts, strides))
    span = np.append(begin.min(axis=1), count)
    gathered, row = np.zeros(index.size + 2 * WIDTH), np.zeros(2 * index.size + 2 * WIDTH)
    return Fibres(first, stride, span, begin, end, gathered, row)


def carrying_rank(model: Model) -> Integers:
    """The terms above some rank are carried by `interweave`: never one without a precision of its own."""
    return np.array([len(term.factors) for term in model.terms]) * model.free


def pack_weave(model: Model) -> Weave:
    """With no term carried."""
    data = model.data
    cells, predictors, responses = data.estimates.shape
    grid = np.arange(cells).reshape(data.levels)
    orders = [np.moveaxis(grid, factor, 0).reshape(size, -1) for factor, size in enumerate(data.levels)]
    grams = [np.tile(np.moveaxis(data.gram[order], 1, -1), responses).ravel() for order in orders]
    white, score, pull, direction = np.zeros((4, data.estimates.size))
    return Weave(
        carried=np.zeros(len(model.terms), bool),
        first_carried=np.zeros(len(data.levels), np.int64),
        order=np.array([order.ravel() for order in orders], np.uint32),
        gram=np.array(grams),
        part=np.zeros((predictors, responses, cells)),
        mixed=np.zeros((responses, cells)),
        white=white,
        score=score,
        pull=pull,
        direction=direction,
    )


def pack_terms(model: Model) -> Terms:
    """The terms, with each precision at its prior mean."""
    data, terms = model.data, model.terms
    numbers = {term: number for number, term in enumerate(terms)}
    parent = np.full((len(terms), len(data.levels)), -1, np.int64)
    for number, term in enumerate(terms):
        for factor in term.factors:
            others = tuple(other for other in term.factors if other != factor)
            parent[number, factor] = numbers[Term(term.predictor, others)]
    position = np.array([data.positions(term) for term in terms], np.uint32)
    weights = [
        np.bincount(where, data.gram[:, term.predictor, term.predictor])
        for term, where in zip(terms, position, strict=True)
    ]
    return Terms(
        start=_starts(model),
        predictor=np.array([term.predictor for term in terms], np.int64),
        order=np.array([len(term.factors) for term in terms], np.int64),
        parent=parent,
        position=position,
        weight=np.concatenate(weights),
        free=np.array(model.free, bool),
        shape=np.array(model.shape, float, order="C"),
        rate=np.array(model.rate, float, order="C"),
        precision=np.array(model.shape / model.rate, float, order="C"),
        signal=np.zeros(len(terms)),
    )


def pack_covariances(model: Model) -> Covariances:
    """The covariances, each at about the centre of its prior. An identity takes no room but its size."""
    priors = model.covariances
    sizes = np.array([*model.data.levels, model.data.responses, model.data.responses], np.int64)
    side = _side(model)
    scale, root, whitener, precision, vectors = np.zeros((5, len(priors), side, side))
    root[RESPONSES] = whitener[RESPONSES] = precision[RESPONSES] = np.eye(side)
    for number, (prior, size) in enumerate(zip(priors, sizes, strict=True)):
        if prior.structure == Structure.IDENTITY:
            continue
        start = prior.scale / max(prior.df - size - 1, 1)
        corner = (number, slice(size), slice(size))
        scale[corner], root[corner] = prior.scale, np.linalg.cholesky(start)
        whitener[corner] = np.tril(np.linalg.inv(root[corner]))
        precision[corner] = whitener[corner].T @ whitener[corner]
    data = model.data
    counts = [
        data.responses * sum(data.size(term) for term in model.terms if factor in term.factors) // size
        for factor, size in enumerate(data.levels)
    ]
    counts += [sum(data.size(term) for term in model.terms if term.factors), data.rows]
    return Covariances(
        size=sizes,
        sample_size=np.array(counts, np.int64),
        structure=np.array([prior.structure for prior in priors], np.int64),
        df=np.array([prior.df for prior in priors], float),
        scale=scale,
        root=root,
        whitener=whitener,
        precision=precision,
        autocorrelation=np.zeros(len(priors)),
        vectors=vectors,
        values=np.ones((len(priors), side)),
    )


def pack_cells(model: Model) -> Cells:
    """The cells, with every coefficient at 0."""
    data = model.data
    gram = np.array(np.moveaxis(data.gram, 0, -1), float, order="C")
    estimates = np.array(np.moveaxis(data.estimates, 0, -1), float, order="C")
    score = np.ascontiguousarray(np.einsum("klc,lrc->krc", gram, estimates))
    return Cells(gram, estimates, np.array(data.within, order="C"), np.zeros_like(score), score)


def new_effects(model: Model) -> Floats:
    return np.zeros((model.data.responses, _starts(model)[-1]))


def new_scratch(model: Model) -> Scratch:
    data, side = model.data, _side(model)
    factors = len(data.levels)
    longest = max(side, *(data.size(term) for term in model.terms)) + factors + WIDTH
    return Scratch(
        arrays=np.zeros((4, *new_effects(model).shape)),
        squares=np.zeros((4, side, side)),
        lines=np.zeros((factors + 3, longest)),
        products=np.zeros((len(model.terms), data.responses, data.responses)),
        counters=np.zeros((3, factors + 1), np.int64),
    )


def _starts(model: Model) -> Integers:
    return np.cumsum([0, *(model.data.size(term) for term in model.terms)], dtype=np.int64)


def _side(model: Model) -> int:
    estimated = (len(prior.scale) for prior in model.covariances if prior.structure != Structure.IDENTITY)
    return max(estimated)
