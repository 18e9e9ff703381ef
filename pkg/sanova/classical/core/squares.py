"""Sums of squares as projections, with degrees of freedom that come from rank."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

# As in R's lm: a column is aliased if less than this share of its length is new.
ALIASED = 1e-7
_BLOCKS_AT_ONCE = 64
_FEW_BLOCKS = 16


@dataclass(frozen=True)
class Projection:
    """The sequential least-squares fit of some blocks of columns.

    Attributes:
        bases: For each block, an orthonormal basis of what it adds to the earlier blocks.
        effects: The responses in each basis. A block's sums of squares and products are E′E.
        residuals: What no block explains.
    """

    bases: list[np.ndarray]
    effects: list[np.ndarray]
    residuals: np.ndarray

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return sum(len(effect) for effect in self.effects)


def project(blocks: Sequence[np.ndarray], responses: np.ndarray) -> Projection:
    """Fit the blocks one after another."""
    n_rows, rank, bases = len(responses), 0, []
    span = np.empty((n_rows, min(n_rows, sum(block.shape[1] for block in blocks))), order="F")
    # Clearing many small blocks of the earlier ones at once is far quicker than clearing each.
    for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
        units, start = [_unit_columns(block) for block in blocks[first : first + _BLOCKS_AT_ONCE]], rank
        ends = np.cumsum([unit.shape[1] for unit in units])
        for rest in np.split(_clear(np.hstack(units), span[:, :start]), ends[:-1], axis=1):
            new = (
                _directions(_clear(rest, span[:, start:rank])) if rest.size and rank < n_rows else rest[:, :0]
            )
            span[:, rank : rank + new.shape[1]] = new
            bases.append(span[:, rank : rank + new.shape[1]])
            rank += new.shape[1]
    effects, residuals = [], responses
    for basis in bases:
        effects.append(basis.T @ residuals)
        residuals = residuals - basis @ effects[-1]
    return Projection(bases, effects, residuals)


def _unit_columns(block: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(block, axis=0)
    return np.asarray(block[:, lengths > 0] / lengths[lengths > 0])


def _clear(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    # The second round removes what rounding left of the first.
    for _ in range(2 if basis.size else 0):
        columns = columns - basis @ (basis.T @ columns)
    return columns


def _directions(rest: np.ndarray) -> np.ndarray:
    directions, triangle = qr(rest, mode="economic", check_finite=False)
    if np.abs(triangle.diagonal()).min() > ALIASED:
        return directions
    rotation, triangle, _ = qr(triangle, mode="economic", pivoting=True, check_finite=False)
    return directions @ rotation[:, np.abs(triangle.diagonal()) > ALIASED]


def adjusted_effects(
    blocks: Sequence[np.ndarray], fit: Projection, responses: np.ndarray, adjusted_for: dict[int, list[int]]
) -> list[np.ndarray]:
    """The effects of each block in `adjusted_for` when it is fitted after the blocks listed for it."""
    # Within the model's own span, each refit has only as many rows as the model has columns.
    span = np.hstack(fit.bases)
    small, fitted = [span.T @ block for block in blocks], span.T @ responses
    effects = []
    for own, others in adjusted_for.items():
        if others == list(range(own)):
            effects.append(fit.effects[own])
        else:
            before = [small[other] for other in others]
            before = [np.hstack(before)] if len(before) > _FEW_BLOCKS else before
            effects.append(project([*before, small[own]], fitted).effects[-1])
    return effects
