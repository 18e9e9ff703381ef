"""Sums over cells that do not depend on the order of the rows."""

import math

import numpy as np

_BITS_KEPT = 64


def cell_index(codes: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cell among those that occur, and those cells' codes, with the last factor fastest."""
    index, size = np.zeros(len(codes), dtype=np.int64), 1
    for column, n_levels in zip(codes.T, shape, strict=True):
        if size * n_levels > 2**62:
            index, size = _renumber(index, size)
        index, size = index * n_levels + column, size * n_levels
    index, size = _renumber(index, size)
    example = np.empty(size, dtype=np.int64)
    example[index] = np.arange(len(index))
    return index, codes[example]


def _renumber(index: np.ndarray, size: int) -> tuple[np.ndarray, int]:
    if size > 4 * len(index):
        distinct, index = np.unique(index, return_inverse=True)
        return index, len(distinct)
    rank = np.cumsum(np.bincount(index, minlength=size) > 0)
    return rank[index] - 1, int(rank[-1])


def group_sums(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The sum of `values` in each group, the same to the last bit in any order of the rows.

    The values are cut into slices on grids so coarse that each slice adds up without rounding.
    That is cheaper than sorting them.
    """
    total = np.zeros(size)
    headroom = len(values).bit_length() + 1
    exponent = math.frexp(float(max(values.max(), -values.min())))[1]
    rest = values
    for _ in range(math.ceil(_BITS_KEPT / (52 - headroom))):
        anchor = math.ldexp(1.5, exponent + headroom)
        piece = (rest + anchor) - anchor
        total += np.bincount(index, piece, size)
        rest = rest - piece
        exponent -= 52 - headroom
    return total


def means_and_roots(
    index: np.ndarray, totals: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's means, and the triangular root R of its centred cross-products R′R.

    Modified Gram-Schmidt runs in all cells at once. Unlike the cross-products, the root keeps its
    digits when columns are nearly collinear. `totals` holds each cell's sum of `weights`, or its count.
    """
    size, width = len(totals), columns.shape[1]
    means, roots = np.empty((size, width)), np.zeros((size, width, width))
    units: list[np.ndarray] = []
    for column in range(width):
        values = np.ascontiguousarray(columns[:, column])
        means[:, column] = group_sums(index, values if weights is None else weights * values, size) / totals
        rest = values - means[index, column]
        if weights is not None:
            rest *= np.sqrt(weights)
        for earlier, unit in enumerate(units):
            roots[:, earlier, column] = group_sums(index, unit * rest, size)
            rest -= unit * roots[index, earlier, column]
        length = roots[:, column, column] = np.sqrt(group_sums(index, rest * rest, size))
        if column < width - 1:
            units.append(rest / np.where(length > 0, length, 1.0)[index])
    return means, roots
