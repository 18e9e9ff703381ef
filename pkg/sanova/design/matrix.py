"""Model matrices, coded as R's `model.matrix` codes them."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from sanova.design.model import Design, Term
from sanova.memory import require_memory

Slopes = Callable[[tuple[int, ...]], np.ndarray]
# In place of a level's code: the average over all the factor's levels.
AVERAGED = -3


def term_width(design: Design, term: Term) -> int:
    """The number of a term's columns."""
    pairs = zip(term.factors, term.indicators, strict=True)
    return len(term.products) * math.prod(len(design.factors[at].levels) - (not full) for at, full in pairs)


def column_terms(design: Design) -> np.ndarray:
    """For each column, its term's position in `design.terms`; -1 for the intercept."""
    widths = [int(design.intercept), *(term_width(design, term) for term in design.terms)]
    return np.repeat(np.arange(-1, len(design.terms)), widths)


def model_matrix(design: Design, codes: np.ndarray, x: np.ndarray, *, coding: str = "sum") -> np.ndarray:
    """The model matrix of any rows, given their factor codes and covariates.

    `coding` is "sum" (R's contr.sum) or "treatment" (contr.treatment).
    """
    return matrix_from_slopes(design, codes, lambda which: x[:, which].prod(axis=1), coding=coding)


def matrix_from_slopes(
    design: Design, codes: np.ndarray, slopes: Slopes, *, coding: str = "sum"
) -> np.ndarray:
    """The model matrix, where `slopes(covariates)` gives the product of those covariates in each row."""
    width = design.intercept + sum(term_width(design, term) for term in design.terms)
    require_memory(
        # Factorising it takes a few copies.
        4 * 8 * (len(codes) + min(width, design.n_rows)) * width,
        f"A model matrix of {len(codes):,} rows and {width:,} columns",
        "Drop the highest interactions, or check that no factor is an identifier or a measurement.",
    )
    shape = design.shape
    blocks = [slopes(())[:, None][:, : int(design.intercept)]]
    for term in design.terms:
        block = np.column_stack([slopes(which) for which in term.products])
        for factor, full in zip(term.factors, term.indicators, strict=True):
            coded = _coded(codes[:, factor], shape[factor], "indicator" if full else coding)
            # The first factor runs fastest, as in R.
            block = (coded[:, :, None] * block[:, None, :]).reshape(
                len(codes), coded.shape[1] * block.shape[1]
            )
        blocks.append(block)
    return np.hstack(blocks)


def _coded(codes: np.ndarray, n_levels: int, coding: str) -> np.ndarray:
    indicators = (codes[:, None] == np.arange(n_levels)).astype(float)
    indicators[codes == AVERAGED] = 1 / n_levels
    if coding == "indicator":
        return indicators
    return indicators[:, 1:] if coding == "treatment" else indicators[:, :-1] - indicators[:, -1:]


def term_cells(design: Design, factors: tuple[int, ...]) -> list[str]:
    """The labels, such as "a1:b2", of all combinations of some factors' levels, the last fastest."""
    return [":".join(cell) for cell in product(*(design.factors[factor].levels for factor in factors))]
