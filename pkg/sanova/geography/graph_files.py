"""Read a neighbour file: a table of pairs, a matrix, or one of the formats of `graph_lists`."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sanova.errors import InputError, listing
from sanova.files import PathLike
from sanova.geography.graph_lists import read_lists
from sanova.geography.matrices import frame_as_rows, from_matrix
from sanova.geography.published import Published, from_table
from sanova.tables import formats


def read_graph_file(path: PathLike) -> Published:
    """Read a neighbour file, telling the format from what it holds."""
    file = formats.local_file(path)
    content = formats.read_bytes(file)
    if formats.format_of(content) != "text":
        return _read_table(file)
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    text = re.sub(r"(?m)(^|\s)#.*$", "", text).strip()
    if not text:
        raise InputError(f"The neighbour file {file.name} is empty.")
    if (graph := read_lists(text, file.name)) is not None:
        return graph
    lines = text.splitlines()
    # A tab or space before the first name of a matrix has been stripped, and a short header is allowed for.
    delimiter = next((mark for mark in "\t;," if mark in lines[0]), " ")
    try:
        cells = csv.reader(map(str.rstrip, lines), delimiter=delimiter, skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in cells if any(row)]
    except csv.Error as error:
        raise InputError(f"Cannot read the neighbour file {file.name}: {error}.") from error
    return from_matrix(rows, file.name) or _read_pairs(
        [list(filter(None, row)) for row in rows], delimiter, file
    )


def _read_pairs(rows: list[list[str]], delimiter: str, file: Path) -> Published:
    """A file of pairs often has no header, and then its first pair must not be lost as one."""
    if not rows or any(len(row) != 2 for row in rows):
        return _read_table(file)
    areas = {area for row in rows[1:] for area in row}
    # A header has letters, names no area, and is not written to the pattern of the ids, as "S01" is.
    patterns = {re.sub(r"\d", "0", area) for area in areas}
    if all(cell.isdecimal() or re.sub(r"\d", "0", cell) in patterns for cell in rows[0]) or areas & set(
        rows[0]
    ):
        note = f"{file.name} has no header: its first row is a pair."
    elif delimiter != " ":
        return _read_table(file)
    else:
        note = f"Took the first row of {file.name} for a header: {listing(rows.pop(0))}."
    plain = all(re.fullmatch("0|[1-9][0-9]{0,17}", area) for row in rows for area in row)
    return replace(
        from_table([list(map(int, row)) for row in rows] if plain else rows, file.name), notes=(note,)
    )


def _read_table(file: Path) -> Published:
    from sanova.tables.read import load_table

    table = load_table(file)
    frame = pd.DataFrame({header: table.labels(header) for header in table.frame.columns})
    graph = from_frame(frame, file.name)
    return replace(graph, notes=(*table.notes, *graph.notes))


def from_frame(frame: pd.DataFrame, source: str) -> Published:
    """A table of pairs, or a square matrix."""
    is_square = frame.shape[1] > 2 and frame.shape[1] - len(frame) in (0, 1)
    return (from_matrix(frame_as_rows(frame), source) if is_square else None) or from_table(frame, source)
