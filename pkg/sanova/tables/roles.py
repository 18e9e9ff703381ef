"""Settle what a file left open, once it is known what its columns are for."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sanova.errors import listing
from sanova.tables import numbers
from sanova.tables.table import Table


def with_roles(
    table: Table,
    *,
    labels: Iterable[Hashable] = (),
    ids: Mapping[Hashable, Sequence[object] | None] | None = None,
    counts: Iterable[Hashable] = (),
) -> Table:
    """The table with these columns as their roles read them.

    Args:
        table: It is not changed.
        labels: Headers of levels, which keep the file's wording: 1.10 is not 1.1.
        ids: Headers of ids, each with the ids that it will be joined to.
        counts: Headers of whole numbers, in which 1,039 can only be a thousand and thirty-nine.
    """
    wanted = dict.fromkeys(labels) | dict(ids or {})
    settled = {
        header: table.labels(header, like=like) for header, like in wanted.items() if header in table.codes
    }
    doubts = {header: doubt for header, doubt in table.doubts.items() if header not in wanted}
    notes = []
    if decimal := _decimal_mark(table, [header for header in counts if header in doubts]):
        # What the counts show of the marks holds for the whole file.
        settled |= {header: _as_numbers(table.frame[header], decimal) for header in doubts}
        notes.append(
            f"Read {decimal!r} as the decimal mark in {listing(map(repr, doubts))}, since counts are whole."
        )
        doubts = {}
    if not settled:
        return table
    frame = table.frame.copy(deep=False)
    for header, column in settled.items():
        frame[header] = column
    codes = {header: known for header, known in table.codes.items() if header not in settled}
    return replace(table, frame=frame, notes=(*table.notes, *notes), codes=codes, doubts=doubts)


def _decimal_mark(table: Table, counts: list[Hashable]) -> str | None:
    separators = set()
    for header in counts:
        texts = numbers.distinct_texts(table.frame[header])[1]
        grouped = texts.filter(numbers.decimal_clues(texts).either)
        separators |= {mark for mark in ".," if numbers.matches(grouped, f"[{mark}]").any()}
    return ({".", ","} - separators).pop() if len(separators) == 1 else None


def _as_numbers(column: pd.Series, decimal: str) -> pd.Series:
    """Words such as "Suppressed", and cells that are numbers already, stay as they are."""
    codes, texts = numbers.distinct_texts(column)
    values = numbers.parse_numbers(texts, decimal)[codes]
    is_number = np.isfinite(values) & column.map(lambda cell: isinstance(cell, str)).to_numpy(dtype=bool)
    return column.astype(object).mask(is_number, pd.Series(values, column.index)).infer_objects()
