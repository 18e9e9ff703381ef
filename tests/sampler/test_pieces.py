"""Each piece leaves the posterior unchanged.

The rest of the sweep and the piece take turns. If all leave one distribution unchanged, the piece shifts the
mean of no quantity. That this distribution is the posterior is for JAGS and the closed forms to show.
"""

import pkgutil
from importlib import import_module
from inspect import getmembers, getsource, isfunction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sanova.sampler import pieces
from sanova.sampler.arrays import NONE, in_rows
from sanova.sampler.families import count_log_likelihood
from sanova.sampler.field_updates import MapMoves, SiteUpdate
from sanova.sampler.pieces.graph import ROUGH, VALUES
from sanova.sampler.pieces.outliers import EFFECT, RUN
from sanova.sampler.pieces.plan import Step, compile_steps, run_sweeps, take_steps
from sanova.sampler.pieces.table_scales import update_table_scales
from sanova.sampler.pieces.totals import fit_tilts
from sanova.sampler.pieces.whole_map import update_effects
from sanova.sampler.problem import NEGATIVE_BINOMIAL, NORMAL
from sanova.sampler.table_updates import TableUpdate
from tests.models.risks.cases import FALSE_ALARM
from tests.sampler.chains import MODELS, new_chain, tuned_chain

DRAWS, BATCHES, REPEATS = 1500, 30, 4


def steps_without(chain, function):
    for update in chain.updates:
        if isinstance(update, MapMoves):
            yield from update.testing([move for move in update.moves() if move.update is not function])
        else:
            # The whole map's effects count on the sums that its scales leave behind.
            kept = function is update_table_scales
            yield from (step for step in update.steps if kept or step.update is not function)


def pieces_of(chain):
    """For each piece: its function, the steps that come before it, and its own."""
    for update in chain.updates:
        if isinstance(update, SiteUpdate):
            sites = update.steps
            yield sites[0].update, list(steps_without(chain, None)), sites
            continue
        steps = update.moves() if isinstance(update, MapMoves) else update.steps
        for function in dict.fromkeys(step.update for step in steps):
            rest = list(steps_without(chain, function))
            own = [step._replace(period=1) for step in steps if step.update is function]
            if isinstance(update, MapMoves):
                yield function, rest + sites, update.testing(own)
            else:
                yield function, rest, [own[0]._replace(number=0)] if function is update_effects else own


class Watcher:
    """Makes sweeps of some steps, and keeps the parameters and the fields."""

    def __init__(self, chain, steps, sweeps):
        self.state, self.steps, self.plan, self.sweeps = chain.state, steps, compile_steps(steps), sweeps
        self.sources = (self.state.fields.rows.reshape(-1), self.state.vector, self.state.cells.likelihood)
        self.places = tuple(np.arange(len(source)) for source in self.sources)
        self.kept = self.rows, self.vectors, self.likelihood = [
            np.empty((DRAWS, len(each))) for each in self.sources
        ]

    def step(self, draw):
        kept = tuple(each[draw : draw + 1] for each in self.kept)
        run_sweeps(self.plan, self.state.clock, self.sweeps, self.sources, self.places, kept)

    def quantities(self):
        """With each field's energy, which ties it to its τ."""
        blueprint = self.state.blueprint
        own, rows = blueprint.split(self.vectors), self.rows.reshape(DRAWS, *self.state.fields.rows.shape)
        values, mix = rows[:, VALUES], own.mix[:, blueprint.component_of, None]
        powers = own.exponents[:, blueprint.components["sized"][blueprint.component_of], None]
        firmness = np.exp(powers * self.state.fields.log_sizes)
        energy = (values * (mix * rows[:, ROUGH] + (1 - mix) * firmness * values)).sum(axis=2)
        watched = values[:, :, blueprint.layout.sites[[0, len(blueprint.layout.sites) // 2, -1]]]
        found = [
            np.log(own.tau),
            own.mix,
            own.loading,
            own.slopes,
            own.effects,
            own.interactions,
            own.exponents,
            own.outlier_rates,
            (own.outliers[:, RUN] != NONE).sum(axis=(1, 2)),
            own.outliers[:, EFFECT].sum(axis=2),
            own.hidden,
            self.likelihood.sum(axis=1),
        ]
        found += [energy * own.tau[:, blueprint.component_of], watched, values.sum(axis=2)]
        return np.hstack([each.reshape(DRAWS, -1) for each in found])


def largest_drift(chain, first, own):
    """The largest t of a change in a quantity's rank or its square, and the t that chance may reach."""
    before, after = Watcher(chain, first, 2), Watcher(chain, own, REPEATS)
    for draw in range(DRAWS):
        before.step(draw)
        after.step(draw)
    pair = np.stack([before.quantities(), after.quantities()])
    moved = (~np.isclose(*pair, rtol=1e-9, atol=1e-9)).mean(axis=0) > 0.05
    assert moved.any()
    ranks = stats.rankdata(pair[:, :, moved].reshape(2 * DRAWS, -1), axis=0).reshape(2, DRAWS, -1) / DRAWS - 1
    changes = np.hstack([ranks[1] - ranks[0], ranks[1] ** 2 - ranks[0] ** 2])
    means = changes.reshape(BATCHES, -1, changes.shape[1]).mean(axis=1)
    t = means.mean(axis=0) / np.maximum(stats.sem(means), 1e-6)
    return np.abs(t).max(), stats.t.isf(FALSE_ALARM / (20 * t.size), BATCHES - 1)


@pytest.mark.parametrize("name", MODELS)
def test_each_piece_leaves_the_posterior_unchanged(name):
    chain = tuned_chain(name)
    for function, first, own in list(pieces_of(chain)):
        t, limit = largest_drift(chain, first, own)
        assert t < limit, function.__name__


def test_a_jacobian_that_counts_two_sites_too_many_is_caught():
    chain = new_chain("outbreak")
    chain.blueprint.components["sites"] += 2
    first, own = next(piece[1:] for piece in pieces_of(chain) if piece[0].__name__ == "rescale")
    t, limit = largest_drift(chain, first, own)
    assert t > limit


def test_a_hidden_case_tilts_the_quadratic_as_it_does_the_likelihood():
    """A tilt of 1, as for Poisson counts, would have the whole map's moves refused where counts vary much."""
    chain = new_chain("totals")
    cells, pinned = chain.state.cells, chain.updates[-1].steps[0].state
    assert chain.blueprint.problem.family == NEGATIVE_BINOMIAL
    chain.state.parameters.tau[chain.blueprint.dispersion] = theta = 2.0
    take_steps([Step(fit_tilts, pinned)])
    mean = (cells.counts.size * np.exp(cells.predictor)).ravel()[chain.blueprint.hidden["place"]]
    np.testing.assert_allclose(pinned.state.tilts, theta / (theta + mean), rtol=1e-3)


def test_the_fine_shapes_of_a_long_walk_rest_and_its_wide_ones_are_firm():
    updates = tuned_chain("long walk").updates
    periods = updates[0].aim.periods[2:].reshape(2, -1)
    assert (periods[:, 0] == 1).all()
    assert (periods[:, -1] > 2).all()
    firm = next(update for update in updates if isinstance(update, TableUpdate)).firm[0, 1:]
    assert firm[0]
    assert not firm[-1]


def test_two_large_outliers_that_cancel_are_cleared_by_redrawing_the_set_and_not_by_jumps():
    def left_after(step_name):
        chain = new_chain("large counts")
        held, site = chain.state.parameters.outliers, chain.blueprint.layout.sites[0]
        assert (held[RUN, site] == NONE).all()
        held[RUN, site, :2], held[EFFECT, site, :2] = 0, (1.5, -1.5)
        steps = [step for update in chain.updates for step in update.steps]
        take_steps([step for step in steps if step.update.__name__ == step_name], chain.state.clock, 200)
        return np.abs(held[EFFECT, site]).max()

    assert left_after("redraw_sets") < 0.3
    assert left_after("update_outliers") > 1


def test_the_models_use_every_piece():
    used = {piece[0].__name__ for name in MODELS for piece in pieces_of(tuned_chain(name))}
    modules = [
        import_module(f"{pieces.__name__}.{each.name}") for each in pkgutil.iter_modules(pieces.__path__)
    ]
    # A step is a plain function of a state and a number. These do not change the state by themselves.
    others = {"update_sites", "run_trial", "remember", "fit_quadratic", "fit_tilts", "rebuild"}
    steps = {
        name
        for module in modules
        for name, function in getmembers(module, isfunction)
        if list(function.__annotations__.values())[1:] == [int, None]
        and f"\n\n\ndef {name}(" in getsource(module)
        and not name.startswith("weigh_")
    }
    assert steps - others == used


@pytest.mark.parametrize("name", MODELS)
def test_what_the_pieces_keep_up_to_date_stays_right(name):
    """Q times the fields, and the predictor."""
    chain = tuned_chain(name)
    state, blueprint, problem = chain.state, chain.blueprint, chain.blueprint.problem
    sites, own = blueprint.layout.sites, state.parameters
    for _ in range(3):
        chain.run(1, 50, *np.zeros((2, 0), np.int64))
        values = state.fields.rows[VALUES]
        assert not np.delete(values, sites, axis=1).any()
        np.testing.assert_allclose(state.fields.rows[ROUGH], blueprint.layout.times_q(values), atol=1e-7)
        eta, rebuilt = in_rows(state.cells.predictor)[:, sites], problem.centre[:, None] + 0 * problem.low
        for margin, components in zip(problem.margins, blueprint.margins, strict=True):
            fields = blueprint.fields_of(components)
            weights = blueprint.weights(own.loading)[fields, margin.classes] * margin.multiplier
            rebuilt += weights.T @ values[fields, sites]
        if problem.whole_map is not None:
            table, design = own.effects[: -len(eta)], problem.whole_map.design
            whole = np.einsum("de,dec->dc", table.reshape(design.shape[:2]), design).ravel()
            rebuilt += (whole + own.effects[-len(eta) :])[:, None]
        for each, values in zip(problem.interactions, blueprint.effects_of(own)[1:], strict=True):
            effects = values[: -each.groups * len(eta)].reshape(each.groups, *each.table.design.shape[:2])
            tables = np.einsum("gde,dec->gdc", effects, each.table.design).reshape(each.groups, -1)
            rebuilt += tables[each.member].T * each.factor
        for area, slot in np.argwhere(own.outliers[RUN, sites] != NONE):
            run, effect = own.outliers[:, sites[area], slot]
            rebuilt[:, area] += effect * problem.outliers.patterns[int(run)]
        for slope, (first, covariate) in zip(own.slopes, problem.covariates, strict=True):
            rebuilt[first : first + len(covariate)] += slope * covariate
        # A flat prior leaves each part's level in the predictor alone.
        levels = blueprint.layout.part[sites] * (problem.whole_map is None)
        gap = pd.DataFrame((eta - rebuilt).T)
        np.testing.assert_allclose(gap - gap.groupby(levels).transform("mean") * levels.any(), 0, atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_likelihood_changes_as_scipys_does(name):
    """It leaves out constants, so two states are compared that differ in their fields alone."""
    chain = tuned_chain(name)
    state, blueprint, problem = chain.state, chain.blueprint, chain.blueprint.problem
    seen, sites, found = problem.size > 0, blueprint.layout.sites, []
    theta = 1.0 if blueprint.dispersion == NONE else state.parameters.tau[blueprint.dispersion]
    drawn = in_rows(state.cells.counts.low)[:, sites]
    bounds = (drawn, drawn) if problem.totals else (problem.low, problem.high)
    for _ in range(2):
        take_steps(chain.updates[0].steps, sweeps=5)
        eta = in_rows(state.cells.predictor)[:, sites][seen]
        if problem.family == NORMAL:
            exact = stats.norm.logpdf(problem.low[seen], eta, theta**-0.5)
        else:
            exact = count_log_likelihood(
                problem.family, eta, *(b[seen] for b in bounds), problem.size[seen], theta
            )
        found.append((exact.sum(), state.cells.likelihood.sum()))
    exact, compiled = np.diff(found, axis=0)[0]
    assert exact != 0
    assert compiled == pytest.approx(exact, abs=1e-6)
