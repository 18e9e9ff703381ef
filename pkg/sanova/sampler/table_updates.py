"""The updates of all that is not a field: each builds its state, and tunes it."""

import numpy as np

from sanova.mcmc.native.compiling import Pinned
from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler.arrays import NONE, Floats, aligned_zeros, in_rows, records, whole_blocks
from sanova.sampler.gaussian import Gaussian
from sanova.sampler.pieces.dispersion import Dispersion, update_error, update_theta
from sanova.sampler.pieces.plan import Step, take_steps
from sanova.sampler.pieces.ridge import Ridge, follow_ridge
from sanova.sampler.pieces.slopes import SLOPE, Slopes, move_slope
from sanova.sampler.pieces.table_scales import TableScales, update_table_scales
from sanova.sampler.pieces.totals import Totals, fit_tilts, share_totals
from sanova.sampler.pieces.whole_map import Table, update_effects
from sanova.sampler.problem import NEGATIVE_BINOMIAL, NORMAL, WholeMap
from sanova.sampler.state import State

# A field that would stand in for less of a covariate than this, in information, stays still.
_LEAST_STAND_IN = 1e-6
_STAND_IN_ROUNDS = 3


class WholeMapUpdate:
    """The precisions of the whole map's terms, and then its effects."""

    def __init__(self, state: State, whole_map: WholeMap) -> None:
        blueprint, (diseases, count, columns) = state.blueprint, whole_map.design.shape
        design, effects, groups = (
            aligned_zeros(diseases, count, whole_blocks(columns)),
            state.effects,
            blueprint.groups,
        )
        design[:, :, :columns] = whole_map.design
        self.table = Table(
            state.cells,
            state.priors,
            effects,
            design,
            columns,
            blueprint.residual,
            np.array([0.5, 0, 0]),
            np.zeros(diseases * columns),
            np.zeros(diseases * columns),
            np.zeros(diseases * columns),
            np.zeros(diseases * columns),
            aligned_zeros(2, diseases * columns, WIDTH),
            np.zeros(len(effects.values) + 2 * WIDTH),
            np.zeros(len(effects.values) + 2 * WIDTH),
            aligned_zeros(count, whole_blocks(count)),
            aligned_zeros(design.shape[2]),
        )
        self.firm = np.zeros((diseases, count), bool)
        scratch = (
            np.zeros(diseases * columns),
            np.zeros(diseases * columns),
            np.zeros(diseases * columns),
            effects.values.copy(),
            state.parameters.tau[groups].copy(),
        )
        pinned, learns = Pinned(self.table), groups.stop > groups.start
        # The areas' own steps move the table's sum too, but not its split from the residuals.
        period = 2 if len(state.margins) > (whole_map.residual is not None) else 1
        self.finding = [Step(update_effects, pinned)]
        scales = Step(
            update_table_scales,
            Pinned(TableScales(self.table, groups.start, groups.stop, self.firm.reshape(-1), *scratch)),
            0,
            period,
        )
        self.steps = [scales] * learns + [Step(update_effects, pinned, learns, period)]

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


class RidgeUpdate:
    """Trades the fields' means for the whole map's effects."""

    def __init__(self, state: State, whole_map: WholeMap) -> None:
        blueprint, (diseases, _, columns) = state.blueprint, whole_map.design.shape
        starts, first = np.unique(blueprint.components["basis"], return_index=True)
        margin_of_row = np.repeat(
            blueprint.components["margin"][first], np.diff([*starts, len(blueprint.basis)])
        )
        margins = [state.margins[number] for number in margin_of_row]
        rows = np.array(
            [row[own.classes] * own.multiplier for row, own in zip(blueprint.basis, margins, strict=True)]
        )
        # Effects with a fixed, wide prior take all that they can.
        ease = np.where(whole_map.group == NONE, 1e3, 1.0)[:, :, None]
        blocks = rows.reshape(len(rows), diseases, columns).swapaxes(0, 1)
        shares = blocks @ np.linalg.pinv(ease * whole_map.design, rtol=1e-10) * ease.swapaxes(1, 2)
        left = (blocks - shares @ whole_map.design).swapaxes(0, 1).reshape(len(rows), -1)
        left[np.abs(left) < 1e-9] = 0
        images = np.concatenate(
            [shares.swapaxes(0, 1).reshape(len(rows), -1), left][: 1 + left.any()], axis=1
        )
        constant = blueprint.layout.graph.real[None]
        ridge = Ridge(
            state.fields,
            state.effects,
            np.ascontiguousarray(images),
            np.stack([constant, blueprint.layout.times_q(constant)]),
            np.zeros(images.shape[1]),
        )
        self.steps = [Step(follow_ridge, Pinned(ridge), 0, 2)] * (
            whole_map.residual is not None or not left.any()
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
            state.fields,
            state.cells,
            state.guides,
            records(SLOPE, entries),
            blueprint.patterns,
            np.ascontiguousarray(problem.slope_precision),
            state.parameters.slopes,
            np.array([margin.classes for margin in state.margins]),
            np.array([margin.multiplier for margin in state.margins]),
            aligned_zeros(2, count * blueprint.field_count, blueprint.layout.size),
            np.zeros((count, blueprint.field_count), bool),
            np.zeros(blueprint.field_count),
            np.zeros((blueprint.field_count, columns)),
            aligned_zeros(*state.cells.predictor.shape),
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
