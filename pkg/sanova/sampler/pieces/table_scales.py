"""The precisions of the whole map's terms.

With the residuals integrated out of the quadratic, each τ is drawn given its effects, and then together
with them (Yu and Meng 2011). The data pin the wide shapes of a long walk and not its fine ones, so that
neither step goes far; a third takes the weak effects along and leaves the firm ones. The residuals follow,
keeping their place in their conditional distribution.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.variates import normal, uniform
from sanova.sampler.arrays import Floats
from sanova.sampler.pieces.cells import passes
from sanova.sampler.pieces.priors import draw_precision, draw_scale, log_prior, simple_curve
from sanova.sampler.pieces.whole_map import (
    Table,
    add_up,
    collapse_columns,
    commit_shift,
    first_residual,
    residual_variance,
    surplus_of_shift,
)

_RESIDUAL_STEPS = 6
# The steps on the residuals' log τ range from 3 down to 3 e⁻³, so that some suit a table of any size.
_LONGEST_STEP, _STEP_RANGE = 3.0, 3.0


class TableScales(NamedTuple):
    table: Table
    first: int  # the groups' places among the precisions; the residuals' comes last
    last: int
    firm: NDArray[np.bool_]  # by effect: the data say more of it than its prior does
    # Scratch space.
    following: Floats  # by effect: its value if it follows a precision, and otherwise 0
    standard: Floats  # by column: the residual's place in its conditional distribution
    saved_values: Floats
    saved_tau: Floats


@kernel
def _draw_given_effects(table: Table, group: int) -> None:
    keep_small()
    squares = 0.0
    for index in range(first_residual(table)):
        if table.effects.group[index] == group:
            squares += table.effects.values[index] ** 2
    draw_precision(table.priors, group, squares)


@kernel
def _draw_with_effects(scales: TableScales, group: int, all_follow: bool) -> None:
    keep_small()
    table, slope, bend, staying, squares = scales.table, 0.0, 0.0, 0.0, 0.0
    effects, variance = table.effects, residual_variance(table)
    for index in range(first_residual(table)):
        own = effects.group[index] == group
        if own and scales.firm[index] and not all_follow:
            staying, squares, own = staying + 1, squares + effects.values[index] ** 2, False
        scales.following[index] = effects.values[index] * own
    add_up(table, scales.following, table.line)
    for column in range(len(table.value)):
        curvature = table.curvature[column]
        weight = table.line[column] / (1 + variance * curvature)
        slope += weight * (table.linear[column] - curvature * table.smooth[column])
        bend += weight * curvature * table.line[column]
    curve = simple_curve(-staying, slope, bend, table.priors.tau[group] * squares)
    scale = draw_scale(table.priors, group, curve, False)
    table.priors.tau[group] /= scale * scale
    for column in range(len(table.value)):
        table.smooth[column] += (scale - 1) * table.line[column]
    for index in range(first_residual(table)):
        effects.values[index] += (scale - 1) * scales.following[index]


@kernel
def _draw_residual_precision(scales: TableScales) -> None:
    keep_small()
    table, priors, height = scales.table, scales.table.priors, 0.0
    for attempt in range(_RESIDUAL_STEPS + 1):
        step = _LONGEST_STEP * math.exp(-_STEP_RANGE * uniform(priors.stream)) * normal(priors.stream)
        tau = priors.tau[table.residual] * math.exp(step if attempt else 0.0)
        value, product = log_prior(priors, table.residual, tau), 1.0
        for column in range(len(table.value)):
            curvature = table.curvature[column]
            slope, variance = table.linear[column] - curvature * table.smooth[column], 1 / (tau + curvature)
            value += slope * slope * variance / 2
            product *= tau * variance
            if product < 1e-200:
                value, product = value + math.log(product) / 2, 1.0
        value += math.log(product) / 2
        if not attempt or math.log(uniform(priors.stream)) < value - height:
            priors.tau[table.residual], height = tau, value


@kernel
def _residual_law(scales: TableScales, column: int) -> tuple[float, float]:
    """A residual's conditional mean and standard deviation."""
    table = scales.table
    variance = residual_variance(table) / (1 + residual_variance(table) * table.curvature[column])
    return variance * (table.linear[column] - table.curvature[column] * table.smooth[column]), math.sqrt(
        variance
    )


def update_table_scales(scales: TableScales, _: int) -> None:
    keep_small()
    table, tau, values = scales.table, scales.table.priors.tau, scales.table.effects.values
    collapse_columns(table)
    for index in range(len(values)):
        scales.saved_values[index] = values[index]
    for group in range(scales.first, scales.last):
        scales.saved_tau[group - scales.first] = tau[group]
    for column in range(len(table.value)):
        mean, sd = _residual_law(scales, column)
        scales.standard[column] = (values[first_residual(table) + column] - mean) / sd if sd else 0.0
    backwards, count = uniform(table.priors.stream) < 0.5, 3 * (scales.last - scales.first)
    for turn in range(count):
        number = count - 1 - turn if backwards else turn
        group = scales.first + number // 3
        if group == table.residual:
            if number % 3:
                _draw_residual_precision(scales)
        elif number % 3:
            _draw_with_effects(scales, group, number % 3 == 1)
        else:
            _draw_given_effects(table, group)
    for column in range(len(table.value)):
        mean, sd = _residual_law(scales, column)
        values[first_residual(table) + column] = residual = mean + sd * scales.standard[column]
        table.shift[column] = table.smooth[column] + residual - table.value[column]
    if passes(table.cells, table.priors.stream, surplus_of_shift(table)):
        commit_shift(table)
        return
    for index in range(len(values)):
        values[index] = scales.saved_values[index]
    for group in range(scales.first, scales.last):
        tau[group] = scales.saved_tau[group - scales.first]
