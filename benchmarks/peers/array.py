"""The array model in PyMC, with the priors of a sanova fit, on the same cell sums.

Interactions are non-centred, and each inverse-Wishart is written through Bartlett's decomposition. To keep
the graph small, all terms share one array, in which index 0 along a factor marks the terms without it; and
all covariances share one block-diagonal matrix.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from sanova.bayes.array.fit import ArrayFit
from sanova.priors import Gamma

VARIABLES = ["cell_mean", "precision", "error_covariance"]


def pymc_model(fit: ArrayFit, *, centred_main_effects: bool = True) -> Any:
    """For a full factorial without extensions. Several responses must already have standard deviation 1."""
    import pymc as pm
    import pytensor.tensor as pt

    spec, priors = fit._spec, fit.priors
    design, responses = spec.design, len(spec.design.responses)
    counts = spec.counts.reshape(-1, 1).astype(float)
    means = spec.response_means + spec.response_units * spec.data.estimates[:, 0]
    within = spec.data.within * np.outer(spec.response_units, spec.response_units)
    sizes = [*design.shape, responses]
    blocks = [np.s_[end - size : end] for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
    wisharts = [*(priors["term_priors"][factor.name] for factor in design.factors), priors["error_prior"]]
    with pm.Model() as model:
        whitener = _whitener(wisharts, sizes)
        root = pt.linalg.solve_triangular(whitener, pt.as_tensor(np.eye(sum(sizes))), lower=True)
        total = _effects(fit, centred_main_effects)
        # Each product moves its factor to the back, so that it is one of plain matrices.
        for size, block in zip(design.shape, blocks[:-1], strict=True):
            spread = pt.concatenate([np.ones((size, 1)), root[block, block]], axis=1)
            total = total.reshape((size + 1, -1)).T @ spread.T
        total = total.reshape((responses, -1)).T + priors["mean_prior"][0]
        if centred_main_effects:
            total = total + _main_effects(design.shape, responses, whitener)
        error, error_root = whitener[blocks[-1], blocks[-1]], root[blocks[-1], blocks[-1]]
        scatter = within + (counts * (means - total)).T @ (means - total)
        pm.Potential(
            "rows", design.n_rows * pt.log(pt.diag(error)).sum() - 0.5 * ((error @ scatter) * error).sum()
        )
        pm.Deterministic("cell_mean", total.reshape((*design.shape, responses)))
        pm.Deterministic("error_covariance", error_root @ error_root.T)
    return model


def _effects(fit: ArrayFit, centred_main_effects: bool) -> Any:
    """Every non-centred term, scaled by its precision but not yet by the level covariances."""
    import pymc as pm
    import pytensor.tensor as pt

    spec, priors = fit._spec, fit.priors
    shape, responses = spec.design.shape, len(spec.design.responses)
    scale = np.ones((*(size + 1 for size in shape), responses))
    which, gammas = np.zeros(scale.shape[:-1], int), []
    for term, name in zip(spec.terms, spec.term_names, strict=True):
        place = tuple(np.s_[1:] if axis in term.factors else np.s_[:1] for axis in range(len(shape)))
        if len(term.factors) > 1:
            gammas.append(np.atleast_1d(priors["term_priors"][name]))
            which[place] = len(gammas)
        else:
            scale[place] = float(not centred_main_effects) if term.factors else priors["mean_prior"][1]
    shapes, rates = np.array([[(each.shape, each.rate) for each in row] for row in gammas]).transpose(2, 0, 1)
    sd = pt.concatenate([np.ones((1, responses)), pm.Gamma("precision", shapes, rates) ** -0.5])
    scale = scale.reshape(-1, responses)
    return pm.Normal("white", shape=scale.shape) * scale * sd[which.ravel()]


def _main_effects(shape: tuple[int, ...], responses: int, whitener: Any) -> Any:
    """The data pin the main effects, which suits the centred form. Gives their sum in each cell."""
    import pymc as pm
    import pytensor.tensor as pt

    effects, own = (
        pm.Flat("main_effects", shape=(sum(shape), responses)),
        whitener[: sum(shape), : sum(shape)],
    )
    pm.Potential("main_prior", responses * pt.log(pt.diag(own)).sum() - 0.5 * ((own @ effects) ** 2).sum())
    levels = np.unravel_index(np.arange(math.prod(shape)), shape)
    return np.hstack([np.eye(size)[level] for size, level in zip(shape, levels, strict=True)]) @ effects


def _whitener(priors: list[Any], sizes: list[int]) -> Any:
    """The lower triangular W for which the blocks of W′W have these priors."""
    import pymc as pm
    import pytensor.tensor as pt

    dfs, inverses = [], []
    for prior, size in zip(priors, sizes, strict=True):
        df, scale = (2 * prior.shape, 2 * prior.rate) if isinstance(prior, Gamma) else (prior.df, prior.r)
        dfs.append(df - size + 1 + np.arange(size))
        inverses.append(np.linalg.inv(np.linalg.cholesky(scale if np.ndim(scale) else scale * np.eye(size))))
    side = sum(sizes)
    below = np.flatnonzero(block_diag(*(np.tri(size, k=-1) for size in sizes)))
    entries = [pt.sqrt(pm.ChiSquared("diagonal", np.concatenate(dfs))), pm.Normal("below", shape=len(below))]
    places = np.concatenate([np.arange(side) * (side + 1), below])
    bartlett = pt.set_subtensor(pt.zeros(side * side)[places], pt.concatenate(entries))
    return bartlett.reshape((side, side)) @ block_diag(*inverses)
