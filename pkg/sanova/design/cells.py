"""Reduce the rows to what a linear model needs of each cell: count, means and cross-products."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from operator import getitem

import numpy as np

from sanova.design.core import cell_index, group_sums, means_and_roots
from sanova.design.model import Design
from sanova.memory import require_memory


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that hold data, with the last factor fastest.

    Attributes:
        shape: The number of levels of each factor.
        codes: Each cell's levels, cells × factors.
        index: Each row's cell. This alone depends on the order of the rows.
        counts: The rows in each cell.
        totals: The sum of each cell's weights; without weights, its count.
        means: Cells × columns.
        roots: Cells × columns × columns, upper triangular; R′R is `within`.
    """

    shape: tuple[int, ...]
    codes: np.ndarray
    index: np.ndarray
    counts: np.ndarray
    totals: np.ndarray
    means: np.ndarray
    roots: np.ndarray

    @property
    def within(self) -> np.ndarray:
        """Each cell's cross-products about its own means, cells × columns × columns."""
        return self.roots.transpose(0, 2, 1) @ self.roots

    @property
    def n_empty(self) -> int:
        """The combinations of levels that hold no row."""
        return math.prod(self.shape) - len(self.counts)

    def on_grid(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Spread one entry per cell over an array with an axis per factor, with `fill` in empty cells."""
        shape = (*self.shape, *values.shape[1:])
        cells = " × ".join(map(str, self.shape))
        require_memory(8 * math.prod(shape), f"An array of {cells} cells", "Use fewer factors or levels.")
        grid = np.full(shape, fill, dtype=np.result_type(values, fill))
        grid[tuple(self.codes.T)] = values if self.shape else values[0]
        return grid


def summarise_cells(design: Design, columns: np.ndarray | None = None) -> Cells:
    """Summarise a design over the cells of all its factors.

    Args:
        design: The design.
        columns: Rows × columns to summarise. By default the responses, then the covariates.
    """
    if columns is None:
        columns = np.hstack([design.y, design.x])
    return summarise_codes(design.codes, design.shape, columns, design.weights)


def summarise_codes(
    codes: np.ndarray, shape: tuple[int, ...], columns: np.ndarray, weights: np.ndarray | None = None
) -> Cells:
    """Summarise `columns` over the cells that `codes` (rows × factors) name."""
    index, cell_codes = cell_index(codes, shape)
    counts = np.bincount(index)
    totals = counts if weights is None else group_sums(index, weights, len(counts))
    return Cells(shape, cell_codes, index, counts, totals, *means_and_roots(index, totals, columns, weights))


def name_empty_cells(design: Design, cells: Cells, factors: Sequence[int], most: int = 10) -> str:
    """The combinations of some factors' levels that hold no row, as "a1:b2, a3:b1"; at most `most`."""
    levels = [design.factors[axis].levels for axis in factors]
    seen = set(map(tuple, cells.codes[:, list(factors)].tolist()))
    empty = (cell for cell in product(*(range(len(own)) for own in levels)) if cell not in seen)
    names = [":".join(map(getitem, levels, cell)) for cell in islice(empty, most)]
    more = math.prod(map(len, levels)) - len(seen) - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")
