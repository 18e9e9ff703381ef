"""The updates of all that is not a field: each builds its state, and tunes it."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag

from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler.arrays import (
    NONE,
    Floats,
    aligned_zeros,
    in_blocks,
    in_rows,
    padded,
    records,
    whole_blocks,
)
from sanova.sampler.bumps import pack
from sanova.sampler.gaussian import Gaussian
from sanova.sampler.pieces.dispersion import Dispersion, update_error, update_theta
from sanova.sampler.pieces.plan import Step, take_steps
from sanova.sampler.pieces.priors import TRIANGULAR
from sanova.sampler.pieces.ridge import Ridge, Trade, follow_ridge, trade_with_whole_map
from sanova.sampler.pieces.slopes import SLOPE, Slopes, move_slope
from sanova.sampler.pieces.table_scales import TableScales, update_table_scales
from sanova.sampler.pieces.totals import Totals, fit_tilts, share_totals
from sanova.sampler.pieces.whole_map import TOGETHER, Table, update_effects
from sanova.sampler.problem import NEGATIVE_BINOMIAL, NORMAL, Interaction, WholeMap
from sanova.sampler.state import State

# A field that would stand in for less of a covariate than this, in information, stays still.
_LEAST_STAND_IN = 1e-6
_STAND_IN_ROUNDS = 3


class TableUpdate:
    """The precisions of the whole map's terms, or of an interaction's, and then the effects."""

    def __init__(self, state: State, number: int) -> None:
        blueprint, plan, effects = state.blueprint, state.blueprint.tables[number], state.effects[number]
        (diseases, count, columns), spread = plan.design.shape, blueprint.layout.spread
        design, every = padded(plan.design), diseases * columns
        offsets, factors = np.zeros((0, WIDTH)), np.zeros((0, 1, WIDTH))
        if number:
            own = blueprint.problem.interactions[number - 1]
            offsets, factors = spread(own.member * every / own.groups), in_blocks(spread(own.factor))
        self.table = Table(
            cells=state.cells,
            priors=state.priors,
            effects=effects,
            design=design,
            columns=columns,
            residual=plan.residual,
            offsets=np.round(offsets).astype(np.int32).reshape(-1, WIDTH),
            factors=factors,
            leap=np.array([0.5, 0, 0]),
            linear=np.zeros(every),
            curvature=np.zeros(every),
            value=np.zeros(every),
            shift=np.zeros(every),
            smooth=np.zeros(every + WIDTH),
            line=np.zeros(every + WIDTH),
            sums=aligned_zeros(2, every, WIDTH),
            mean=np.zeros(len(effects.values) + 2 * WIDTH),
            deviation=np.zeros(len(effects.values) + 2 * WIDTH),
            factor=aligned_zeros(count, whole_blocks(count)),
            damped=aligned_zeros(2, design.shape[2]),
            weighted=aligned_zeros(TOGETHER, design.shape[2]),
            products=np.zeros((TOGETHER, count)),
            acting=np.zeros(design.shape[2] // WIDTH, np.int64),
        )
        self.firm = np.zeros((diseases, count), bool)
        scales = TableScales(
            table=self.table,
            first=plan.precisions.start,
            last=plan.precisions.stop,
            firm=self.firm.reshape(-1),
            following=np.zeros(diseases * count),
            standard=np.zeros(every),
            saved_values=effects.values.copy(),
            saved_tau=state.parameters.tau[plan.precisions].copy(),
        )
        pinned, learns = Pinned(self.table), scales.last > scales.first
        # The areas' own steps move the whole map's sum too, but not its split from the residuals.
        period = 2 if len(state.margins) > (plan.residual != NONE) and not number else 1
        self.finding = [Step(update_effects, pinned)]
        self.steps = [Step(update_table_scales, Pinned(scales), 0, period)] * learns
        self.steps.append(Step(update_effects, pinned, learns, period))

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        _, tried, refused = self.table.leap
        self.table.leap[:] = np.interp((refused + 0.5) / (tried + 1), (0.1, 0.6), (0.95, 0.3)), 0, 0
        self._find_firm(gaussians[0].reference.tau if gaussians else self.table.priors.tau)

    def _find_firm(self, tau: Floats) -> None:
        table, curvature = self.table, self.table.curvature
        if table.residual != NONE:
            curvature = curvature / (1 + curvature / tau[table.residual])
        squares = table.design[:, :, : table.columns] ** 2
        information = (squares * curvature.reshape(-1, 1, table.columns)).sum(axis=2)
        group = table.effects.group[: self.firm.size].reshape(self.firm.shape)
        learnt = group != NONE
        self.firm[learnt] = information[learnt] > tau[group[learnt]]


def _images(rows: Floats, table: WholeMap) -> tuple[Floats, NDArray[np.bool_]]:
    """(row, effect): the table's effects that add up to each row of columns; and whether they can."""
    diseases, _, columns = table.design.shape
    # Effects with a fixed, wide prior take all that they can.
    ease = np.where(table.group == NONE, 1e3, 1.0)[:, :, None]
    blocks = rows.reshape(len(rows), diseases, columns).swapaxes(0, 1)
    shares = blocks @ np.linalg.pinv(ease * table.design, rtol=1e-10) * ease.swapaxes(1, 2)
    left = (blocks - shares @ table.design).swapaxes(0, 1).reshape(len(rows), -1)
    left[np.abs(left) < 1e-9] = 0
    images = shares.swapaxes(0, 1).reshape(len(rows), -1)
    if table.residual and left.any():
        return np.hstack([images, left]), np.ones(len(rows), bool)
    return np.ascontiguousarray(images), ~left.any(axis=1)


class RidgeUpdate:
    """Trades a table's effects for the fields, and the regions' for the whole map's."""

    def __init__(self, state: State, number: int) -> None:
        problem, areas = state.blueprint.problem, len(state.blueprint.layout.sites)
        assert problem.whole_map is not None
        everywhere = Interaction(problem.whole_map, np.zeros(areas, np.int64), np.ones((1, areas)))
        own, self.steps = (everywhere, *problem.interactions)[number], list[Step]()
        if len(own.factor) == 1:
            self.steps.append(
                Step(follow_ridge, Pinned(self._ridge(state, number, own)), 0, 1 + (not number))
            )
        if number and (own.factor == 1).all():
            images, possible = _images(block_diag(*own.table.design), problem.whole_map)
            trade = Trade(state.priors, state.effects[number], state.effects[0], images, own.groups)
            self.steps += [Step(trade_with_whole_map, Pinned(trade))] * bool(possible.all())

    @staticmethod
    def _ridge(state: State, number: int, own: Interaction) -> Ridge:
        blueprint, layout = state.blueprint, state.blueprint.layout
        starts, first = np.unique(blueprint.components["basis"], return_index=True)
        margin_of_row = np.repeat(
            blueprint.components["margin"][first], np.diff([*starts, len(blueprint.basis)])
        )
        margins = [state.margins[each] for each in margin_of_row]
        rows = [
            row[each.classes] * each.multiplier for row, each in zip(blueprint.basis, margins, strict=True)
        ]
        images, possible = _images(np.array(rows), own.table)
        movable = np.zeros(blueprint.field_count, bool)
        for field, index in enumerate(blueprint.component_of):
            term = blueprint.components[index]
            row = term["basis"] + (field - term["field"]) * term["width"]
            # Triangular loadings leave out the coordinates before a component's own.
            skipped = (
                (index - term["first"])
                % term["width"]
                * (blueprint.precisions["covariance"][index] == TRIANGULAR)
            )
            movable[field] = possible[row + skipped : row + term["width"]].all()
        patterns = sparse.csr_array((own.factor[0], (own.member, layout.sites)), (own.groups, layout.size))
        return Ridge(
            fields=state.fields,
            effects=state.effects[number],
            images=images,
            movable=movable,
            component=blueprint.component_of,
            patterns=pack(layout, patterns),
            masses=np.ascontiguousarray((patterns * layout.graph.mass @ layout.members.T).toarray()),
            image=np.zeros(images.shape[1]),
            moved=np.zeros(len(layout.graph.pool)),
        )

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        """It draws from exact conditionals."""


class SlopeUpdate:
    def __init__(self, state: State) -> None:
        blueprint, problem, self.state = state.blueprint, state.blueprint.problem, state
        count, columns = len(problem.covariates), len(problem.low)
        starts = np.cumsum([0] + [len(each.values) for each in problem.covariates])
        entries = [
            {"first": each.first_column, "last": each.first_column + len(each.values), "row": row}
            for each, row in zip(problem.covariates, starts, strict=False)
        ]
        self.slopes = Slopes(
            fields=state.fields,
            cells=state.cells,
            guides=state.guides,
            table=records(SLOPE, entries),
            patterns=blueprint.patterns,
            precision=np.ascontiguousarray(problem.slope_precision),
            values=state.parameters.slopes,
            classes=np.array([margin.classes for margin in state.margins]),
            multiplier=np.array([margin.multiplier for margin in state.margins]),
            stand_ins=aligned_zeros(2, count * blueprint.field_count, blueprint.layout.size),
            stands_in=np.zeros((count, blueprint.field_count), bool),
            shares=np.zeros(blueprint.field_count),
            weights=np.zeros((blueprint.field_count, columns)),
            line=aligned_zeros(*state.cells.predictor.shape),
        )
        pinned = Pinned(self.slopes)
        self.steps = [Step(move_slope, pinned, number) for number in range(count)]

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        """Let the fields cancel as much of each slope's step as the posterior would have them cancel."""
        slopes, layout, curvature = (
            self.slopes,
            self.state.blueprint.layout,
            in_rows(self.state.cells.curvature),
        )
        stand_ins = slopes.stand_ins.reshape(2, *slopes.stands_in.shape, -1)
        for number, (first, last, row) in enumerate(slopes.table):
            left, found = np.zeros_like(curvature), np.zeros_like(stand_ins[0, number])
            left[first:last] = in_rows(slopes.patterns[:, row : row + last - first])
            least = _LEAST_STAND_IN * (curvature * left**2).sum()
            for gaussian in gaussians * (_STAND_IN_ROUNDS if len(gaussians) > 1 else 1):
                own = found[gaussian.fields]
                pull = gaussian.weights @ (gaussian.adding @ (curvature * left)) - gaussian.prior_product(own)
                # With large counts the fields stand in almost wholly, and the little left is what matters.
                step = gaussian.solve(pull, 1e-8)
                own += step
                left -= gaussian.adding.T @ (gaussian.weights.T @ step)
            for gaussian in gaussians:
                weight = (gaussian.weights**2 @ gaussian.curvature * found[gaussian.fields] ** 2).sum(axis=1)
                slopes.stands_in[number, gaussian.fields] = weight > least
            stand_ins[:, number] = found, layout.times_q(found)


class LikelihoodUpdate:
    """Hidden counts with a published total, and the likelihood's own parameter."""

    def __init__(self, state: State) -> None:
        blueprint, family, hidden = state.blueprint, state.blueprint.problem.family, state.parameters.hidden
        counts = repeats = np.zeros(0)
        if family == NEGATIVE_BINOMIAL:
            values, times = np.unique(np.delete(blueprint.low, blueprint.hidden["place"]), return_counts=True)
            counts, repeats = np.zeros((2, whole_blocks(len(hidden) + len(values))))
            counts[: len(hidden) + len(values)] = np.append(hidden, values)
            repeats[: len(hidden) + len(values)] = np.append(np.ones(len(hidden)), times)
        self.guess, self.steps = np.array([0.05, 0.05]), list[Step]()
        self._tuning: list[Step] = []
        if len(hidden):
            tilts = np.ones(len(hidden))
            totals = Pinned(Totals(state.cells, state.priors.stream, blueprint.hidden, hidden, counts, tilts))
            self.steps.append(Step(share_totals, totals))
            self._tuning.append(Step(fit_tilts, totals))
        if blueprint.dispersion != NONE:
            dispersion = Dispersion(
                state.cells, state.priors, blueprint.dispersion, self.guess, counts, repeats
            )
            # θ is nearly independent of all else, and each step costs a pass over the cells.
            update, period = (update_error, 1) if family == NORMAL else (update_theta, 2)
            self.steps.append(Step(update, Pinned(dispersion), 0, period, 1))

    def learn(self, theta: Floats) -> None:
        """From the last sweeps' values. If those hardly moved, the steps were too long."""
        spread = theta**-0.5
        moved = len(np.unique(spread)) > 3
        self.guess[:] = np.median(spread), 1.2 * spread.std() if moved else self.guess[1] / 3

    def tune(self, gaussians: list[Gaussian], sweeps: int) -> None:
        if self._tuning:
            take_steps(self._tuning)
