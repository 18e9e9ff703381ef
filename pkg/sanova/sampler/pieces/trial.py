"""Moves that change the whole map are made on a margin's quadratic, and tested together.

Each move is reversible for the posterior that the quadratic gives, and so is their sequence, since it runs
forwards or backwards by chance. One pass over the cells then accepts or undoes them all.
"""

from typing import NamedTuple

from sanova.mcmc.native.compiling import call, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, load, splat, store, total
from sanova.mcmc.variates import uniform
from sanova.sampler.arrays import Floats, Integers, Records
from sanova.sampler.pieces.cells import keep_pending, passes, weigh_pending
from sanova.sampler.pieces.fields import Fields, MarginSums, commit, propose, set_firmness
from sanova.sampler.pieces.graph import blend
from sanova.sampler.pieces.plan import is_due


class Trial(NamedTuple):
    fields: Fields
    margin: MarginSums
    moves: Records  # steps, as in `plan`
    clock: Integers
    groups: int  # into how many tests the moves are cut
    tally: Floats  # tests, and refusals
    first: int  # the margin's components
    last: int
    parameters: Floats  # the components' precisions, loadings and exponents
    weights: Floats  # those of the fields whose loadings are learnt, flat
    saved_parameters: Floats
    saved_weights: Floats
    saved_rows: Floats


@kernel
def _copy(target: Floats, source: Floats) -> None:
    keep_small()
    for index in range(0, len(source) - WIDTH + 1, WIDTH):
        store(target, (index,), load(source, (index,)))
    for index in range(len(source) - len(source) % WIDTH, len(source)):
        target[index] = source[index]


@kernel
def _test(trial: Trial) -> bool:
    keep_small()
    margin, surplus = trial.margin, splat(0.0)
    for block in range(margin.cells.filled):
        propose(margin, block, margin.change, block)
        gain = weigh_pending(margin.cells, block)
        for place in range(margin.score.shape[1]):
            cell = (block, place, 0)
            change = load(margin.change, cell)
            gain = gain - change * (load(margin.score, cell) + 0.5 * change * load(margin.curvature, cell))
        surplus = surplus + gain
    accepted = passes(margin.cells, trial.fields.priors.stream, total(surplus))
    if accepted:
        keep_pending(margin.cells)
    for block in range(margin.cells.filled):
        if accepted:
            commit(margin, block, margin.change, block)
        for place in range(margin.score.shape[1]):
            cell = (block, place, 0)
            if not accepted:
                undone = load(margin.change, cell) * load(margin.curvature, cell)
                store(margin.score, cell, load(margin.score, cell) + undone)
            store(margin.change, cell, splat(0.0))
    return accepted


def run_trial(trial: Trial, _: int) -> None:
    keep_small()
    fields, count, field = trial.fields, len(trial.moves), trial.fields.components[trial.first].field
    for group in range(trial.groups):
        first, last = group * count // trial.groups, (group + 1) * count // trial.groups
        backwards, begun = uniform(fields.priors.stream) < 0.5, False
        for index in range(first, last):
            move = trial.moves[first + last - 1 - index if backwards else index]
            if is_due(move, trial.clock[0]):
                if not begun:
                    _copy(trial.saved_parameters, trial.parameters)
                    _copy(trial.saved_weights, trial.weights)
                    blend(trial.saved_rows, 0, 0.0, fields.rows, field, 1.0, trial.saved_rows.shape[1])
                    begun = True
                call(move.address, move.pointer, move.number)
        trial.tally[0] += begun
        if begun and not _test(trial):
            trial.tally[1] += 1
            _copy(trial.parameters, trial.saved_parameters)
            _copy(trial.weights, trial.saved_weights)
            blend(fields.rows, field, 0.0, trial.saved_rows, 0, 1.0, trial.saved_rows.shape[1])
            for index in range(trial.first, trial.last):
                if fields.components[index].sized:
                    set_firmness(fields, fields.components[index].sized)
