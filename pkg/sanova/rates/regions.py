"""The units that rates are given for: areas, regions made of areas, or the whole map."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.errors import InputError, counted, listing
from sanova.tables.ids import match_ids, near_misses
from sanova.tables.source import TableLike, as_table

RegionsLike: TypeAlias = Mapping[Any, Hashable] | pd.Series | TableLike


@dataclass(frozen=True, eq=False)
class Regions:
    """A grouping of the areas.

    Attributes:
        dim: The column that names the units, "area" or "region"; None for the whole map.
        labels: The units.
        unit: The position of each area's unit, or -1 for an area that is in none.
        notes: How the grouping was read.
    """

    dim: str | None
    labels: tuple[Hashable, ...]
    unit: NDArray[np.intp]
    notes: tuple[str, ...] = ()


def each_area(ids: tuple[Hashable, ...]) -> Regions:
    return Regions("area", ids, np.arange(len(ids)))


def whole_map(ids: tuple[Hashable, ...]) -> Regions:
    return Regions(None, ("all",), np.zeros(len(ids), dtype=np.intp))


def read_regions(regions: RegionsLike, table: CountTable) -> Regions:
    """From a mapping of area to region, or a table of those two columns."""
    ids, (given, source, notes) = table.labels["area"], _pairs(regions)
    if "region" in table.dims:
        raise InputError("The fit already has a dimension called 'region'. Rename that column, and refit.")
    match = match_ids(given["area"], ids, target="the fit")
    if (match.positions < 0).any():
        unknown = match.unmatched or ("a blank",)
        raise InputError(
            f"{source} names {counted(len(unknown), 'area')} that the fit lacks: {listing(unknown)}. Its "
            f"first column must hold ids such as {listing(ids[:3])}.{near_misses(unknown, ids)}"
        )
    pairs = given.assign(area=match.positions).dropna().drop_duplicates()
    if len(twice := pairs.loc[pairs["area"].duplicated(), "area"].unique()):
        raise InputError(
            f"{source} puts {listing(ids[at] for at in twice)} in more than one region. Give each area one."
        )
    if pairs.empty:
        raise InputError(f"{source} gives no area a region.")
    labels = sorted(pairs["region"].unique().tolist(), key=lambda label: (isinstance(label, str), label))
    unit = np.full(len(ids), -1)
    unit[pairs["area"]] = pd.Index(labels, dtype=object).get_indexer(pairs["region"].astype(object))
    if len(outside := np.flatnonzero(unit < 0)):
        notes.append(
            f"In no region, and so counted only in the whole map's rate: {counted(len(outside), 'area')} "
            f"({listing(ids[at] for at in outside)})."
        )
    return Regions("region", tuple(labels), unit, (*notes, *match.notes))


def _pairs(regions: RegionsLike) -> tuple[pd.DataFrame, str, list[str]]:
    if isinstance(regions, Mapping | pd.Series):
        pairs = pd.DataFrame(list(regions.items()), columns=["area", "region"], dtype=object)
        if not all(pd.api.types.is_scalar(region) for region in pairs["region"]):
            raise InputError("regions must give each area's one region: {area: region, ...}.")
        return pairs, "regions", []
    table = as_table(regions, unnamed="the table of regions")
    frame = table.frame
    if frame.shape[1] != 2:
        raise InputError(
            f"regions needs two columns, the area and then its region, and {table.name} has "
            f"{listing(map(repr, frame.columns))}."
        )
    if isinstance(regions, pd.DataFrame) and regions.shape[1] == 1:
        # The ids were its index, which has become the last column.
        frame = frame.iloc[:, ::-1]
    pairs = frame.set_axis(["area", "region"], axis=1).reset_index(drop=True)
    return pairs, f"regions ({table.name})", list(table.notes)
