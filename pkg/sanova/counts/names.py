"""The names of the areas, from a column of the table that goes with their ids."""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from sanova.counts.records import Codes, Notes, Records
from sanova.counts.table import CountTable
from sanova.geography.base import AreaGraph
from sanova.tables.ids import fold_label

Map = TypeVar("Map", bound=AreaGraph | None)

# Names reach public output, so a column of free text is never taken for them: its header must say what it is.
_PLACES = (
    "area|borough|canton|city|commune|country|county|district|geography|municipality|place|province|region|"
    "state|town|tract|ward"
)
_HEADER = re.compile(rf"(?:(?:{_PLACES}|geo|cty|st) ?)?(?:name|label)|{_PLACES}")
_OF_AN_ID = re.compile(r" ?(?:code|id|fips|cd)$")
_WORD = r"[^\W\d_]{3}"


def area_names(records: Records, areas: object, order: Codes, notes: Notes) -> tuple[str, ...] | None:
    """A name for each area in `order`, unless the map has its own. An area without a row goes by its id."""
    area, frame = records.area, records.table.frame
    if area.header is None or getattr(areas, "names", None) is not None:
        return None
    listed = records.row >= 0
    rows, codes = records.row[listed], area.codes[listed]
    stem = _OF_AN_ID.sub("", _words(area.header))
    taken = {dim.header for dim in records.dims}
    own = (stem, f"{stem} name", f"{stem}name", f"{stem}nm")
    headers = [
        h for h in frame.columns if h not in taken and (_words(h) in own or _HEADER.fullmatch(_words(h)))
    ]
    for header in sorted(headers, key=lambda h: (_words(h) not in own, "name" not in _words(h))):
        value, texts = pd.factorize(frame[header])
        value, name_of = value[rows], np.full(area.size, -1)
        name_of[codes[value >= 0]] = value[value >= 0]
        names = pd.Series([str(texts[at]).strip() for at in name_of[name_of >= 0]], dtype=object)
        goes_with_ids = ((value == name_of[codes]) | (value < 0)).all()
        # Counties of different states share names, but the name of a region is shared by most.
        distinct = names.nunique() > len(np.unique(codes)) / 2
        if goes_with_ids and distinct and names.str.contains(_WORD).mean() > 0.5:
            found = dict(zip(np.flatnonzero(name_of >= 0).tolist(), names, strict=True))
            notes.append(f"The areas' names are from column {header!r}.")
            return tuple(found.get(at) or str(area.labels[at]) for at in order.tolist())
    return None


def named_map(areas: Map, table: CountTable) -> Map:
    """The map, with the table's names if it had none."""
    return areas if areas is None or table.area_names is None else replace(areas, names=table.area_names)  # type: ignore[type-var]


def _words(header: object) -> str:
    return re.sub(r"[\W_]+", " ", fold_label(header)).strip()
