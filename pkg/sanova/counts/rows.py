"""Stack a table's rows into records, and check those that are kept.

Reading refuses little, because a total, or a row that the map lacks, may hold anything.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.counts.cases import check_cases, read_cases, require_counts
from sanova.counts.columns import Columns, Headers
from sanova.counts.records import Dimension, Mask, Notes, Records, Role, Values, combine
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.tables.ids import code_labels
from sanova.tables.table import Table

MOST_LEVELS = {"age": 200, "by": 2_000, "period": 2_000, "disease": 200}


def read_rows(
    table: Table, columns: Columns, request: CountRequest, area: Dimension, notes: Notes
) -> Records:
    """One record for each row and column of cases."""
    parts: list[tuple[Role, Headers]] = [
        ("age", (columns.age,)),
        ("by", columns.by),
        ("stratum", columns.strata),
        ("period", (columns.time,)),
        ("disease", (columns.disease,)),
    ]
    dims = [area]
    dims += [read_levels(table, role, h, notes) for role, headers in parts for h in headers if h is not None]
    row = np.tile(np.arange(len(table.frame)), len(columns.cases))
    dims = [replace(dim, codes=dim.codes[row]) for dim in dims]
    if columns.disease is None:
        codes = np.repeat(np.arange(len(columns.cases)), len(table.frame))
        dims.append(Dimension("disease", None, tuple(map(str, columns.cases)), codes))
    low, high = np.hstack([read_cases(table, header, request) for header in columns.cases])
    expected, population = _stacked(table, columns.expected), _stacked(table, columns.population)
    return Records(table, tuple(dims), row, low, high, expected, population)


def read_levels(
    table: Table, role: Role, header: Hashable, notes: Notes, *, limited: bool = True
) -> Dimension:
    """A column of labels. Empty cells make a last level of their own."""
    codes, labels, remarks = code_labels(table.frame[header])
    notes.extend(remarks)
    if limited and len(labels) > MOST_LEVELS.get(role, np.inf):
        noun = "groups" if role == "by" else f"{role}s"
        raise InputError(
            f"Column {header!r} has {len(labels):,} different values, and a table takes at most "
            f"{MOST_LEVELS[role]:,} {noun}. Check that it is the right column."
        )
    if (codes < 0).any():
        codes, labels = np.where(codes < 0, len(labels), codes), (*labels, "")
    return Dimension(role, header, labels, codes)


def unlabelled(dim: Dimension) -> Mask:
    """The records whose cell in this column is empty."""
    return np.array([label == "" for label in dim.labels])[dim.codes]


def refuse_repeats(records: Records, columns: Columns) -> None:
    """Refuse two rows for one combination of levels."""
    key, size = combine(records.dims)
    if size == len(key):
        return
    repeated = np.bincount(key)[key] > 1
    headers = [dim.header for dim in records.dims if dim.header is not None]
    rows = records.table.frame.iloc[records.row[key == key[repeated].min()]]
    taken = {*headers, *columns.cases, *columns.expected, *columns.population, *columns.covariates}
    differing = [
        h for h, cells in rows.items() if h not in taken and pd.Series(map(str, cells)).nunique() > 1
    ]
    advice = (
        f"They differ in {listing(map(repr, differing), most=5)}: name such columns in disease=, time=, "
        "or strata= (age= or by= for rates), or keep one level with read_table(where=) (--where)."
        if differing
        else "Remove the repeats, or add them up if they are different cases. If each row is one case, "
        "count them with sanova.tabulate, or give --population-file and no --cases."
    )
    same = f"The same {' and '.join(map(repr, headers))}" if headers else "The one cell"
    raise InputError(f"{same} is repeated in {records.where(repeated)}. {advice}")


def check_rows(records: Records, columns: Columns, request: CountRequest, notes: Notes) -> None:
    """Refuse labels, counts and denominators that cannot be used."""
    for dim in records.dims:
        if (empty := unlabelled(dim)).any():
            raise InputError(
                f"Column {dim.header!r} is empty in {records.where(empty)}. Fill in or remove them."
            )
    for header in columns.cases:
        own = np.ones(len(records.row), dtype=bool)
        if columns.disease is None:
            own = records.disease.codes == columns.cases.index(header)
        if request.family == "normal":
            records.table.subset(records.rows(own)).numbers(header)
        elif own.any():
            check_cases(records.take(own), header, request, notes)
    used = records.rows(np.ones(len(records.row), dtype=bool))
    for header in dict.fromkeys((*columns.expected, *columns.population)):
        values = np.full(len(used), np.nan)
        values[used] = records.table.subset(used).numbers_or_marks(header)
        if (negative := values[records.row] < 0).any():
            raise InputError(f"Column {header!r} is negative in {records.where(negative)}. Correct it.")
        if request.family == "binomial":
            require_counts(records, header, values[records.row], "Trials are whole numbers of people.")


def _stacked(table: Table, headers: Headers) -> Values | None:
    read = {header: table.numbers_among_text(header)[0] for header in dict.fromkeys(headers)}
    return np.concatenate([read[header] for header in headers]) if headers else None
