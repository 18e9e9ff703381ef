"""From a sheet's rows of text to a typed table."""

from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from sanova.errors import counted
from sanova.tables import numbers
from sanova.tables.columns import TextColumn, type_columns
from sanova.tables.exports.eurostat import without_flags
from sanova.tables.exports.wonder import with_footer
from sanova.tables.layout import Layout, find_layout
from sanova.tables.marks import Marks
from sanova.tables.sheet import Sheet
from sanova.tables.table import Table
from sanova.tables.totals import TOTAL_PATTERN

_SAMPLE_LABELS = 20
# With fewer, a row could be the sum of the others by chance.
_FEWEST_TERMS = 3


def assemble(sheet: Sheet, *, decimal: str | None, header_row: int | None, marks: Marks) -> Table:
    """The table in a sheet, with notes on all that was skipped or interpreted."""
    layout = find_layout(sheet, header_row)
    notes = [*sheet.notes, *layout.notes]
    columns, body = _text_columns(sheet, layout, notes), np.array(layout.body)
    if marks:
        columns = [column.with_marks(marks, notes) for column in columns]
    columns = without_flags(columns, notes)
    if (margin := _margin(columns, decimal)) is not None:
        place = f"{sheet.line_word} {sheet.lines[body[margin]]}"
        notes.append(f"Left out 1 total row of {sheet.name} ({place}), which is the sum of all the others.")
        others = np.arange(len(body)) != margin
        columns, body = [column.subset(others) for column in columns], body[others]
    table = type_columns(columns, sheet, body, decimal)
    return with_footer(replace(table, notes=(*notes, *table.notes)), layout.footer)


def _text_columns(sheet: Sheet, layout: Layout, notes: list[str]) -> list[TextColumn]:
    width = len(layout.headers)
    rows = list(map(sheet.rows.__getitem__, layout.body))
    if set(map(len, rows)) != {width}:
        rows = [(row + [""] * width)[:width] for row in rows]
    cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * width).reshape(len(rows), width)
    columns = []
    for position, header in enumerate(layout.headers):
        name = header or f"column {position + 1}"
        while not header and name in layout.headers:
            name += "'"
        if sheet.quoted_text and (gaps := _bare_na(cells[:, position], sheet.quoted_text)).any():
            cells[gaps, position] = ""
            notes.append(
                f"Read the unquoted NA as missing in {counted(int(gaps.sum()), 'cell')} of column {name!r}."
            )
        column = TextColumn.from_cells(name, cells[:, position])
        if header or column.where(".").any():
            columns.append(column)
    return columns


def _bare_na(cells: NDArray[np.object_], text: str) -> NDArray[np.bool_]:
    """R quotes every label, and leaves a missing one unquoted."""
    gaps = cells == "NA"
    if not gaps.any():
        return gaps
    labels = {cell for cell in cells[~gaps][:_SAMPLE_LABELS] if cell}
    # A label with a space or a delimiter in it may be quoted only because it must be.
    needless = any(not set(label) & set(',;\t|"\n') for label in labels)
    return gaps & (needless and all('"{}"'.format(label.replace('"', '""')) in text for label in labels))


def _margin(columns: list[TextColumn], decimal: str | None) -> int | None:
    """A first or last row that says "Total", is the sum of the rest, and so can tell a model nothing.

    Every other row stays, whatever it says: it may be data, or bound the suppressed counts among its parts.
    """
    says = np.any([column.where(f"(?i)^({TOTAL_PATTERN})$") for column in columns], axis=0)
    if says.sum() != 1 or not (says[0] or says[-1]):
        return None
    row, is_sum = int(says.argmax()), False
    for column in columns:
        if not numbers.is_number(column.texts)[column.codes[row]]:
            continue
        is_word = ~numbers.is_number(column.texts) & ~numbers.is_one_of(column.texts, numbers.MISSING_WORDS)
        if is_word.any():
            return None
        for mark in decimal or ".,":
            values = numbers.parse_numbers(column.texts, mark)[column.codes]
            terms = values[~says & np.isfinite(values) & (values != 0)]
            is_sum |= len(terms) >= _FEWEST_TERMS and bool(
                np.isclose(terms.sum(), values[row], rtol=1e-9, atol=0)
            )
    return row if is_sum else None
