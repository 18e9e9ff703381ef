"""An additive model as arrays, and its normal equations.

Each coefficient is a node. The largest factor's levels come first and carry the intercept; then
come the other factors' levels, then the covariates. The first block of X'X is then diagonal, so a
solve costs little however many levels that factor has.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sanova.mcmc.native.cache import njit

_NULL_EIGENVALUE = 1e-10


class Gram(NamedTuple):
    """X'X in blocks: the largest factor's counts, its products with the other nodes, and theirs."""

    counts: np.ndarray
    cross: np.ndarray
    rest: np.ndarray

    def quadratic_form(self, values: np.ndarray) -> np.ndarray:
        """v'X'Xv for each row v of `values`."""
        first, rest = values[:, : len(self.counts)], values[:, len(self.counts) :]
        return first**2 @ self.counts + ((2 * first @ self.cross + rest @ self.rest) * rest).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Layout:
    """The predictors of an additive model.

    Attributes:
        codes: Each row's level of each factor, (rows, factors).
        n_levels: The number of levels of each factor.
        covariates: Centred and scaled covariates, (rows, covariates).
    """

    codes: np.ndarray
    n_levels: tuple[int, ...]
    covariates: np.ndarray

    @property
    def n_rows(self) -> int:
        return len(self.codes)

    @property
    def n_nodes(self) -> int:
        return sum(self.n_levels) + self.covariates.shape[1]

    @property
    def residual_df(self) -> int:
        """Of the least-squares fit, if the model is identified."""
        return self.n_rows - (self.n_nodes - len(self.n_levels) + 1)

    @cached_property
    def largest(self) -> int:
        """The factor with the most levels."""
        return int(np.argmax(self.n_levels))

    @cached_property
    def spans(self) -> tuple[slice, ...]:
        """The nodes of each factor."""
        spans, start = {}, 0
        for factor in sorted(range(len(self.n_levels)), key=lambda factor: factor != self.largest):
            spans[factor] = slice(start, start + self.n_levels[factor])
            start += self.n_levels[factor]
        return tuple(spans[factor] for factor in range(len(spans)))

    @property
    def covariate_span(self) -> slice:
        return slice(sum(self.n_levels), self.n_nodes)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """X, one column a node."""
        levels = self.codes + np.array([span.start for span in self.spans])
        slopes = np.broadcast_to(np.arange(self.n_nodes)[self.covariate_span], self.covariates.shape)
        columns = np.hstack([levels, slopes])
        entries = np.hstack([np.ones(levels.shape), self.covariates])
        starts = np.arange(self.n_rows + 1) * columns.shape[1]
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (self.n_rows, self.n_nodes))

    @cached_property
    def level_counts(self) -> np.ndarray:
        """The number of rows at each level, in the order of the nodes."""
        return np.bincount(self.matrix.indices, minlength=self.n_nodes)[: sum(self.n_levels)].astype(float)

    @cached_property
    def gram(self) -> Gram:
        """X'X, with a term added that makes each factor but the largest sum to zero."""
        size = self.n_levels[self.largest]
        products = (self.matrix.T @ self.matrix)[:, size:].toarray()
        cross, rest = np.ascontiguousarray(products[:size]), np.ascontiguousarray(products[size:])
        for factor, span in enumerate(self.spans):
            if factor != self.largest:
                block = slice(span.start - size, span.stop - size)
                rest[block, block] += self.n_rows / self.n_levels[factor] ** 2
        return Gram(self.level_counts[:size], cross, rest)

    def take(self, rows: np.ndarray) -> "Layout":
        """The same model on some of the rows."""
        return replace(self, codes=self.codes[rows], covariates=self.covariates[rows])

    def null_space(self) -> np.ndarray:
        """The directions in which the data leave the coefficients free, one a column."""
        counts, cross, rest = self.gram
        absorbed = cross / np.maximum(counts, 1)[:, None]
        norms = np.sqrt(np.maximum(np.diag(rest), 1))
        sizes, vectors = np.linalg.eigh((rest - cross.T @ absorbed) / np.outer(norms, norms))
        free = vectors[:, sizes < _NULL_EIGENVALUE] / norms[:, None]
        unseen = np.zeros((self.n_nodes, np.count_nonzero(counts == 0)))
        unseen[np.flatnonzero(counts == 0), np.arange(unseen.shape[1])] = 1
        directions = np.hstack([np.vstack([-absorbed @ free, free]), unseen])
        return directions / np.linalg.norm(directions, axis=0)

    def least_squares(self, response: np.ndarray, group: np.ndarray | None = None) -> np.ndarray:
        """The nodes' least-squares values, equal within each group (numbered by its first node)."""
        group = np.arange(self.n_nodes) if group is None else group
        return solve_grouped(self.gram, group, (response @ self.matrix)[None, :])[0][0]


@njit(cache=True, nogil=True)
def solve_grouped(gram: Gram, group: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row b of `targets`, the v, constant within groups, that minimises v'X'Xv / 2 - b'v.

    Returns the values v, and what is left at each node, b - X'Xv, which sums to zero in each group.
    """
    counts, cross, rest = gram
    n_first, n_rest = cross.shape
    n_targets = len(targets)
    first_groups = group[:n_first].max() + 1
    rest_groups = group.max() + 1 - first_groups
    width = rest_groups + n_targets

    # The grouped equations, each row followed by its right-hand sides.
    diagonal = np.zeros(first_groups)
    upper = np.zeros((first_groups, width))
    lower = np.zeros((rest_groups, width))
    for i in range(n_first):
        diagonal[group[i]] += counts[i]
        for j in range(n_rest):
            upper[group[i], group[n_first + j] - first_groups] += cross[i, j]
        for k in range(n_targets):
            upper[group[i], rest_groups + k] += targets[k, i]
    for i in range(n_rest):
        row = group[n_first + i] - first_groups
        for j in range(n_rest):
            lower[row, group[n_first + j] - first_groups] += rest[i, j]
        for k in range(n_targets):
            lower[row, rest_groups + k] += targets[k, n_first + i]

    # The matrix is positive definite, so elimination needs no pivoting and only the upper triangle.
    for i in range(first_groups):
        _eliminate(lower, upper[i], diagonal[i], 0)
    for i in range(rest_groups):
        _eliminate(lower, lower[i], lower[i, i], i + 1)

    values = np.empty(targets.shape)
    left = targets.copy()
    solved = np.empty(first_groups + rest_groups)
    for k in range(n_targets):
        for i in range(len(solved) - 1, -1, -1):
            at = i - first_groups
            equation = upper[i] if at < 0 else lower[at]
            total = equation[rest_groups + k]
            for j in range(max(at + 1, 0), rest_groups):
                total -= equation[j] * solved[first_groups + j]
            solved[i] = total / (diagonal[i] if at < 0 else equation[at])
        for i in range(len(group)):
            values[k, i] = solved[group[i]]
        _subtract_product(gram, values[k], left[k])
    return values, left


@njit(cache=True, nogil=True, inline="always")
def _eliminate(lower: np.ndarray, equation: np.ndarray, pivot: float, first_row: int) -> None:
    for row in range(first_row, len(lower)):
        ratio = equation[row] / pivot
        target, source = lower[row, row:], equation[row:]
        for j in range(len(target)):
            target[j] -= ratio * source[j]


@njit(cache=True, nogil=True)
def _subtract_product(gram: Gram, values: np.ndarray, out: np.ndarray) -> None:
    counts, cross, rest = gram
    n_first, n_rest = cross.shape
    for i in range(n_first):
        out[i] -= counts[i] * values[i]
        for j in range(n_rest):
            out[i] -= cross[i, j] * values[n_first + j]
            out[n_first + j] -= cross[i, j] * values[i]
    for i in range(n_rest):
        for j in range(n_rest):
            out[n_first + i] -= rest[i, j] * values[n_first + j]
