"""Apply a formula to a table: check the columns, drop incomplete rows and code the factors."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from sanova.design.formula import Formula, Variable, expand_formula
from sanova.design.levels import code_column, looks_like_codes, number_doubt, spelling_doubt
from sanova.design.model import Design, Factor, Numeric, Term
from sanova.design.syntax import Node
from sanova.design.transforms import Scalings, evaluate
from sanova.errors import InputError, counted, listing, warn
from sanova.tables.marks import missing_doubt
from sanova.tables.source import Table, TableLike, as_table

__all__ = ["Design", "Factor", "Numeric", "Term", "build_design", "compute_numeric"]

NumericColumns = Literal["slope", "guess", "factor"]
# Squares and their sums must stay within a float's range.
_SMALLEST, _LARGEST = 1e-100, 1e100


def build_design(formula: str, data: TableLike, *, numeric: NumericColumns = "slope") -> Design:
    """Check a formula against a table and return the frozen design.

    Args:
        formula: An R-style formula.
        data: A DataFrame or the path of a table.
        numeric: What a numeric column is when the formula does not say. "slope" is R's rule, with a
            warning if the column looks like a factor's codes. "guess" makes such a column a factor, and
            "factor" makes every numeric column one; both leave a note.
    """
    if isinstance(formula, pd.DataFrame):
        raise InputError("The formula comes first and the table second, as in ('y ~ a * b', data).")
    table = as_table(data)
    columns = [str(column) for column in table.frame.columns]
    expanded = expand_formula(formula, columns, lambda name: str(table.column(name).name))
    notes, doubts = list(table.notes), list[str]()
    responses = [compute_numeric(table, node, {}) for node in expanded.responses]
    variables = [_read(table, variable, numeric, notes, doubts) for variable in expanded.variables]
    keep = _complete_rows(table, [*responses, *variables], notes, doubts)
    factors = tuple(_used_levels(item, keep, notes) for item in variables if isinstance(item, Factor))
    covariates = tuple(_varying(item, keep, "covariate") for item in variables if isinstance(item, Numeric))
    design = Design(
        formula=formula,
        responses=tuple(_varying(response, keep, "response") for response in responses),
        factors=factors,
        covariates=covariates,
        terms=_terms(expanded, [factor.name for factor in factors], [item.name for item in covariates]),
        intercept=expanded.intercept,
        rows=np.flatnonzero(keep),
        notes=(*notes, *doubts),
    )
    for doubt in doubts:
        warn(doubt)
    return design


def compute_numeric(table: Table, expression: Node, scalings: Scalings) -> Numeric:
    """An expression's values in every row of a table, NaN where a column that it uses is missing."""
    name = expression.render()
    if not expression.names():
        raise InputError(f"{name!r} in the formula uses no column. If it is a column's name, write `{name}`.")
    columns = {column: _numbers(table, column) for column in expression.names()}
    values = evaluate(expression, columns.__getitem__, scalings)
    present = ~np.any([np.isnan(column) for column in columns.values()], axis=0)
    undefined = present & ~(np.abs(values) < _LARGEST)
    if undefined.any():
        raise InputError(
            f"{name} is undefined or too large in {table.rows(undefined)}. "
            "Remove those rows or change the transform, for example log(y) to log1p(y)."
        )
    return Numeric(name, expression, scalings, np.where(present, values, np.nan))


def _numbers(table: Table, name: str) -> np.ndarray:
    if table.column(name).dtype.kind in "Mmc":
        raise InputError(
            f"Column {name!r} holds dates, times or complex numbers. Convert it to plain numbers."
        )
    return table.numbers(name)


def _read(
    table: Table, variable: Variable, numeric: NumericColumns, notes: list[str], doubts: list[str]
) -> Factor | Numeric:
    if variable.role == "slope":
        return compute_numeric(table, variable.expression, {})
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
            return covariate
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


def _complete_rows(
    table: Table, variables: list[Factor | Numeric], notes: list[str], doubts: list[str]
) -> np.ndarray:
    missing = {
        item.name: item.codes < 0 if isinstance(item, Factor) else np.isnan(item.values) for item in variables
    }
    dropped = np.any(list(missing.values()), axis=0)
    causes = listing(f"{name}: {mask.sum():,}" for name, mask in missing.items() if mask.any())
    if (~dropped).sum() < 2:
        cause = f" (missing values in {causes})" if causes else ""
        raise InputError(
            f"There are fewer than two complete rows in {table.name}{cause}. Check those columns."
        )
    if dropped.any():
        count = counted(int(dropped.sum()), "row")
        doubts.append(f"Dropped {count} of {len(dropped):,} with missing values ({causes}).")
    return ~dropped


def _used_levels(factor: Factor, keep: np.ndarray, notes: list[str]) -> Factor:
    codes = factor.codes[keep]
    used = np.bincount(codes, minlength=len(factor.levels)) > 0
    values = tuple(value for value, occurs in zip(factor.values, used, strict=True) if occurs)
    if len(values) < 2:
        raise InputError(
            f"The factor {factor.name!r} has one level, {values[0]!r}, in the rows used, "
            "so there is nothing to compare. Remove it from the formula."
        )
    if not used.all():
        unused = listing(repr(level) for level, occurs in zip(factor.levels, used, strict=True) if not occurs)
        notes.append(f"Dropped levels of {factor.name!r} that have no complete row: {unused}.")
    return replace(factor, levels=tuple(map(str, values)), values=values, codes=(np.cumsum(used) - 1)[codes])


def _varying(numeric: Numeric, keep: np.ndarray, role: str) -> Numeric:
    values = numeric.values[keep]
    if values.min() == values.max():
        advice = "Choose another column." if role == "response" else "Remove it from the formula."
        raise InputError(
            f"The {role} {numeric.name!r} is constant: {values[0]:g} in every row used. {advice}"
        )
    if np.ptp(values) < _SMALLEST:
        raise InputError(f"The {role} {numeric.name!r} is too close to zero to square. Change its units.")
    return replace(numeric, values=values)


def _terms(formula: Formula, factors: list[str], covariates: list[str]) -> tuple[Term, ...]:
    """R's rule: a factor gets contrasts if the rest of its term lies within an earlier term."""
    terms = []
    needs_level = not formula.intercept
    for position, names in enumerate(formula.terms):
        earlier = [set(), *map(set, formula.terms[:position])]
        own = [name for name in names if name in factors]
        indicators = [not any(set(names) - {name} <= term for term in earlier) for name in own]
        if needs_level and own:
            # Without an intercept, the first factor met stands in for it.
            indicators[0], needs_level = True, False
        slopes = tuple(covariates.index(name) for name in names if name in covariates)
        terms.append(Term(":".join(names), tuple(map(factors.index, own)), slopes, tuple(indicators)))
    return tuple(terms)
