"""Read one variable of a formula from a table, as a factor or as numbers."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sanova.design.expansion import Variable
from sanova.design.functions import poly_columns
from sanova.design.levels import code_column, looks_like_codes, number_doubt, spelling_doubt
from sanova.design.model import Factor, Numeric, Scalings
from sanova.design.syntax import Node
from sanova.design.transforms import Evaluator
from sanova.errors import InputError, listing
from sanova.tables.marks import missing_doubt
from sanova.tables.source import Table

NumericColumns = Literal["slope", "guess", "factor"]
Weights = str | ArrayLike | None
# Squares and their sums must stay within a float's range.
SMALLEST, _LARGEST = 1e-100, 1e100


def compute_numeric(table: Table, expression: Node, scalings: Scalings) -> Numeric:
    """An expression's values in every row of a table, NaN where a column that it uses is missing."""
    name, evaluator = expression.render(), _evaluator(table, expression, scalings)
    values = evaluator.numbers(expression)
    undefined = ~evaluator.missing & ~(np.abs(values) < _LARGEST)
    if undefined.any():
        raise InputError(
            f"{name} is undefined or too large in {table.rows(undefined)}. "
            "Remove those rows or change the transform, for example log(y) to log1p(y)."
        )
    return Numeric(name, expression, scalings, np.where(evaluator.missing, np.nan, values))


def _evaluator(table: Table, expression: Node, scalings: Scalings) -> Evaluator:
    if not expression.names():
        name = expression.render()
        raise InputError(f"{name!r} in the formula uses no column. If it is a column's name, write `{name}`.")
    return Evaluator(table, scalings)


def _computed_factor(table: Table, variable: Variable) -> Factor:
    evaluator = _evaluator(table, variable.expression, {})
    codes, levels = evaluator.levels(variable.expression)
    labels, ordered = tuple(map(str, levels)), variable.role == "ordered"
    return Factor(
        variable.name, labels, tuple(levels), ordered, codes, variable.expression, evaluator.scalings
    )


def read_variable(
    table: Table, variable: Variable, numeric: NumericColumns, notes: list[str], doubts: list[str]
) -> Factor | list[Numeric]:
    """A variable in every row: a factor, or the columns of a covariate."""
    if variable.expression.is_call("poly"):
        columns = enumerate(poly_columns(variable.expression), start=1)
        return [
            replace(compute_numeric(table, call, {}), name=f"{variable.name}{at}") for at, call in columns
        ]
    if variable.role == "slope":
        return [compute_numeric(table, variable.expression, {})]
    if variable.expression.kind != "name":
        return _computed_factor(table, variable)
    name, column = variable.name, table.column(variable.name)
    if not variable.role and table.is_numeric(name):
        covariate = compute_numeric(table, variable.expression, {})
        like_codes = numeric == "factor" or looks_like_codes(covariate.values)
        if like_codes and numeric == "slope":
            doubts.append(
                f"{name!r} is numeric, so it is fitted as one slope, but it has only {column.nunique():,} "
                f"distinct values. Write factor({name}) for a mean per value, or slope({name}) to confirm."
            )
        if not like_codes or numeric == "slope":
            return [covariate]
        choice = f" Write slope({name}) for a slope." if numeric == "guess" else ""
        notes.append(f"The numbers in {name!r} are taken as a factor's {column.nunique():,} levels.{choice}")
    codes, levels = code_column(table.labels(name))
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    ordered = variable.role == "ordered" or (categorical and bool(column.cat.ordered))
    factor = Factor(name, tuple(map(str, levels)), tuple(levels), ordered, codes)
    if not categorical and column.dtype.kind in "OU" and not table.is_numeric(name):
        doubts.extend(filter(None, [missing_doubt(name, factor.levels)]))
        doubts.extend(filter(None, [spelling_doubt(factor), None if variable.role else number_doubt(factor)]))
    return factor


def numbering_remarks(numerics: list[Numeric], notes: list[str], doubts: list[str]) -> None:
    """Say how as.numeric() numbered a factor, and warn where the labels are other numbers."""
    learnt = {call: levels for numeric in numerics for call, levels in numeric.scalings.items()}
    for call, levels in learnt.items():
        if call.startswith("as.numeric(") and all(isinstance(level, str) for level in levels):
            said = f"{call} numbers the levels from 1, as R does, in this order: {listing(levels)}."
            labels = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
            if labels.notna().all() and (labels != np.arange(1, len(levels) + 1)).any():
                doubts.append(f"{said} For the labels' own values, write slope() in its place.")
            else:
                notes.append(said)


def read_weights(table: Table, weights: Weights) -> Numeric:
    """Each row's weight, from a column or from as many numbers as there are rows."""
    if isinstance(weights, str):
        found = compute_numeric(table, Node("name", str(table.column(weights).name)), {})
    else:
        if isinstance(weights, pd.Series) and not weights.index.equals(table.frame.index):
            raise InputError("The index of weights is not the table's. Add them to it, and name that column.")
        try:
            values = np.array(weights, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(table.frame),):
            raise InputError(
                f"weights must name a column, or be {len(table.frame):,} numbers, one for each row."
            )
        found = Numeric("weights", Node("name", "weights"), {}, values)
    size = found.values
    if (wrong := (size < 0) | (size > _LARGEST**0.5) | ((size > 0) & (size < SMALLEST**0.5))).any():
        raise InputError(
            f"The weights are negative, or too large or small to use, in {table.rows(wrong)}. Correct them."
        )
    return found
