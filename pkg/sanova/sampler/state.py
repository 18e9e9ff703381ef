"""What all the updates of one chain read: its cells, fields and parameters. Each update keeps the rest."""

import numpy as np

from sanova.mcmc.native.compiling import Pinned, address_of
from sanova.mcmc.native.lanes import WIDTH
from sanova.mcmc.variates import new_stream
from sanova.sampler.arrays import NONE, aligned_zeros
from sanova.sampler.blueprint import Blueprint
from sanova.sampler.pieces import likelihoods
from sanova.sampler.pieces.cells import Cells
from sanova.sampler.pieces.fields import Fields, MarginSums
from sanova.sampler.pieces.priors import Priors
from sanova.sampler.pieces.rescale import GUIDE
from sanova.sampler.pieces.whole_map import Effects
from sanova.sampler.problem import Margin


class State:
    """It starts with the fields and effects at 0, and with no precisions or quadratic."""

    def __init__(self, blueprint: Blueprint, generator: np.random.Generator) -> None:
        self.blueprint, problem, layout = blueprint, blueprint.problem, blueprint.layout
        self.clock = np.zeros(1, np.int64)
        self.vector = np.zeros(blueprint.parameter_count)
        self.parameters = own = blueprint.split(self.vector)
        own.mix[:], own.loading[:], own.dual[:] = blueprint.mix, blueprint.loading, blueprint.dual
        own.hidden[:] = blueprint.low.reshape(-1)[blueprint.hidden["place"]]
        self.priors = Priors(
            new_stream(generator),
            blueprint.precisions,
            own.tau,
            own.loading,
            own.dual,
            blueprint.wishart.copy(),
            problem.lookup,
        )
        self.fields = Fields(
            layout.graph,
            self.priors,
            blueprint.components,
            own.mix,
            aligned_zeros(2, blueprint.field_count, layout.size),
            blueprint.basis,
            blueprint.weights(own.loading),
            np.zeros((blueprint.field_count, len(layout.graph.pool))),
        )
        self.guides = np.zeros(len(blueprint.components), GUIDE)
        self.effects = Effects(own.effects, blueprint.effect_group, blueprint.effect_precision)
        self.cells = self._cells()
        self.margins = [self._sums(margin) for margin in problem.margins]

    def _sums(self, margin: Margin) -> MarginSums:
        shape = (margin.classes.max() + 1, WIDTH)
        score, curvature, change = (aligned_zeros(len(self.blueprint.low), *shape) for _ in range(3))
        traced = aligned_zeros(2, *shape)
        return MarginSums(self.cells, margin.classes, margin.multiplier, score, curvature, change, traced)

    def _cells(self) -> Cells:
        blueprint, shape = self.blueprint, self.blueprint.low.shape
        # Only a chain that draws hidden counts writes to them.
        low, high = (
            grid.copy() if len(blueprint.hidden) else grid for grid in (blueprint.low, blueprint.high)
        )
        place = blueprint.dispersion
        counts = likelihoods.Counts(
            blueprint.problem.family,
            low,
            high,
            blueprint.size,
            blueprint.widest,
            blueprint.wide,
            blueprint.first_wide,
            np.ones(1) if place == NONE else self.parameters.tau[place : place + 1],
            aligned_zeros(*shape[1:]),
            aligned_zeros(*shape[1:]),
        )
        weighers = [likelihoods.WEIGHERS[counts.family]]
        weighers += [likelihoods.weigh_narrow_ranges] * bool(blueprint.widest.any())
        weighers += [likelihoods.weigh_wide_ranges] * bool(len(blueprint.wide))
        kind = Pinned(counts).type
        addresses = np.array([address_of(weigher, kind) for weigher in weighers], np.int64)
        predictor, linear, curvature = (aligned_zeros(*shape) for _ in range(3))
        predictor += blueprint.problem.centre[:, None]
        likelihood, pending = aligned_zeros(2, blueprint.layout.size)
        return Cells(
            counts, addresses, blueprint.seen, predictor, linear, curvature, likelihood, pending, np.zeros(1)
        )
