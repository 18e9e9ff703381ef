"""The least-squares fit behind every classical test, made from cell sums."""

import math
from dataclasses import dataclass

import numpy as np

from sanova.classical.core.squares import Projection, adjusted_effects, project
from sanova.design.cells import Cells, name_empty_cells, summarise_cells
from sanova.design.matrix import column_terms, matrix_from_slopes
from sanova.design.model import Design
from sanova.errors import InputError, counted, listing, warn
from sanova.memory import require_memory

NUMERALS = {1: "I", 2: "II", 3: "III"}
# Residuals this much shorter than the response are rounding error.
EXACT_FIT = 1e-13
_MOST_REFITS = 300
_MOST_SLOPES = 300
_LARGEST_SLOPE = 1e120


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A design, reduced to a few rows per cell that have the same sums of squares as all its rows.

    The first rows are the cells' means, each times the root of its count, or of its total weight.

    Attributes:
        design: The design.
        cells: Its cells.
        coding: The contrasts of `blocks`.
        shift: What was subtracted from each response, so that a large mean costs no digits.
        blocks: The intercept's column (or none), then each term's columns.
        responses: The responses in the reduced rows.
        projection: The blocks, fitted in order.
    """

    design: Design
    cells: Cells
    coding: str
    shift: np.ndarray
    blocks: list[np.ndarray]
    responses: np.ndarray
    projection: Projection

    @property
    def residual_df(self) -> int:
        """The residual degrees of freedom."""
        return self.design.n_rows - self.projection.rank

    @property
    def residual_ss(self) -> np.ndarray:
        """Each response's residual sum of squares."""
        return np.square(self.projection.residuals).sum(axis=0)

    @property
    def total_ss(self) -> np.ndarray:
        """Each response's sum of squares about its mean, or about 0 in a model without intercept."""
        return self.residual_ss + np.square(np.vstack(self.projection.effects[1:])).sum(axis=0)

    @property
    def full_rank(self) -> bool:
        """Whether every coefficient can be estimated."""
        return self.projection.rank == sum(block.shape[1] for block in self.blocks)

    @property
    def balanced(self) -> bool:
        """Whether every cell has the same number of rows, or the same total weight."""
        return not self.cells.n_empty and bool(np.ptp(self.cells.totals) == 0)

    def term_effects(self, type: int) -> list[np.ndarray]:
        """For each term, a (df × responses) matrix E whose E′E is its sums of squares and products."""
        return effects_of_type(self.design, self.blocks, self.projection, self.responses, type)


def effects_of_type(
    design: Design, blocks: list[np.ndarray], projection: Projection, responses: np.ndarray, type: int
) -> list[np.ndarray]:
    """Each term's effects, after the terms that this type of sums of squares adjusts it for."""
    if type == 1:
        return projection.effects[1:]
    if len(design.terms) > _MOST_REFITS:
        raise InputError(
            f"Type {NUMERALS[type]} fits the model again for each term, so it takes at most {_MOST_REFITS} "
            f"terms, not {len(design.terms):,}. Use type=1, or limit their order: '(a + b + c)^2'."
        )
    terms = dict(enumerate(design.terms, start=1))
    adjusted_for = {
        own: [
            0,
            *(at for at, other in terms.items() if at != own and (type == 3 or not other.contains(term))),
        ]
        for own, term in terms.items()
    }
    return adjusted_effects(blocks, projection, responses, adjusted_for)


def fit_linear(design: Design, type: int = 1) -> LinearFit:
    """Fit a design, coded as the given type of sums of squares needs."""
    if not design.terms:
        raise InputError(f"The formula {design.formula!r} has no term to test. Name a factor after the ~.")
    shift = np.array([_middle(response.values) * design.intercept for response in design.responses])
    products = list(dict.fromkeys(which for term in design.terms for which in term.products if which))
    if len(products) > _MOST_SLOPES:
        raise InputError(
            f"The formula has {len(products):,} slopes, and the limit is {_MOST_SLOPES}. "
            "Limit the order of its terms: '(a + b + c)^2'."
        )
    with np.errstate(over="ignore"):
        slopes = [design.x[:, which].prod(axis=1) for which in products]
    if any(not np.abs(slope).max() < _LARGEST_SLOPE for slope in slopes):
        raise InputError(
            "A product of covariates is too large to square. Change their units, or use scale()."
        )
    require_memory(
        8 * (len(products) + 1) ** 2 * 4 * min(design.n_rows, math.prod(design.shape)),
        f"A model of {len(products):,} slopes",
        "Drop the highest interactions.",
    )
    cells = summarise_cells(design, np.column_stack([*slopes, design.y - shift]))
    codes, columns = _reduced_rows(cells, len(products))
    coding = "sum" if type == 3 else "treatment"
    matrix = matrix_from_slopes(
        design, codes, lambda which: columns[:, [(), *products].index(which)], coding=coding
    )
    blocks = np.split(matrix, np.searchsorted(column_terms(design), range(len(design.terms))), axis=1)
    responses = columns[:, 1 + len(products) :]
    fit = LinearFit(design, cells, coding, shift, blocks, responses, project(blocks, responses))
    if not design.strata:
        _require_error(fit)
    return fit


def _middle(values: np.ndarray) -> float:
    return float(values.min() + values.max()) / 2


def _reduced_rows(cells: Cells, n_slopes: int) -> tuple[np.ndarray, np.ndarray]:
    """The codes of the reduced rows, and their columns: the constant, the slopes and the responses."""
    width = cells.means.shape[1]
    between = np.sqrt(cells.totals)[:, None] * np.column_stack([np.ones(len(cells.counts)), cells.means])
    sloped = cells.roots[:, :n_slopes].reshape(-1, width)
    # The remaining rows of the roots are zero in every column of the model, so all cells can share them.
    pure_error = np.linalg.qr(cells.roots[:, n_slopes:, n_slopes:].reshape(-1, width - n_slopes), mode="r")
    within = np.vstack([sloped, np.pad(pure_error, ((0, 0), (n_slopes, 0)))])
    codes = [
        cells.codes,
        cells.codes.repeat(n_slopes, axis=0),
        cells.codes[:1].repeat(len(pure_error), axis=0),
    ]
    return np.vstack(codes), np.vstack([between, np.pad(within, ((0, 0), (1, 0)))])


def _require_error(fit: LinearFit) -> None:
    design = fit.design
    if fit.residual_df <= 0:
        raise InputError(
            f"There are no residual degrees of freedom: the model fits {fit.projection.rank:,} parameters to "
            f"{counted(design.n_rows, 'row')}. Drop the term {design.terms[-1].label!r} to serve as error "
            "(for an interaction, write + in place of *), or add replicates."
        )
    exact = np.sqrt(fit.residual_ss) <= EXACT_FIT * np.linalg.norm(fit.responses, axis=0)
    if exact.any():
        raise InputError(
            f"The model fits {design.response_names[exact.argmax()]!r} exactly, so there is no error to test "
            "against. Check for duplicated rows, and for a term that was computed from the response."
        )


def _empty_cells(fit: LinearFit, dfs: list[int], widths: list[int]) -> str:
    """A sentence on the empty cells of the first term that they cost anything."""
    for term, df, width in zip(fit.design.terms, dfs, widths, strict=True):
        if df < width and (empty := name_empty_cells(fit.design, fit.cells, term.factors)):
            return f" In {term.label} there are no data for {empty}."
    return ""


def rank_notes(fit: LinearFit, dfs: list[int], type: int) -> list[str]:
    """Say which terms lost degrees of freedom, and warn if one cannot be tested as asked."""
    terms, widths = fit.design.terms, [block.shape[1] for block in fit.blocks[1:]]
    short = [
        f"{term.label} ({df} of {width})"
        for term, df, width in zip(terms, dfs, widths, strict=True)
        if df < width
    ]
    notes, doubts = [], []
    if short:
        notes.append(
            f"Some terms have fewer degrees of freedom than columns: {listing(short)}."
            f"{_empty_cells(fit, dfs, widths)}"
        )
    if untestable := [term.label for term, df in zip(terms, dfs, strict=True) if df == 0]:
        doubts.append(
            f"No test is possible for {listing(untestable)}: other terms already account for it. "
            "Remove it, or the terms that it is confounded with."
        )
    if type == 3 and short:
        doubts.append(
            "With empty cells or aliased terms, Type III tests only the contrasts that remain estimable, "
            "as car::Anova does with singular.ok = TRUE. Type II is easier to interpret."
        )
    for doubt in doubts:
        warn(doubt)
    return notes + doubts
