"""The spatial structure matrix Q of each model, kept sparse."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from sanova.sampler.arrays import Floats, Integers


@dataclass(frozen=True)
class Structure:
    """Q = diag(diagonal) - diag(link) × adjacency + Σ pool × mass mass′ over the connected parts.

    The adjacency and the mass hold 1s, unless areas are integrated out. `flat_parts` counts the parts whose
    level the prior leaves free.
    """

    adjacency: sparse.csr_array
    part: Integers
    diagonal: Floats
    link: Floats
    pool: Floats
    mass: Floats
    flat_parts: int


def adjacency_matrix(areas: int, edges: Integers) -> sparse.csr_array:
    both = np.concatenate([edges, edges[:, ::-1]]).astype(np.int32)
    matrix = sparse.csr_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(areas, areas))
    matrix.sort_indices()
    return matrix


def parts_of(adjacency: sparse.csr_array) -> Integers:
    return np.asarray(connected_components(adjacency, directed=False)[1], dtype=np.int64)


def factorise(matrix: sparse.csc_array) -> SuperLU:
    """L D L′ of a positive definite matrix: no pivoting, and one permutation for rows and columns."""
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def intrinsic(adjacency: sparse.csr_array, *, pooled: bool, scale: Floats | None = None) -> Structure:
    """The intrinsic CAR, times `scale` for each part. If pooled, its zero eigenvalues become 1."""
    part = parts_of(adjacency)
    sizes = np.bincount(part)
    link = np.ones(len(part)) if scale is None else scale[part]
    diagonal, ones = link * np.diff(adjacency.indptr), np.ones(len(part))
    if not pooled:
        return Structure(adjacency, part, diagonal, link, np.zeros(len(sizes)), ones, len(sizes))
    # A lone island's 1 1′ is on the diagonal, where it costs nothing.
    diagonal[sizes[part] == 1] = 1.0
    return Structure(adjacency, part, diagonal, link, np.where(sizes > 1, 1 / sizes, 0.0), ones, 0)


def proper(adjacency: sparse.csr_array, alpha: float) -> Structure:
    """The proper CAR, D - αW. A lone island has precision 1, as it has when pooled."""
    part, ones = parts_of(adjacency), np.ones(adjacency.shape[0])
    diagonal = np.maximum(np.diff(adjacency.indptr), 1).astype(float)
    return Structure(adjacency, part, diagonal, alpha * ones, np.zeros(part.max() + 1), ones, 0)


def laplacian(adjacency: sparse.csr_array) -> Structure:
    """D - W as it is, for Leroux's prior, which makes it proper by mixing in the identity."""
    return replace(intrinsic(adjacency, pooled=False), flat_parts=0)
