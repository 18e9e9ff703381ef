"""Keep some of a table's rows, and say what its marks mean."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing, suggestion
from sanova.tables.ids import fold_label, id_text
from sanova.tables.table import Table


def one_or_several(values: object) -> list[object]:
    """A list of the values, or of the one value."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def keep_rows(table: Table, where: Mapping[Any, object]) -> Table:
    """The rows that hold, in each of the columns, the value or one of the values given."""
    if not where:
        return table
    kept, conditions, thinned = np.ones(len(table.frame), dtype=bool), [], table.thinned
    for name, wanted in where.items():
        values = one_or_several(wanted)
        kept &= (rows := _rows_with(table, name, values))
        if len(values) > 1 and not rows.all():
            thinned += (table.column(name).name,)
        conditions.append(f"{table.column(name).name} is {' or '.join(map(id_text, values))}")
    if not kept.any():
        raise InputError(f"In no row of {table.name} {' and '.join(conditions)}. Change where= (--where).")
    share = f"{kept.sum():,} of {counted(len(kept), 'row')}"
    note = f"Kept {share} of {table.name}, where {' and '.join(conditions)}."
    chosen = table.subset(kept)
    frame = chosen.frame.reset_index(drop=True)
    return replace(chosen, frame=frame, notes=(*table.notes, note), thinned=thinned)


def _rows_with(table: Table, name: Hashable, values: list[object]) -> np.ndarray:
    readings = [pd.factorize(column, use_na_sentinel=False) for column in table.readings(name)]
    rows = np.zeros(len(table.frame), dtype=bool)
    for value in values:
        # The strictest spelling that fits, so that "1.10" does not also keep "1.1".
        for spelling, (codes, distinct) in product((id_text, fold_label, _as_number), readings):
            fits = np.array([spelling(_text(item)) == spelling(_text(value)) for item in distinct])
            if fits.any():
                rows |= fits[codes]
                break
        else:
            known = [_text(item) for item in readings[0][1]]
            raise InputError(
                f"Column {table.column(name).name!r} of {table.name} has no {value!r} to keep."
                f"{suggestion(value, known)} Give where= (--where) one of {listing(map(repr, known), 20)}."
            )
    return rows


def _text(value: object) -> str:
    return "" if pd.isna(value) is True else id_text(value)


def _as_number(text: object) -> object:
    try:
        return float(str(text))
    except ValueError:
        return text
