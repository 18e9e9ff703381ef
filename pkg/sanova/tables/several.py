"""Join several files of one layout into one table, as when an agency limits the rows of an export."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing
from sanova.tables.exports.wonder_footer import Footer
from sanova.tables.ids import id_text
from sanova.tables.table import LINES_A_FILE, Table
from sanova.tables.totals import says_total

# Words that mark the same variable in a query's limits and in the export's columns.
_KINDS = (
    ("state", "county", "counties", "region", "division"),
    ("year", "month", "week"),
    ("age",),
    ("sex", "gender"),
    ("race",),
    ("hispanic", "ethnicity"),
    ("icd", "cause", "site"),
)


def join_tables(tables: Sequence[Table]) -> Table:
    """The rows of all. Files that differ in their columns or query, or that share rows, are refused."""
    first = tables[0]
    if len(tables) == 1:
        return first
    tables = [_with_headers_of(first, table) for table in tables]
    _require_one_query(tables)
    frames, codes = _alike(tables)
    lines = [
        place * LINES_A_FILE + (np.arange(len(table.frame)) if table.lines is None else table.lines)
        for place, table in enumerate(tables)
    ]
    bounds = {table.suppressed for table in tables if table.suppressed}
    if len(bounds) > 1:
        raise InputError(f"{_names(tables)} suppress counts by different rules. Read them one at a time.")
    joined = replace(
        first,
        frame=pd.concat(frames, ignore_index=True),
        name=f"{first.name} and {counted(len(tables) - 1, 'more file')}",
        lines=np.concatenate(lines),
        files=tuple(table.name for table in tables),
        notes=(*(note for table in tables for note in table.notes), f"Joined the rows of {_names(tables)}."),
        suppressed=bounds.pop() if bounds else None,
        codes=codes,
        doubts={header: doubt for table in tables for header, doubt in table.doubts.items()},
        footers=tuple(footer for table in tables for footer in table.footers),
    )
    joined = _without_own_totals(joined)
    _refuse_shared_rows(joined)
    return replace(joined, frame=joined.frame.reset_index(drop=True))


def _names(tables: Sequence[Table]) -> str:
    return listing(table.name for table in tables)


def _with_headers_of(first: Table, table: Table) -> Table:
    """The table with the first's spelling and order of headers. WONDER's empty Notes may be absent."""
    found = {table.find(header): header for header in first.frame.columns}
    lacking = [header for header in first.frame.columns if table.find(header) is None]
    extra = [header for header in table.frame.columns if header not in found]
    if differing := [header for header in (*lacking, *extra) if header != "Notes"]:
        raise InputError(
            f"{first.name} and {table.name} differ in the columns {listing(map(repr, differing))}, so they "
            "cannot be one table. Export them in one layout."
        )
    return replace(
        table,
        frame=table.frame.rename(columns=found).reindex(columns=first.frame.columns),
        codes={found.get(header): known for header, known in table.codes.items()},
        doubts={found.get(header): doubt for header, doubt in table.doubts.items()},
    )


def _alike(tables: Sequence[Table]) -> tuple[list[pd.DataFrame], dict[Hashable, dict[str, float]]]:
    """The frames, with a column that any file words in its own way, such as 01001, as text in all."""
    frames, codes = [table.frame.copy(deep=False) for table in tables], {}
    for header in frames[0].columns:
        are_numbers = [frame[header].dtype.kind in "iuf" for frame in frames if frame[header].notna().any()]
        worded = [table.codes[header] for table in tables if header in table.codes]
        if worded:
            codes[header] = {text: number for known in worded for text, number in known.items()}
        if not any(are_numbers) or (all(are_numbers) and not worded):
            continue
        for frame, table in zip(frames, tables, strict=True):
            if header in codes and frame[header].dtype.kind in "iuf" and header not in table.codes:
                codes[header] |= {id_text(number): number for number in frame[header].dropna().unique()}
            # A file that left its 1,039 unsettled keeps it so, and another's 12.5 is no such doubt.
            frame[header] = table.labels(header).astype(object).map(id_text, na_action="ignore")
    return frames, codes


def _require_one_query(tables: Sequence[Table]) -> None:
    """Queries may differ only in a variable that the export has a column for."""
    footers = [(table, Footer(footer)) for table in tables for footer in table.footers]
    headers = " ".join(map(str, tables[0].frame.columns)).casefold().replace("-", " ").split()
    for name in dict.fromkeys(name for _, footer in footers for name in footer.limits):
        differing = [
            table for table, own in footers if own.limits.get(name) != footers[0][1].limits.get(name)
        ]
        words = [
            word.removesuffix("s") for word in name.casefold().replace("/", " ").replace("-", " ").split()
        ]
        kind = ("age",) if "age" in words else next((k for k in _KINDS if set(k) & set(words)), ())
        columns = [str(header).casefold() for header in tables[0].frame.columns]
        if "year" in kind:
            is_column = any(set(kind) & set(header.split()) and "age" not in header for header in columns)
        else:
            is_column = name.casefold() in columns or bool(set(kind) & {w.removesuffix("s") for w in headers})
        if differing and not is_column:
            raise InputError(
                f"The queries of {footers[0][0].name} and {differing[0].name} differ in {name!r}, which is "
                "not among their columns, so their rows are not parts of one table. Group the results by it, "
                "or make the queries alike."
            )


def _labels(table: Table) -> list[Hashable]:
    """The columns that tell rows apart, where the layout shows them: WONDER's codes."""
    return (
        [header for header in table.frame.columns if str(header).endswith(" Code")] if table.footers else []
    )


def _without_own_totals(table: Table) -> Table:
    """A file's total over something that the files divide among them is no total of the joined table."""
    frame, file = table.frame, np.asarray(table.lines) // LINES_A_FILE
    own = np.zeros(len(frame), dtype=bool)
    for header in _labels(table) or [header for header in frame if not table.is_numeric(header)]:
        column = frame[header]
        is_total = column.isin([label for label in column.dropna().unique() if says_total(label)])
        is_total = is_total | (column.isna() & bool(_labels(table)))
        if (
            is_total.any()
            and len({frozenset(part) for _, part in column[~is_total].groupby(file[~is_total])}) > 1
        ):
            own |= is_total.to_numpy()
    if not own.any():
        return table
    note = f"Left out {counted(int(own.sum()), 'total row')}, which each add up only one file."
    return replace(table.subset(~own), notes=(*table.notes, note))


def _refuse_shared_rows(table: Table) -> None:
    keys = _labels(table) or list(table.frame.columns)
    row = table.frame.groupby(keys, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    files = pd.Series(np.asarray(table.lines) // LINES_A_FILE).groupby(row).transform("nunique").to_numpy()
    shared = files > 1
    # Where rows repeat within a file too, they are of people who may be alike by chance.
    if shared.any() and (_labels(table) or np.array_equal(np.bincount(row)[row], files)):
        example = row == row[shared][0]
        raise InputError(
            f"The files overlap: {counted(len(set(row[shared])), 'row is', 'rows are')} in more than one, as "
            f"in {table.rows(example)}. Give each row once."
        )
