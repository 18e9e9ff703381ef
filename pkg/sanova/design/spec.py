"""Apply a formula to a table: check the columns, drop incomplete rows and code the factors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.design.core import cell_index
from sanova.design.expansion import Variable
from sanova.design.formula import Formula, expand_formula
from sanova.design.levels import is_factor_column
from sanova.design.model import Design, Factor, Numeric, Stratum, Term
from sanova.design.terms import code_terms, split_terms
from sanova.design.variables import (
    SMALLEST,
    NumericColumns,
    Weights,
    compute_numeric,
    numbering_remarks,
    read_variable,
    read_weights,
)
from sanova.errors import InputError, counted, listing, warn
from sanova.tables.source import Table, TableLike, as_table

__all__ = ["Design", "Factor", "Numeric", "Term", "build_design", "build_linear_design", "table_for"]


def build_design(formula: str, data: TableLike, *, numeric: NumericColumns = "slope") -> Design:
    """Check a formula against a table and return the frozen design, with one slope at most in each term.

    Args:
        formula: An R-style formula, without Error().
        data: A DataFrame or the path of a table.
        numeric: What a numeric column is when the formula does not say. "slope" is R's rule, with a
            warning if the column looks like a factor's codes. "guess" makes such a column a factor, and
            "factor" makes every numeric column one; both leave a note.
    """
    return split_terms(build_linear_design(formula, data, numeric=numeric))


def build_linear_design(
    formula: str,
    data: TableLike,
    *,
    numeric: NumericColumns = "slope",
    weights: Weights = None,
    strata: bool = False,
) -> Design:
    """As `build_design`, with poly() kept as one term, with weights, and with Error() if `strata` is set."""
    table = table_for(formula, data)
    expanded = expand_formula(
        formula,
        [str(column) for column in table.frame.columns],
        lambda name: str(table.column(name).name),
        lambda name: is_factor_column(table, name),
    )
    _require_supported(expanded, strata, weights is not None)
    notes, doubts = list(table.notes), list[str]()
    responses = [compute_numeric(table, node, {}) for node in expanded.responses]
    read = {
        variable.name: read_variable(
            table, _in_role(table, variable, expanded, notes, doubts), numeric, notes, doubts
        )
        for variable in expanded.variables
    }
    slopes = {name: item for name, item in read.items() if isinstance(item, list)}
    numbering_remarks([*responses, *(columns[0] for columns in slopes.values())], notes, doubts)
    precisions = [] if weights is None else [read_weights(table, weights)]
    each = [item if isinstance(item, Factor) else replace(item[0], name=name) for name, item in read.items()]
    keep = _complete_rows(table, [*responses, *each, *precisions], notes, doubts)
    for precision in precisions:
        keep = _with_weight(precision, keep, notes)
    coded = {name: _used_levels(item, keep, notes) for name, item in read.items() if isinstance(item, Factor)}
    in_terms = {name for term in expanded.terms for name in term}
    factors = tuple(factor for name, factor in coded.items() if name in in_terms)
    covariates = tuple(_varying(item, keep, "covariate") for columns in slopes.values() for item in columns)
    design = Design(
        formula=formula,
        responses=tuple(_varying(response, keep, "response") for response in responses),
        factors=factors,
        covariates=covariates,
        terms=code_terms(
            expanded, [item.name for item in factors], {name: len(own) for name, own in slopes.items()}
        ),
        intercept=expanded.intercept,
        rows=np.flatnonzero(keep),
        notes=(*notes, *doubts),
        strata=tuple(_stratum([coded[name] for name in names]) for names in expanded.strata),
        weights=precisions[0].values[keep] if precisions else None,
    )
    for doubt in doubts:
        warn(doubt)
    return design


def table_for(formula: str, data: TableLike) -> Table:
    """The table that goes with a formula."""
    if isinstance(formula, pd.DataFrame):
        raise InputError("The formula comes first and the table second, as in ('y ~ a * b', data).")
    return as_table(data)


def _require_supported(formula: Formula, allowed: bool, weighted: bool) -> None:
    if formula.strata and not allowed:
        raise InputError(
            "This method does not support Error() strata. anova tests such a design, marginal_means compares "
            "its levels, and bayes_anova estimates variance components."
        )
    if formula.strata and weighted:
        raise InputError("Weights are not supported with Error() strata, in R's aov or here.")


def _in_role(
    table: Table, variable: Variable, formula: Formula, notes: list[str], doubts: list[str]
) -> Variable:
    """Whatever Error() names is a factor. R fits a slope to numbered subjects, which gives wrong tests."""
    name = variable.name
    if not any(name in stratum for stratum in formula.strata):
        return variable
    if variable.role == "slope":
        raise InputError(
            f"Error() takes factors, and {name!r} is a slope. Strata of slopes are not supported. "
            "For a trend over the levels of a factor t that Error() names, write I(t) among the terms."
        )
    if not variable.role and table.is_numeric(name):
        said = f"The numbers in {name!r} are taken as a factor's levels, because Error() names it."
        if any(name in term for term in formula.terms):
            doubts.append(f"{said} R would fit one slope. Write factor({name}) to confirm.")
        else:
            notes.append(said)
    return replace(variable, role=variable.role or "factor")


def _stratum(factors: list[Factor]) -> Stratum:
    codes = np.column_stack([factor.codes for factor in factors])
    groups, _ = cell_index(codes, tuple(len(factor.levels) for factor in factors))
    return Stratum(":".join(factor.name for factor in factors), groups)


def _with_weight(weights: Numeric, keep: np.ndarray, notes: list[str]) -> np.ndarray:
    weightless = keep & (weights.values == 0)
    if keep.sum() - weightless.sum() < 2:
        raise InputError(f"Fewer than two rows have a weight above 0. Check {weights.name!r}.")
    if weightless.any():
        notes.append(f"Dropped {counted(int(weightless.sum()), 'row')} of weight 0.")
    notes.append(
        f"Each row's variance is taken as proportional to 1 / {weights.name}, as in R's lm. These are not "
        "survey weights or counts of rows: with those, the standard errors and p-values would be wrong."
    )
    return np.asarray(keep & ~weightless)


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
    if np.ptp(values) < SMALLEST:
        raise InputError(f"The {role} {numeric.name!r} is too close to zero to square. Change its units.")
    return replace(numeric, values=values)
