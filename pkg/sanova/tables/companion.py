"""Read a table of populations with the options that were given for the counts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sanova.tables.across import find_levels, stack
from sanova.tables.exports import census
from sanova.tables.formats import FORMATS, format_of, local_files, read_bytes
from sanova.tables.read import load_table
from sanova.tables.select import keep_rows
from sanova.tables.table import Table


def read_population(
    path: Path | Sequence[Path], where: dict[str, list[str]], reading: Mapping[str, Any]
) -> Table:
    """A table of populations. The options for the counts hold for it too, as far as they apply."""
    kind = format_of(read_bytes(local_files(path)[0]))
    shared = {name: reading[name] for name in ("encoding", "decimal") if name in FORMATS[kind][1]}
    table = load_table(path, zero=reading["zero"], missing=reading["missing"], **shared)
    across = reading["across"]
    if across is not None and table.find(across) is None and find_levels(table):
        table = stack(table, across)
    own = {table.column(name).name for name in where}
    # The counts' years are years, where the Census Bureau's column of that name holds codes.
    coded = "YEAR" if census.YEAR in table.frame else None
    own |= {coded} if coded and census.YEAR in own else set()
    inherited = {
        census.YEAR if table.find(name) == coded else name: values
        for name, values in (reading["where"] or {}).items()
        if table.find(name) not in (None, *own)
    }
    return keep_rows(table, inherited | where)
