"""From labelled data and a model to the sampler's plain arrays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.models.rates.formulation import place_totals
from sanova.models.risks.model import MapModel
from sanova.models.risks.slopes import list_slopes, slope_values
from sanova.models.slopes import SLOPE_PRECISION, orthogonalise
from sanova.priors import Gamma, Wishart
from sanova.sampler import structure as structures
from sanova.sampler.arrays import NONE, Floats, Integers
from sanova.sampler.problem import (
    BINOMIAL,
    HALF_T_DF,
    NORMAL,
    POISSON,
    Covariate,
    Margin,
    PrecisionPrior,
    Problem,
    Term,
    WholeMap,
    penalised,
    random_walk_basis,
)

FAMILIES = {"poisson": POISSON, "binomial": BINOMIAL, "normal": NORMAL}


@dataclass(frozen=True)
class Formulation:
    """A problem, with what is needed to read its draws.

    Attributes:
        order: The map's areas in the problem's order, which is that of their ids and so ignores row order.
        centre: By disease, what was taken from normal measurements.
        suffixes: For each term, how the names of its parameters end.
        to_slopes: Turns the coefficients of the problem's design into slopes in the user's units.
    """

    problem: Problem
    order: Integers
    centre: Floats
    suffixes: tuple[str, ...]
    to_slopes: Floats


def canonical_order(areas: Areas) -> Integers:
    return np.argsort(np.array([str(area) for area in areas.ids]), kind="stable")


def _by_column(grid: Grid) -> Floats:
    """(area, period, disease) as (column, area)."""
    return np.ascontiguousarray(grid.T.reshape(-1, len(grid)))


def _precision_prior(prior: Gamma | Wishart | None, unit: float) -> PrecisionPrior:
    return PrecisionPrior(prior.shape, prior.rate) if isinstance(prior, Gamma) else penalised(unit)


def _mcar(basis: Floats, prior: Gamma | Wishart | None, units: Floats) -> Term:
    diseases = len(units)
    df = (prior.df or diseases) if isinstance(prior, Wishart) else HALF_T_DF + diseases - 1
    # Bartlett's decomposition: the shapes of the precisions of each disease given those before it.
    shapes = tuple(map(PrecisionPrior, (df - diseases + 1) / 2 + np.arange(diseases)))
    if not isinstance(prior, Wishart):
        return Term(basis, np.eye(diseases), shapes, covariance="half_t", scale=units)
    r = np.asarray(prior.r, dtype=float)
    matrix = r if r.ndim else r * np.eye(diseases)
    return Term(basis, np.eye(diseases), shapes, covariance="wishart", scale=matrix)


def _terms(
    model: MapModel, slabs: Floats, priors: tuple[Gamma | Wishart | None, ...], units: Floats
) -> list[Term]:
    """`slabs` is (slab, period). `units` is the scale of each disease's predictor, for the default priors."""
    basis, contrasts = (
        np.array([np.kron(np.eye(len(units)), slab) for slab in slabs]),
        model.smoothed_contrasts,
    )
    if model.name == "mcar":
        return [_mcar(basis, priors[0], units)]
    loading = np.eye(len(units)) if contrasts is None else contrasts.to_numpy().T
    scales = np.sqrt(loading**2 @ units**2)
    each = tuple(map(_precision_prior, priors * (len(loading) // len(priors)), scales))
    mixes = {"bym2": (1.0, 0.0), "leroux": (None,)}.get(model.name, (1.0,))
    apart = [(basis[:, [disease]], np.eye(1), each[disease : disease + 1]) for disease in range(len(loading))]
    return [
        Term(own, weights, own_priors, mixes, bym2=model.name == "bym2")
        for own, weights, own_priors in (apart if contrasts is None else [(basis, loading, each)])
    ]


def _whole_map(
    walk: Floats, prior: PrecisionPrior, with_level: Integers, level_precision: float
) -> WholeMap | None:
    """Each disease's level, unless the flat directions of Q hold it, and its random walk in time."""
    if not len(walk) and not with_level.any():
        return None
    design = np.tile(np.vstack([np.ones(walk.shape[1]), walk]), (len(with_level), 1, 1))
    design[:, 0] *= with_level[:, None]
    precision, group = np.zeros(design.shape[:2]), np.indices(design.shape[:2])[0]
    precision[:, 0], group[:, 0] = np.where(with_level, level_precision, 1.0), NONE
    return WholeMap(design, precision, group, (prior,) * (len(design) if len(walk) else 0))


def _crude_level(family: str, low: Grid, size: Grid) -> Floats:
    """By disease. Its flat prior is centred there, so that the fields' free levels start near 0."""
    share = (low.sum(axis=(0, 1)) + 0.5) / (size.sum(axis=(0, 1)) + (family == "binomial"))
    return np.asarray(np.log(share / (1 - share) if family == "binomial" else share))


def as_covariate(values: Floats) -> Covariate:
    """(column, area), without the columns at either end that it is 0 in."""
    used = np.flatnonzero(values.any(axis=1))
    return Covariate(int(used[0]), values[used[0] : used[-1] + 1])


def _structure(
    model: MapModel, adjacency: sparse.csr_array, *, free_levels: bool
) -> tuple[structures.Structure, Floats]:
    if model.alpha < 1:
        return structures.proper(adjacency, model.alpha), np.zeros(2)
    if model.name not in ("bym2", "leroux"):
        return structures.intrinsic(adjacency, pooled=not free_levels), np.zeros(2)
    from sanova.sampler import spectra

    if model.name == "leroux":
        return structures.laplacian(adjacency), spectra.leroux_table(adjacency)
    scaling = spectra.bym2_scaling(adjacency)
    return structures.intrinsic(adjacency, pooled=not free_levels, scale=scaling.scale), scaling.table


def require_proper(data: CountTable, areas: Areas, model: MapModel) -> None:
    """A flat level needs data that bound it on both sides."""
    size = data.by_period(data.exposure)
    ceiling = size if data.family == "binomial" else np.inf
    low, high = data.by_period(data.low), data.by_period(data.high)
    bounds = [size > 0] if data.family == "normal" else [low > 0, high < ceiling]
    bounded = np.array([(bound & (size > 0)).any(axis=1) for bound in bounds])
    if (open_ended := ~bounded.any(axis=1).all(axis=0)).any():
        names = listing(np.array(data.diseases)[open_ended])
        raise InputError(
            f"The counts of {names} are all at their limit, so no level fits best. Leave it out."
        )
    if model.islands != "separate":
        return
    if not model.interactions:
        bounded = np.asarray(bounded.any(axis=2, keepdims=True))
    part = structures.parts_of(structures.adjacency_matrix(len(areas.ids), areas.edges))
    known = np.zeros((part.max() + 1, *bounded[:, 0].shape), bool)
    np.logical_or.at(known, part, bounded.transpose(1, 0, 2))
    if (improper := ~np.asarray(known.all(axis=(1, 2)))[part]).any() or not len(areas.edges):
        ids = listing(np.array(areas.ids, dtype=object)[improper] if improper.any() else areas.ids)
        raise InputError(
            "islands='separate' gives each part of the map a level of its own, which is improper where "
            f"a part has no cases of a disease, or no area has a neighbour. That is so for: {ids}. "
            "Use islands='pooled', or link these areas to others."
        )


def formulate(
    data: CountTable, areas: Areas, model: MapModel, fixed_precision: float | None = None
) -> Formulation:
    """`fixed_precision` puts a normal prior on the levels and standardised slopes, as calibration needs."""
    if len(areas.ids) < 2:
        raise InputError("A map needs at least two areas to smooth over.")
    require_proper(data, areas, model)
    order = canonical_order(areas)
    adjacency = structures.adjacency_matrix(len(order), np.argsort(order)[areas.edges])
    size = data.by_period(data.exposure)[order]
    low, high = (np.where(size > 0, data.by_period(bound)[order], 0.0) for bound in (data.low, data.high))
    centre, units = np.zeros(len(data.diseases)), np.ones(len(data.diseases))
    if data.family == "normal":
        mean = low.sum(axis=(0, 1)) / size.sum(axis=(0, 1))
        units = np.sqrt(((low - mean) ** 2 * size).sum(axis=(0, 1)) / size.sum(axis=(0, 1)))
        centre = mean if fixed_precision is None else centre
        low = high = (low - centre) * size
        units[units == 0] = units.max() or 1.0
    unit = float(np.sqrt((units**2).mean()))

    _, periods, diseases = size.shape
    walk = random_walk_basis(np.arange(periods, dtype=float))
    varying = len(walk) > 0 and model.interactions
    terms = _terms(model, np.ones((1, periods if varying else 1)), model.priors, units)
    suffixes = [""] * len(terms)
    if varying:
        # The slabs are alike a priori, so they may be turned to be independent in the data too.
        turned = np.linalg.eigh(walk * size.sum(axis=(0, 2)) @ walk.T)[1].T[::-1] @ walk
        terms += [replace(term, summed=True) for term in _terms(model, turned, (model.time_prior,), units)]
        suffixes += ["_space_time"] * len(suffixes)
    classes = np.arange(diseases * periods) // (1 if varying else periods)

    # On a connected map a flat level inside the field gives the pooled prior's risks, with less work.
    contrasts = model.smoothed_contrasts
    loading = np.eye(diseases) if contrasts is None else contrasts.to_numpy().T
    saturated = len(loading) == diseases and not len(walk) and fixed_precision is None
    free_levels = model.islands == "separate" or (saturated and areas.n_parts == 1)
    structure, lookup = _structure(model, adjacency, free_levels=free_levels)
    with_level = np.ones(diseases, np.int64)
    if structure.flat_parts:
        with_level[np.argsort(-np.abs(loading[0]))[: len(loading)]] = 0
    flat = data.family != "normal" and fixed_precision is None

    slopes = list_slopes(data, model)
    weights = (
        size
        if data.family == "normal"
        else np.where(size > 0, data.by_period(data.expected_counts)[order], 0.0)
    )
    design, to_slopes, sd = orthogonalise(slope_values(data, slopes)[:, order], weights, slopes)
    to_standard = to_slopes * sd[:, None]
    columns = np.arange(diseases * periods).reshape(diseases, periods).T.ravel()
    problem = Problem(
        family=FAMILIES[data.family],
        low=_by_column(low),
        high=_by_column(high),
        size=_by_column(size),
        centre=np.repeat(_crude_level(data.family, low, size) if flat else np.zeros(diseases), periods),
        structure=structure,
        margins=(Margin(classes, np.ones(len(classes)), tuple(terms)),),
        whole_map=_whole_map(
            walk, _precision_prior(model.time_prior, unit), with_level, fixed_precision or 0.0
        ),
        lookup=lookup,
        covariates=tuple(as_covariate(_by_column(values)) for values in design),
        slope_precision=(fixed_precision or SLOPE_PRECISION / unit**2) * to_standard.T @ to_standard,
        dispersion=_precision_prior(model.error_prior, unit) if data.family == "normal" else None,
        totals=place_totals(data, np.argsort(order), columns)[0],
        spread=0.5 * unit if data.family == "normal" else 0.3,
    )
    return Formulation(problem, order, centre, tuple(suffixes), to_slopes)
