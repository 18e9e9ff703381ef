"""A data frame in one of R's own files, .rds or .RData. No R code is run."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing, warn
from sanova.tables.labelled import Stored
from sanova.tables.sheet import named_sheet

Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class _Frame:
    columns: Mapping[str, Any]
    row_names: Any


def read_r(raw: bytes, name: str, sheet: str | int | None, notes: list[str]) -> list[Stored]:
    """The data frame. `sheet` chooses among the several of a workspace or a list."""
    from rdata import conversion, parser

    classes = {
        **conversion.DEFAULT_CLASS_MAP,
        "data.frame": lambda columns, attributes: _Frame(columns, attributes["row.names"]),
        "Date": lambda days, _: pd.to_datetime(_plain(days), unit="D"),
        "POSIXct": _times,
        "integer64": _long_integers,
        "haven_labelled": _labelled,
    }
    with warnings.catch_warnings():
        # A class that the library does not know, such as a tibble, falls back on the one beneath it.
        warnings.simplefilter("ignore")
        content = conversion.convert(parser.parse_data(raw), classes)
    frame = content if isinstance(content, _Frame) else _choose(content, name, sheet, notes)
    columns = []
    if np.asarray(frame.row_names).dtype.kind in "UO":
        columns.append(Stored("column 1", _plain(frame.row_names)))
        notes.append(f"The row names of {name} are in 'column 1'.")
    for header, values in frame.columns.items():
        if isinstance(values, Stored):
            columns.append(replace(values, header=str(header)))
        elif getattr(values, "ndim", None) == 1:
            columns.append(Stored(str(header), _plain(values)))
        else:
            notes.append(f"Left out column {str(header)!r} of {name}, which holds lists or a matrix.")
    return columns


def _choose(content: Any, name: str, sheet: str | int | None, notes: list[str]) -> _Frame:
    objects = content if isinstance(content, Mapping) else {}
    frames = {str(title): value for title, value in objects.items() if isinstance(value, _Frame)}
    if not frames:
        raise InputError(f"{name} holds no data frame. In R, save as.data.frame() of the object.")
    title, *others = frames if sheet is None else [named_sheet(list(frames), sheet, name)]
    if others:
        notes.append(
            f"Read {title!r} of {name}, and not {listing(map(repr, others))}. Choose with sheet= (--sheet)."
        )
        warn(notes[-1])
    return frames[title]


def _plain(values: Any) -> pd.Series:
    """A vector with NaN for each NA."""
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    # Arithmetic on R's own NA, a signalling NaN, would warn.
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return pd.Series(np.where(np.isnan(values), np.nan, values))
    return pd.Series(values if isinstance(values, pd.Series | pd.Categorical) else np.asarray(values))


def _times(seconds: Any, attributes: Attributes) -> pd.Series:
    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    return pd.to_datetime(_plain(seconds), unit="s", utc=True).dt.tz_convert(zone).dt.tz_localize(None)


def _long_integers(values: Any, _: Attributes) -> pd.Series:
    """The package bit64 keeps whole numbers in the bits of doubles."""
    whole = pd.Series(np.asarray(values, dtype=np.float64).view(np.int64))
    return whole.mask(whole == np.iinfo(np.int64).min)


def _labelled(values: Any, attributes: Attributes) -> Stored:
    """What the package haven keeps of a Stata or SPSS column."""
    given, tags = _with_tags(values)
    labels = {}
    if (named := attributes.get("labels")) is not None and named.size:
        labels = dict(zip(_with_tags(named.values)[0], map(str, named[named.dims[0]].values), strict=True))
    gaps = [*tags, *attributes.get("na_values", ())]
    if (span := attributes.get("na_range")) is not None:
        gaps += list(given[given.between(*span)].unique())
    return Stored("", given, labels, gaps)


def _with_tags(values: Any) -> tuple[pd.Series, list[str]]:
    """haven hides the letter of a missing value such as `.s` in the bits of its NaN."""
    column = _plain(values)
    if np.asarray(values).dtype.kind != "f":
        return column, []
    letters = np.where(column.isna(), np.asarray(values, dtype=np.float64).view(np.int64) >> 32 & 0x7F, 0)
    if not letters.any():
        return column, []
    tags = pd.Series(letters).map(chr)
    return column.astype(object).mask(letters > 0, tags), list(tags[letters > 0].unique())
