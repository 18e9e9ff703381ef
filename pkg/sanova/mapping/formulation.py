"""From labelled data and a model to the sampler's plain arrays."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.mapping.core import structure as structures
from sanova.mapping.core.kernels.state import BINOMIAL, NORMAL, POISSON, Floats, Integers
from sanova.mapping.core.problem import HALF_T_DF, PrecisionPrior, Problem, Term, random_walk_basis
from sanova.mapping.data import Grid, MapData
from sanova.mapping.model import MapModel
from sanova.mapping.slopes import SLOPE_PRECISION, list_slopes, orthogonalise, slope_values
from sanova.priors import Gamma, Wishart

FAMILIES = {"poisson": POISSON, "binomial": BINOMIAL, "normal": NORMAL}
# The penalised-complexity prior gives a standard deviation a 1% chance of exceeding 1.
PENALTY = -math.log(0.01)
_KINDS: dict[str, Literal["fixed", "free", "bym2", "leroux"]] = {
    "sanova": "fixed",
    "car": "fixed",
    "mcar": "free",
    "bym2": "bym2",
    "leroux": "leroux",
}


@dataclass(frozen=True)
class Formulation:
    """A problem, with what is needed to read its draws.

    Attributes:
        order: The map's areas in the problem's order, which is that of their ids and so ignores row order.
        centre: By disease, what was taken from normal measurements.
        to_slopes: Turns the coefficients of the problem's design into slopes in the user's units.
    """

    problem: Problem
    order: Integers
    centre: Floats
    to_slopes: Floats


def canonical_order(areas: Areas) -> Integers:
    return np.argsort(np.array([str(area) for area in areas.ids]), kind="stable")


def cell_sizes(data: MapData) -> Grid:
    """Expected counts, trials, or 1 for a measurement; 0 where a cell says nothing."""
    size = {"poisson": data.expected, "binomial": data.trials}.get(data.family)
    return np.where(data.informative, 1.0 if size is None else size, 0.0)


def _by_column(grid: Grid) -> Floats:
    """(..., area, period, disease) as (..., column, area)."""
    columns = grid.reshape(*grid.shape[:-2], grid.shape[-2] * grid.shape[-1])
    return np.ascontiguousarray(np.swapaxes(columns, -1, -2))


def _precision_prior(prior: Gamma | Wishart | None, unit: float) -> PrecisionPrior:
    if isinstance(prior, Gamma):
        return PrecisionPrior(prior.shape, prior.rate)
    return PrecisionPrior(-0.5, penalty=PENALTY / unit)


def _term(model: MapModel, basis: Floats, priors: tuple[Gamma | Wishart | None, ...], units: Floats) -> Term:
    """`units` is the scale of each disease's linear predictor, for the default priors."""
    diseases, contrasts = len(units), model.smoothed_contrasts
    loading = np.eye(diseases) if contrasts is None else contrasts.to_numpy().T
    if model.name != "mcar":
        scales = np.sqrt(loading**2 @ units**2)
        each = priors * (len(loading) // len(priors))
        return Term(_KINDS[model.name], basis, loading, tuple(map(_precision_prior, each, scales)))
    prior = priors[0]
    if isinstance(prior, Wishart):
        df, r = prior.df or diseases, np.asarray(prior.r, dtype=float)
        wishart, half_t = (r if r.ndim else r * np.eye(diseases)), None
    else:
        df, wishart, half_t = HALF_T_DF + diseases - 1, None, units
    rates = np.zeros(diseases) if wishart is None else np.diag(wishart) / 2
    # Bartlett's decomposition: the shapes of the precisions of each disease given those before it.
    shapes = (df - diseases + 1) / 2 + np.arange(diseases)
    return Term("free", basis, loading, tuple(map(PrecisionPrior, shapes, rates)), wishart, half_t)


def _structure(
    model: MapModel, adjacency: sparse.csr_array, *, free_levels: bool
) -> tuple[structures.Structure, Floats]:
    if model.alpha < 1:
        return structures.proper(adjacency, model.alpha), np.zeros(2)
    if model.name not in ("bym2", "leroux"):
        return structures.intrinsic(adjacency, pooled=not free_levels), np.zeros(2)
    from sanova.mapping.core import spectra

    if model.name == "leroux":
        return structures.laplacian(adjacency), spectra.leroux_table(adjacency)
    scaling = spectra.bym2_scaling(adjacency)
    return structures.intrinsic(adjacency, pooled=not free_levels, scale=scaling.scale), scaling.table


def _require_proper(data: MapData, areas: Areas, model: MapModel) -> None:
    """A flat level needs data that bound it on both sides."""
    size = cell_sizes(data)
    ceiling = size if data.family == "binomial" else np.inf
    bounds = [size > 0] if data.family == "normal" else [data.low > 0, data.high < ceiling]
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
    data: MapData, areas: Areas, model: MapModel, fixed_precision: float | None = None
) -> Formulation:
    """`fixed_precision` puts a normal prior on the levels and standardised slopes, as calibration needs."""
    if len(areas.ids) < 2:
        raise InputError("A map needs at least two areas to smooth over.")
    _require_proper(data, areas, model)
    order = canonical_order(areas)
    adjacency = structures.adjacency_matrix(len(order), np.argsort(order)[areas.edges])
    size = cell_sizes(data)[order]
    low, high = (np.where(size > 0, bound[order], 0.0) for bound in (data.low, data.high))
    centre, units = np.zeros(len(data.diseases)), np.ones(len(data.diseases))
    if data.family == "normal":
        mean = low.sum(axis=(0, 1)) / size.sum(axis=(0, 1))
        units = np.sqrt(((low - mean) ** 2 * size).sum(axis=(0, 1)) / size.sum(axis=(0, 1)))
        centre = mean if fixed_precision is None else centre
        low = high = (low - centre) * size
        units[units == 0] = units.max() or 1.0
    unit = float(np.sqrt((units**2).mean()))

    trend_basis = random_walk_basis(size.shape[1])
    terms = [_term(model, np.ones((1, size.shape[1])), model.priors, units)]
    if len(trend_basis) and model.interactions:
        terms.append(_term(model, trend_basis, (model.time_prior,), units))

    # On a connected map a flat level inside the field gives the pooled prior's risks, with less work.
    loading = terms[0].loading
    saturated = len(loading) == len(units) and not len(trend_basis) and fixed_precision is None
    free_levels = model.islands == "separate" or (saturated and areas.n_parts == 1)
    structure, table = _structure(model, adjacency, free_levels=free_levels)
    levels: list[float | None] = [fixed_precision or 0.0] * len(units)
    if structure.flat_parts:
        for disease in np.argsort(-np.abs(loading[0]))[: len(loading)]:
            levels[disease] = None

    slopes = list_slopes(data, model)
    weights = size if data.family == "normal" else np.where(size > 0, data.expected[order], 0.0)
    design, to_slopes, sd = orthogonalise(slope_values(data, slopes)[:, order], weights, slopes)
    to_standard = to_slopes * sd[:, None]
    problem = Problem(
        family=FAMILIES[data.family],
        low=_by_column(low),
        high=_by_column(high),
        size=_by_column(size),
        structure=structure,
        table=table,
        terms=tuple(terms),
        level_precisions=tuple(levels),
        trend_basis=trend_basis,
        trend_prior=_precision_prior(model.time_prior, unit),
        design=_by_column(design),
        slope_precision=(fixed_precision or SLOPE_PRECISION / unit**2) * to_standard.T @ to_standard,
        error_prior=_precision_prior(model.error_prior, unit),
        spread=0.5 * unit if data.family == "normal" else 0.3,
    )
    return Formulation(problem, order, centre, to_slopes)
