"""What all the updates of one chain read: its cells, fields and parameters. Each update keeps the rest."""

import numpy as np

from sanova.mcmc.native.compiling import Pinned, address_of
from sanova.mcmc.native.lanes import WIDTH
from sanova.mcmc.variates import new_stream
from sanova.sampler.arrays import NONE, aligned, aligned_zeros
from sanova.sampler.blueprint import Blueprint
from sanova.sampler.pieces import likelihoods
from sanova.sampler.pieces.cells import Cells
from sanova.sampler.pieces.fields import Fields, MarginSums
from sanova.sampler.pieces.outliers import RUN
from sanova.sampler.pieces.priors import Priors
from sanova.sampler.pieces.rescale import GUIDE
from sanova.sampler.pieces.whole_map import Effects
from sanova.sampler.problem import NEGATIVE_BINOMIAL, POISSON, Margin


class State:
    """It starts with the fields and effects at 0, and with no precisions or quadratic."""

    def __init__(self, blueprint: Blueprint, generator: np.random.Generator) -> None:
        self.blueprint, problem, layout = blueprint, blueprint.problem, blueprint.layout
        self.clock = np.zeros(1, np.int64)
        self.vector = np.zeros(blueprint.parameter_count)
        self.parameters = own = blueprint.split(self.vector)
        own.mix[:], own.loading[:], own.dual[:] = blueprint.mix, blueprint.loading, blueprint.dual
        own.hidden[:] = blueprint.low.reshape(-1)[blueprint.hidden["place"]]
        own.outliers[RUN] = NONE
        self.priors = Priors(
            stream=new_stream(generator),
            precisions=blueprint.precisions,
            tau=own.tau,
            loading=own.loading,
            dual=own.dual,
            wishart=blueprint.wishart.copy(),
            lookup=problem.lookup,
        )
        sizes = np.ones(len(layout.sites)) if problem.sizes is None else problem.sizes
        # Eight classes at a time may be read from any place.
        weights = np.append(blueprint.weights(own.loading), np.zeros(WIDTH))[:-WIDTH].reshape(
            -1, blueprint.basis.shape[1]
        )
        self.fields = Fields(
            graph=layout.graph,
            priors=self.priors,
            components=blueprint.components,
            mix=own.mix,
            rows=aligned_zeros(2, blueprint.field_count, layout.size),
            weights=weights,
            sums=np.zeros((blueprint.field_count, len(layout.graph.pool))),
            log_sizes=aligned(layout.spread(np.log(sizes))),
            exponents=own.exponents,
            firmness=aligned(np.ones((len(own.exponents), layout.size))),
        )
        self.guides = np.zeros(len(blueprint.components), GUIDE)
        self.effects = [
            Effects(values, table.group, table.precision)
            for values, table in zip(blueprint.effects_of(own), blueprint.tables, strict=True)
        ]
        self.cells = self._cells()
        self.margins = [self._sums(margin) for margin in problem.margins]

    def _sums(self, margin: Margin) -> MarginSums:
        shape = (margin.classes.max() + 1, WIDTH)
        linear, curvature, score, change = (aligned_zeros(len(self.blueprint.low), *shape) for _ in range(4))
        return MarginSums(
            cells=self.cells,
            classes=margin.classes,
            multiplier=margin.multiplier,
            version=np.array([NONE]),
            linear=linear,
            curvature=curvature,
            score=score,
            change=change,
            traced=aligned_zeros(2, *shape),
        )

    def _cells(self) -> Cells:
        blueprint, shape = self.blueprint, self.blueprint.low.shape
        # Only a chain that draws hidden counts writes to them.
        low, high = (
            grid.copy() if len(blueprint.hidden) else grid for grid in (blueprint.low, blueprint.high)
        )
        place = blueprint.dispersion
        predictor, linear, curvature = (aligned_zeros(*shape) for _ in range(3))
        predictor += blueprint.problem.centre[:, None]
        counts = likelihoods.Counts(
            family=blueprint.problem.family,
            low=low,
            high=high,
            size=blueprint.size,
            widest=blueprint.widest,
            usual=blueprint.usual,
            unusual=blueprint.unusual,
            wide=blueprint.wide,
            first_wide=blueprint.first_wide,
            theta=np.ones(1) if place == NONE else self.parameters.tau[place : place + 1],
            current=predictor,
            predictor=aligned_zeros(*shape[1:]),
            value=aligned_zeros(*shape[1:]),
            means=aligned_zeros(*shape[1:]),
            series=np.zeros(likelihoods.NARROW + 2),
        )
        weighers = [likelihoods.WEIGHERS[counts.family]]
        if blueprint.widest.any():
            has_means = counts.family in (POISSON, NEGATIVE_BINOMIAL)
            weighers.append(
                likelihoods.weigh_poisson_ranges if has_means else likelihoods.weigh_narrow_ranges
            )
        weighers += [likelihoods.weigh_wide_ranges] * bool(len(blueprint.wide))
        kind = Pinned(counts).type
        addresses = np.array([address_of(weigher, kind) for weigher in weighers], np.int64)
        likelihood, pending = aligned_zeros(2, blueprint.layout.size)
        return Cells(
            counts=counts,
            weighers=addresses,
            filled=int(blueprint.layout.sites.max()) // WIDTH + 1,
            seen=blueprint.seen,
            predictor=predictor,
            linear=linear,
            curvature=curvature,
            likelihood=likelihood,
            pending=pending,
            version=np.zeros(1, np.int64),
            leniency=np.zeros(1),
        )
