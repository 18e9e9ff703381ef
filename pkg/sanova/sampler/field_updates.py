"""The updates of one margin's fields and of their priors: each builds its state, and tunes it."""

import math
from itertools import combinations

import numpy as np

from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler import guidance
from sanova.sampler.arrays import aligned_zeros, records
from sanova.sampler.gaussian import WELL_INFORMED, Gaussian
from sanova.sampler.pieces import centred
from sanova.sampler.pieces.directions import DIRECTION, Aim, Directions, aim_along_axes, aim_at_classes
from sanova.sampler.pieces.patches import Patches, move_patches
from sanova.sampler.pieces.plan import Step, compile_steps
from sanova.sampler.pieces.priors import FIXED, TRIANGULAR
from sanova.sampler.pieces.rescale import Rescale, rescale
from sanova.sampler.pieces.shear import PAIR, Shear, shear
from sanova.sampler.pieces.sites import Sites, update_sites
from sanova.sampler.pieces.trial import Trial, run_trial
from sanova.sampler.pieces.unstructured import ROWS, Unstructured, draw_exponent, draw_unstructured
from sanova.sampler.state import State

_LEAST_WALK_CHANCE, _MOST_WALK_CHANCE = 0.01, 0.5
# A test is cut into several where more than this share are refused, or at the worst sites the second.
_USUAL_REFUSALS, _WORST_REFUSALS = 0.2, 0.5
_FEWEST_TO_JUDGE = 25
# A part with more shears than this for each component takes them in turns.
_SHEARS_A_COMPONENT, _LESSER_SHEARS = 3, 3
# How a lesser shape splits into its two parts moves the rates little.
_LESSER_SPLITS = 2
# Drawing all the loadings of a term costs the cube of its width, so a wider one has them drawn less often.
_WIDEST_IN_EVERY_SWEEP = 10
# The quadratic's errors add up over a field's bumps, so a move of many more would seldom be accepted.
# On a map that has more, bumps and tests cost as much as the rest of the sweep, so both are rarer.
_MOST_BUMPS, _REFUSALS_IF_HUGE = 200, 0.45


def _regroup(groups: int, excess: float, most: int) -> int:
    """The errors of the quadratic add up in variance, and refusals grow as its root."""
    return int(np.clip(math.ceil(groups * min(excess**2, 8)), 1, most))


class SiteUpdate:
    """Area by area, along the axes of each term or, `by_class`, one class at a time."""

    def __init__(self, state: State, number: int, *, by_class: bool = False) -> None:
        blueprint, self.number, margin = state.blueprint, number, state.margins[number]
        components, classes = blueprint.margins[number], margin.score.shape[1]
        own, fields = blueprint.components[components], blueprint.fields_of(components)
        count, widest = fields.stop - fields.start, int((own["last"] - own["first"]).max())
        shape = (classes, count) if by_class else (count, widest)
        directions = Directions(
            due=np.array(shape[:1]),
            table=np.zeros(shape[0], DIRECTION),
            members=np.zeros(shape, np.int64),
            shares=np.zeros(shape),
            weights=np.zeros((shape[0], classes)),
            first_field=fields.start,
            rough=np.zeros(count),
            plain=np.zeros(count),
            sized=blueprint.components["sized"][blueprint.component_of[fields]],
        )
        inverse = np.linalg.pinv(blueprint.basis).T if by_class else np.zeros((0, 0))
        self.aim = Aim(
            fields=state.fields,
            directions=directions,
            first=components.start,
            last=components.stop,
            clock=state.clock,
            periods=np.ones(count, np.int64),
            information=np.zeros(classes),
            degree=np.ones(1),
            inverse=np.where(np.abs(inverse) > 1e-12, inverse, 0.0).copy(),
            matrix=np.zeros((widest, widest)),
            rotation=np.zeros((widest, widest)),
        )
        self.sites = Sites(
            fields=state.fields,
            margin=margin,
            directions=directions,
            groups=np.array([classes if by_class else 1]),
            walk_chance=np.full(blueprint.layout.size, _LEAST_WALK_CHANCE),
            refused=aligned_zeros(blueprint.layout.size),
            slope=aligned_zeros(count, WIDTH),
            stiffness=aligned_zeros(count, WIDTH),
            step=aligned_zeros(count, WIDTH),
            change=aligned_zeros(1, classes, WIDTH),
            noise=aligned_zeros(2 * shape[0] * WIDTH),
            clashes=aligned_zeros(WIDTH, WIDTH),
            surplus=aligned_zeros(WIDTH),
        )
        self._by_class = by_class
        aiming = aim_at_classes if by_class else aim_along_axes
        self.steps = [Step(aiming, Pinned(self.aim)), Step(update_sites, Pinned(self.sites))]

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        gaussian, sites = gaussians[self.number], self.sites
        self.aim.information[:], self.aim.degree[0] = WELL_INFORMED * gaussian.information, gaussian.degree
        self.aim.periods[:] = gaussian.periods if sweeps and not self._by_class else 1
        refused = sites.refused[gaussian.layout.sites] / (max(sweeps, 1) * sites.groups[0])
        # Only the walks explore a long tail, which the warm-up may never have met.
        chance = np.maximum(refused, gaussian.squared_skewness()[gaussian.layout.sites] / 2)
        sites.walk_chance[gaussian.layout.sites] = np.clip(chance, _LEAST_WALK_CHANCE, _MOST_WALK_CHANCE)
        if sites.margin.cells.leniency[0]:
            # While every step is accepted, a walk would only stray.
            sites.walk_chance[:] = 0
        if sweeps >= _FEWEST_TO_JUDGE:
            excess = max(refused.mean() / _USUAL_REFUSALS, refused.max() / _WORST_REFUSALS)
            sites.groups[0] = _regroup(sites.groups[0], excess, len(sites.directions.table))
        sites.refused[:] = 0


class MapMoves:
    """Patches, shears and rescalings, tested together. It must follow its margin's `SiteUpdate`."""

    def __init__(self, state: State, number: int) -> None:
        blueprint, self.state, self.number = state.blueprint, state, number
        fields, margin, size = state.fields, state.margins[number], blueprint.layout.size
        self.components, table = blueprint.margins[number], blueprint.components
        self.fields, own = blueprint.fields_of(self.components), table[self.components]
        self.pairs = [
            (target, source)
            for part, *_ in blueprint.terms
            if table["margin"][part.start] == number
            and blueprint.precisions["covariance"][part.start] != FIXED
            for source, target in combinations(range(part.start, part.stop), 2)
        ]
        rows = table["slabs"] * (table["last"] - table["first"]) // table["width"]
        starts = np.cumsum([0] + [rows[target] for target, _ in self.pairs])
        pairs = [
            {"target": t, "source": s, "centre": at} for (t, s), at in zip(self.pairs, starts, strict=False)
        ]
        line, bumps = aligned_zeros(2, own["slabs"].max(), size), blueprint.cover.bumps
        self.rescale = Rescale(
            fields=fields,
            margin=margin,
            guides=state.guides,
            centres=aligned_zeros(2, self.fields.stop, size),
            shares=np.zeros((self.components.stop, (own["last"] - own["first"]).max())),
            weights=np.zeros((line.shape[1], margin.score.shape[1])),
            line=line,
        )
        self.shear = Shear(
            fields=fields,
            margin=margin,
            guides=state.guides,
            pairs=records(PAIR, pairs),
            centres=aligned_zeros(2, starts[-1], size),
            line=line,
        )
        self.patches = Patches(
            fields=fields,
            margin=margin,
            bumps=bumps,
            component=blueprint.component_of,
            useful=np.zeros((self.fields.stop, len(bumps.table)), bool),
            slope=aligned_zeros(size),
            curvature=aligned_zeros(size),
            moved=np.zeros(len(fields.graph.pool)),
            noise=aligned_zeros(len(bumps.table) + 2 * WIDTH),
            line=line,
        )
        self.unstructured = Unstructured(
            fields=fields,
            margin=margin,
            brackets=np.zeros(self.components.stop),
            sites=aligned_zeros(len(ROWS), size),
            lines=aligned_zeros(2, 2, size),
            sums=np.zeros((2, len(fields.graph.pool))),
        )
        self._pinned = [
            Pinned(piece) for piece in (self.patches, self.shear, self.rescale, self.unstructured)
        ]
        self._saved_rows = aligned_zeros(2, self.fields.stop - self.fields.start, size)
        self._periods, self._is_huge = np.ones(self.fields.stop, np.int64), False
        self.groups, self.tally, self.steps = 1, np.zeros(2), list[Step]()

    def moves(self, *, fields_only: bool = False) -> list[Step]:
        patches, shears, rescalings, unstructured = self._pinned
        useful, precisions = self.patches.useful, self.state.blueprint.precisions
        # Whole parts gain little from being moved in every sweep, since the areas' own steps move them too.
        is_part = self.patches.bumps.table["energy"] <= 1e-9
        parts_only = ~useful[:, ~is_part].any(axis=1) & (not fields_only)
        periods = self._periods * np.where(parts_only | (self._is_huge and not fields_only), 3, 1)
        moves = [
            Step(
                move_patches,
                patches,
                field,
                periods[field],
                field * (self._periods[field] > 1 or self._is_huge),
            )
            for field in np.flatnonzero(useful.any(axis=1)).tolist()
        ]
        if fields_only:
            return moves
        for number, (target, source) in enumerate(self.pairs):
            first, last = precisions[["first", "last"]][source]
            period = 1 if source == first else math.ceil((last - first - 1) / (2 * _SHEARS_A_COMPONENT))
            # The loadings among an area's lesser shapes move its rates little.
            period *= (
                1 if source == first or precisions["covariance"][source] != TRIANGULAR else _LESSER_SHEARS
            )
            moves.append(Step(shear, shears, number, period, target + source))
        for index in range(self.components.start, self.components.stop):
            if self.unstructured.brackets[index]:
                is_lesser = (
                    precisions["covariance"][index] == TRIANGULAR and index != precisions["first"][index]
                )
                moves.append(
                    Step(draw_unstructured, unstructured, index, _LESSER_SPLITS if is_lesser else 1, index)
                )
            else:
                period = self._periods[self.state.blueprint.components["field"][index]]
                moves.append(Step(rescale, rescalings, index, period))
            if self.state.blueprint.components["sized"][index]:
                moves.append(Step(draw_exponent, unstructured, index))
        return moves

    def testing(self, moves: list[Step]) -> list[Step]:
        """The step that makes these moves and tests them."""
        state, parameters = self.state, self.state.vector[: self.state.blueprint.prior_count]
        weights = state.fields.weights[self.fields].reshape(-1) if self.pairs else np.zeros(0)
        trial = Trial(
            fields=state.fields,
            margin=state.margins[self.number],
            moves=compile_steps(moves),
            clock=state.clock,
            groups=self.groups,
            tally=self.tally,
            first=self.components.start,
            last=self.components.stop,
            parameters=parameters,
            weights=weights,
            saved_parameters=parameters.copy(),
            saved_weights=weights.copy(),
            saved_rows=self._saved_rows,
        )
        return [Step(run_trial, Pinned(trial))]

    def choose_patches(self, gaussian: Gaussian) -> None:
        cover, wander = self.state.blueprint.cover, gaussian.reference.wander[gaussian.component]
        # A τ that wanders needs them most when it is large.
        rough = (gaussian.rough * np.exp(np.minimum(wander, 3)))[:, None]
        rest = (cover.shapes**2 @ (gaussian.weights**2 @ gaussian.curvature + gaussian.plain[:, None]).T).T
        useful = rest + rough * cover.stiffness < rough * cover.limit
        self._is_huge = useful.sum(axis=1).max() > _MOST_BUMPS
        # The finest come first.
        coarser = np.cumsum(useful[:, ::-1], axis=1)[:, ::-1]
        self.patches.useful[self.fields] = useful & (coarser <= _MOST_BUMPS)

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        gaussian, shares = gaussians[self.number], self.rescale.shares
        blueprint, own = self.state.blueprint, self.components
        self._periods[self.fields] = gaussian.periods if sweeps else 1
        table = blueprint.components[own]
        # A field that rests is too faint for its τ to be pinned by it.
        suits = (
            (blueprint.mix[own] == 0)
            & (table["slabs"] == 1)
            & (self._periods[table["field"]] == 1)
            & (sweeps > 0)
        )
        self.unstructured.brackets[own] = suits * np.clip(8 * gaussian.reference.wander[own], 0.5, 8)
        rescaled = (own.start + np.flatnonzero(~suits)).tolist()
        for component in rescaled:
            best = guidance.best_shares(gaussian, component)
            shares[component, : len(best)] = best
        self.rescale.centres[:, self.fields] = guidance.rescaling_centres(gaussian, shares, rescaled)
        if self.pairs:
            self.shear.centres[...] = guidance.shear_centres(gaussian, self.pairs)
        self.choose_patches(gaussian)
        moves = self.moves()
        if sweeps >= _FEWEST_TO_JUDGE:
            usual = _REFUSALS_IF_HUGE if self._is_huge else _USUAL_REFUSALS
            self.groups = _regroup(self.groups, self.tally[1] / self.tally[0] / usual, len(moves))
        self.tally[:], self.steps = 0, self.testing(moves)


class CentredUpdate:
    """One margin's loadings, mixing parameters and precisions, given the fields."""

    def __init__(self, state: State, number: int) -> None:
        blueprint, fields = state.blueprint, Pinned(state.fields)
        own = np.flatnonzero(blueprint.components["margin"] == number)
        firsts = np.unique(blueprint.precisions["first"][own]).tolist()
        learnt = [
            first
            for first in np.unique(blueprint.components["first"][own]).tolist()
            if blueprint.precisions["covariance"][first] != FIXED and blueprint.components["width"][first] > 1
        ]
        self.steps = []
        for first in learnt:
            triangular = blueprint.precisions["covariance"][first] == TRIANGULAR
            period = (
                math.ceil(blueprint.components["width"][first] / _WIDEST_IN_EVERY_SWEEP) if triangular else 1
            )
            self.steps.append(Step(centred.update_loadings, fields, first, period))
        self.steps += [
            Step(centred.update_mix, fields, index)
            for index in own[blueprint.components["learns_mix"][own] == 1]
        ]
        self.steps += [Step(centred.update_precisions, fields, first) for first in firsts]

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        """It draws from exact conditionals."""
