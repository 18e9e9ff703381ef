"""From a table of counts and its map to the sampler's plain arrays, under the array prior."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sanova.counts.table import CountTable
from sanova.geography.areas import Areas
from sanova.models.rates import terms
from sanova.models.rates.covariates import Covariates, by_disease, prepare_covariates
from sanova.models.rates.dimensions import dimensions_of
from sanova.sampler import structure as structures
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.problem import (
    BETA_BINOMIAL,
    BINOMIAL,
    NEGATIVE_BINOMIAL,
    POISSON,
    Problem,
    Total,
    penalised,
)

# Chains start from fields about this size; most terms are smaller than an area's level.
_SPREAD = 0.07


@dataclass(frozen=True)
class Design:
    """All that rebuilds a cell's predictor from the draws. Columns are the table's, in C order.

    Attributes:
        family: The sampler's number for the likelihood.
        shapes: (shape, column): what each of an area's effects adds.
        local: The places of the covariates that vary between areas.
        centres: (such covariate, column): what is taken from each.
    """

    family: int
    shapes: Floats
    local: tuple[int, ...]
    centres: Floats


@dataclass(frozen=True)
class Formulation:
    """A problem, with what is needed to read its draws.

    Attributes:
        order: The table's areas in the problem's order, which is that of their ids.
        columns: For each column of the table, the problem's.
        shares: Each area's share of the cases that are expected, in the table's order.
        variances: The names of the whole map's.
        hidden_order: For each cell of the table's totals, its place among the problem's.
    """

    problem: Problem
    design: Design
    order: Integers
    columns: Integers
    shares: Floats
    area_terms: terms.AreaTerms
    variances: list[str]
    covariates: Covariates
    hidden_order: Integers


def order_of_ids(table: CountTable) -> Integers:
    return np.argsort(np.array([str(area) for area in table.labels["area"]]), kind="stable")


def whole_map_cases(table: CountTable) -> Floats:
    """By column, roughly, and never 0. They place the prior's shapes, and nothing else."""
    middle = (table.low + np.minimum(table.high, 2 * table.low + 10)) / 2
    cases = np.where(table.informative, middle, 0.0).sum(axis=0)
    return np.asarray(cases + 0.5 / cases.size)


def _structure(areas: Areas | None, order: Integers) -> structures.Structure:
    if areas is None or not len(areas.edges):
        return structures.intrinsic(sparse.csr_array((len(order), len(order))), pooled=True)
    from sanova.sampler.spectra import unit_scale

    adjacency = structures.adjacency_matrix(len(order), np.argsort(order)[areas.edges])
    return structures.intrinsic(adjacency, pooled=True, scale=unit_scale(adjacency))


def _by_column(grid: Floats) -> Floats:
    """(disease, area, column) as (column, area)."""
    return np.ascontiguousarray(grid.swapaxes(1, 2)).reshape(-1, grid.shape[1])


def place_totals(table: CountTable, rank: Integers, columns: Integers) -> tuple[tuple[Total, ...], Integers]:
    """In an order that ignores the map's."""
    if not table.totals:
        return (), np.zeros(0, np.int64)
    area, column = np.divmod(np.concatenate([total.cells for total in table.totals]), len(columns))
    sizes = np.array([len(total.cells) for total in table.totals])
    key = rank[area] * len(columns) + column
    first = np.minimum.reduceat(key, np.cumsum(sizes) - sizes)
    cells, turns = np.lexsort((key, np.repeat(first, sizes))), np.argsort(first)
    runs = zip(np.split(cells, np.cumsum(sizes[turns])[:-1]), turns, strict=True)
    return tuple(
        Total(columns[column[run]], rank[area[run]], table.totals[at].total) for run, at in runs
    ), np.argsort(cells)


def formulate(table: CountTable, areas: Areas | None, cases: Floats | None = None) -> Formulation:
    """Calibration gives `cases`, so that the prior is fixed before the counts are drawn."""
    order, cases = order_of_ids(table), whole_map_cases(table) if cases is None else cases
    size = np.where(table.informative, table.population, 0.0)
    high = np.minimum(table.high, size) if table.family == "binomial" else table.high
    low, high, size = (
        by_disease(table, np.where(size > 0, grid, 0.0))[:, order] for grid in (table.low, high, size)
    )
    diseases, count, _ = size.shape
    columns = np.arange(size[:, 0].size).reshape(diseases, -1).T.ravel()
    by_column = cases.reshape(-1, diseases).T
    expected = size * (by_column / np.maximum(size.sum(axis=1), 1e-300))[:, None]
    level = np.minimum(
        by_column.sum(axis=1) / size.sum(axis=(1, 2)), 0.999 if table.family == "binomial" else np.inf
    )

    dims = sorted(dimensions_of(table, cases), key=lambda dim: dim.name != "disease")
    structure = _structure(areas, order)
    area_terms = (
        terms.area_terms(dims, spatial=structure.adjacency.nnz > 0)
        if count > 1
        else terms.AreaTerms((), (), ())
    )
    rows = [
        term.basis.reshape(-1, term.basis.shape[2])[:, margin.classes] * margin.multiplier
        for margin in area_terms.margins
        for term in margin.terms
    ]
    shapes = np.vstack([np.zeros((0, len(columns))), *rows])[:, columns]
    # Where an area's terms already give each cell independent noise, more would only be confused with it.
    extra = count > 1 and (
        any(dim.slope is not None for dim in dims) or np.linalg.matrix_rank(shapes) < len(columns)
    )
    family = {"poisson": (POISSON, NEGATIVE_BINOMIAL), "binomial": (BINOMIAL, BETA_BINOMIAL)}[table.family][
        int(extra)
    ]
    covariates = prepare_covariates(table, order, expected)
    whole_map, variances = terms.whole_map(dims, covariates.in_table)
    rank = np.argsort(order)
    totals, hidden_order = place_totals(table, rank, columns)
    problem = Problem(
        family,
        _by_column(low),
        _by_column(high),
        _by_column(size),
        centre=np.repeat(np.log(level / (1 - level) if table.family == "binomial" else level), size.shape[2]),
        structure=structure,
        margins=area_terms.margins,
        whole_map=whole_map,
        lookup=np.zeros(2),
        covariates=covariates.design,
        slope_precision=covariates.precision,
        dispersion=penalised(terms.INTERACTION_LIMIT) if extra else None,
        totals=totals,
        spread=_SPREAD,
    )
    design = Design(family, shapes, tuple(covariates.local), covariates.centres)
    shares = expected.sum(axis=(0, 2))[rank] / expected.sum()
    return Formulation(
        problem, design, order, columns, shares, area_terms, variances, covariates, hidden_order
    )
