"""Columns whose codes have labels, as Stata, SPSS and SAS store them, and the table that they make."""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import counted, listing
from sanova.tables import limits
from sanova.tables.headers import name_columns
from sanova.tables.ids import id_text
from sanova.tables.marks import Marks
from sanova.tables.table import Table


@dataclass(frozen=True)
class Stored:
    """A column as its file holds it.

    Attributes:
        labels: The label of each code that has one.
        gaps: The codes that are declared missing, such as 999, or "s" for Stata's `.s`.
    """

    header: str
    values: pd.Series
    labels: Mapping[Any, str] = field(default_factory=dict)
    gaps: Collection[Any] = ()


def stored_table(columns: list[Stored], name: str, marks: Marks, notes: list[str]) -> Table:
    """The table, in which codes, labels and the labels of missing values all survive."""
    n_rows = len(columns[0].values) if columns else 0
    limits.check_shape(name, n_rows, len(columns), bytes_per_cell=0)
    headers = name_columns([column.header for column in columns], notes)
    frame = {}
    codes: dict[Hashable, dict[str, float]] = {}
    for header, column in zip(headers, columns, strict=True):
        values, known = _with_labels(column, header, notes)
        frame[header] = _with_marks(values, header, marks, notes) if marks else values
        if known:
            codes[header] = known
    return Table(pd.DataFrame(frame), name, tuple(notes), np.arange(1, n_rows + 1), codes=codes)


def _with_labels(column: Stored, header: str, notes: list[str]) -> tuple[pd.Series, dict[str, float]]:
    given = column.values.reset_index(drop=True)
    if not column.labels and not column.gaps:
        return _tidy(given), {}
    labels = _distinct_labels(column.labels)
    is_gap = given.isin(list(column.gaps))
    if is_gap.any():
        named = listing(labels.get(code, id_text(code)) for code in given[is_gap].unique())
        notes.append(f"Column {header!r} declares {counted(int(is_gap.sum()), 'cell')} missing: {named}.")
    values = _tidy(given.mask(is_gap).infer_objects())
    if values.isna().all():
        values = values.astype(float)
    if values.dtype.kind not in "iuf":
        return values, {}
    present = np.sort(values.dropna().unique())
    known = {labels[code]: float(code) for code in present if code in labels}
    if known and len(known) == len(present):
        return pd.Series(pd.Categorical(values.map(labels), categories=list(known))), known
    if known:
        shown = listing((f"{id_text(code)} is {label!r}" for label, code in known.items()), most=3)
        notes.append(f"Column {header!r} stays numeric, as only some values have labels: {shown}.")
    if (reasons := given[is_gap].map(labels).dropna()).empty:
        return values, known
    return values.astype(object).mask(values.index.isin(reasons.index), reasons), known | dict.fromkeys(
        reasons, np.nan
    )


def _distinct_labels(labels: Mapping[Any, str]) -> dict[Any, str]:
    texts = {code: id_text(label) for code, label in labels.items() if id_text(label)}
    times = Counter(texts.values())
    return {code: text if times[text] == 1 else f"{text} ({id_text(code)})" for code, text in texts.items()}


def _with_marks(column: pd.Series, header: str, marks: Marks, notes: list[str]) -> pd.Series:
    texts = column.astype(object).map(id_text, na_action="ignore").fillna("")
    changes = marks.replacements(header, texts.value_counts(), notes)
    if zeros := [mark for mark, text in changes.items() if text]:
        column = column.astype(object).mask(texts.isin(zeros), 0)
    return column.mask(texts.isin([mark for mark, text in changes.items() if not text])).infer_objects()


def _tidy(column: pd.Series) -> pd.Series:
    if column.dtype == np.float32:
        # Through its shortest spelling, a stored 0.1 stays 0.1 and does not become 0.10000000149.
        return pd.Series(column.to_numpy().astype(str).astype(float))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        return column.astype(np.int64)
    if pd.api.types.infer_dtype(column) == "string":
        return column.map({text: id_text(text) or np.nan for text in column.dropna().unique()})
    return column
