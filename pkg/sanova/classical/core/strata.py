"""Split columns between error strata, without the matrix that has a column for each subject.

R's aov factorises that matrix, at a cost that grows with the cube of the subjects. Here the finest grouping
is removed by its means. What other groupings add falls into small independent systems, one for each subject.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sanova.memory import require_memory

# An eigenvalue this much smaller than the largest count of a group is rounding error.
_NULL = 1e-10


def split_by_strata(
    groupings: Sequence[np.ndarray], columns: np.ndarray, intercept: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """For each grouping, and then the rest, the dimensions that it adds and the columns' part there."""
    rank = int(intercept)
    rest = columns - intercept * columns.mean(axis=0)
    for count in range(1, len(groupings) + 1):
        total, part = _project(_finest(groupings[:count]), rest)
        yield total - rank, part
        rank, rest = total, rest - part
    yield len(columns) - rank, rest


def is_constant_within(values: np.ndarray, groups: np.ndarray) -> bool:
    """Whether the rows of each group share one value."""
    example = np.empty(groups.max() + 1, dtype=values.dtype)
    example[groups] = values
    return bool((example[groups] == values).all())


def _finest(groupings: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Those that no other divides further, from the most groups down."""
    kept: list[np.ndarray] = []
    for groups in sorted(groupings, key=lambda groups: -groups.max()):
        if not any(is_constant_within(groups, finer) for finer in kept):
            kept.append(groups)
    return kept


def _indicators(groups: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))


def _project(groupings: list[np.ndarray], columns: np.ndarray) -> tuple[int, np.ndarray]:
    """The rank of all the groupings' indicators, and the least-squares fit of the columns to them."""
    first, counts = _indicators(groupings[0]), np.bincount(groupings[0])[:, None]

    def means(values: np.ndarray) -> np.ndarray:
        return np.asarray((first.T @ values / counts)[groupings[0]])

    fitted = means(columns)
    if len(groupings) == 1:
        return len(counts), fitted
    others = sparse.hstack([_indicators(groups) for groups in groupings[1:]], format="csr")
    crossed, gram = first.T @ others, others.T @ others
    rank, inverse = _pseudo_inverse(gram - crossed.T @ crossed.multiply(1 / counts), gram.diagonal().max())
    # The second round wins back the digits that normal equations lose.
    for _ in range(2):
        step = others @ (inverse @ (others.T @ (columns - fitted)))
        fitted = fitted + step - means(step)
    return len(counts) + rank, fitted


def _pseudo_inverse(gram: sparse.sparray, scale: float) -> tuple[int, sparse.csr_array]:
    """The rank and pseudo-inverse of a matrix of independent blocks. Equal sizes are solved at once."""
    gram = sparse.csr_array(gram)
    _, block = connected_components(sparse.csr_matrix(gram), directed=False)
    sizes, order = np.bincount(block), np.argsort(block, kind="stable")
    require_memory(
        100 * float(np.square(sizes, dtype=float).sum()),
        f"Separating crossed Error() strata of {sizes.max():,} levels",
        "Nest them with /, or use a mixed model.",
    )
    rank, entries = 0, []
    for size in np.unique(sizes):
        members = order[sizes[block[order]] == size].reshape(-1, size)
        rows, columns = members.repeat(size, axis=1).ravel(), np.tile(members, size).ravel()
        values, vectors = np.linalg.eigh(np.reshape(gram[rows, columns], (-1, size, size)))
        kept = values > _NULL * scale
        scaled = vectors * np.divide(1, values, out=np.zeros_like(values), where=kept)[:, None, :]
        entries.append(((scaled @ vectors.transpose(0, 2, 1)).ravel(), rows, columns))
        rank += int(kept.sum())
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return rank, sparse.csr_array((values, (rows, columns)), shape=gram.shape)
