"""The reference grid of marginal means: which cells are averaged, and at which values of the covariates."""

import math

import numpy as np
import pandas as pd

from sanova.classical.advice import nesting
from sanova.classical.core.estimates import ErrorTerm, Estimator, solve
from sanova.classical.core.strata import is_constant_within
from sanova.classical.fit import LinearFit
from sanova.classical.strata import fit_strata, spread_terms
from sanova.design.core import cell_index
from sanova.design.matrix import AVERAGED, model_matrix
from sanova.design.model import Design, Numeric
from sanova.design.transforms import Evaluator
from sanova.errors import InputError, listing
from sanova.memory import require_memory
from sanova.tables.source import Table, as_table

_MOST_SWITCHES = 12


def covariate_values(design: Design, table: Table) -> np.ndarray:
    """Each covariate at its columns' means. As in emmeans, a column of two values counts each alike."""
    for item in design.covariates:
        for factor in design.factors:
            sources = factor.expression.names() if factor.expression else [factor.name]
            if shared := set(sources) & set(item.expression.names()):
                raise InputError(
                    f"Marginal means are not supported when a column, here {listing(shared)}, gives both a "
                    "factor and a slope, since one cannot be held still while the other moves. Drop one of "
                    "them."
                )
    return np.array([_held_at(item, table, design.rows) for item in design.covariates])


def _held_at(covariate: Numeric, table: Table, rows: np.ndarray) -> float:
    names = covariate.expression.names()
    numbered = any(isinstance(value, str) for learnt in covariate.scalings.values() for value in learnt)
    if numbered or covariate.expression.calls("rank") or names[_MOST_SWITCHES:]:
        return float(covariate.values.mean())
    columns = [table.numbers(name)[rows] for name in names]
    values = [own if len(own := np.unique(column)) == 2 else [column.mean()] for column in columns]
    grid = as_table(pd.MultiIndex.from_product(values, names=names).to_frame(index=False))
    held = float(Evaluator(grid, dict(covariate.scalings)).numbers(covariate.expression).mean())
    if not math.isfinite(held):
        raise InputError(f"{covariate.name} is undefined at the mean of {listing(names)}. Make it a column.")
    return held


def marginal_rows(fit: LinearFit, chosen: list[int], held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chosen factors' combinations, the first fastest, and the average row of the model matrix in each.

    Other factors' levels count equally. A nested factor is averaged over the levels that exist.
    """
    design, nested = fit.design, nesting(fit)
    linked = {axis for inner, outers in nested.items() for axis in (inner, *outers)}
    listed = [*chosen, *sorted(linked - set(chosen))]
    shape = [design.shape[axis] for axis in listed]
    size = math.prod(shape)
    require_memory(24 * size * (len(design.shape) + 8), f"A grid of {size:,} means", "Choose fewer factors.")
    codes = np.full((size, len(design.shape)), AVERAGED)
    codes[:, listed] = np.indices(shape[::-1]).reshape(len(shape), -1).T[:, ::-1]
    shares = np.ones(size)
    for inner, outers in nested.items():
        seen = np.zeros([design.shape[axis] for axis in (*outers, inner)])
        seen[tuple(fit.cells.codes[:, [*outers, inner]].T)] = 1
        shares *= (seen / np.maximum(seen.sum(axis=-1, keepdims=True), 1))[
            tuple(codes[:, [*outers, inner]].T)
        ]
    codes, shares = codes[shares > 0], shares[shares > 0]
    index, cells = cell_index(codes[:, chosen[::-1]], tuple(design.shape[axis] for axis in chosen[::-1]))
    matrix = model_matrix(design, codes, np.tile(held, (len(codes), 1)), coding=fit.coding)
    rows = np.zeros((len(cells), matrix.shape[1]))
    np.add.at(rows, index, matrix * (shares / np.bincount(index, shares)[index])[:, None])
    return cells[:, ::-1], rows


def estimator(fit: LinearFit) -> Estimator:
    """The solution, for the response less `fit.shift`. With Error(), the fit must have sum-to-zero coding."""
    matrix, response, rank = np.hstack(fit.blocks), fit.responses[:, 0], fit.projection.rank
    if fit.design.strata:
        return solve(matrix, response, rank, _strata_errors(fit.design))
    error = ErrorTerm(np.ones(matrix.shape[1]), fit.residual_ss[0] / fit.residual_df, fit.residual_df)
    return solve(matrix, response, rank, [error])


def _strata_errors(design: Design) -> list[ErrorTerm]:
    fits, top = fit_strata(design), design.strata[0].groups
    even = all(np.ptp(np.bincount(stratum.groups)) == 0 for stratum in design.strata)
    nested = all(is_constant_within(top, stratum.groups) for stratum in design.strata)
    in_first = fits[0].columns | ~np.any([fit.columns for fit in fits], axis=0)
    # The grand mean shares the first stratum's error, so the other strata's columns must be clear of it.
    centred = model_matrix(design, design.codes, design.x)[:, ~in_first]
    leaning = np.abs(centred.sum(axis=0)) > 1e-8 * np.abs(centred).sum(axis=0)
    if spread_terms(design, fits) or leaning.any() or not (even and nested and design.intercept):
        raise InputError(
            "Marginal means with Error() are supported only when all strata lie within the first, every "
            "subject has the same measurements, no covariate varies within a subject, and there is an "
            "intercept. Keep only the complete subjects, or fit a mixed model."
        )
    columns = [in_first, *(fit.columns for fit in fits[1:])]
    errors = [
        ErrorTerm(own, fit.mean_square, fit.residual_df) for own, fit in zip(columns, fits, strict=True)
    ]
    for fit, error in zip(fits, errors, strict=True):
        if error.columns.any() and np.isnan(error.mean_square):
            raise InputError(
                f"The stratum {fit.label} has no error left, so the means have no standard errors."
            )
    return [error for error in errors if error.columns.any()]
