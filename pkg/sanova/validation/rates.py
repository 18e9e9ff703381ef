"""The array prior against the same model in JAGS, which is given its bases and the scales of its priors."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from sanova.counts.table import CountTable
from sanova.files import shipped
from sanova.models.rates.fit import RateFit
from sanova.models.rates.formulation import Formulation, formulate
from sanova.rbridge.service import call_r
from sanova.results.bayesian import BayesianResult
from sanova.sampler.arrays import NONE, Floats
from sanova.sampler.problem import (
    BETA_BINOMIAL,
    BINOMIAL,
    NEGATIVE_BINOMIAL,
    POISSON,
    Outliers,
    PrecisionPrior,
    Problem,
    WholeMap,
)
from sanova.validation.comparison import Checks
from sanova.validation.jags import (
    EFFECTIVE_SIZE,
    Reference,
    as_reference,
    compare,
    require_small,
    run_settings,
)

_FAMILIES = {
    POISSON: "poisson",
    BINOMIAL: "binomial",
    NEGATIVE_BINOMIAL: "negative_binomial",
    BETA_BINOMIAL: "beta_binomial",
}
_OTHER_SDS = ("outlier_sd", "cell_sd")


def checks(result: RateFit, *, posterior: bool) -> Checks:
    """On request, every cell's rate, and the parameters of the priors."""
    return compare(result, sample_in_jags(result)) if posterior else []


def sample_in_jags(fit: RateFit, *, effective_size: int = EFFECTIVE_SIZE) -> Reference:
    """Sample until every quantity has this effective size, or the limit on the work is met."""
    require_small(fit.table.low.size, "cells")
    design = fit.cells.design
    formulation = formulate(fit.table.modelled, fit.areas, robust=design.robust, regions=design.known_regions)
    return as_reference(*sample_table(fit, fit.table, formulation, effective_size))


def sample_table(
    fit: BayesianResult, table: CountTable, formulation: Formulation, effective_size: int
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """`rate` as (sweep, the table's dimensions), and the priors' parameters; then R's whole answer."""
    draws, answer = _sample_problem(fit, formulation.problem, effective_size)
    rate = draws["rate"][:, np.argsort(formulation.order)][:, :, formulation.columns]
    return draws | {"rate": rate.reshape(-1, *table.shape)}, answer


def _sample_problem(
    fit: BayesianResult, problem: Problem, effective_size: int
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """`rate` is (sweep, area, column), in the problem's order."""
    (columns, areas), priors = problem.low.shape, list[PrecisionPrior]()
    model = _area_terms(problem, priors) | _tables(problem, priors)
    total_of = np.zeros((areas, columns))
    for number, total in enumerate(problem.totals, 1):
        total_of[total.areas, total.columns] = number
    answer = call_r(
        "array_prior",
        "sample_posterior",
        map_script=str(shipped("r_reference") / "map.R"),
        adjacency=problem.structure.adjacency.toarray(),
        family=_FAMILIES[problem.family],
        low=problem.low.T,
        high=problem.high.T,
        size=problem.size.T,
        total_of=total_of,
        totals=np.array([total.total for total in problem.totals], float),
        centre=np.tile(problem.centre, (areas, 1)),
        penalty=np.array([prior.penalty for prior in priors], float),
        knee=np.array([prior.knee for prior in priors], float),
        outliers=problem.outliers and _outliers(problem.outliers),
        cell_penalty=problem.dispersion and problem.dispersion.penalty,
        **model,
        **run_settings(fit, areas * model["component"].size + len(model["group"]), effective_size),
    )
    theirs = answer["draws"]
    none = theirs["rate"][:, :0]
    draws = {
        "rate": theirs["rate"].reshape(-1, columns, areas).swapaxes(1, 2),
        "sd": np.hstack(
            [theirs["spread"][:, : len(priors)], *(theirs.get(name, none) for name in _OTHER_SDS)]
        ),
        "loading": theirs.get("loading", none),
        "size_exponent": theirs.get("size_exponent", none).ravel(),
        "outlier_rate": theirs.get("outlier_rate", none),
    }
    return {name: values for name, values in draws.items() if values.size}, answer


def _area_terms(problem: Problem, priors: list[PrecisionPrior]) -> dict[str, Any]:
    """Numbers count from 1, as in R. Each standard deviation's prior is added to `priors`."""
    shapes, components, links, loading_sd, sizing = [], [], [], list[float](), None
    for margin in problem.margins:
        for term in margin.terms:
            (slabs, width, classes), parts = term.basis.shape, len(term.mixes)
            shapes += list(term.basis.reshape(-1, classes)[:, margin.classes] * margin.multiplier)
            components += slabs * list(len(priors) + 1 + np.arange(parts * width).reshape(parts, width).T)
            if term.size_penalty:
                component = len(priors) + 1 + term.mixes.index(0) * width
                sizing = {"sizes": problem.sizes, "penalty": term.size_penalty, "component": component}
            priors += parts * term.priors
            link, above = np.zeros((width, width)), np.triu_indices(width, 1)
            link[above] = len(loading_sd) + 1 + np.arange(len(above[0]))
            links += slabs * [link]
            loading_sd += list(np.broadcast_to(term.scale, width)[above[0]])
    return {
        "shapes": np.array(shapes, float),
        "component": np.array(components, float),
        "which_loading": block_diag(*links) if links else None,
        "loading_sd": np.array(loading_sd, float),
        "sizing": sizing,
    }


def _outliers(outliers: Outliers) -> dict[str, Any]:
    own = {"patterns": outliers.patterns, "kind": outliers.kind + 1.0, "chance": outliers.chance}
    return own | {"usual": outliers.usual, "least": outliers.prior.least, "penalty": outliers.prior.penalty}


def _table(table: WholeMap, priors: list[PrecisionPrior]) -> tuple[Floats, Floats]:
    """(column, effect), and each effect's group.

    Those whose prior is fixed are scaled to be standard normal.
    """
    fixed = table.group.ravel() == NONE
    design = block_diag(*table.design).T * np.where(fixed, table.precision.ravel() ** -0.5, 1)
    group = np.where(fixed, 0, len(priors) + 1 + table.group.ravel())
    priors += table.priors
    if table.residual:
        priors.append(table.residual)
        design, group = (
            np.hstack([design, np.eye(len(design))]),
            np.append(group, [len(priors)] * len(design)),
        )
    return design, group


def _tables(problem: Problem, priors: list[PrecisionPrior]) -> dict[str, Any]:
    """The whole map's, then the interactions', and the slopes last."""
    assert problem.whole_map is not None
    (columns, areas), (design, group) = problem.low.shape, _table(problem.whole_map, priors)
    designs, groups = [np.repeat(design, areas, axis=0)], [group]
    for each in problem.interactions:
        design, group = _table(each.table, priors)
        for number in range(each.groups):
            acts = each.factor * (each.member == number)
            designs.append((design[:, None] * acts[:, :, None]).reshape(columns * areas, -1))
            groups.append(group)
    patterns = np.zeros((columns, areas, len(problem.covariates)))
    for number, (first, values) in enumerate(problem.covariates):
        patterns[first : first + len(values), :, number] = values
    slopes = patterns.reshape(columns * areas, -1) @ np.linalg.cholesky(
        np.linalg.inv(problem.slope_precision)
    )
    return {
        "design": np.hstack([*designs, slopes]),
        "group": np.concatenate([*groups, np.zeros(slopes.shape[1])]),
    }
