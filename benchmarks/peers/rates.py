"""`smooth_rates(robust=False)` in PyMC, for exact Poisson counts of one disease, without covariates.

It is written as an expert would write it after a pilot run, for which sanova's own fit stands:

- In the map's eigenvectors a term's spatial and unstructured parts merge into one field.
- Each coordinate of a field, and of the whole map's table, is centred only as far as the data pin it.
- The whole map's effects are integrated out, and its table takes in the fields' means, which removes a ridge.
- The chain starts at the pilot's standard deviations and loadings.
"""

from typing import Any

import numpy as np

from sanova.models.rates.fit import RateFit
from sanova.models.rates.formulation import formulate
from sanova.sampler.arrays import Floats
from sanova.sampler.problem import NEGATIVE_BINOMIAL, Problem, WholeMap

VARIABLES = ["whole_map", "area_effect", "sd", "loading"]
_LEAST_CELL_SD = 1e-4


def shape_components(problem: Problem) -> tuple[Any, list[float]]:
    """For each shape, the places of its spatial and its unstructured sd; and the rate of each one's prior."""
    places, penalties = [], list[float]()
    for term in (term for margin in problem.margins for term in margin.terms):
        slabs, width, _ = term.basis.shape
        places += [(len(penalties) + own, len(penalties) + width + own) for own in range(width)] * slabs
        penalties += [prior.penalty for prior in term.priors] * 2
    return np.array(places), penalties


def dense_structure(problem: Problem) -> Floats:
    own = problem.structure
    pooled = (own.part[:, None] == own.part) * own.pool[own.part]
    return np.asarray(np.diag(own.diagonal) - own.link[:, None] * own.adjacency.toarray() + pooled)


def pymc_model(fit: RateFit) -> Any:
    """Its variables have the names and the shapes of the fit's."""
    import pymc as pm
    import pytensor.tensor as pt

    formulation = formulate(fit.table, fit.areas, robust=False)
    problem, shapes, shares = formulation.problem, formulation.design.shapes, formulation.shares
    table, free = problem.whole_map, problem.margins[0].terms[0]
    assert table and table.residual and problem.dispersion and problem.family == NEGATIVE_BINOMIAL
    rank, width = np.argsort(formulation.order), len(free.loading)
    cases, people = problem.low.T[rank], problem.size.T[rank]
    values, vectors = np.linalg.eigh(dense_structure(problem))
    means = shares @ vectors[rank]
    vectors = vectors[rank] - means
    places, penalties = shape_components(problem)
    first_of_table = len(penalties)
    penalties += [prior.penalty for prior in (*table.priors, table.residual, problem.dispersion)]
    pilot = {name: fit.posterior[name].median(("chain", "draw")).to_numpy() for name in VARIABLES}

    def variances(sd: Any) -> Any:
        return sd[places[:, 0]] ** 2 / values[:, None] + sd[places[:, 1]] ** 2

    usual = variances(pilot["sd"])
    curvature = (cases + 0.1) / (1 + cases * pilot["sd"][-1] ** 2)
    information = (vectors**2).T @ curvature @ (shapes**2).T
    centring = information * usual / (1 + information * usual)
    above = np.triu_indices(width, 1)
    with pm.Model() as model:
        sd = pm.Exponential("sd", penalties, initval=pilot["sd"])
        loading = pm.Normal("loading", 0, np.asarray(free.scale)[above[0]], initval=pilot["loading"])
        link = pt.set_subtensor(pt.zeros((len(shapes), len(shapes)))[above], loading)
        start = np.random.default_rng(1).normal(0, 0.5, usual.shape)
        raw = pm.Flat("raw", shape=usual.shape, initval=start)
        log_stretch = 0.5 * pt.log(variances(sd) / usual)
        stretch = pt.exp(log_stretch)
        fields = raw * np.sqrt(usual) * pt.exp((1 - centring) * log_stretch)
        # Where the data pin a shape, they pin it together with its loading on the level.
        fields -= centring * fields[:, :1] * link[0]
        white = fields / (np.sqrt(usual) * stretch)
        pm.Potential("fields", -(0.5 * white**2 + centring * log_stretch).sum())
        weights = fields + fields @ link
        effects = pm.Deterministic("area_effect", vectors @ weights)
        whole = problem.centre + _table(
            table,
            sd[first_of_table:-1],
            means @ weights @ shapes,
            pilot["sd"][first_of_table:-1],
            pilot["whole_map"].ravel() - problem.centre,
            curvature.sum(axis=0),
        )
        pm.Deterministic("whole_map", whole.reshape(pilot["whole_map"].shape))
        pm.Potential("counts", _counts_density(cases, people, whole + effects @ shapes, sd[-1]))
    return model


def _table(table: WholeMap, sd: Any, mean: Any, pilot_sd: Floats, pilot: Floats, curvature: Floats) -> Any:
    """The whole map's table plus the fields' `mean`. `sd` has each group's, and then the residual's."""
    import pymc as pm
    import pytensor.tensor as pt

    design, group = table.design[0], table.group[0]
    fixed = design[group < 0].T / table.precision[0][group < 0] @ design[group < 0]
    groups = [design[group == number].T @ design[group == number] for number in range(len(table.priors))]
    parts = np.array([*groups, np.eye(len(fixed))])
    # In these axes the pilot's prior is white, and the data inform each coordinate apart.
    root = np.linalg.cholesky(fixed + np.tensordot(pilot_sd**2, parts, 1))
    information, turn = np.linalg.eigh(root.T * curvature @ root)
    axes, centring = root @ turn, information / (1 + information)
    inverse = np.linalg.inv(axes)
    parts = (inverse @ parts @ inverse.T).reshape(len(parts), -1)
    covariance = inverse @ fixed @ inverse.T + (sd**2 @ parts).reshape(fixed.shape)
    log_stretch = (1 - centring) * pt.log(pt.diag(covariance)) / 2
    raw = pm.Flat("table", shape=len(fixed), initval=np.random.default_rng(2).normal(0, 0.5, len(fixed)))
    own = (inverse @ pilot + raw / np.sqrt(1 + information)) * pt.exp(log_stretch) - centring * (
        inverse @ mean
    )
    factor = pt.linalg.cholesky(covariance)
    white = pt.linalg.solve_triangular(factor, own, lower=True)
    pm.Potential("table_prior", (log_stretch - white**2 / 2 - pt.log(pt.diag(factor))).sum())
    return axes @ own + mean


def _counts_density(cases: Floats, people: Floats, predictor: Any, cell_sd: Any) -> Any:
    """The negative binomial, with its gamma functions worked out once for each different count."""
    import pytensor.tensor as pt

    theta, (counts, times) = cell_sd**-2, np.unique(cases, return_counts=True)
    rising = times @ (pt.gammaln(theta + counts) - pt.gammaln(theta) - counts * pt.log(theta))
    cells = cases * predictor - (theta + cases) * pt.log1p(people * pt.exp(predictor) / theta)
    return pt.switch(cell_sd > _LEAST_CELL_SD, rising + cells.sum(), -np.inf)
