"""Accept a path or a DataFrame wherever a table is needed."""

import json
import os
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import pandas as pd

from sanova.errors import InputError
from sanova.files import PathLike
from sanova.tables.table import Table

__all__ = ["Table", "TableLike", "as_table"]

TableLike: TypeAlias = pd.DataFrame | PathLike | Sequence[PathLike] | Table


def as_table(data: TableLike, *, unnamed: str = "the table") -> Table:
    """The table behind a path, several paths or a DataFrame, which is never changed.

    Args:
        data: A DataFrame keeps the notes that `read_table` left on it, and its named index serves as columns.
        unnamed: What messages call a DataFrame.
    """
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike) or are_paths(data):
        from sanova.tables.read import load_table

        return load_table(data)  # type: ignore[arg-type]
    if not isinstance(data, pd.DataFrame):
        advice = " Convert it with .to_pandas()." if hasattr(data, "to_pandas") else ""
        raise InputError(
            f"The data must be a pandas DataFrame or the path of a file, not a {type(data).__name__}.{advice}"
        )
    if isinstance(data.columns, pd.MultiIndex):
        raise InputError(f"The columns of {unnamed} have several levels. Give each column one name.")
    notes, bounds, thinned, footers = map(data.attrs.get, ("notes", "suppressed", "thinned", "footers"))
    return Table(
        _with_index_as_columns(data),
        unnamed,
        notes=tuple(map(str, notes)) if isinstance(notes, list | tuple) else (),
        suppressed=(bounds[0], bounds[1]) if isinstance(bounds, list | tuple) and len(bounds) == 2 else None,
        codes=_codes(data.attrs.get("codes")),
        thinned=tuple(thinned) if isinstance(thinned, list | tuple) else (),
        footers=tuple(map(str, footers)) if isinstance(footers, list | tuple) else (),
    )


def are_paths(data: object) -> bool:
    """Whether this is a list of files."""
    is_list = isinstance(data, list | tuple) and len(data) > 0
    return is_list and all(isinstance(item, str | os.PathLike) for item in data)  # type: ignore[attr-defined]


def _codes(text: object) -> dict[Hashable, dict[str, float]]:
    try:
        return {
            header: {str(k): float(v) for k, v in known.items()}
            for header, known in json.loads(str(text)).items()
        }
    except (ValueError, TypeError, AttributeError):
        return {}


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if not levels:
        return frame
    # The index stays, because messages name rows by it; without its names, it cannot clash with the columns.
    widened = frame.rename_axis([None] * frame.index.nlevels)
    for level in levels:
        widened[level] = frame.index.get_level_values(level)
    return widened
