"""Split text into rows and cells, finding the delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from sanova.errors import InputError
from sanova.tables import limits
from sanova.tables.sheet import Sheet

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
# In order of preference: a comma is the likeliest to be part of a value.
_CANDIDATES = "\t;|,"
_SAMPLE_ROWS = 300
_SAMPLE_CHARACTERS = 1_000_000
_DECLARATION = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', re.IGNORECASE)
_WHOLE_VALUE = re.compile(r"[^\t;|,]*|[\s\d.,+\-]+")
_QUOTED_STARTS = re.compile(r'"[^\r\n]*[\r\n]+"')
# Eurostat's packed keys, and R's quoted names with spaces between them, hold commas that split nothing.
_TELLING_HEADERS = {"\t": re.compile(r"[\w,]+\\\w+\t"), " ": re.compile(r'"[^"\r\n]*"( "[^"\r\n]*")+[\r\n]')}
_NOT_A_TABLE = re.compile(r'\s*(<(!doctype|html|\?xml|table)|\{\s*"|\[\s*[{\[])', re.IGNORECASE)


def split_text(text: str, name: str, delimiter: str | None, notes: list[str]) -> Sheet:
    """The rows of a delimited file. A first line such as "sep=;" names the delimiter, as for Excel."""
    if _NOT_A_TABLE.match(text):
        raise InputError(
            f"{name} holds a web page, XML or JSON, not a table. Save the table as CSV or Excel."
        )
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    text = text.replace("\0", "").removesuffix("\x1a")
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or _find_delimiter(text[:_SAMPLE_CHARACTERS])
    n_lines = max(text.count("\n"), text.count("\r"), 1)
    limits.check_shape(name, n_lines, text.count(delimiter) // n_lines + 1)
    edge = f"[^{re.escape(delimiter)}\r\n]"
    has_bare_na = '"' in text and bool(re.search(f"NA(?!{edge})(?<!{edge}NA)", text))
    if has_bare_na:
        # An invisible character, which tidying removes, tells the label "NA" from R's missing value.
        text = text.replace('"NA"', '"NA\u200b"')
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(
            f"A cell that starts in line {lines[-1]} of {name} runs past {csv.field_size_limit():,} "
            "characters. Look there for a quotation mark that is never closed."
        ) from error
    sheet = Sheet(
        name,
        rows,
        lines[:-1],
        delimiter,
        notes,
        text if has_bare_na else "",
        bool(_QUOTED_STARTS.match(text)),
    )
    if lines[-1] - 1 > len(rows):
        _refuse_swallowed_rows(sheet, delimiter)
    return sheet


def _sample(text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        yield from islice(reader, _SAMPLE_ROWS)
    except csv.Error:
        return


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width] * width, width), default=0)


def _find_delimiter(text: str) -> str:
    """The candidate that gives the most cells that are in rows of one width and hold no other candidate."""

    def whole_values(delimiter: str) -> int:
        rows = list(_sample(text, delimiter))
        width = _usual_width(rows)
        return sum(bool(_WHOLE_VALUE.fullmatch(cell)) for row in rows if len(row) == width for cell in row)

    if told := [delimiter for delimiter, header in _TELLING_HEADERS.items() if header.match(text)]:
        return told[0]
    scores = {delimiter: whole_values(delimiter) for delimiter in _CANDIDATES if delimiter in text}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    first, *others = [width for row in _sample(text, " ") if (width := sum(map(bool, row)))] or [1]
    # R's row names have no header.
    return " " if first > 1 and set(others) in (set(), {first}, {first + 1}) else ","


def _refuse_swallowed_rows(sheet: Sheet, delimiter: str) -> None:
    """An unclosed quotation mark makes one cell of the rows after it, and the csv module does not object."""
    separators = max(_usual_width(sheet.rows[:_SAMPLE_ROWS]) - 1, 1)
    for position, row in enumerate(sheet.rows):
        parts = delimiter.join(row).splitlines()
        if len(parts) > 1 and sum(part.count(delimiter) >= separators for part in parts) > 1:
            raise InputError(
                f"A quotation mark in {sheet.place(position)} is not closed on that line, so the rows "
                "after it became part of one cell. Remove or close it."
            )
