"""Covariates on a grid of cells. A factor becomes a column for each level but its first."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from sanova.counts.records import Codes, Mask, Notes, Records, Values
from sanova.counts.table import Covariate
from sanova.errors import InputError, counted, listing
from sanova.tables.ids import code_labels, fold_label
from sanova.tables.table import Table

MOST_FACTOR_LEVELS = 100
_TRUTH = {"true": 1.0, "false": 0.0}


def read_covariate(
    records: Records, header: Hashable, cell: Codes, informative: Mask, notes: Notes, *, narrow: bool = False
) -> list[Covariate]:
    """The columns of the design for one covariate, on the grid of `informative`, whose first axis is area.

    It must be known in the informative cells, and is filled in elsewhere. `cell` is each record's flat
    position. With `narrow`, the result has length 1 along the axes that the covariate does not vary on.
    """
    used = records.rows(np.ones(len(cell), dtype=bool))
    by_row = np.full(len(used) + 1, np.nan)
    by_row[:-1][used], levels = _read(records.table.subset(used), header, notes)
    values = by_row[records.row]
    known = ~np.isnan(values)
    grid: Values = np.full(informative.size, np.nan)
    grid[cell[known]] = values[known]
    if (varies := known & (values != grid[cell])).any():
        raise InputError(
            f"The covariate {header!r} differs between the strata of one area, in "
            f"{records.where(np.isin(cell, cell[varies]))}. Give the area's value in each of its rows."
        )
    if (gaps := (informative.ravel() & np.isnan(grid))[cell] & (records.row >= 0)).any():
        raise InputError(
            f"The covariate {header!r} is missing beside a count in {records.where(gaps)}. "
            "Fill it in, or leave the covariate out."
        )
    grid = grid.reshape(informative.shape)
    seen = np.unique(grid[informative & ~np.isnan(grid)])
    if len(seen) == 1:
        value = f"{seen[0]:g}" if levels is None else repr(levels[int(seen[0])])
        raise InputError(
            f"The covariate {header!r} is {value} wherever there are data, so its effect cannot be "
            "estimated. Leave it out."
        )
    grid = _narrowed(grid) if narrow else np.where(informative & np.isnan(grid), _narrowed(grid), grid)
    if (unknown := (informative & np.isnan(grid)).ravel()[cell]).any():
        raise InputError(
            f"The covariate {header!r} is not known for {records.where(unknown)}. Add those rows with their "
            "covariate, or leave the covariate out."
        )
    if levels is None:
        return [Covariate(str(header), _fill(grid, header, notes))]
    notes.append(
        f"The covariate {header!r} is a factor. Each level is compared with {levels[int(seen[0])]!r}."
    )
    # A level that no cell with data has can get no effect, so it counts as unknown.
    grid = np.where(np.isin(grid, seen), grid, np.nan)
    if np.isnan(grid).any():
        notes.append(
            f"Where there are no data and {header!r} is unknown or new, predictions average its levels."
        )
    return [
        Covariate(
            f"{header}[{levels[int(code)]}]",
            _fill(np.where(np.isnan(grid), grid, grid == code), header),
            factor=str(header),
            reference=str(levels[int(seen[0])]),
        )
        for code in seen[1:]
    ]


def _read(table: Table, header: Hashable, notes: Notes) -> tuple[Values, tuple[str, ...] | None]:
    """Each row's number; or its code and the levels, for a factor."""
    column = table.frame[header]
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.as_ordered()
    else:
        values, is_text = table.numbers_among_text(header)
        if not is_text.any():
            return values, None
        if not np.isnan(values).all():
            raise InputError(
                f"The covariate {header!r} has {table.values(header, is_text)} among its numbers, in "
                f"{table.rows(is_text)}. Correct them, or make the column a Categorical if it is a factor."
            )
    codes, labels, remarks = code_labels(column)
    if set(map(fold_label, labels)) <= _TRUTH.keys():
        return np.array([*(_TRUTH[fold_label(label)] for label in labels), np.nan])[codes], None
    if len(labels) > MOST_FACTOR_LEVELS:
        raise InputError(
            f"The covariate {header!r} has {len(labels):,} labels ({listing(map(repr, labels), most=3)}), "
            f"and a factor takes at most {MOST_FACTOR_LEVELS}. Check that it is the right column."
        )
    notes.extend(remarks)
    return np.where(codes < 0, np.nan, codes), labels


def _narrowed(grid: Values) -> Values:
    """The grid with length 1 along each axis that it does not vary on."""
    for axis in reversed(range(grid.ndim)):
        least, most = (pick.reduce(grid, axis=axis, keepdims=True) for pick in (np.fmin, np.fmax))
        if np.array_equal(least, most, equal_nan=True):
            grid = least
    return grid


def _fill(grid: Values, header: Hashable, notes: Notes | None = None) -> Values:
    """Fill gaps from the same area along each other axis, then from the whole area, and then all areas."""
    gaps, filled, notes = np.isnan(grid), grid, Notes() if notes is None else notes
    if not gaps.any():
        return grid
    within_area = tuple(range(1, grid.ndim))
    for axes in [*((axis,) for axis in reversed(within_area)), within_area]:
        number = (~gaps).sum(axis=axes, keepdims=True)
        mean = np.nansum(grid, axis=axes, keepdims=True) / np.where(number > 0, number, np.nan)
        filled = np.where(np.isnan(filled), mean, filled)
    unknown = np.isnan(filled)
    if (gaps & ~unknown).any():
        notes.append(
            f"In cells without data, the covariate {header!r} is taken from the same area's other rows."
        )
    if unknown.any():
        overall = grid[~gaps].mean()
        filled = np.where(unknown, overall, filled)
        notes.append(
            f"The covariate {header!r} is unknown in "
            f"{counted(int(unknown.any(axis=within_area).sum()), 'area')} without data, so predictions there "
            f"use its mean, {overall:.4g}."
        )
    return filled
