"""Find the table among a sheet's rows: its header, and the titles, footers and empty rows around it."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from sanova.errors import InputError, counted
from sanova.tables import limits
from sanova.tables.cells import GAP, REMARK, UNIT, filled_columns, is_number, number_columns
from sanova.tables.headers import fit_header, header_span, join_header, name_columns
from sanova.tables.sheet import Sheet

_SAMPLE_ROWS = 1000
_HEADING = re.compile(r"((foot)?notes?|symbol legend|legend|renvois?|légende)(\(s\))? ?:?", re.IGNORECASE)
_DATED = re.compile(r".*:\s*$|\s*(last )?(updated?|date|released?|extracted)\b", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#\s|##|```)")


@dataclass(frozen=True)
class Layout:
    """The headers, the positions of the data rows in the sheet, the footer's text, and notes."""

    headers: list[str]
    body: list[int]
    footer: str
    notes: list[str]


def find_layout(sheet: Sheet, header_row: int | None) -> Layout:
    """Tell the table from what surrounds it. `header_row` counts as an editor does, from 1."""
    filled = [position for position, row in enumerate(sheet.rows) if "".join(row).strip()]
    if not filled:
        raise InputError(f"{sheet.name} is empty. Export it again.")
    limits.check_shape(sheet.name, len(filled), max(map(len, sheet.rows)), bytes_per_cell=0)
    start = _find_header(sheet, filled) if header_row is None else _named_header(sheet, filled, header_row)
    first, start = header_span(sheet, filled, start) if header_row is None else (start, start)
    header, below = sheet.rows[filled[start]], filled[start + 1 :]
    end = _find_footer(sheet, header, below)
    body, skipped = _without_interruptions(sheet, header, below[:end])
    if not body:
        raise InputError(
            f"{sheet.name} has a header in {sheet.line_word} {sheet.lines[filled[start]]} but no rows."
        )
    parts = (
        ("above the header", filled[:first]),
        ("among the data", skipped),
        ("below the data", below[end:]),
    )
    notes = [_skipped_note(sheet, where, rows) for where, rows in parts if rows]
    header = join_header([sheet.rows[position] for position in filled[first : start + 1]], sheet.name, notes)
    header = fit_header(sheet, header, sheet.lines[filled[start]], body, notes)
    footer = "\n".join(" ".join(sheet.rows[row]) for row in below[end:])
    return Layout(name_columns(header, notes), body, footer, notes)


def _usual(sets: list[set[int]]) -> set[int]:
    return {column for column, times in Counter(c for s in sets for c in s).items() if times > len(sets) / 2}


def _named_header(sheet: Sheet, filled: list[int], header_row: int) -> int:
    for start, position in enumerate(filled):
        if sheet.lines[position] == header_row:
            return start
    raise InputError(
        f"The header cannot be in {sheet.line_word} {header_row} of {sheet.name}: nothing is there."
    )


def _find_header(sheet: Sheet, filled: list[int]) -> int:
    """The first row that spans most of the columns in use, unless a better header follows it."""
    rows = [sheet.rows[position] for position in filled[:_SAMPLE_ROWS]]
    cells = [set() if _COMMENT.match(row[0]) else filled_columns(row) for row in rows]
    wide = [place for place, columns in enumerate(cells) if len(columns) > 1]
    if not wide:
        return next((place for place, columns in enumerate(cells) if columns), 0)
    # Titles have few cells, so the widest rows show which columns the table uses.
    widest = sorted(wide, key=lambda place: -len(cells[place]))[: len(wide) // 2 + 1]
    used = _usual([cells[place] for place in widest])
    numeric = _usual([columns for place in wide if (columns := number_columns(rows[place]))])
    spanning = [place for place in wide if len(cells[place] & used) > len(used) / 2] or wide

    def is_clear_header(place: int) -> bool:
        names = [rows[place][column].strip() for column in cells[place]]
        is_complete = len(set(names)) == len(names) and used - {0} <= cells[place]
        return is_complete and not any(is_number(name) or GAP.fullmatch(name) for name in names)

    start = spanning[0]
    for place in spanning[1:20]:
        if not (numeric and is_clear_header(place)) or rows[place] == rows[start]:
            continue
        set_apart = filled[place] - filled[place - 1] > 1
        above = [row for row in spanning if row < place]
        is_preamble = all(REMARK.match(rows[row][0]) for row in above)
        is_data = any(numeric <= number_columns(rows[row]) for row in above)
        if is_preamble or (not is_data and (set_apart or not any(map(is_clear_header, above)))):
            return place
    return start


def _find_footer(sheet: Sheet, header: list[str], below: list[int]) -> int:
    """How many of the rows below the header come before the footer."""
    if len(filled_columns(header)) == 1:
        return len(below)
    end = _find_footnotes(sheet, header, below)
    while end and _is_footer(sheet, header, below[end - 1], below[: min(end - 1, _SAMPLE_ROWS)]):
        end -= 1
    while 0 < end < len(below) and _may_be_data(
        sheet, below[end], below[end - 1], below[: min(end, _SAMPLE_ROWS)]
    ):
        end += 1
    return end


def _find_footnotes(sheet: Sheet, header: list[str], below: list[int]) -> int:
    """Where a heading such as "Footnotes:" starts lines that are none of them rows of the table."""
    width, found = len(filled_columns(header)), len(below)
    for at in range(len(below) - 1, max(len(below) - _SAMPLE_ROWS, 0), -1):
        row = sheet.rows[below[at]]
        columns, numbers = filled_columns(row), number_columns(row)
        # A footnote is a number or a symbol, and then words, which a stray comma may have split.
        is_prose = len(row) != len(header) and len("".join(row[:2]).split()) > 5
        if not is_prose and (numbers - {min(columns)} or len(columns) > max(2, width / 2)):
            break
        if len(columns) == 1 and _HEADING.fullmatch(row[min(columns)].strip()):
            found = at if below[at] > below[at - 1] + 1 or row[min(columns)].strip().endswith(":") else found
    return found


def _may_be_data(sheet: Sheet, position: int, previous: int, data: list[int]) -> bool:
    """Whether a lone cell straight under the table may be a new id or level, with its values missing."""
    row = sheet.rows[position]
    columns = filled_columns(row)
    if (
        position != previous + 1
        or len(columns) > 1
        or (sheet.delimiter and len(row) != len(sheet.rows[previous]))
    ):
        return False
    column = columns.pop()
    words = [len(cell.split()) for other in data for cell in sheet.rows[other][column : column + 1]]
    is_label = any(map(str.isalnum, row[column])) and not REMARK.match(row[column])
    return is_label and any(words) and len(row[column].split()) <= max(words) + 2


def _is_footer(sheet: Sheet, header: list[str], position: int, data: list[int]) -> bool:
    """Whether a row at the end is a remark. `data` holds the positions of the first rows of the table."""
    row = sheet.rows[position]
    columns = filled_columns(row)
    first, has_numbers = row[min(columns)], bool(number_columns(row))
    widths = {len(header), *(len(sheet.rows[other]) for other in data[:1])}
    misshapen = sheet.delimiter is not None and len(row) not in widths
    left = min(filled_columns(header) | {min(columns)})
    labels = (cell for other in data for cell in sheet.rows[other][left : left + 1])
    if columns == {left}:
        # A lone id or level is a row whose other values are missing, unless it ends a list in a remark.
        above = sheet.rows[position - 1]
        ends_list = filled_columns(above) == {left} and above[left].rstrip().endswith(";")
        return (ends_list or not has_numbers) and (misshapen or first not in labels)
    if misshapen and not has_numbers and len(first.split()) > 3:
        return True
    if not misshapen and _fits_columns(sheet, row, left, data):
        return False
    # Labels can read like remarks too, and then the first row's does.
    stands_out = REMARK.match(first) and not REMARK.match(next(labels, first))
    return bool(stands_out) and (misshapen or not has_numbers or len(columns) <= len(header) / 2)


def _fits_columns(sheet: Sheet, row: list[str], left: int, data: list[int]) -> bool:
    """Whether a row starts with a level of the rows above, or with a new one beside numbers like theirs."""
    above = [sheet.rows[position] for position in data]
    if not above or left not in filled_columns(row):
        return False
    numeric = _usual([columns for other in above if (columns := number_columns(other))])
    if any(other[left : left + 1] == [row[left]] and number_columns(other) & numeric for other in above):
        return True
    # A colon alone does not make "Unit 2: north" a remark, as it does "Source: a registry".
    is_remark = REMARK.match(row[left].replace(":", " ")) or _DATED.match(row[left])
    return not is_remark and bool(number_columns(row)) and number_columns(row) <= numeric


def _without_interruptions(sheet: Sheet, header: list[str], rows: list[int]) -> tuple[list[int], list[int]]:
    """Set aside a row of units, comments, and the headers that pasting files together repeats."""
    skipped = [
        position
        for position in rows
        if (row := sheet.rows[position]) == header or (len(row) != len(header) and _COMMENT.match(row[0]))
    ]
    if len(rows) > 1 and _is_units(sheet.rows[rows[0]], sheet.rows[rows[1]]):
        # Statistics Canada gives the unit again wherever it changes.
        shape = filled_columns(sheet.rows[rows[0]])
        units = [
            position
            for position, following in pairwise(rows if 0 not in shape else rows[:2])
            if filled_columns(sheet.rows[position]) == shape
            and _is_units(sheet.rows[position], sheet.rows[following])
        ]
        skipped = sorted({*skipped, *units})
    unwanted = set(skipped)
    return [position for position in rows if position not in unwanted], skipped


def _is_units(row: list[str], next_row: list[str]) -> bool:
    """Whether a row has no number, and no label either: only words above numbers, or in brackets."""
    numeric = number_columns(next_row)
    words = {column for column, cell in enumerate(row) if not UNIT.fullmatch(cell)}
    is_unlabelled = words <= numeric and (not words or len(numeric) < len(filled_columns(next_row)))
    return bool(numeric) and is_unlabelled and not number_columns(row)


def _skipped_note(sheet: Sheet, where: str, rows: list[int]) -> str:
    first = " ".join(" ".join(sheet.rows[rows[0]]).split())
    excerpt = first if len(first) <= 60 else first[:59] + "…"
    return (
        f"Skipped {counted(len(rows), sheet.line_word)} {where} in {sheet.name}, "
        f"from {sheet.line_word} {sheet.lines[rows[0]]} ({excerpt!r})."
    )
