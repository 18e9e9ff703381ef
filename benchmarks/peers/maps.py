"""SANOVA, half-t MCAR and BYM2 in PyMC, non-centred, for Poisson counts with pooled islands.

The pairwise form writes the field's density as a sum over neighbours. The eigenvector form multiplies white
noise by a dense matrix. Both take the mean out of the field, which a flat level absorbs anyway: that changes
no risk, and spares NUTS a narrow ridge.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components, laplacian

from sanova.models.risks.fit import MapFit
from sanova.priors import Gamma

Floats = NDArray[np.float64]

FORMS = ("pairwise", "eigenvector")
_HALF_T_DF = 2


def pymc_model(fit: MapFit, form: str) -> Any:
    """The model and priors of a fit, with its variables under the same names."""
    import pymc as pm
    import pytensor.tensor as pt

    cases, expected = fit.table.low, fit.table.expected_counts
    with pm.Model() as model:
        if fit.model == "bym2":
            effects = _bym2(fit, form)
        else:
            loading = _half_t_root(cases.shape[1]).T if fit.model == "mcar" else _sanova_loading(fit)
            effects = _unit_field(fit, form, np.ones(len(cases))) @ loading
        crude = np.log(cases.sum(axis=0) / expected.sum(axis=0))
        log_risk = pm.Flat("level", initval=crude, shape=len(crude)) + effects - effects.mean(axis=0)
        if fit.table.covariate_names:
            log_risk += _covariate(fit)
        risk = pm.Deterministic("relative_risk", pt.exp(log_risk))
        pm.Potential("counts", (cases * log_risk - expected * risk).sum())
    return model


def _graph(fit: MapFit) -> tuple[sparse.csr_array, NDArray[np.integer]]:
    """D − W, and the part of the map that each area is in."""
    edges, size = fit.areas.edges, len(fit.areas)
    upper = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(size, size))
    return laplacian(upper + upper.T), connected_components(upper, directed=False)[1]


def _pooled_spectrum(fit: MapFit, scale: Floats) -> tuple[Floats, Floats]:
    structure, part = _graph(fit)
    same_part = part[:, None] == part
    return np.linalg.eigh(scale * structure.toarray() + same_part / same_part.sum(axis=0))


def _unit_field(fit: MapFit, form: str, scale: Floats) -> Any:
    """A column for each disease, with precision scale × (D − W) and its zero eigenvalues replaced by 1."""
    import pymc as pm
    import pytensor.tensor as pt

    shape = (len(fit.areas), len(fit.diseases))
    if form == "eigenvector":
        values, vectors = _pooled_spectrum(fit, scale)
        return (vectors / np.sqrt(values)) @ pm.Normal("white", shape=shape)

    # PyTensor indexes a vector faster than the rows of a matrix.
    def spread(rows: NDArray[np.integer]) -> NDArray[np.integer]:
        return (rows[:, None] * shape[1] + np.arange(shape[1])).ravel()

    field, (first, second) = pm.Flat("field", shape=shape[0] * shape[1]), fit.areas.edges.T
    part = spread(_graph(fit)[1])
    steps = field[spread(first)] - field[spread(second)]
    sums = pt.inc_subtensor(pt.zeros(int(part.max()) + 1)[part], field)
    squares = (np.repeat(scale[first], shape[1]) * steps**2).sum() + (sums**2 / np.bincount(part)).sum()
    pm.Potential("neighbours", -0.5 * squares)
    return field.reshape(shape)


def _sanova_loading(fit: MapFit) -> Any:
    import pymc as pm

    priors = [prior for prior in fit._model.priors if isinstance(prior, Gamma)]
    tau = pm.Gamma("tau", [prior.shape for prior in priors], [prior.rate for prior in priors])
    return tau[:, None] ** -0.5 * np.asarray(fit.contrasts).T


def _half_t_root(size: int) -> Any:
    """The Cholesky factor of Ω⁻¹ under Huang and Wand's prior, with its auxiliary scales integrated out."""
    import pymc as pm
    import pytensor.tensor as pt

    rows, columns = np.tril_indices(size, -1)
    log_diagonal = pm.Flat("log_diagonal", shape=size)
    root = pt.set_subtensor(pt.diag(pt.exp(log_diagonal))[rows, columns], pm.Flat("below", shape=len(rows)))
    inverse = pt.linalg.solve_triangular(root, pt.as_tensor(np.eye(size)), lower=True)
    pm.Deterministic("precision", inverse.T @ inverse)
    jacobian = size + 1 - np.arange(size)
    determinant = ((jacobian - _HALF_T_DF - 2 * size) * log_diagonal).sum()
    tails = (_HALF_T_DF + size) / 2 * pt.log1p(_HALF_T_DF * (inverse**2).sum(axis=0)).sum()
    pm.Potential("half_t", determinant - tails)
    return root


def _bym2(fit: MapFit, form: str) -> Any:
    """For one disease. In eigenvectors, the two fields merge into one."""
    import pymc as pm
    import pytensor.tensor as pt

    structure, part = _graph(fit)
    variances = np.diag(np.linalg.pinv(structure.toarray(), 1e-10, hermitian=True))
    logs = np.log(np.where(structure.diagonal() > 0, variances, 1))
    scale = np.exp(np.bincount(part, logs) / np.bincount(part))[part]
    values, vectors = _pooled_spectrum(fit, scale)
    sd, mixing = pm.Exponential("sd", -np.log(0.01), shape=1), _mixing(1 / values - 1)
    pm.Deterministic("tau", sd**-2)
    white = pm.Normal("white", shape=len(part))
    if form == "eigenvector":
        return (sd * (vectors @ (pt.sqrt(1 - mixing + mixing / values) * white)))[:, None]
    return sd * (pt.sqrt(1 - mixing) * white[:, None] + pt.sqrt(mixing) * _unit_field(fit, form, scale))


def _mixing(excess: Floats) -> Any:
    """The penalised-complexity prior, under which the mixing is below 1/2 with probability 2/3."""
    import pymc as pm
    import pytensor.tensor as pt

    half, whole = (np.sqrt((share * excess - np.log1p(share * excess)).sum()) for share in (0.5, 1))
    rate = brentq(
        lambda rate: np.expm1(-rate * half) / np.expm1(-rate * whole) - 2 / 3, -50 / whole, 51 / whole
    )
    mixing = pm.Uniform("mixing", shape=1)
    distance = pt.sqrt((mixing * excess - pt.log1p(mixing * excess)).sum())
    gradient = (mixing * excess**2 / (1 + mixing * excess)).sum() / (2 * distance)
    pm.Potential("complexity", pt.log(gradient) - rate * distance)
    return mixing


def _covariate(fit: MapFit) -> Any:
    """For one disease and one covariate."""
    import pymc as pm

    weights = fit.table.expected_counts
    values = fit.table.covariates[0].values
    centred = values - np.average(values, weights=weights)
    sd = np.sqrt(np.average(centred**2, weights=weights))
    return centred * pm.Deterministic("coefficient", pm.Normal("slope", 0, np.sqrt(1000), shape=1) / sd)
