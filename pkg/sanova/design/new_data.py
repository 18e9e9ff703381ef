"""Code new rows as a fitted design coded its own, for prediction."""

import numpy as np

from sanova.design.levels import code_column, number_label
from sanova.design.model import Design, Factor, Numeric, side_by_side
from sanova.design.transforms import Evaluator
from sanova.design.variables import compute_numeric
from sanova.errors import InputError, listing, suggestion
from sanova.tables.source import Table, TableLike, as_table

MISSING, UNSEEN = -1, -2


def code_new_data(
    design: Design, data: TableLike, *, allow_unseen: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The factor codes (rows × factors) and covariates (rows × covariates) of new rows.

    A missing value is an error. So is a level that the fit did not see, unless `allow_unseen` is set;
    its code is then `UNSEEN`, which is negative.
    """
    table = as_table(data)
    variables: list[Factor | Numeric] = [*design.factors, *design.covariates]
    for item in variables:
        if item.expression and item.expression.calls("rank"):
            raise InputError(
                f"{item.name} has no value for new rows, since a rank depends on the other rows. "
                "Add the ranks to both tables as a column."
            )
    codes = [code_factor(factor, table, allow_unseen=allow_unseen) for factor in design.factors]
    x = [compute_numeric(table, item.expression, dict(item.scalings)).values for item in design.covariates]
    names = [factor.name for factor in design.factors] + [item.name for item in design.covariates]
    gaps = [column == MISSING for column in codes] + [np.isnan(column) for column in x]
    for name, missing in zip(names, gaps, strict=True):
        if missing.any():
            raise InputError(f"{name!r} is missing in {table.rows(missing)}. Fill in or remove those rows.")
    return side_by_side(codes, len(table.frame), np.int64), side_by_side(x, len(table.frame), float)


def code_factor(factor: Factor, table: Table, *, allow_unseen: bool = False) -> np.ndarray:
    """One factor's codes in a new table: `MISSING` where it has no value, `UNSEEN` for a new level."""
    if factor.expression:
        codes, levels = Evaluator(table, dict(factor.scalings)).levels(factor.expression)
    else:
        codes, levels = code_column(table.labels(factor.name, like=factor.levels))
    position = {label: code for code, label in enumerate(factor.levels)}
    if not factor.expression and table.column(factor.name).dtype.kind in "iuf":
        # A level that a file spelt 0.50 can be asked for as the number 0.5.
        position = {number_label(label): code for label, code in position.items()} | position
    recoded = np.array([*(position.get(str(level), UNSEEN) for level in levels), MISSING])[codes]
    if not allow_unseen and (recoded == UNSEEN).any():
        unseen = [levels[code] for code in np.unique(codes[recoded == UNSEEN])]
        raise InputError(
            f"{factor.name!r} has levels that the fit did not see: {listing(map(repr, unseen))}, in "
            f"{table.rows(recoded == UNSEEN)}.{suggestion(unseen[0], factor.levels)} "
            f"The fitted levels are {listing(map(repr, factor.levels))}."
        )
    return recoded
