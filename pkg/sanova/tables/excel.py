"""One worksheet of an Excel or OpenDocument file, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

from sanova.errors import InputError, listing, warn
from sanova.tables import limits
from sanova.tables.sheet import Sheet, named_sheet

Rows = Iterable[Sequence[object]]

_SAMPLE_ROWS = 200
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_zipped(raw: bytes, name: str, sheet: str | int | None, decimal: str | None) -> Sheet:
    """A worksheet of an .xlsx, .xlsm or .ods file. Formulas give their saved values; no macro is run."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
        limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            return _read_ods(raw, name, sheet, decimal)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{name} is a zip archive but no Excel workbook. Unpack it, or save it as .xlsx."
            )
        # openpyxl warns of styles and extensions that it skips, which hold no values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)) as book:
            for page in book.worksheets:
                # Many programs write a wrong size, which would cut rows off.
                page.reset_dimensions()
            pages = {page.title: page for page in book.worksheets}
            visible = {
                title: page.iter_rows(values_only=True)
                for title, page in pages.items()
                if page.sheet_state == "visible"
            }
            title, notes = _choose(list(pages), visible, sheet, name)
            if unsaved := _FORMULA_WITHOUT_VALUE.search(archive.read(pages[title]._worksheet_path)):
                raise InputError(
                    f"The formula in cell {unsaved[1].decode()} of {name} has no saved value. "
                    "Open the file in a spreadsheet and save it again."
                )
            return _as_sheet(pages[title].iter_rows(values_only=True), name, decimal, notes)


def read_xls(raw: bytes, name: str, sheet: str | int | None, decimal: str | None) -> Sheet:
    """A worksheet of an Excel 97-2003 file."""
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), ragged_rows=True)
    visible = {
        page.name: map(page.row_values, range(page.nrows)) for page in book.sheets() if not page.visibility
    }
    title, notes = _choose(book.sheet_names(), visible, sheet, name)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    rows = ([value(cell) for cell in row] for row in book.sheet_by_name(title).get_rows())
    return _as_sheet(rows, name, decimal, notes)


def _read_ods(raw: bytes, name: str, sheet: str | int | None, decimal: str | None) -> Sheet:
    """A sheet of an OpenDocument file, as LibreOffice saves it."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(title: str) -> Iterator[Sequence[object]]:
        page = book.get_sheet_by_name(title)
        limits.check_shape(name, page.total_height, page.total_width)
        yield from page.to_python(skip_empty_area=False)

    shown = [page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible]
    title, notes = _choose(book.sheet_names, {title: rows(title) for title in shown}, sheet, name)
    return _as_sheet(rows(title), name, decimal, notes)


def _choose(
    titles: list[str], visible: Mapping[str, Rows], sheet: str | int | None, name: str
) -> tuple[str, list[str]]:
    if sheet is not None:
        return named_sheet(titles, sheet, name), []
    widths = {title: _widths(rows) for title, rows in visible.items()}
    in_use = [title for title in visible if any(widths[title])]
    if not in_use:
        raise InputError(f"{name} is empty. Export it again.")
    # A cover sheet has a few lines of text, and no rows of several cells.
    tables = [title for title in in_use if sum(width > 1 for width in widths[title]) > 1] or in_use
    if len(in_use) == 1:
        return tables[0], []
    others = listing(repr(title) for title in in_use if title != tables[0])
    note = f"Read the sheet {tables[0]!r} of {name}, and not {others}. Choose one with sheet= (--sheet)."
    if len(tables) > 1:
        warn(note)
    return tables[0], [note]


def _widths(rows: Rows) -> list[int]:
    return [sum(cell not in (None, "") for cell in row) for row in islice(rows, _SAMPLE_ROWS)]


def _as_sheet(values: Rows, name: str, decimal: str | None, notes: list[str]) -> Sheet:
    rows = list(_rows_as_text(values, name, decimal or "."))
    return Sheet(name, rows, list(range(1, len(rows) + 1)), None, notes)


def _rows_as_text(values: Rows, name: str, decimal: str) -> Iterator[list[str]]:
    widest = 0
    for line, cells in enumerate(values, start=1):
        row = [_text(cell, decimal) for cell in cells]
        while row and not row[-1]:
            row.pop()
        if len(row) > widest or line % 10_000 == 0:
            widest = max(widest, len(row))
            limits.check_shape(name, line, widest)
        yield row


def _text(value: object, decimal: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # An exponent keeps a stored 1.234 from looking like thousands.
        return (text + "e0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(value)
