"""The covariates of a table of rates. Each has a slope for each disease.

One that varies between areas is centred within each age, group and period, so that its slope comes from
comparing areas alone. One that does not joins the whole map's table.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from sanova.counts.table import CountTable
from sanova.errors import InputError
from sanova.models.slopes import SLOPE_PRECISION, Slope, orthogonalise
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.problem import Covariate


@dataclass(frozen=True)
class Covariates:
    """Slopes run through the covariates within each disease.

    Attributes:
        local: The places in the table's covariates of those that vary between areas.
        common: The places of the others.
        centres: (local covariate, column of the table): what is taken from each.
        design: The local ones, for the sampler.
        to_slopes: Turns that design's coefficients into slopes in the user's units.
        precision: Of those coefficients.
        in_table: (disease, common covariate, column), standardised.
        common_sd: (disease, common covariate).
    """

    local: list[int]
    common: list[int]
    centres: Floats
    design: tuple[Covariate, ...]
    to_slopes: Floats
    precision: Floats
    in_table: Floats
    common_sd: Floats


def by_disease(table: CountTable, grid: Floats) -> Floats:
    """A grid of the table's shape, or one that broadcasts to it, as (disease, area, column)."""
    diseases = len(table.labels.get("disease", (None,)))
    return np.moveaxis(np.broadcast_to(grid, table.shape).reshape(table.shape[0], -1, diseases), 2, 0)


def prepare_covariates(table: CountTable, order: Integers, weights: Floats) -> Covariates:
    """`weights` is (disease, area, column), with the areas in `order`."""
    (diseases, _, columns), names = weights.shape, table.labels.get("disease", ("",))
    varies = [bool(np.ptp(each.values, axis=0).any()) for each in table.covariates]
    local, common = ([at for at, flag in enumerate(varies) if flag == wanted] for wanted in (True, False))
    # A column without data is centred on its plain mean.
    weights = weights + 1e-12 * weights.sum(axis=(1, 2), keepdims=True) / weights[0].size
    design, centres, to_slopes, to_standard = [], np.zeros((len(local), columns, diseases)), [], []
    for disease in range(diseases if local else 0):
        values = np.array([by_disease(table, table.covariates[at].values)[disease, order] for at in local])
        centres[:, :, disease] = (values * weights[disease]).sum(axis=1) / weights[disease].sum(axis=0)
        slopes = [Slope(table.covariates[at].name, None) for at in local]
        patterns, to_own, sd = orthogonalise(values[:, :, None], weights[disease][:, None], slopes)
        design += [Covariate(disease * columns, pattern[:, 0].T) for pattern in patterns]
        to_slopes.append(to_own)
        to_standard.append(to_own * sd[:, None])
    in_table, sd = np.zeros((diseases, len(common), columns)), np.ones((diseases, len(common)))
    shares = weights.sum(axis=1) / weights.sum(axis=(1, 2))[:, None]
    for number, at in enumerate(common):
        values = by_disease(table, table.covariates[at].values)[:, 0]
        centred = values - (values * shares).sum(axis=1, keepdims=True)
        sd[:, number] = np.sqrt((centred**2 * shares).sum(axis=1))
        if (flat := sd[:, number] <= 1e-5 * np.ptp(values)).any():
            raise InputError(
                f"The covariate {table.covariates[at].name!r} does not vary over the cells of "
                f"{names[flat.argmax()]!r} that have data, so its effect cannot be estimated. Leave it out."
            )
        in_table[:, number] = centred / sd[:, [number]]
    standard, matrix = (
        block_diag(*blocks) if local else np.zeros((0, 0)) for blocks in (to_standard, to_slopes)
    )
    precision = SLOPE_PRECISION * standard.T @ standard
    by_column = centres.reshape(len(local), columns * diseases)
    return Covariates(local, common, by_column, tuple(design), matrix, precision, in_table, sd)
