"""Find the map for a table of counts: a file, a published graph, or a bundled map by its name."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sanova.counts.counties import fips_codes, merge_counties
from sanova.counts.request import CountRequest
from sanova.errors import InputError, NestingWarning, warn
from sanova.files import PathLike
from sanova.geography.areas import Areas
from sanova.geography.merging import combined_labels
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
        areas = _with_combined(areas, table, area)
        areas = _cropped(areas, table, area) if crop else areas
        if areas.nested:
            warn(describe_nesting(areas), NestingWarning)
        return table, areas
    if neighbors or neighbor_ids or _OUTLINE_DEFAULTS | outlines != _OUTLINE_DEFAULTS:
        raise InputError(
            f"--map {name} has its own ids, names and neighbours. Leave out the flags for those."
        )
    if name == US_STATES:
        return table, _cropped(_with_combined(Areas.us_states(), table, area), table, area)
    codes = fips_codes(table, area)
    listed = {code for label in set(codes) for code in re.findall(r"\b\d{5}\b", label)}
    states = {code[:2] for code in listed} & set(Areas.us_states().ids)
    if not states:
        raise InputError(
            f"--map {US_COUNTIES} needs five-digit FIPS codes, and column {area!r} of {table.name} has "
            f"{table.values(area, codes != '')}."
        )
    # Where a table has both, the codes with more rows are mapped, and the others are reported.
    regions, counties = (codes.str.fullmatch(f"09{digit}\\d\\d").sum() for digit in (1, 0))
    areas = Areas.us_counties(sorted(states), connecticut="regions" if regions > counties else "counties")
    table = merge_counties(table, codes, request)
    areas = _with_combined(areas, table, area)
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


def _with_combined(areas: Areas, table: Table, area: str) -> Areas:
    """The map with one area for each label that lists several, if those have no rows of their own."""
    labels = table.labels(area, like=areas.ids).dropna().unique()
    groups = combined_labels(labels, areas.ids)
    parts = [part for group in groups.values() for part in group]
    if (
        not groups
        or len(set(parts)) < len(parts)
        or (match_ids(labels, parts, noun="label").positions >= 0).any()
    ):
        return areas
    warn(f"{table.name} counts some areas together, so they were merged on the map: {'; '.join(groups)}.")
    return areas.merge(groups)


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
