"""The frozen description of a linear model and its data."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from sanova.design.syntax import Node
from sanova.errors import InputError, listing

Level = str | int | float | bool
# What each call in an expression learnt from the fitted data, such as a mean and a standard deviation.
Scalings = dict[str, tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical variable.

    Attributes:
        name: Its column.
        levels: The labels of the levels that occur, in order.
        values: The same levels as the table holds them, so that 1931 stays a number.
        ordered: Whether the column is an ordered Categorical or is written `ordered(x)`.
        codes: Each row's position in `levels`.
        expression: How to compute it, if it is no column but a call such as `cut(age, 3)`.
        scalings: What that call learnt from the data.
    """

    name: str
    levels: tuple[str, ...]
    values: tuple[Level, ...]
    ordered: bool
    codes: np.ndarray = field(repr=False)
    expression: Node | None = field(default=None, repr=False)
    scalings: Scalings = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Numeric:
    """A response or covariate: its label, its values, and how to compute it from new data."""

    name: str
    expression: Node = field(repr=False)
    scalings: Scalings = field(repr=False)
    values: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class Term:
    """A main effect or interaction.

    Attributes:
        label: Its name in tables, such as "a:b".
        factors: Positions in `Design.factors`, ascending.
        covariates: Positions in `Design.covariates`, ascending; the term holds their product.
        indicators: For each of `factors`, whether R gives it a column per level instead of contrasts,
            as it does for `a` in the term `a:b` of `a / b`.
        bundles: If it holds a variable of several columns, as poly() is, the `covariates` of each variable.
        written: Each variable as a formula would give it, the factors first.
    """

    label: str
    factors: tuple[int, ...]
    covariates: tuple[int, ...]
    indicators: tuple[bool, ...]
    bundles: tuple[tuple[int, ...], ...] = ()
    written: tuple[str, ...] = field(default=(), compare=False)

    @property
    def products(self) -> list[tuple[int, ...]]:
        """The covariates to multiply for each of the term's slopes."""
        return list(product(*self.bundles)) if self.bundles else [self.covariates]

    def contains(self, other: "Term") -> bool:
        """Whether this term holds every variable of `other`, and more."""
        within = set(other.factors) <= set(self.factors) and set(other.covariates) <= set(self.covariates)
        return within and other != self


@dataclass(frozen=True, eq=False)
class Stratum:
    """A term of Error(): its label, and each row's group, numbered from 0 without gaps."""

    label: str
    groups: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False)
class Design:
    """A formula applied to the complete rows of a table, which keep the table's order.

    Attributes:
        formula: The text as given.
        responses: The left side.
        factors: The factors, in order of first mention.
        covariates: The slopes' variables, in order of first mention.
        terms: In R's order: main effects, then two-way terms and so on, each as written.
        intercept: False after `- 1` or `+ 0`.
        rows: The positions in the table of the rows that are used.
        notes: What was dropped or assumed.
        strata: The terms of Error(). A factor that is only there is not among `factors`.
        weights: Each row's precision, if they differ.
    """

    formula: str
    responses: tuple[Numeric, ...]
    factors: tuple[Factor, ...]
    covariates: tuple[Numeric, ...]
    terms: tuple[Term, ...]
    intercept: bool
    rows: np.ndarray = field(repr=False)
    notes: tuple[str, ...]
    strata: tuple[Stratum, ...] = ()
    weights: np.ndarray | None = field(default=None, repr=False)

    @property
    def n_rows(self) -> int:
        """The number of rows used."""
        return len(self.rows)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each factor."""
        return tuple(len(factor.levels) for factor in self.factors)

    @property
    def response_names(self) -> tuple[str, ...]:
        """The responses' labels."""
        return tuple(response.name for response in self.responses)

    @cached_property
    def y(self) -> np.ndarray:
        """The responses, rows × responses."""
        return side_by_side([response.values for response in self.responses], self.n_rows, float)

    @cached_property
    def x(self) -> np.ndarray:
        """The covariates, rows × covariates."""
        return side_by_side([covariate.values for covariate in self.covariates], self.n_rows, float)

    @cached_property
    def codes(self) -> np.ndarray:
        """The factors' codes, rows × factors."""
        return side_by_side([factor.codes for factor in self.factors], self.n_rows, np.int64)

    def require_one_response(self, method: str, advice: str = "Fit each by itself.") -> None:
        """Refuse several responses."""
        if len(self.responses) > 1:
            names = listing(self.response_names)
            raise InputError(f"{method} takes one response, and the formula has {names}. {advice}")


def side_by_side(columns: list[np.ndarray], n_rows: int, dtype: type) -> np.ndarray:
    """The columns as a matrix, which has no columns if there are none."""
    return np.column_stack(columns).astype(dtype, copy=False) if columns else np.empty((n_rows, 0), dtype)
