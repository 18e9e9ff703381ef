"""The order of a sweep's updates, and the compiled loop that runs them."""

from collections.abc import Callable, Iterator

import numpy as np

from sanova.bayes.array.core import covariances as priors
from sanova.bayes.array.core import effects as term_effects
from sanova.bayes.array.core import interweave
from sanova.bayes.array.core.exchange import exchange
from sanova.bayes.array.core.layout import AUTOREGRESSIVE, ERROR, FREE, IDENTITY, RESPONSES, Integers, State
from sanova.bayes.array.core.ridge import redraw_ridge
from sanova.mcmc.native.compiling import Pinned, address_of, call, entry_point, keep_small

# An update and its argument, for the sweeps whose number leaves this remainder on division by this period.
Planned = tuple[Callable[[State, int], None], int, int, int]
Advance = Callable[[Pinned, int, int, int], None]
_ALWAYS, _EVEN, _ODD = (0, 1), (0, 2), (1, 2)


def compile_sweep(state: Pinned) -> Advance:
    """`advance(state, done, thin, draws)`, which fills `state.kept` while the same terms are carried.

    Only the updates that the model needs are compiled.
    """
    steps = _plan(State(*state.state))
    plan = np.array([(address_of(update, state.type), *rest) for update, *rest in steps], np.int64)
    record = address_of(_record, state.type)
    return lambda state, done, thin, draws: _run(state.pointer, plan, record, done, thin, draws)


@entry_point
def _run(state: int, plan: Integers, record: int, done: int, thin: int, draws: int) -> None:
    keep_small()
    for draw in range(draws):
        for sweep in range(done + draw * thin, done + (draw + 1) * thin):
            for step in range(len(plan)):
                if plan[step, 3] == 1 or sweep % plan[step, 3] == plan[step, 2]:
                    call(plan[step, 0], state, plan[step, 1])
        call(record, state, draw)


def _plan(state: State) -> Iterator[Planned]:
    structure, has_factor = state.covariances.structure, state.terms.parent >= 0
    factors = has_factor.shape[1]
    correlated = [factor for factor in range(factors) if structure[factor] != IDENTITY]
    for factor in correlated:
        yield term_effects.decompose_precision, factor, *_ODD
    for term in range(len(has_factor)):
        yield from _plan_term(term, bool(has_factor[term, correlated].any()))
    yield priors.whiten_levels, 0, *_ALWAYS
    yield priors.draw_precisions, 0, *_ALWAYS
    if structure[RESPONSES] != IDENTITY:
        yield priors.scatter_responses, 0, *_ALWAYS
        yield priors.draw_covariance, len(structure) + RESPONSES, *_ALWAYS
        yield priors.trade_response_scales, 0, *_ALWAYS
    yield priors.whiten_responses, 0, *_ALWAYS
    for factor in correlated:
        yield from _plan_factor(state, factor)
    for factor in range(factors):
        if structure[factor] == FREE:
            yield redraw_ridge, factor, factor, factors
        for term in np.flatnonzero(has_factor[:, factor]).tolist():
            yield exchange, term * factors + factor, factor, factors
    yield _sum_effects, 0, *_ALWAYS
    yield priors.scatter_errors, 0, *_ALWAYS
    yield priors.draw_covariance, len(structure) + ERROR, *_ALWAYS


def _plan_term(term: int, is_correlated: bool) -> Iterator[Planned]:
    yield term_effects.separate_responses, term, *_ALWAYS
    yield term_effects.open_term, term, *_ALWAYS
    if is_correlated:
        yield term_effects.draw_singly, term, *_EVEN
        yield term_effects.draw_jointly, term, *_ODD
    else:
        yield term_effects.draw_singly, term, *_ALWAYS
    yield term_effects.close_term, term, *_ALWAYS


def _plan_factor(state: State, factor: int) -> Iterator[Planned]:
    ordered = state.covariances.structure[factor] == AUTOREGRESSIVE
    yield priors.scatter_levels, factor, *_ALWAYS
    yield priors.draw_autoregression if ordered else priors.draw_covariance, factor, *_ALWAYS
    if state.weave.first_carried[factor] < state.fibres.span[factor + 1]:
        yield priors.whiten_carried, factor, *_ALWAYS
        yield interweave.open_weave, factor, *_ALWAYS
        yield interweave.redraw_autocorrelation if ordered else interweave.redraw_root, factor, *_ALWAYS
        yield interweave.close_weave, factor, *_ALWAYS
    yield priors.finish_level_covariance, factor, *_ALWAYS
    yield priors.trade_factor_scale, factor, *_ALWAYS


def _sum_effects(state: State, _: int) -> None:
    """Compute the coefficients and the score afresh, so that rounding cannot build up."""
    effects, terms, cells = state.effects, state.terms, state.cells
    predictors, responses, count = cells.score.shape
    for r in range(responses):
        for k in range(predictors):
            fitted, score = cells.coefficients[k, r], cells.score[k, r]
            for cell in range(count):
                fitted[cell] = score[cell] = 0.0
        for term in range(len(terms.free)):
            fitted, position = cells.coefficients[terms.predictor[term], r], terms.position[term]
            own = effects[r][terms.start[term] :]
            for cell in range(count):
                fitted[cell] += own[position[cell]]
        for k in range(predictors):
            for other in range(predictors):
                score, gram = cells.score[k, r], cells.gram[k, other]
                estimates, fitted = cells.estimates[other, r], cells.coefficients[other, r]
                for cell in range(count):
                    score[cell] += gram[cell] * (estimates[cell] - fitted[cell])


def _record(state: State, draw: int) -> None:
    keep_small()
    terms, covariances, cells = state.terms, state.covariances, state.cells
    coefficients, precisions, roots = (
        state.kept.coefficients[draw],
        state.kept.precisions[draw],
        state.kept.roots[draw],
    )
    for r in range(precisions.shape[1]):
        for k in range(len(coefficients)):
            for cell in range(coefficients.shape[1]):
                coefficients[k, cell, r] = cells.coefficients[k, r, cell]
        for term in range(len(precisions)):
            precisions[term, r] = terms.precision[term, r]
    place = 0
    for which in range(len(covariances.size)):
        structure = covariances.structure[which]
        size = covariances.size[which] if structure == FREE else 1 * (structure != IDENTITY)
        for i in range(size):
            for j in range(size):
                roots[place] = covariances.root[which, i, j]
                place += 1
    for factor in range(state.kept.autocorrelations.shape[1]):
        state.kept.autocorrelations[draw, factor] = covariances.autocorrelation[factor]
