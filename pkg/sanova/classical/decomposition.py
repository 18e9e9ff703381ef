"""A fitted model's cell means, split into main effects and interactions."""

import math

import numpy as np
import pandas as pd

from sanova.classical.fit import LinearFit
from sanova.design.core import group_sums
from sanova.design.effects import Axes, all_terms, centred_margin, fill_empty_cells
from sanova.design.matrix import model_matrix, term_cells
from sanova.design.model import Design
from sanova.errors import InputError
from sanova.memory import require_memory


def model_effects(fit: LinearFit) -> dict[Axes, np.ndarray]:
    """The grand mean and the effects of each term that holds only factors, with responses last."""
    design, n_factors = fit.design, len(fit.design.factors)
    shares = _shares(design)
    if len(shares) == 1:
        raise InputError("The model has no term made of factors alone. For numeric codes, write factor(x).")
    means = _fitted_means(fit)
    seen = ~np.isnan(means)
    if not seen.all():
        means = fill_empty_cells(means, n_factors, _stages(shares, n_factors))
    effects = {}
    for axes, parts in shares.items():
        others = tuple(axis for axis in range(n_factors) if axis not in axes)
        total = np.zeros(seen.any(axis=others).shape)
        for part in parts:
            absent = tuple(place for place, axis in enumerate(axes) if axis not in part)
            total += np.expand_dims(centred_margin(means, n_factors, part), absent)
        effects[axes] = np.where(seen.any(axis=others), total, np.nan)
    effects[()] += fit.shift
    return effects


def _shares(design: Design) -> dict[Axes, list[Axes]]:
    """The crossed effects that make up each term: in `a / b`, the term a:b holds b as well."""
    shares: dict[Axes, list[Axes]] = {(): [()]}
    for term in design.terms:
        if not term.covariates:
            taken = {part for parts in shares.values() for part in parts}
            subsets = [tuple(term.factors[at] for at in places) for places in all_terms(len(term.factors))]
            shares[term.factors] = [subset for subset in subsets if subset not in taken]
    return shares


def _stages(shares: dict[Axes, list[Axes]], n_factors: int) -> list[list[Axes]]:
    """What the model leaves out is made smallest first; then its terms, from the highest order down."""
    order = {part: len(axes) for axes, parts in shares.items() for part in parts}
    stages: dict[int, list[Axes]] = {}
    for part in all_terms(n_factors)[1:]:
        stages.setdefault(order.get(part, n_factors + 1), []).append(part)
    return [stages[key] for key in sorted(stages, reverse=True)]


def _fitted_means(fit: LinearFit) -> np.ndarray:
    """Fitted means at the covariates' means; with aliased columns, only in the cells that hold data."""
    design, n_cells = fit.design, math.prod(fit.design.shape)
    require_memory(
        8 * n_cells * (len(design.shape) + 4 * len(design.responses)),
        f"Splitting {n_cells:,} cells into effects",
        "Use fewer factors.",
    )
    matrix, span = np.hstack(fit.blocks), np.hstack(fit.projection.bases)
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    scaled = np.linalg.lstsq(span.T @ matrix / lengths, span.T @ fit.responses, rcond=None)[0]
    codes = np.indices(design.shape).reshape(-1, n_cells).T if fit.full_rank else fit.cells.codes
    everyone = np.zeros(design.n_rows, dtype=np.int64)
    centre = [group_sums(everyone, item.values, 1)[0] / design.n_rows for item in design.covariates]
    rows = model_matrix(design, codes, np.tile(centre, (len(codes), 1)), coding=fit.coding)
    means = rows @ (scaled / lengths[:, None])
    return means.reshape(*design.shape, -1) if fit.full_rank else fit.cells.on_grid(means, np.nan)


def effects_table(design: Design, effects: dict[Axes, np.ndarray]) -> pd.DataFrame:
    """The effects that exist, as rows of `term`, `level`, `response` and `effect`."""
    labels = {term.factors: term.label for term in design.terms if not term.covariates} | {(): "Grand mean"}
    parts = [
        pd.DataFrame(
            {
                "term": labels[axes],
                "level": term_cells(design, axes),
                "response": response,
                "effect": values[..., at].ravel(),
            }
        )
        for at, response in enumerate(design.response_names)
        for axes, values in effects.items()
    ]
    return pd.concat(parts).dropna(subset="effect").reset_index(drop=True)


def observed_means(fit: LinearFit, axes: Axes) -> tuple[np.ndarray, np.ndarray]:
    """The counts and the responses' means (NaN if empty) over the levels of some factors."""
    cells, n_responses = fit.cells, len(fit.shift)
    return margin_means(fit, axes, cells.means[:, -n_responses:] + fit.shift)


def margin_means(fit: LinearFit, axes: Axes, cell_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts, and averages of `cell_values` (cells × columns) over rows, with an axis for each of `axes`."""
    cells, shape = fit.cells, tuple(fit.design.shape[axis] for axis in axes)
    size = math.prod(shape)
    require_memory(32 * size * cell_values.shape[1], f"A table of {size:,} means", "Choose fewer factors.")
    index = np.ravel_multi_index(tuple(cells.codes[:, axes].T), shape)
    counts = np.bincount(index, cells.counts, size).astype(np.int64)
    sums = np.column_stack([np.bincount(index, cells.totals * column, size) for column in cell_values.T])
    means = sums / np.where(counts > 0, np.bincount(index, cells.totals, size), np.nan)[:, None]
    return counts.reshape(shape), means.reshape(*shape, -1)
