"""Linear functions of a model's coefficients: their values and errors, where they can be estimated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

# A function with more than this share of its length outside the model's row space cannot be estimated.
_OUTSIDE = 1e-7


class ErrorTerm(NamedTuple):
    """Some columns of the model matrix, with the mean square and the degrees of freedom of their error."""

    columns: np.ndarray
    mean_square: float
    df: int


class Estimates(NamedTuple):
    """NaN where a function cannot be estimated. With several errors, `df` is Satterthwaite's."""

    value: np.ndarray
    se: np.ndarray
    df: np.ndarray


@dataclass(frozen=True, eq=False)
class Estimator:
    """A least-squares solution.

    Attributes:
        coefficients: One solution, of many if columns are aliased.
        lengths: The length of each column of the model matrix.
        row_space: An orthonormal basis of what can be estimated, for columns of length 1.
        roots: For each error, a matrix C whose CC′ is its share of the coefficients' covariance.
        dfs: Each error's degrees of freedom.
    """

    coefficients: np.ndarray
    lengths: np.ndarray
    row_space: np.ndarray
    roots: list[np.ndarray]
    dfs: list[int]

    def values(self, rows: np.ndarray) -> Estimates:
        """The estimate of each row's function."""
        return self._estimates(rows, rows @ self.coefficients, lambda part: np.square(part).sum(axis=1))

    def differences(self, rows: np.ndarray, control: int | None = None) -> Estimates:
        """Later rows less earlier ones, in the order of `np.triu_indices`; or the others less `control`."""
        if control is not None:
            return self.values(np.delete(rows, control, axis=0) - rows[control])
        earlier, later = np.triu_indices(len(rows), 1)
        values = (rows - rows[0]) @ self.coefficients
        return self._estimates(
            rows - rows[0], values[later] - values[earlier], lambda part: pdist(part, "sqeuclidean")
        )

    def _estimates(
        self, rows: np.ndarray, values: np.ndarray, squares: Callable[[np.ndarray], np.ndarray]
    ) -> Estimates:
        scaled = rows / self.lengths
        outside = squares(scaled - scaled @ self.row_space @ self.row_space.T)
        known = np.where(outside <= _OUTSIDE**2 * squares(scaled), 1.0, np.nan)
        shares = np.array([squares(rows @ root) for root in self.roots])
        variance, dfs = shares.sum(axis=0), np.array(self.dfs, dtype=float)
        with np.errstate(invalid="ignore"):
            shares /= variance
        # Rounding must not turn one error's whole number into a fraction.
        df = np.where(shares.max(axis=0) > 1 - 1e-12, dfs[shares.argmax(axis=0)], 1 / (1 / dfs @ shares**2))
        return Estimates(values * known, np.sqrt(variance) * known, df * known)


def solve(matrix: np.ndarray, response: np.ndarray, rank: int, errors: Sequence[ErrorTerm]) -> Estimator:
    """Fit a model matrix of known rank. The columns of different errors must be orthogonal."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    left, singular, right = np.linalg.svd(matrix / lengths, full_matrices=False)
    root = right[:rank].T / singular[:rank] / lengths[:, None]
    roots = [root * error.columns[:, None] * np.sqrt(error.mean_square) for error in errors]
    coefficients = root @ (left[:, :rank].T @ response)
    return Estimator(coefficients, lengths, right[:rank].T, roots, [error.df for error in errors])
