"""The areas' places, from two columns of the counts or from a table of their own."""

import os
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing, warn
from sanova.geography.centres import Centres, on_globe
from sanova.tables.ids import fold_label, match_ids
from sanova.tables.source import Table, TableLike, as_table

_LATITUDE, _LONGITUDE = re.compile(r"(^|_| )lat(itude)?$"), re.compile(r"(^|_| )(lon|long|lng|longitude)$")


def read_coordinates(given: Any, data: TableLike, area: str, ids: Sequence[Hashable], globe: bool) -> Centres:
    """In the order of `ids`. On the globe, the longitude comes first unless the headers say otherwise."""
    table, area_header, headers = _columns(given, data, area)
    is_named = [
        [bool(word.search(fold_label(header))) for header in headers] for word in (_LONGITUDE, _LATITUDE)
    ]
    if any(is_named[0]) and any(is_named[1]) and not globe:
        warn(
            f"The coordinates {listing(map(repr, headers))} were taken as points in a plane. If they are "
            "degrees, give globe=True (--globe), or the circles will be stretched."
        )
    headers = headers[::-1] if globe and (is_named[1][0] or is_named[0][1]) else headers
    position = match_ids(table.labels(area_header, like=ids), ids, target="the counts").positions
    places = pd.DataFrame({"at": position, **dict(zip("xy", map(table.numbers, headers), strict=True))})
    places = places[position >= 0].dropna().drop_duplicates()
    if len(twice := places.loc[places["at"].duplicated(), "at"].unique()):
        raise InputError(
            f"{table.name} has several places for {listing(ids[at] for at in twice.tolist())}. Give each one."
        )
    points = np.full((len(ids), 2), np.nan)
    points[places["at"]] = places[["x", "y"]]
    if len(lost := np.flatnonzero(np.isnan(points[:, 0]))):
        raise InputError(
            f"{table.name} has no coordinates for {counted(len(lost), 'area')}: "
            f"{listing(ids[at] for at in lost.tolist())}."
        )
    if globe and (np.abs(points) > [360, 90]).any():
        raise InputError(
            f"On the globe, {listing(map(repr, headers))} must be longitude and latitude in degrees."
        )
    return Centres(on_globe(points) if globe else points)


def _columns(given: Any, data: TableLike, area: str) -> tuple[Table, Hashable, list[Hashable]]:
    if isinstance(given, list | tuple) and len(given) == 2 and all(isinstance(name, str) for name in given):
        table = as_table(data)
        return table, area, [table.column(name).name for name in given]
    if isinstance(given, dict) and all(np.shape(point) == (2,) for point in given.values()):
        given = pd.DataFrame([(key, *point) for key, point in given.items()], columns=[area, "x", "y"])
    if isinstance(given, pd.DataFrame) and given.shape[1] == 2:
        given = given.rename_axis(area).reset_index()
    if isinstance(given, pd.DataFrame | Table | os.PathLike | str):
        table = as_table(given, unnamed="the table of coordinates")
        if table.frame.shape[1] == 3:
            own = table.find(area) or table.frame.columns[0]
            return table, own, [header for header in table.frame.columns if header != own]
    raise InputError(
        "coordinates= takes the names of two columns of the counts, such as ('x', 'y'), or a table of three "
        "columns: the area, and its two coordinates."
    )
