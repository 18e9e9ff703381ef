"""Find the map for a table of counts: a file, a published graph, or a bundled map by its name."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sanova.counts.counties import fips_codes, merge_counties
from sanova.counts.request import CountRequest
from sanova.errors import InputError, NestingWarning, warn
from sanova.files import PathLike
from sanova.geography.areas import Areas
from sanova.geography.notes import describe_nesting
from sanova.tables.exports.export import US_COUNTIES, US_STATES
from sanova.tables.ids import match_ids
from sanova.tables.table import Table

_OUTLINE_DEFAULTS = {"id": None, "name": None, "contiguity": "queen", "snap": 0.0, "crs": None, "layer": None}


def place_on_map(
    table: Table,
    request: CountRequest,
    map_file: PathLike | None = None,
    *,
    neighbors: PathLike | None = None,
    neighbor_ids: PathLike | None = None,
    crop: bool = False,
    **outlines: Any,
) -> tuple[Table, Areas]:
    """The table with the map's codes, and the map.

    Args:
        table: The counts.
        request: It names the column of areas, and those to add up where counties have merged.
        map_file: A file of boundaries, "us-counties" or "us-states".
        neighbors: A published graph, in place of the boundaries' own or alone.
        neighbor_ids: A file with the graph's ids in its order, one on each line.
        crop: Keep only the areas that the table names.
        outlines: As for `Areas.from_file`. `id` is by default named as the table's column of areas.
    """
    area = request.area
    assert area is not None
    name = bundled_name(map_file)
    if name is None:
        with warnings.catch_warnings():
            # Cropping may leave just one level.
            warnings.simplefilter("ignore", NestingWarning)
            areas = _read_areas(
                map_file, neighbors, neighbor_ids, outlines | {"id": outlines.get("id") or area}
            )
        areas = _cropped(areas, table, area) if crop else areas
        if areas.nested:
            warn(describe_nesting(areas), NestingWarning)
        return table, areas
    if neighbors or neighbor_ids or _OUTLINE_DEFAULTS | outlines != _OUTLINE_DEFAULTS:
        raise InputError(
            f"--map {name} has its own ids, names and neighbours. Leave out the flags for those."
        )
    if name == US_STATES:
        return table, _cropped(Areas.us_states(), table, area)
    codes = fips_codes(table, area)
    states = set(codes[codes.str.fullmatch(r"\d{5}")].str[:2]) & set(Areas.us_states().ids)
    if not states:
        raise InputError(
            f"--map {US_COUNTIES} needs five-digit FIPS codes, and column {area!r} of {table.name} has "
            f"{table.values(area, codes != '')}."
        )
    table, areas = merge_counties(table, codes, request), Areas.us_counties(sorted(states))
    return table, _cropped(areas, table, area) if crop else areas


def bundled_name(map_file: PathLike | None) -> str | None:
    """The bundled map that is meant, if any. A file of the user's that has one of these names comes first."""
    is_bundled = map_file and str(map_file) in (US_COUNTIES, US_STATES) and not Path(map_file).is_file()
    return str(map_file) if is_bundled else None


def _read_areas(
    map_file: PathLike | None,
    neighbors: PathLike | None,
    neighbor_ids: PathLike | None,
    outlines: dict[str, Any],
) -> Areas:
    if neighbors is None and neighbor_ids is not None:
        raise InputError("--neighbor-ids names the areas of a graph, so it needs --neighbors.")
    ids = None if neighbor_ids is None else _read_ids(Path(neighbor_ids))
    if map_file is not None:
        areas = Areas.from_file(map_file, **outlines)
        return areas if neighbors is None else areas.with_pairs(neighbors, ids=ids)
    if neighbors is None:
        raise InputError("Give the boundaries as --map FILE, a published graph as --neighbors FILE, or both.")
    return Areas.from_neighbor_file(neighbors, ids=ids)


def _cropped(areas: Areas, table: Table, area: str) -> Areas:
    """Only the areas that the table names. Ids that the map lacks are left for the model to report."""
    positions = match_ids(table.labels(area, like=areas.ids), areas.ids).positions
    named = np.unique(positions[positions >= 0])
    return areas.subset(areas.ids[at] for at in named) if 0 < len(named) < len(areas) else areas


def _read_ids(path: Path) -> list[str]:
    try:
        return [line for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"--neighbor-ids needs a UTF-8 file with one id on each line: {error}.") from error
