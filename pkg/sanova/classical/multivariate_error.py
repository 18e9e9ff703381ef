"""Errors of marginal means that do not assume sphericity, as afex's multivariate model gives them."""

import math
from dataclasses import replace

import numpy as np

from sanova.classical.core.estimates import Estimator
from sanova.classical.fit import LinearFit
from sanova.classical.sphericity import sphericity_table, within_cells
from sanova.classical.strata import fit_strata
from sanova.design.matrix import model_matrix
from sanova.errors import InputError, listing

_SIGNIFICANT = 0.05


def with_own_covariance(fit: LinearFit, pooled: Estimator) -> Estimator:
    """The same estimates, with the covariance of the conditions taken from the subjects, whatever it is."""
    design = fit.design
    subjects, (within, cells) = design.strata[0].groups, within_cells(design)
    shape = (int(subjects.max()) + 1, math.prod(design.shape[axis] for axis in within))
    places = subjects * shape[1] + cells
    repeats = np.bincount(places, minlength=math.prod(shape))
    if not within or np.ptp(repeats):
        raise InputError(
            f"model='multivariate' needs a factor that varies within {design.strata[0].label}, with each "
            "subject measured equally often under every condition."
        )
    matrix = model_matrix(design, design.codes, design.x, coding=fit.coding)
    by_cell = matrix[np.argsort(places, kind="stable")].reshape(*shape, repeats[0], -1).mean(axis=2)
    means = np.bincount(places, design.y[:, 0] - fit.shift[0]).reshape(shape) / repeats[0]
    scale = np.maximum(np.linalg.norm(by_cell, axis=(0, 1)), 1e-300)
    # The columns of terms within subjects average to nothing, which leaves the model between them.
    left, singular, _ = np.linalg.svd(by_cell.mean(axis=1) / scale, full_matrices=False)
    between = left[:, singular > 1e-9 * singular[0]]
    df = shape[0] - between.shape[1]
    if df < 1:
        raise InputError("model='multivariate' needs more subjects than the model between them has terms.")
    spread = np.asarray(np.linalg.qr(means - between @ (between.T @ means), mode="r")) / np.sqrt(df)
    weights = np.linalg.pinv((by_cell / scale).reshape(math.prod(shape), -1), 1e-10) / scale[:, None]
    root = (weights.reshape(-1, *shape) @ spread.T).reshape(len(weights), -1)
    return replace(pooled, roots=[np.transpose(np.linalg.qr(root.T, mode="r"))], dfs=[df])


def sphericity_doubt(fit: LinearFit, shown: list[int]) -> str | None:
    """A warning if Mauchly's test rejects the pooling of an error that these factors' means use."""
    design = fit.design
    table, within = sphericity_table(design, fit_strata(design))[0], set(within_cells(design)[0])
    rejected = table[table["mauchly_p_value"] < _SIGNIFICANT].set_index("term")["mauchly_p_value"]
    terms = [t.label for t in design.terms if t.label in rejected and set(t.factors) & within <= set(shown)]
    if not terms:
        return None
    return (
        f"Mauchly's test rejects sphericity for {listing(terms)} (p = {rejected[terms].min():.2g}), so the "
        "pooled error is too large for some pairs and too small for others. Give model='multivariate' "
        "(--model multivariate), in which each pair has its own."
    )
