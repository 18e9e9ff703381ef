"""The Gaussian posterior that the likelihood's quadratic gives at fixed precisions. It guides the updates.

Any guidance leaves the chain exact. This makes each move follow the posterior's own ridges.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sanova.sampler.arrays import Floats, Integers, in_rows
from sanova.sampler.pieces.graph import VALUES
from sanova.sampler.problem import NORMAL
from sanova.sampler.state import State

_MOST_ITERATIONS = 200
# A spatial field is faint if the data give most sites less than this share of what their neighbours give. Its
# mode lies in smooth patterns that hardly show in the residual, so it takes a finer solve, with bumps.
_FAINT, _ROUGHLY, _FINELY = 0.003, 1e-4, 1e-7
# Tuning should suit the larger areas, whose data say most.
WELL_INFORMED = 4.0
_LONGEST_REST = 8
# A term is calm if the data give a well informed area less than this share of what its prior gives.
_CALM_STRENGTH, _CALM_REST = 0.3, 3

Operator = Callable[[Floats], Floats]


def conjugate_gradients(
    multiply: Operator, precondition: Operator, target: Floats, tolerance: float, axis: int | None = None
) -> Floats:
    """Solve a positive definite system roughly, or with `axis=1` one for each row.

    Sums avoid BLAS, whose threads change the rounding.
    """

    def dot(left: Floats, right: Floats) -> Floats:
        return np.asarray(
            np.einsum("rs,rs->r", left, right)[:, None] if axis else np.einsum("rs,rs", left, right)
        )

    solution, residual = np.zeros_like(target), target.copy()
    direction = precondition(residual)
    size = first = dot(residual, direction) + 1e-300
    for _ in range(_MOST_ITERATIONS):
        image = multiply(direction)
        step = size / (dot(direction, image) + 1e-300)
        solution += step * direction
        residual -= step * image
        improved = precondition(residual)
        before, size = size, dot(residual, improved) + 1e-300
        if (size <= tolerance * first + 1e-200).all():
            break
        direction = improved + size / before * direction
    return solution


class Reference(NamedTuple):
    """The centre of the last sweeps' parameters, and the standard deviation of each log τ."""

    tau: Floats
    mix: Floats
    loading: Floats
    wander: Floats


class Gaussian:
    """One margin's fields given `reference`, and given all else as it stands."""

    def __init__(self, state: State, number: int, reference: Reference, *, finely: bool = False) -> None:
        blueprint, margin = state.blueprint, state.margins[number]
        self.state, self.layout, self.reference = state, blueprint.layout, reference
        self.components = blueprint.margins[number]
        self.fields = blueprint.fields_of(self.components)
        self.adding = (margin.classes == np.arange(margin.score.shape[1])[:, None]) * margin.multiplier
        self.curvature = in_rows(self.adding**2 @ state.cells.curvature)
        self.weights = blueprint.weights(reference.loading)[self.fields, : len(self.adding)]
        self.component = blueprint.component_of[self.fields]
        tau, mix = reference.tau[self.component], reference.mix[self.component]
        self.rough, self.plain = tau * mix, tau * (1 - mix)
        sized = blueprint.components["sized"][self.component]
        self.held = self.plain[:, None] * (state.fields.firmness[sized] if sized.any() else 1.0)
        self.degree = float(self.layout.graph.diagonal[self.layout.sites].mean())
        self.information = self.curvature.sum(axis=1) / len(self.layout.sites)
        self._directions = self._axes()
        seen = (self.weights**2 @ self.curvature)[:, self.layout.sites]
        faint = np.median(seen, axis=1) < _FAINT * self.rough * self.degree
        self._has_faint = bool(
            finely and faint.any() and blueprint.cover.bumps.table["energy"].max(initial=0) > 1e-9
        )
        self._tolerance = _FINELY if self._has_faint else _ROUGHLY

    def own_fields(self, component: int) -> slice:
        """A component's fields, among the margin's."""
        own = self.state.blueprint.components[component]
        first = int(own["field"]) - self.fields.start
        return slice(first, first + int(own["slabs"]))

    def _axes(self) -> Floats:
        """Combinations of the fields that neither prior nor data correlate at a typical site."""
        scale = (self.rough * self.degree + self.plain) ** -0.5
        scaled = self.weights * scale[:, None]
        return np.asarray(np.linalg.eigh(scaled * self.information @ scaled.T)[1].T * scale)

    def squared_skewness(self) -> Floats:
        """Of each site's conditional, along its worst direction, if the likelihood is that of counts."""
        weights, (rough, rest) = np.abs(self._directions @ self.weights), self._restricted(self._directions)
        skewness = (weights**3 @ self.curvature) ** 2 / (rough * self.layout.graph.diagonal + rest) ** 3
        return np.asarray(skewness.max(axis=0) * (self.state.blueprint.problem.family != NORMAL))

    @cached_property
    def periods(self) -> Integers:
        """By field: once in so many sweeps it is moved.

        A slab's turns are in proportion to its standard deviation in the cells of a well informed area. A
        term that the model seldom needs rests while the data say little of it.
        """
        blueprint, periods = self.state.blueprint, np.ones(len(self.weights), np.int64)
        table, information = blueprint.components, WELL_INFORMED * self.weights**2 @ self.information
        held = self.rough * self.degree + self.plain
        variance = (self.weights**2).sum(axis=1) / (held + information)
        for first in np.unique(table["first"][self.components][table["summed"][self.components] == 1]):
            term = slice(self.own_fields(first).start, self.own_fields(table["last"][first] - 1).stop)
            own = variance[term].reshape(-1, table["slabs"][first])
            rarity = np.sqrt(own.sum(axis=0).max() / own.sum(axis=0))
            periods[term] = np.tile(np.clip(rarity, 1, _LONGEST_REST).astype(np.int64), len(own))
        terms = table["first"][self.component]
        calm = np.bincount(terms, information / held)[terms] < _CALM_STRENGTH
        periods[calm & (blueprint.precisions["knee"][self.component] > 0)] = _CALM_REST
        return periods

    def prior_product(self, values: Floats) -> Floats:
        """The prior precision times the fields."""
        return self.rough[:, None] * self.layout.times_q(values) + self.held * values

    def _restricted(self, combinations: Floats) -> tuple[Floats, Floats]:
        """For each combination of fields, its precision's multiple of Q and the diagonal added to that."""
        squares = combinations**2
        data = (combinations @ self.weights) ** 2 @ self.curvature
        return (squares @ self.rough)[:, None], squares @ self.held + data

    def solve_along(self, combinations: Floats, targets: Floats) -> Floats:
        """Solve with the posterior precision of each combination of fields, the others held fixed."""
        return self.solve_rows(*self._restricted(combinations), targets)

    def solve_rows(self, rough: Floats, rest: Floats, targets: Floats) -> Floats:
        """Solve with rough × Q + diag(rest), row by row."""
        times_q, precondition = self.layout.times_q, self._rough_inverse(rough, rest)
        return conjugate_gradients(
            lambda x: rough * times_q(x) + rest * x, precondition, targets, self._tolerance, axis=1
        )

    def _rough_inverse(self, rough: Floats, rest: Floats) -> Operator:
        """Of rough × Q + diag(rest): each site's response on its own, and perhaps each bump's."""
        diagonal, cover = rough * self.layout.graph.diagonal + rest, self.state.blueprint.cover
        if not self._has_faint:
            return lambda x: x / diagonal
        coarse, spreading = cover.shapes**2 @ rest.T + (rough * cover.stiffness).T, cover.shapes.T
        return lambda x: x / diagonal + (spreading @ (cover.shapes @ x.T / coarse)).T

    def solve(self, target: Floats, tolerance: float) -> Floats:
        """Solve with the posterior precision of all the fields."""
        along_axes = self._rough_inverse(*self._restricted(self._directions))

        def multiply(values: Floats) -> Floats:
            return self.prior_product(values) + self.weights @ (self.curvature * (self.weights.T @ values))

        def precondition(values: Floats) -> Floats:
            return np.asarray(self._directions.T @ along_axes(self._directions @ values))

        return conjugate_gradients(multiply, precondition, target, tolerance)

    @cached_property
    def wobble(self) -> Floats:
        """(2, field, site): how far the fields lie from their mode, and Q times that."""
        away = self.state.fields.rows[VALUES, self.fields] - self.mode
        return np.stack([away, self.layout.times_q(away)])

    @cached_property
    def mode(self) -> Floats:
        cells, fields = self.state.cells, self.state.fields
        values, current = fields.rows[VALUES, self.fields], fields.weights[self.fields, : len(self.adding)]
        score = in_rows(self.adding @ (cells.linear - cells.curvature * cells.predictor))
        score += self.curvature * ((current - self.weights).T @ values)
        return np.asarray(
            values + self.solve(self.weights @ score - self.prior_product(values), self._tolerance)
        )
