"""Turn the text of `sanova map`'s flags into a map and contrasts."""

from pathlib import Path
from typing import Any

import numpy as np

from sanova.errors import InputError
from sanova.geography.areas import Areas
from sanova.tables.across import find_levels, stack
from sanova.tables.formats import FORMATS, format_of, local_file, read_bytes
from sanova.tables.ids import match_ids
from sanova.tables.read import load_table, read_table
from sanova.tables.select import keep_rows
from sanova.tables.table import Table


def read_areas(
    map_file: Path | None, neighbors: Path | None, neighbor_ids: Path | None, **options: Any
) -> Areas:
    """The areas of `--map`, of `--neighbors`, or of both. `options` go to `Areas.from_file`."""
    if neighbors is None and neighbor_ids is not None:
        raise InputError("--neighbor-ids names the areas of a graph, so it needs --neighbors.")
    ids = None if neighbor_ids is None else _read_ids(neighbor_ids)
    if map_file is not None:
        areas = Areas.from_file(map_file, **options)
        return areas if neighbors is None else areas.with_pairs(neighbors, ids=ids)
    if neighbors is None:
        raise InputError("Give the boundaries as --map FILE, a published graph as --neighbors FILE, or both.")
    return Areas.from_neighbor_file(neighbors, ids=ids)


def crop(areas: Areas, table: Table, area: str) -> Areas:
    """Only the areas that the table names. Ids that the map lacks are left for the model to report."""
    positions = match_ids(table.labels(area, like=areas.ids), areas.ids).positions
    named = np.unique(positions[positions >= 0])
    return areas.subset(areas.ids[at] for at in named) if 0 < len(named) < len(areas) else areas


def read_population(path: Path, where: dict[str, list[str]], reading: dict[str, Any]) -> Table:
    """A table of populations. The options for the counts hold for it too, as far as they apply."""
    kind = format_of(read_bytes(local_file(path)))
    shared = {name: reading[name] for name in ("encoding", "decimal") if name in FORMATS[kind][1]}
    table = load_table(path, zero=reading["zero"], missing=reading["missing"], **shared)
    across = reading["across"]
    if across is not None and table.find(across) is None and find_levels(table):
        table = stack(table, across)
    own = {table.column(name).name for name in where}
    inherited = {
        name: values
        for name, values in (reading["where"] or {}).items()
        if table.find(name) not in (None, *own)
    }
    return keep_rows(table, inherited | where)


def _read_ids(path: Path) -> list[str]:
    try:
        return [line for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"--neighbor-ids needs a UTF-8 file with one id on each line: {error}.") from error


def read_contrasts(path: Path | None) -> Any:
    """A saved MCAR fit, a bare matrix, or a table with a row for each disease and its name in front."""
    if path is None:
        return None
    if path.suffix.lower() == ".nc":
        from sanova.loading import load

        return load(path)
    if (matrix := _bare_matrix(path)) is not None:
        return matrix
    table = read_table(path)
    first = table.iloc[:, 0]
    if first.dtype.kind in "iuf" and table.shape[1] <= len(table):
        return table.to_numpy()
    return table.iloc[:, 1:].set_axis(first.astype(str))


def _bare_matrix(path: Path) -> np.ndarray | None:
    """A file of numbers alone, whose first row would otherwise be taken for a header."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = [[float(cell) for cell in line.replace(",", " ").split()] for line in lines if line.strip()]
        return np.array(rows) if rows else None
    except (OSError, ValueError):
        return None
