"""From the rows of a GeoDataFrame to one valid outline for each id."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from sanova.errors import InputError, counted, listing, suggestion, warn
from sanova.geography.ids import Id, clean_ids
from sanova.geography.longitudes import Shapes, cut_at_seam, in_degrees, jumps_the_seam
from sanova.tables.ids import fold_label

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True)
class Polygons:
    """One valid, flat polygon or multipolygon for each id. It may be empty."""

    ids: tuple[Id, ...]
    names: tuple[str, ...] | None
    shapes: Shapes
    crs: pyproj.CRS | None
    notes: tuple[str, ...]
    keys: Mapping[str, tuple[Id, ...]] = field(default_factory=dict)


def clean_polygons(frame: Any, source: str, *, id: str | None, name: str | None, crs: Any) -> Polygons:
    """Check the rows, repair their outlines and merge those that share an id."""
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(
            f"{source} has no geometry. Give a GeoDataFrame of polygons, or use Areas.from_file."
        )
    if not len(frame):
        raise InputError(f"{source} has no rows.")
    ids = clean_ids(frame.index if id is None else _column(frame, id, source, "id"), source)
    shapes = _flat_polygons(np.array(frame.geometry.array, dtype=object), ids, source)
    crs = _checked_crs(frame.crs, crs, shapes, source)
    shapes, repairs = _repair(shapes, ids, crs)
    codes, distinct = pd.factorize(np.array(ids, dtype=object))
    first_rows = np.unique(codes, return_index=True)[1]
    shapes, merges = _merge(shapes, codes, first_rows, ids)
    names = None
    if name is not None:
        given = _column(frame, name, source, "name").iloc[first_rows]
        names = tuple(
            str(area if pd.isna(text) else text).strip() for area, text in zip(distinct, given, strict=True)
        )
    return Polygons(tuple(distinct), names, shapes, crs, repairs + merges, _keys(frame.iloc[first_rows]))


def _keys(frame: Any) -> dict[str, tuple[Id, ...]]:
    """The columns that have a different whole number or text in every row."""
    return {
        fold_label(header): tuple(column.tolist())
        for header, column in frame.items()
        if pd.api.types.infer_dtype(column, skipna=False) in ("string", "integer", "floating")
        and (column.dtype.kind != "f" or (column % 1 == 0).all())
        and column.is_unique
    }


def _column(frame: Any, name: str, source: str, argument: str) -> Any:
    columns = [column for column in frame.columns if column != frame.active_geometry_name]
    loose = [column for column in columns if str(column).strip().casefold() == str(name).strip().casefold()]
    if name in columns or len(loose) == 1:
        return frame[name if name in columns else loose[0]]
    if name == frame.index.name:
        return frame.index.to_series()
    raise InputError(
        f"{source} has no column {name!r}. Its columns are {listing(columns, 30) or 'only the geometry'}."
        f"{suggestion(name, columns)} Give the map's own column as {argument}= (--{argument})."
    )


def _flat_polygons(shapes: Shapes, ids: tuple[Id, ...], source: str) -> Shapes:
    shapes[shapely.is_missing(shapes) | shapely.is_empty(shapes)] = shapely.Polygon()
    other = np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONS))
    flat = other[shapely.get_dimensions(shapes[other]) < 2]
    if len(flat):
        raise InputError(
            f"{source} has points or lines where polygons are needed: {listing(ids[at] for at in flat)}. "
            "Use a file of boundaries, or give the neighbours to Areas.from_pairs."
        )
    for at in other:
        pieces = shapely.get_parts(shapely.get_parts(shapes[at]))
        shapes[at] = shapely.multipolygons(pieces[shapely.get_dimensions(pieces) == 2])
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    broken = np.unique(owners[~np.isfinite(points).all(axis=1)])
    if len(broken):
        raise InputError(
            f"{source} has coordinates that are not finite in {listing(ids[at] for at in broken)}. "
            "A failed reprojection does this: use the map in its original coordinates."
        )
    return shapely.force_2d(shapes)


def _checked_crs(own: Any, given: Any, shapes: Shapes, source: str) -> pyproj.CRS | None:
    try:
        crs = own if given is None else pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"crs={given!r} is no coordinate system. Give a code such as 'EPSG:4326'."
        ) from error
    if crs is not None and crs.name.lower().startswith(("undefined", "unknown engineering")):
        return None
    extent = np.nan_to_num(np.abs(shapely.bounds(shapes))).max(axis=0)
    if in_degrees(crs) and (extent > [361, 90.001, 361, 90.001]).any():
        if given is not None:
            raise InputError(
                f"crs={given!r} is in degrees, but the coordinates of {source} are too large for that."
            )
        # GeoJSON claims degrees whatever it holds.
        warn(f"{source} claims to be in degrees, but its coordinates are too large. Give the true crs=.")
        return None
    return crs


def _repair(shapes: Shapes, ids: tuple[Id, ...], crs: Any) -> tuple[Shapes, tuple[str, ...]]:
    notes = []
    if in_degrees(crs) and len(jumping := np.flatnonzero(jumps_the_seam(shapes))):
        for at in jumping:
            shapes[at] = cut_at_seam(shapes[at])
        named = listing(ids[at] for at in jumping)
        notes.append(f"Cut {counted(len(jumping), 'outline')} in two at the antimeridian: {named}.")
    if len(invalid := np.flatnonzero(~shapely.is_valid(shapes))):
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        named = listing(ids[at] for at in invalid)
        notes.append(f"Repaired {counted(len(invalid), 'invalid polygon')}: {named}.")
    return shapes, tuple(notes)


def _merge(
    shapes: Shapes, codes: Any, first_rows: Any, ids: tuple[Id, ...]
) -> tuple[Shapes, tuple[str, ...]]:
    merged, sizes = shapes[first_rows], np.bincount(codes)
    repeated = np.flatnonzero(sizes > 1)
    if not len(repeated):
        return merged, ()
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes))
    for code in repeated:
        union = shapely.union_all(shapes[rows[code]])
        merged[code] = shapely.Polygon() if union.is_empty else union
    named = listing(ids[row] for row in first_rows[repeated])
    total = sizes[repeated].sum()
    return merged, (
        f"Merged {total:,} rows that share an id into {counted(len(repeated), 'area')}: {named}.",
    )


def check_snap(snap: float, polygons: Polygons, source: str) -> tuple[str, ...]:
    """Refuse a snap that would join areas across others, and say so if its unit is not known."""
    from sanova.geography.metres import metres_per_unit

    if isinstance(snap, bool) or not isinstance(snap, Real) or not 0 <= snap < math.inf:
        raise InputError(f"snap must be a distance in metres, 0 or more, not {snap!r}.")
    drawn = polygons.shapes[~shapely.is_empty(polygons.shapes)]
    if not snap or not len(drawn):
        return ()
    boxes = shapely.bounds(drawn)
    width = np.median(
        ((boxes[:, 2:] - boxes[:, :2]) * metres_per_unit(boxes[:, :2], polygons.crs)).max(axis=1)
    )
    if polygons.crs is not None:
        if snap > 10 * width:
            raise InputError(
                f"snap={snap:g} is in metres, and a typical area of {source} is only {width:,.0f} m across. "
                "Use a smaller snap, and join distant islands with link()."
            )
        return ()
    advice = "Give crs= (such as 'EPSG:4326' for degrees) to have it in metres."
    if snap > width:
        raise InputError(
            f"{source} has no coordinate system, and in its own units snap={snap:g} is wider than a "
            f"typical area ({width:.3g}). {advice}"
        )
    note = f"{source} has no coordinate system, so snap={snap:g} was taken in the map's own units. {advice}"
    warn(note)
    return (note,)
