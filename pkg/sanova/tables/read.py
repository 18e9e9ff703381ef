"""Read a table from a file as people really save it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from sanova.errors import InputError, require_choice
from sanova.files import PathLike
from sanova.memory import collector_paused
from sanova.tables import excel, formats, typed
from sanova.tables.across import stack
from sanova.tables.assemble import assemble
from sanova.tables.delimited import DELIMITER_NAMES, split_text
from sanova.tables.encoding import decode, require_encoding
from sanova.tables.exports import census, seer_stat
from sanova.tables.exports.eurostat import unpack_keys
from sanova.tables.isolation import isolated
from sanova.tables.labelled import stored_table
from sanova.tables.marks import Marks
from sanova.tables.r_data import read_r
from sanova.tables.select import keep_rows
from sanova.tables.several import join_tables
from sanova.tables.table import Table

_MAP_SUFFIXES = (".shp", ".dbf", ".gpkg", ".geojson")


@dataclass(frozen=True)
class _Options:
    """The options that only some formats have."""

    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | int | None
    header_row: int | None


def read_table(
    path: PathLike | Sequence[PathLike],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    where: Mapping[Any, object] | None = None,
    across: str | None = None,
    zero: object = None,
    missing: object = None,
) -> pd.DataFrame:
    """Read a text, Excel, OpenDocument, Parquet, Stata, SAS, SPSS, R or SEER*Stat file, compressed or not.

    Titles, footers and empty rows are left out. Ids keep their leading zeros, labels such as
    "NA" stay labels, and cells such as "Suppressed" or "<5" stay as text for `smooth_map` to interpret.
    The options are needed only where the file is ambiguous, and the error then names the one to give.

    Args:
        path: The file. Its format is told from its content, not its extension. A list of files of one
            layout gives one table.
        encoding: The encoding of a text, Stata, SAS or SPSS file, such as "cp1251".
        delimiter: One character, or "tab".
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        sheet: The name of a worksheet or R object, or its number from 1. By default, the first table.
        header_row: The line or row that holds the column names, counted from 1 as an editor shows it.
        where: The rows to keep, as a value or a list of values for each column: `{"sex": "F"}`.
        across: A name for the years, or ages, that run across the columns. They are stacked into that
            column and one called "value"; or "deaths_2019" and "pop_2019" into "deaths" and "pop".
        zero: A mark, or several, that means zero among numbers, such as "-".
        missing: A mark, or several, that means a missing value in any column, such as ":" or 999.

    Returns:
        The table. `attrs["notes"]` lists what was skipped or interpreted, and passes into the notes of
        any result. `attrs["suppressed"]` holds the bounds of suppressed counts, if the footer states them.
        `attrs["codes"]` keeps value labels, and spellings such as 1.10, for the model to use.

    Raises:
        InputError: The file is missing, damaged, ambiguous or too large.
    """
    table = load_table(
        path,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        sheet=sheet,
        header_row=header_row,
        where=where,
        across=across,
        zero=zero,
        missing=missing,
    )
    for doubt in table.doubts.values():
        raise InputError(doubt)
    table.frame.attrs = {"notes": list(table.notes)}
    if table.thinned:
        table.frame.attrs["thinned"] = list(table.thinned)
    if table.footers:
        table.frame.attrs["footers"] = list(table.footers)
    if table.codes:
        # As text, because pandas copies the attributes at every step.
        table.frame.attrs["codes"] = json.dumps(table.codes)
    if table.suppressed:
        table.frame.attrs["suppressed"] = table.suppressed
    return table.frame


def load_table(
    path: PathLike | Sequence[PathLike],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    where: Mapping[Any, object] | None = None,
    across: str | None = None,
    zero: object = None,
    missing: object = None,
) -> Table:
    """As `read_table`, but as a Table, whose messages name the file and its lines."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where maps columns to the values to keep, as in {{'sex': 'F'}}, not {where!r}.")
    delimiter = _check_options(encoding, delimiter, decimal, header_row)
    options = _Options(encoding, delimiter, decimal, sheet, header_row)
    files, marks = formats.local_files(path), Marks.given(zero, missing)
    with collector_paused():
        table = join_tables([census.with_ids_and_years(_read(file, options, marks)) for file in files])
    if across is not None:
        # Rows go first where they can, so that there is less to stack.
        early = {name: values for name, values in (where or {}).items() if table.find(name) is not None}
        table = stack(keep_rows(table, early), across)
        where = {name: values for name, values in (where or {}).items() if name not in early}
    return keep_rows(table, where or {})


def _read(file: Path, options: _Options, marks: Marks) -> Table:
    dictionary = seer_stat.find_dictionary(file)
    if dictionary is not None and file.suffix.lower() == ".dic":
        file = dictionary.data_file()
    raw, name = formats.read_bytes(file), file.name
    if name.lower().endswith(_MAP_SUFFIXES):
        raise InputError(
            f"{name} is a map, and a table is needed here. To use the map's own columns, open it with "
            "geopandas.read_file and pass that, or export its attribute table as CSV."
        )
    kind = formats.format_of(raw)
    for option in (field.name for field in fields(options)):
        if getattr(options, option) is not None and option not in formats.FORMATS[kind][1]:
            raise InputError(f"{option}= does not apply to {name}, whose format is {kind}. Leave it out.")
    if kind == "text":
        text, notes = decode(raw, name, options.encoding)
        if dictionary is not None:
            sheet = seer_stat.read_export(text, name, dictionary, options.delimiter, notes)
            return assemble(sheet, decimal=options.decimal or ".", header_row=sheet.lines[0], marks=marks)
        sheet = unpack_keys(split_text(text, name, options.delimiter, notes))
    else:
        with formats.damage_explained(name, kind):
            if kind not in ("spreadsheet", "xls"):
                return _read_stored(raw, name, kind, options, marks)
            sheet = (excel.read_xls if kind == "xls" else excel.read_zipped)(
                raw, name, options.sheet, options.decimal
            )
    return assemble(sheet, decimal=options.decimal, header_row=options.header_row, marks=marks)


def _read_stored(raw: bytes, name: str, kind: str, options: _Options, marks: Marks) -> Table:
    notes: list[str] = []
    if kind == "parquet":
        columns = typed.read_parquet(raw, name)
    elif kind == "R":
        columns = read_r(raw, name, options.sheet, notes)
    else:
        columns, notes = isolated(typed.read_statistical, raw, name, kind, options.encoding)
    return stored_table(columns, name, marks, notes)


def _check_options(
    encoding: str | None, delimiter: str | None, decimal: str | None, header_row: int | None
) -> str | None:
    """Refuse options that make no sense, and return the delimiter as a character."""
    if encoding is not None:
        require_encoding(encoding)
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    if header_row is not None and not (pd.api.types.is_integer(header_row) and header_row >= 1):
        raise InputError(f"header_row counts from 1, as an editor does, so it cannot be {header_row!r}.")
    if delimiter is None:
        return None
    character = DELIMITER_NAMES.get(str(delimiter).casefold(), delimiter)
    if not isinstance(character, str) or len(character) != 1 or character in '"\r\n':
        raise InputError(f"delimiter must be one character, such as ';', or 'tab', not {delimiter!r}.")
    return character
