"""From a sheet's rows of text to a typed table without its total rows."""

import numpy as np
from numpy.typing import NDArray

from sanova.errors import InputError, counted, listing
from sanova.tables.columns import TextColumn, build_frame
from sanova.tables.footers import read_footer
from sanova.tables.layout import Layout, find_layout
from sanova.tables.marks import Marks
from sanova.tables.sheet import Sheet
from sanova.tables.table import Table
from sanova.tables.totals import TOTAL_PATTERN


def assemble(sheet: Sheet, *, decimal: str | None, header_row: int | None, marks: Marks) -> Table:
    """The table in a sheet, with notes on all that was skipped or interpreted."""
    layout = find_layout(sheet, header_row)
    columns, body = _text_columns(sheet, layout), np.array(layout.body)
    lines = np.array(sheet.lines)[body]
    totals, notes = _total_rows(columns)
    if totals.any():
        where = f"{sheet.line_word}{'s' * (totals.sum() > 1).item()} {listing(lines[totals], most=5)}"
        notes.insert(0, f"Left out {counted(int(totals.sum()), 'total row')} of {sheet.name} ({where}).")
        columns, body, lines = [column.subset(~totals) for column in columns], body[~totals], lines[~totals]
    if not len(body):
        raise InputError(f"{sheet.name} has totals but no other rows.")
    if marks:
        columns = [column.with_marks(marks, notes) for column in columns]
    frame, number_notes = build_frame(columns, sheet, body, decimal)
    suppressed, footer_notes = read_footer(layout.footer, sheet.name)
    notes = [*sheet.notes, *layout.notes, *notes, *number_notes, *footer_notes]
    return Table(frame, sheet.name, tuple(notes), lines, sheet.line_word, suppressed)


def _text_columns(sheet: Sheet, layout: Layout) -> list[TextColumn]:
    width = len(layout.headers)
    cells = np.empty((len(layout.body), width), dtype=object)
    rows = (sheet.rows[position] for position in layout.body)
    cells[:] = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    columns = []
    for position, header in enumerate(layout.headers):
        name = header or f"column {position + 1}"
        while not header and name in layout.headers:
            name += "'"
        column = TextColumn.from_cells(name, cells[:, position])
        if header or column.where(".").any():
            columns.append(column)
    return columns


def _total_rows(columns: list[TextColumn]) -> tuple[NDArray[np.bool_], list[str]]:
    """Rows that say "Total" and show it by their place or their empty cells.

    The word alone is not enough: "Total" is also a level beside "HDL" and "LDL".
    """
    says = {column.header: column.where(f"(?i)^({TOTAL_PATTERN})$") for column in columns}
    says = {header: rows for header, rows in says.items() if rows.any() and not rows.all()}
    totals, notes = np.zeros(len(columns[0].codes), dtype=bool), list[str]()
    if not says:
        return totals, notes
    ordinary = ~np.any(list(says.values()), axis=0)
    empty = {column.header: column.where("^$") for column in columns}
    has_hole = np.any([rows & ~rows[ordinary].any() for rows in empty.values()], axis=0)
    for header, rows in says.items():
        is_margin = rows.sum() == 1 and (rows[0] or rows[-1])
        if is_margin or empty[header][ordinary].all() or has_hole[rows].all():
            totals |= rows
        else:
            notes.append(
                f"Column {header!r} says total in {counted(int(rows.sum()), 'row')}, which may be sums of "
                "other rows."
            )
    return totals, notes
