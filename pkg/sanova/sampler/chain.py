"""One chain of the sampler: the updates that its problem needs, its start, its tuning and its draws."""

from typing import Protocol

import numpy as np
from scipy.special import logit

from sanova.mcmc.native.compiling import Pinned
from sanova.sampler import guidance
from sanova.sampler.arrays import NONE, Floats, Integers, aligned_zeros, in_blocks
from sanova.sampler.blueprint import Blueprint, Parameters
from sanova.sampler.field_updates import CentredUpdate, MapMoves, SiteUpdate
from sanova.sampler.gaussian import Gaussian, Reference
from sanova.sampler.outlier_update import OutlierUpdate
from sanova.sampler.pieces.cells import Moments, fit_quadratic, remember
from sanova.sampler.pieces.graph import VALUES
from sanova.sampler.pieces.plan import Step, compile_steps, run_sweeps, take_steps
from sanova.sampler.pieces.priors import WISHART
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NORMAL, POISSON, Problem
from sanova.sampler.state import State
from sanova.sampler.table_updates import LikelihoodUpdate, RidgeUpdate, SlopeUpdate, TableUpdate

_NEWTON_STEPS, _SWEEPS_A_STEP = 6, 2
_HISTORY = 128
# A tuning after fewer sweeps than this is soon replaced, and may be rough.
_SETTLED = 200
_LOPSIDED_RATIO = 50
_FIRST_SPREAD, _SELDOM_NEEDED = 0.05, 0.3


class Update(Protocol):
    """A part of the sweep. Its steps leave the posterior as it is, whatever the tuning."""

    steps: list[Step]

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        """Adapt to each margin's Gaussian, and to the so many sweeps since the last call."""


def _is_lopsided(blueprint: Blueprint) -> bool:
    """Whether some area's counts are far out of proportion, in a model that can move each of them alone."""
    problem = blueprint.problem
    if problem.family not in (POISSON, BINOMIAL, NORMAL) or len(problem.margins) != 1:
        return False
    information = np.log1p(problem.size if problem.family == NORMAL else problem.low)
    relative = information - information.mean(axis=1, keepdims=True)
    # A cell cannot hold the others by more than its own count.
    excess = np.minimum(relative - relative.min(axis=0), information)
    return len(blueprint.basis) >= len(problem.low) and bool(excess.max() > np.log(_LOPSIDED_RATIO))


def _raw_predictor(problem: Problem) -> Floats:
    """Each cell's own estimate, with the weight of one case on its column's."""
    if problem.family == NORMAL:
        return problem.low
    count = (problem.low + np.minimum(problem.high, 2 * problem.low + 10)) / 2
    usual = np.exp(problem.centre)[:, None]
    usual = (count.sum(axis=1, keepdims=True) + 0.5) / (problem.size.sum(axis=1, keepdims=True) + 0.5 / usual)
    if problem.family in (BINOMIAL, BETA_BINOMIAL):
        return np.asarray(logit((count + 1) / (problem.size + 1 / np.minimum(usual, 0.5))))
    return np.asarray(np.log((count + 1) / (problem.size + 1 / usual)))


class MapChain:
    """Holds a state, and tunes the updates to the chain's own past during warm-up."""

    def __init__(self, blueprint: Blueprint, generator: np.random.Generator) -> None:
        self.blueprint, problem = blueprint, blueprint.problem
        self.state = state = State(blueprint, generator)
        self.updates: list[Update] = []
        for number in range(len(problem.margins)):
            self.updates += [SiteUpdate(state, number)]
            self.updates += [SiteUpdate(state, number, by_class=True)] if _is_lopsided(blueprint) else []
            self.updates += [CentredUpdate(state, number), MapMoves(state, number)]
        self.updates += [OutlierUpdate(state, problem.outliers)] if problem.outliers else []
        for number in range(len(blueprint.tables)):
            self.updates.append(TableUpdate(state, number))
            if problem.margins and not problem.structure.flat_parts:
                self.updates.append(RidgeUpdate(state, number))
        self.updates += [SlopeUpdate(state)] if problem.covariates else []
        self._likelihood = LikelihoodUpdate(state)
        self.updates.append(self._likelihood)
        self._moments = Moments(
            cells=state.cells,
            sums=aligned_zeros(*state.cells.predictor.shape),
            squares=aligned_zeros(*state.cells.predictor.shape),
            seen=np.zeros(1, np.int64),
            parameters=state.vector[: blueprint.prior_count],
            history=np.zeros((_HISTORY, blueprint.prior_count)),
        )
        self._pinned_moments, self._tuned_at, self._started = Pinned(self._moments), 0, False
        self._scatter_precisions(generator)

    def run(
        self, draws: int, thin: int, cells: Integers, fields: Integers
    ) -> tuple[Floats, Floats, Parameters]:
        """For each draw: some flat places of the predictor, some of the fields' rows, and the parameters."""
        self.start()
        state, places = self.state, (cells, fields, np.arange(len(self.state.vector)))
        sources = (state.cells.predictor.reshape(-1), state.fields.rows.reshape(-1), state.vector)
        kept = tuple(np.empty((draws, len(own))) for own in places)
        run_sweeps(self._plan, state.clock, thin, sources, places, kept)
        return kept[0], kept[1], self.blueprint.split(kept[2])

    def tune(self, last: bool) -> None:
        count, sweeps = int(self._moments.seen[0]), int(self.state.clock[0]) - self._tuned_at
        if not count:
            return
        slots = (count - 1 - np.arange(min(_HISTORY, -(-3 * count // 4)))) % _HISTORY
        recent = self.blueprint.split(self._moments.history[slots])
        take_steps([Step(fit_quadratic, self._pinned_moments)])
        if self.blueprint.dispersion != NONE:
            self._likelihood.learn(recent.tau[:, self.blueprint.dispersion])
        self._guide(self._reference(recent), sweeps, last=last)

    def _scatter_precisions(self, generator: np.random.Generator) -> None:
        """Around a rough guess."""
        table, tau, blueprint = self.blueprint.precisions, self.state.parameters.tau, self.blueprint
        rate, wishart = table["rate"].copy(), np.flatnonzero(table["covariance"] == WISHART)
        rate[wishart] = blueprint.wishart[wishart, wishart - table["first"][wishart]] / 2
        guess = (np.maximum(table["shape"], 0) + 2) / (rate + 2 * blueprint.problem.spread**2)
        if blueprint.dispersion != NONE and blueprint.problem.family != NORMAL:
            guess[blueprint.dispersion] = _FIRST_SPREAD**-2
        tau[:] = guess * np.exp(generator.normal(size=len(guess)) / np.sqrt(2 + table["shape"]))
        # Effects that are seldom needed start small, and none starts below its least sd.
        tau[table["knee"] > 0] *= _SELDOM_NEEDED**-2
        tau[blueprint.outlier_kinds] = (1.5 * table["least"][blueprint.outlier_kinds]) ** -2

    def start(self) -> None:
        """Find the posterior of the fields and effects by Newton's method, with draws in place of modes."""
        if self._started:
            return
        state, moments, own, self._started = self.state, self._moments, self.state.parameters, True
        reference = Reference(own.tau, own.mix, own.loading, np.zeros_like(own.tau))
        point = in_blocks(self.blueprint.layout.spread(_raw_predictor(self.blueprint.problem)))
        state.guides["tau"], state.cells.leniency[0] = own.tau[: len(state.guides)], np.inf
        steps: list[Step] = []
        for _ in range(_NEWTON_STEPS):
            moments.sums[...], moments.squares[...], moments.seen[0] = point, point**2, 1
            take_steps([Step(fit_quadratic, self._pinned_moments)])
            steps = steps or self._finding_steps(reference)
            take_steps(steps, state.clock, _SWEEPS_A_STEP)
            point += np.clip(state.cells.predictor - point, -3, 1.5)
        state.cells.leniency[0] = 0
        self._guide(reference, 0)

    def _finding_steps(self, reference: Reference) -> list[Step]:
        """Those that move the predictor at fixed precisions."""
        gaussians, tables, steps = self._gaussians(reference), [], []
        for update in self.updates:
            if isinstance(update, SiteUpdate | SlopeUpdate):
                update.tune(gaussians, 0)
                steps += update.steps
            elif isinstance(update, MapMoves):
                update.choose_patches(gaussians[update.number])
                steps += update.testing(update.moves(fields_only=True))
            elif isinstance(update, TableUpdate):
                tables += update.finding
        return tables + steps

    def _gaussians(self, reference: Reference, *, finely: bool = False) -> list[Gaussian]:
        return [
            Gaussian(self.state, number, reference, finely=finely)
            for number in range(len(self.state.margins))
        ]

    def _reference(self, recent: Parameters) -> Reference:
        """MCARs are moved to the axes that suit it."""
        state, blueprint = self.state, self.blueprint
        log_tau, loading = np.log(recent.tau), recent.loading.mean(axis=0)
        tau = np.exp(log_tau.mean(axis=0))
        for part in (part for parts in blueprint.terms for part in parts):
            if blueprint.precisions["covariance"][part.start] >= WISHART:
                own, width = blueprint.components[part.start], part.stop - part.start
                scaled = recent.loading[:, part, :width] / np.sqrt(recent.tau[:, part, None])
                covariance = (scaled.swapaxes(1, 2) @ scaled).mean(axis=0)
                margin = state.margins[own["margin"]]
                weights = (
                    blueprint.basis[own["basis"] : own["basis"] + width, margin.classes] * margin.multiplier
                )
                information = weights**2 @ state.cells.curvature.sum(axis=(0, 2))
                loading[part, :width], tau[part] = guidance.principal_axes(covariance, information)
                guidance.rebase(state, part, loading[part, :width])
        return Reference(tau, recent.mix.mean(axis=0), loading, log_tau.std(axis=0))

    def _guide(self, reference: Reference, sweeps: int, *, last: bool = False) -> None:
        state, guides, layout = self.state, self.state.guides, self.blueprint.layout
        wander = reference.wander[: len(guides)]
        guides["tau"], guides["bent"] = reference.tau[: len(guides)], wander > 0.35
        # Guidance is linear about the centre, so it helps less the further a precision wanders.
        guides["guided"] = np.interp(wander, (0.3, 1.0), (0.9, 0.7)) if sweeps else 0.75
        # Where the data say nothing, reflections alone would keep τ at one distance from its centre.
        guides["reflected"] = np.interp(wander, (0.3, 1.0), (0.9, 0.65)) if sweeps else 0.0
        if self.blueprint.problem.structure.flat_parts:
            # Plain moves scale the fields about 0, so the parts' free levels are left in the predictor alone.
            values, flat = state.fields.rows[VALUES], self.blueprint.mix[self.blueprint.component_of] == 1
            levels = (layout.members @ values[flat].T).T / np.maximum(layout.members.sum(axis=1), 1)
            values[flat] -= levels[:, layout.part]
        gaussians = self._gaussians(reference, finely=sweeps >= _SETTLED)
        for update in self.updates:
            update.tune(gaussians, sweeps)
        # The first tunings come soon, and need every sweep.
        remembering = [] if last else [Step(remember, self._pinned_moments, 0, 2 if sweeps >= 50 else 1)]
        self._plan = compile_steps(
            [*(step for update in self.updates for step in update.steps), *remembering]
        )
        self._tuned_at = int(state.clock[0])
