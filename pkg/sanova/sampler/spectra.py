"""What BYM2 and Leroux need of the eigenvalues of Q, found from sparse factorisations."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.sparse.linalg import SuperLU
from scipy.special import expit, exprel, log_expit

from sanova.mcmc.native.cache import njit
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.pieces.priors import LOOKUP_LIMIT
from sanova.sampler.structure import factorise, parts_of

TABLE_LOGITS = np.linspace(-LOOKUP_LIMIT, LOOKUP_LIMIT, 2**15 + 1)
# The penalised-complexity prior of Riebler and others (2016): P(spatial share < 1/2) = 2/3.
MIX_BELOW_HALF = 2 / 3


def _laplacian(adjacency: sparse.csr_array) -> sparse.csc_array:
    return sparse.csc_array(sparse.diags_array(np.diff(adjacency.indptr).astype(float)) - adjacency)


def _log_determinant(factor: SuperLU) -> float:
    return float(np.log(factor.U.diagonal()).sum())


def _mixed_log_determinants(laplacian: sparse.csc_array, logits: Floats) -> Floats:
    """log det(ρ Q + (1 - ρ) I) for each logit(ρ)."""
    identity = sparse.eye_array(laplacian.shape[0], format="csc")
    return np.array(
        [_log_determinant(factorise(expit(x) * laplacian + expit(-x) * identity)) for x in logits]
    )


def _smooth_through(knots: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A function that is straight in both tails, and its slope, at the table's points."""
    spline = make_interp_spline(knots, values, k=7)
    inside = np.clip(TABLE_LOGITS, knots[0], knots[-1])
    slope = spline(inside, 1)
    return spline(inside) + slope * (TABLE_LOGITS - inside), slope


def leroux_table(adjacency: sparse.csr_array) -> Floats:
    """log det(ρ Q + (1 - ρ) I) at the table's values of logit(ρ)."""
    knots = np.linspace(-15, 15, 41)
    return _smooth_through(knots, _mixed_log_determinants(_laplacian(adjacency), knots))[0]


@njit(cache=True, nogil=True)
def _inverse_on_pattern(
    starts: Integers, rows: Integers, lower: Floats, pivots: Floats, inverse: Floats, place: Integers
) -> None:
    """Takahashi's recursion: the inverse of L D L′ where L is not 0. Each column starts at its diagonal."""
    for column in range(len(pivots) - 1, -1, -1):
        first, last = starts[column], starts[column + 1]
        for entry in range(first + 1, last):
            place[rows[entry]] = entry
        for entry in range(first + 1, last):
            for known in range(starts[rows[entry]], starts[rows[entry] + 1]):
                target = place[rows[known]]
                if first < target < last:
                    inverse[target] -= lower[entry] * inverse[known]
                    if target != entry:
                        inverse[entry] -= lower[target] * inverse[known]
        inverse[first] = 1 / pivots[column]
        for entry in range(first + 1, last):
            inverse[first] -= lower[entry] * inverse[entry]


def _inverse_diagonal(factor: SuperLU) -> Floats:
    lower = factor.L.sorted_indices()
    starts, inverse = lower.indptr.astype(np.int64), np.zeros(lower.nnz)
    place = np.full(lower.shape[0], -1, dtype=np.int64)
    _inverse_on_pattern(
        starts, lower.indices.astype(np.int64), lower.data, factor.U.diagonal(), inverse, place
    )
    return inverse[starts[:-1]][factor.perm_c]


@dataclass(frozen=True)
class Scaling:
    """BYM2's factor on Q for each part, and the log density of logit(spatial share) at the table's points."""

    scale: Floats
    table: Floats


def _variances(laplacian: sparse.csc_array, part: Integers) -> tuple[Floats, Floats, SuperLU]:
    """The diagonal of Q's generalised inverse, its geometric mean in each part, and their factor."""
    sizes = np.bincount(part)
    # Holding one area of each part at 0 makes Q invertible; centring then gives its generalised inverse.
    loose = np.setdiff1d(np.arange(len(part)), np.unique(part, return_index=True)[1])
    factor = factorise(sparse.csc_array(laplacian[loose][:, loose]))
    variance, row_mean = np.zeros((2, len(part)))
    variance[loose] = _inverse_diagonal(factor)
    row_mean[loose] = factor.solve(np.ones(len(loose))) / sizes[part[loose]]
    variance += (np.bincount(part, row_mean) / sizes)[part] - 2 * row_mean
    scale = np.exp(np.bincount(part, np.log(np.where(sizes[part] > 1, variance, 1.0))) / sizes)
    return variance, scale, factor


def unit_scale(adjacency: sparse.csr_array) -> Floats:
    """What on Q gives each part a geometric mean variance of 1 (Freni-Sterrantino and others 2018)."""
    part = parts_of(adjacency)
    return _variances(_laplacian(adjacency), part)[1] if adjacency.nnz else np.ones(len(part))


def bym2_scaling(adjacency: sparse.csr_array) -> Scaling:
    part = parts_of(adjacency)
    sizes = np.bincount(part)
    if not adjacency.nnz:
        return Scaling(np.ones(len(sizes)), log_expit(TABLE_LOGITS) + log_expit(-TABLE_LOGITS))
    laplacian = _laplacian(adjacency)
    variance, scale, factor = _variances(laplacian, part)
    scaled = sparse.csc_array(sparse.diags_array(scale[part]) @ laplacian)
    log_product = _log_determinant(factor) + np.log(sizes).sum() + (sizes - 1) @ np.log(scale)
    excess = (variance / scale[part]).sum() - (len(part) - len(sizes))
    return Scaling(scale, _mixing_prior(scaled, len(sizes), log_product, excess))


def _mixing_prior(scaled: sparse.csc_array, parts: int, log_product: float, excess: float) -> Floats:
    """An exponential prior on the distance √(2 KL) from no spatial structure, cut off at a share of 1.

    `log_product` and `excess` are Σ log λ and Σ (1/λ - 1) over the positive eigenvalues λ of the scaled Q.
    """
    knots = np.arange(-7.0, 11.0)
    log_ratio = _mixed_log_determinants(scaled, -knots) - log_product - parts * log_expit(knots)
    reach = np.sqrt(np.maximum(expit(knots) * excess - log_ratio, 0))
    furthest = np.sqrt(max(excess + log_product, 0))
    if furthest < 1e-6:
        return np.asarray(log_expit(TABLE_LOGITS) + log_expit(-TABLE_LOGITS))
    logit, slope = _smooth_through(knots, np.log(reach / (furthest - reach)))
    half = reach[knots == 0][0] / furthest
    rate = brentq(lambda r: half * exprel(-r * half) / exprel(-r) - MIX_BELOW_HALF, -50, 50)
    fraction = expit(logit)
    return np.asarray(log_expit(logit) + log_expit(-logit) + np.log(slope / exprel(-rate)) - rate * fraction)
