"""From a table of counts and its map to the sampler's plain arrays, under the array prior."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.special import logit

from sanova.counts.table import CountTable
from sanova.geography.areas import Areas
from sanova.models.rates import interactions, terms
from sanova.models.rates.covariates import Covariates, by_disease, prepare_covariates
from sanova.models.rates.dimensions import Dimension, ages, unordered
from sanova.models.rates.outliers import exceptions
from sanova.models.rates.periods import periods
from sanova.models.rates.shapes import widen
from sanova.rates.regions import Regions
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
# For its variance, an area counts as no more than so many times larger or smaller than the usual one.
_MOST_SIZE_RATIO = 100.0


@dataclass(frozen=True)
class Design:
    """All that rebuilds a cell's predictor from the draws. Columns are the table's, in C order.

    Attributes:
        family: The sampler's number for the likelihood.
        shapes: (shape, column): what each of an area's effects adds.
        local: The places of the covariates that vary between areas.
        centres: (such covariate, column): what is taken from each.
        robust: Whether the prior allows for exceptions.
        regions: Those that the model was told of.
        region_of: By area, its place among those, or -1.
    """

    family: int
    shapes: Floats
    local: tuple[int, ...]
    centres: Floats
    robust: bool = False
    regions: tuple[Hashable, ...] = ()
    region_of: Integers | None = None

    @property
    def known_regions(self) -> Regions | None:
        return None if self.region_of is None else Regions("region", self.regions, self.region_of)


@dataclass(frozen=True)
class Folding:
    """How the effects that have no shapes of their own are written in those of the design.

    Attributes:
        names: Of all the design's shapes.
        shocks: (shock, shape).
        outliers: (run, shape).
        regions: (a region's effect, shape).
    """

    names: tuple[str, ...]
    shocks: Floats
    outliers: Floats
    regions: Floats


@dataclass(frozen=True)
class Formulation:
    """A problem, with what is needed to read its draws.

    Attributes:
        order: The table's areas in the problem's order, which is that of their ids.
        columns: For each column of the table, the problem's.
        shares: Each area's share of the cases that are expected, in the table's order.
        variances: The names of those that follow the areas' terms' among the sampler's precisions.
        outlier_kinds: Their names.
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
    interactions: list[interactions.NamedInteraction]
    outlier_kinds: tuple[str, ...]
    folding: Folding


def order_of_ids(table: CountTable) -> Integers:
    return np.argsort(np.array([str(area) for area in table.labels["area"]]), kind="stable")


def whole_map_cases(table: CountTable) -> Floats:
    """By column, roughly, and never 0. They place the prior's shapes, and nothing else."""
    middle = (table.low + np.minimum(table.high, 2 * table.low + 10)) / 2
    cases = np.where(table.informative, middle, 0.0).sum(axis=0)
    return np.asarray(cases + 0.5 / cases.size)


def dimensions_of(table: CountTable, cases: Floats, *, seasons: bool) -> list[Dimension]:
    """Those with several levels, with any disease first. `cases` is the whole map's, and above 0."""
    found = []
    for axis, name in enumerate(table.dims[1:]):
        own = cases.sum(axis=tuple(other for other in range(cases.ndim) if other != axis))
        if len(own) < 2:
            continue
        if name == "age" and table.age_edges is not None:
            found.append(ages(table.age_edges, own))
        elif name == "period" and table.times is not None:
            found.append(
                periods(table.times, own, table.fitted_periods, table.periods_per_year if seasons else None)
            )
        else:
            found.append(unordered(name, own))
    return sorted(found, key=lambda dim: dim.name != "disease")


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


def expected_cases(table: CountTable, cases: Floats) -> Floats:
    """(disease, area, column): each cell's share of the whole map's `cases` in its column."""
    size = by_disease(table, table.exposure)
    by_column = cases.reshape(-1, len(size)).T
    return np.asarray(
        size * (by_column / np.maximum(size[:, order_of_ids(table)].sum(axis=1), 1e-300))[:, None]
    )


def _relative_sizes(expected: Floats) -> Floats:
    """Each area's expected cases over their geometric mean. An area without data counts as usual."""
    logs = np.log(expected[expected > 0])
    sizes = np.ones(len(expected))
    sizes[expected > 0] = np.exp(logs - logs.mean())
    return np.clip(sizes, 1 / _MOST_SIZE_RATIO, _MOST_SIZE_RATIO)


def _family(table: CountTable, dims: list[Dimension], rows: Floats) -> int:
    """Where an area's terms already give each cell independent noise, more would only be confused with it."""
    has_time = any(dim.slope is not None for dim in dims)
    varies = table.shape[0] > 1 and (has_time or np.linalg.matrix_rank(rows) < rows.shape[1])
    if table.family == "binomial":
        return BETA_BINOMIAL if varies else BINOMIAL
    return NEGATIVE_BINOMIAL if varies else POISSON


def formulate(
    table: CountTable,
    areas: Areas | None,
    cases: Floats | None = None,
    *,
    robust: bool = True,
    regions: Regions | None = None,
) -> Formulation:
    """Calibration gives `cases`, so that the prior is fixed before the counts are drawn."""
    order, cases = order_of_ids(table), whole_map_cases(table) if cases is None else cases
    size, rank, expected = table.exposure, np.argsort(order), expected_cases(table, cases)[:, order]
    high = np.minimum(table.high, size) if table.family == "binomial" else table.high
    low, high, size = (
        by_disease(table, np.where(size > 0, grid, 0.0))[:, order] for grid in (table.low, high, size)
    )
    diseases, count, _ = size.shape
    columns = np.arange(size[:, 0].size).reshape(diseases, -1).T.ravel()
    level = cases.reshape(-1, diseases).sum(axis=0) / size.sum(axis=(1, 2))
    centre = logit(np.minimum(level, 0.999)) if table.family == "binomial" else np.log(level)

    dims = dimensions_of(table, cases, seasons=robust)
    structure, area_terms = _structure(areas, order), terms.AreaTerms((), (), ())
    if count > 1:
        area_terms = terms.area_terms(dims, table.labels, spatial=structure.adjacency.nnz > 0, robust=robust)
    covariates = prepare_covariates(table, order, expected)
    whole_map, variances = terms.whole_map(dims, covariates.in_table, robust=robust)
    crossed = interactions.of_regions(regions.unit[order], dims) if regions else []
    of_regions = [block_diag(*each.own.table.design) for each in crossed]
    crossed += interactions.of_covariates(table, covariates, order, expected, dims) if robust else []
    unusual = exceptions(dims) if robust and count > 1 else None

    rows, no_rows = area_terms.rows(len(columns)), np.zeros((0, len(columns)))
    own, shocks = np.split(rows, [len(area_terms.shapes)])
    folded = [shocks, unusual.outliers.patterns if unusual else no_rows, *(of_regions or [no_rows])]
    shapes, more, weights = widen(own, np.vstack(folded), {dim.name: dim.size for dim in dims})
    family, (totals, hidden_order) = _family(table, dims, own), place_totals(table, rank, columns)
    varies, by_area = family in (NEGATIVE_BINOMIAL, BETA_BINOMIAL), expected.sum(axis=(0, 2))
    variances = [f"whole map: {name}" for name in variances]
    variances += [name for each in crossed for name in each.variances]
    variances += [f"outliers: {kind}" for kind in (unusual.kinds if unusual else ())] + ["cell"] * varies
    problem = Problem(
        family=family,
        low=_by_column(low),
        high=_by_column(high),
        size=_by_column(size),
        centre=np.repeat(centre, size.shape[2]),
        structure=structure,
        margins=area_terms.margins,
        whole_map=whole_map,
        lookup=np.zeros(2),
        covariates=covariates.design,
        slope_precision=covariates.precision,
        dispersion=penalised(terms.INTERACTION_LIMIT) if varies else None,
        totals=totals,
        spread=_SPREAD,
        sizes=_relative_sizes(by_area),
        interactions=tuple(each.own for each in crossed),
        outliers=unusual.outliers if unusual else None,
    )
    design = Design(
        family=family,
        shapes=np.ascontiguousarray(shapes[:, columns]),
        local=tuple(covariates.local),
        centres=covariates.centres,
        robust=robust,
        regions=regions.labels if regions else (),
        region_of=regions.unit.astype(np.int64) if regions else None,
    )
    ends = np.cumsum([len(each) for each in folded[:-1]])
    return Formulation(
        problem=problem,
        design=design,
        order=order,
        columns=columns,
        shares=by_area[rank] / by_area.sum(),
        area_terms=area_terms,
        variances=variances,
        covariates=covariates,
        hidden_order=hidden_order,
        interactions=crossed,
        outlier_kinds=unusual.kinds if unusual else (),
        folding=Folding((*area_terms.shapes, *more), *np.split(weights, ends)),
    )
