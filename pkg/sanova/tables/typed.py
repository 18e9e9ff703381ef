"""Formats that store their own column types: Parquet, Stata, SPSS and SAS."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sanova.tables import limits
from sanova.tables.encoding import decode
from sanova.tables.labelled import Stored

_READERS = {"stata": "read_dta", "spss": "read_sav", "sas7bdat": "read_sas7bdat", "xport": "read_xport"}


def read_parquet(raw: bytes, name: str) -> list[Stored]:
    """A Parquet file. A stored index with a name becomes a column."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(raw))
    about = file.metadata
    limits.check_shape(name, about.num_rows, about.num_columns, bytes_per_cell=30)
    limits.check_bytes(name, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    frame = file.read().to_pandas()
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    return [
        Stored(str(header), column)
        for header, column in (frame.reset_index(named) if named else frame).items()
    ]


def read_statistical(
    raw: bytes, name: str, kind: str, encoding: str | None
) -> tuple[list[Stored], list[str]]:
    """A Stata, SPSS or SAS file, with its value labels and its declared missing values; and notes."""
    import pyreadstat

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        # Transport files do not tell one kind of missing value from another.
        options |= {} if kind == "xport" else {"user_missing": True}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = getattr(pyreadstat, _READERS[kind])
            return reader(io.BytesIO(raw), dates_as_pandas_datetime=True, **options)

    about = read(metadataonly=True, encoding="LATIN1")[1]
    limits.check_shape(name, about.number_rows or 0, about.number_columns, bytes_per_cell=40)
    if encoding is None:
        try:
            return _columns(*read()), []
        except (UnicodeError, pyreadstat.ReadstatError):
            pass
    notes: list[str] = []
    # Latin-1 keeps every byte, so the text can be decoded afterwards by the same rules as a text file.
    return [_decoded(column, name, encoding, notes) for column in _columns(*read(encoding="LATIN1"))], notes


def _columns(frame: pd.DataFrame, about: Any) -> list[Stored]:
    columns = []
    for header, values in frame.items():
        gaps = list(about.missing_user_values.get(header, ()))
        for span in about.missing_ranges.get(header, ()):
            gaps += [value for value in values.dropna().unique() if span["lo"] <= value <= span["hi"]]
        stored_as = about.readstat_variable_types[header]
        if values.dtype == object and stored_as != "string" and not gaps:
            values = values.where(values.notna(), np.nan).infer_objects()
        if stored_as == "float" and values.dtype.kind == "f":
            values = values.astype(np.float32)
        columns.append(Stored(str(header), values, about.variable_value_labels.get(header, {}), gaps))
    return columns


def _decoded(column: Stored, name: str, encoding: str | None, notes: list[str]) -> Stored:
    texts = [
        text
        for text in (column.header, *column.labels.values(), *column.values.unique())
        if isinstance(text, str)
    ]
    if not (accented := [text for text in texts if not text.isascii()]):
        return column
    joined = "\n".join(text.replace("\n", " ") for text in accented).encode("latin-1")
    plain, remarks = decode(joined, f"Column {column.header!r} of {name}", encoding)
    notes += remarks
    right = dict(zip(accented, plain.split("\n"), strict=False))
    return replace(
        column,
        header=right.get(column.header, column.header),
        values=column.values.map(lambda value: right.get(value, value)),
        labels={code: right.get(label, label) for code, label in column.labels.items()},
    )
