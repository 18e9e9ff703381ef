"""Read a table from a file as people really save it."""

import gzip
import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sanova.errors import InputError, SanovaError, SanovaWarning, require_choice, suggestion
from sanova.files import PathLike
from sanova.tables import excel, limits, typed
from sanova.tables.across import stack
from sanova.tables.assemble import assemble
from sanova.tables.delimited import DELIMITER_NAMES, split_text
from sanova.tables.encoding import decode, require_encoding
from sanova.tables.marks import Marks
from sanova.tables.select import keep_rows
from sanova.tables.table import Table

# A file is known by how it starts, because exports often carry the wrong extension.
_MAP_SUFFIXES = (".shp", ".dbf", ".gpkg", ".geojson")
_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
# The options that mean something for each format.
_OPTIONS = {
    "text": ("encoding", "delimiter", "decimal", "header_row"),
    "xlsx": ("sheet", "decimal", "header_row"),
    "xls": ("sheet", "decimal", "header_row"),
    "parquet": (),
    "stata": (),
    "sas7bdat": ("encoding",),
    "xport": ("encoding",),
}


def read_table(
    path: PathLike,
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
    """Read a CSV, TSV, Excel, Parquet, Stata or SAS file, which may be gzipped.

    Titles, footers, empty rows and total rows are left out. Ids keep their leading zeros, labels such as
    "NA" stay labels, and cells such as "Suppressed" or "<5" stay as text for `smooth_map` to interpret.
    The options are needed only where the file is ambiguous, and the error then names the one to give.

    Args:
        path: The file. Its format is told from its content, not its extension.
        encoding: The encoding of a text or SAS file, such as "cp1251".
        delimiter: One character, or "tab".
        decimal: The decimal mark, "." or ",". The other one then separates thousands.
        sheet: The name of a worksheet, or its number from 1. By default, the first that holds a table.
        header_row: The line or row that holds the column names, counted from 1 as an editor shows it.
        where: The rows to keep, as a value or a list of values for each column: `{"sex": "F"}`.
        across: A name for the years, or ages, that run across the columns. They are stacked into that
            column and one called "value"; or "deaths_2019" and "pop_2019" into "deaths" and "pop".
        zero: A mark, or several, that means zero among numbers, such as "-".
        missing: A mark, or several, that means a missing value in any column, such as ":" or 999.

    Returns:
        The table. `attrs["notes"]` lists what was skipped or interpreted, and passes into the notes of
        any result. `attrs["suppressed"]` holds the bounds of suppressed counts, if the footer states them.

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
    table.frame.attrs = {"notes": list(table.notes)}
    if table.suppressed:
        table.frame.attrs["suppressed"] = table.suppressed
    return table.frame


def load_table(
    path: PathLike,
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
    table = _read(path, encoding, delimiter, decimal, sheet, header_row, Marks.given(zero, missing))
    if across is not None:
        # Rows go first where they can, so that there is less to stack.
        early = {name: values for name, values in (where or {}).items() if table.find(name) is not None}
        table = stack(keep_rows(table, early), across)
        where = {name: values for name, values in (where or {}).items() if name not in early}
    return keep_rows(table, where or {})


def _read(
    path: PathLike,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    sheet: str | int | None,
    header_row: int | None,
    marks: Marks,
) -> Table:
    raw, name = _read_bytes(path)
    if name.lower().endswith(_MAP_SUFFIXES):
        raise InputError(
            f"{name} is a map, and a table is needed here. To use the map's own columns, open it with "
            "geopandas.read_file and pass that, or export its attribute table as CSV."
        )
    kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, raw)), "text")
    given = zip(_OPTIONS["text"] + ("sheet",), (encoding, delimiter, decimal, header_row, sheet), strict=True)
    for option, value in given:
        if value is not None and option not in _OPTIONS[kind]:
            raise InputError(f"{option}= does not apply to {name}, whose format is {kind}. Leave it out.")
    if raw.startswith(b"HEADER RECORD*******LIBV8"):
        raise InputError(
            f"{name} is a SAS transport file of version 8. Save it as version 5, sas7bdat or CSV."
        )
    if kind == "text":
        text, notes = decode(raw, name, encoding)
        return assemble(
            split_text(text, name, delimiter, notes), decimal=decimal, header_row=header_row, marks=marks
        )
    with _damage_explained(name, kind):
        if kind == "parquet":
            return typed.read_parquet(raw, name)
        if kind == "stata":
            return typed.read_stata(raw, name)
        if kind in ("sas7bdat", "xport"):
            return typed.read_sas(raw, name, "xport" if kind == "xport" else "sas7bdat", encoding)
        cells = (excel.read_xlsx if kind == "xlsx" else excel.read_xls)(raw, name, sheet, decimal)
    return assemble(cells, decimal=decimal, header_row=header_row, marks=marks)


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


def _read_bytes(path: PathLike) -> tuple[bytes, str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    if re.match(r"\w\w+://", str(path)):
        raise InputError(f"Only files are read, not addresses. Download {path} first.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on Excel's "~$" names.
    try:
        size = file.stat().st_size
        limits.check_bytes(file.name, size)
        with file.open("rb") as stream:
            # A pipe has no size to check beforehand.
            raw = stream.read(size or limits.MOST_BYTES + 1)
    except FileNotFoundError:
        beside = [other.name for other in file.parent.glob("*")]
        raise InputError(f"There is no file {file}.{suggestion(file.name, beside)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {str(file)[:200]}: {getattr(error, 'strerror', error)}.") from error
    if raw.startswith(b"\x1f\x8b"):
        with _damage_explained(file.name, "gzip"), gzip.open(io.BytesIO(raw)) as unpacked:
            raw = unpacked.read(limits.MOST_BYTES + 1)
    limits.check_bytes(file.name, len(raw))
    return raw, file.name


@contextmanager
def _damage_explained(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (SanovaError, SanovaWarning):
        raise
    # Each format's library has its own, undocumented, set of exceptions for a damaged file.
    except Exception as error:
        raise InputError(
            f"Cannot read {name} as a {kind} file ({type(error).__name__}: {str(error)[:200]}). It may be "
            "cut short, damaged or protected by a password. Export it again, or save it as CSV."
        ) from error
