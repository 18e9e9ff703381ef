"""Name the columns: from one header row or several, and whether or not the header is as wide as the rows."""

from collections import Counter
from itertools import pairwise, zip_longest

from sanova.errors import InputError, counted, listing, warn
from sanova.tables.cells import GAP, REMARK, UNIT, filled_columns, number_columns
from sanova.tables.ids import id_text
from sanova.tables.sheet import Sheet
from sanova.tables.write import restore_text

_MOST_HEADER_ROWS = 3
_MOST_WORDS = 4


def name_columns(headers: list[str], notes: list[str]) -> list[str]:
    """Tidy headers. Repeats are all numbered, so that asking for the bare name cannot pick the wrong one."""
    names = [restore_text(id_text(header)) for header in headers]
    repeated = {name for name, times in Counter(names).items() if name and times > 1}
    if repeated:
        notes.append(f"Numbered the columns that share a name: {listing(map(repr, sorted(repeated)))}.")
    taken = set(names)
    for position, name in enumerate(names):
        if name in repeated:
            number = 1
            while f"{name} ({number})" in taken:
                number += 1
            names[position] = f"{name} ({number})"
            taken.add(names[position])
    return names


def header_span(sheet: Sheet, filled: list[int], start: int) -> tuple[int, int]:
    """The places in `filled` of the first and last rows of a header that was found at `start`."""
    first = last = start

    def touches(upper: int) -> bool:
        if upper < 0 or upper + 2 >= len(filled) or last - first + 1 >= _MOST_HEADER_ROWS:
            return False
        return filled[upper + 1] == filled[upper] + 1 and _groups(sheet, filled[upper])

    while touches(last) and _continues(*(sheet.rows[position] for position in filled[last : last + 3])):
        last += 1
    while touches(first - 1):
        first -= 1
    return first, last


def _groups(sheet: Sheet, position: int) -> bool:
    """Whether a row names groups of the columns below it: its names are followed by gaps, or repeat."""
    upper, lower = sheet.rows[position : position + 2]
    named, below = filled_columns(upper), filled_columns(lower)
    if REMARK.match(upper[0]) or (sheet.delimiter and len(upper) != len(lower)):
        return False
    # A title starts at the table's edge, or is longer than a group's name.
    if len(named) == 1 and (min(named) <= min(below) or len("".join(upper).split()) > _MOST_WORDS):
        return False
    # "Year, 2020" is a caption, unless the row below leaves its first column to it.
    if named == {0, 1} and 0 in below and upper[0] != upper[1]:
        return False
    spreads = any(column > min(named) for column in below - named)
    return spreads or any(a == b and a.strip() for a, b in pairwise(upper))


def _continues(upper: list[str], row: list[str], data: list[str]) -> bool:
    """Whether the row under a header is more of it: it has words above numbers, or lacks the rows' key."""
    if all(UNIT.fullmatch(cell) for cell in row):
        return False
    numeric = number_columns(data) & filled_columns(row)
    words = {column for column in numeric - number_columns(row) if not GAP.fullmatch(row[column].strip())}
    has_no_key = row[0].strip() in ("", upper[0].strip()) and bool(data[0].strip())
    # One word above numbers may be a first row's mark for a hidden value.
    return bool(numeric) and (
        (words == numeric and len(words) > 1) or (has_no_key and bool(upper[0].strip()))
    )


def join_header(rows: list[list[str]], name: str, notes: list[str]) -> list[str]:
    """One name for each column. A group's name runs on over the gaps to its right, as a merged cell does."""
    if len(rows) == 1:
        return rows[0]
    names: list[str] = []
    groups = [""] * (len(rows) - 1)
    for cells in zip_longest(*rows, fillvalue=""):
        *upper, own = map(id_text, cells)
        for level, group in enumerate(upper):
            if group:
                groups[level:] = [group] + [""] * (len(groups) - level - 1)
        names.append(": ".join(dict.fromkeys(filter(None, [*groups, own]))) if own or any(upper) else "")
        if not own:
            groups[-1] = ""
    notes.append(
        f"Joined the {len(rows)} header rows of {name}: {listing(map(repr, filter(None, names)), most=8)}. "
        "To use one alone, give header_row= (--header-row)."
    )
    return names


def fit_header(sheet: Sheet, header: list[str], line: int, body: list[int], notes: list[str]) -> list[str]:
    """A name, perhaps empty, for each column. A stray row with a cell too many or too few is an error."""
    widths = Counter(map(len, map(sheet.rows.__getitem__, body)))
    if sheet.delimiter is None:
        return header + [""] * (max(widths) - len(header))
    named, usual = max(filled_columns(header), default=-1) + 1, min(widths)
    if (
        len(widths) == 1
        and usual > len(header)
        and any("".join(sheet.rows[at][len(header) :]).strip() for at in body)
    ):
        return _lengthened(sheet, header, body, notes)
    # Some programs leave off the empty cells at the end of a row, where its remarks would be.
    if 1 < usual < named and not any(number_columns(sheet.rows[at][usual:]) for at in body):
        notes.append(
            f"Rows of {sheet.name} end before its header does, so these were taken for empty: "
            f"{listing(map(repr, header[usual:named]))}."
        )
        if len(widths) > 1:
            short = listing(sheet.lines[at] for at in body if len(sheet.rows[at]) < named)
            warn(f"{notes[-1]} Check that no earlier value is left out of these lines: {short}.")
    else:
        usual = named
    for position in body if set(widths) != {len(header)} else ():
        row = sheet.rows[position]
        if len(row) != len(header) and (len(row) < usual or "".join(row[named:]).strip()):
            advice = (
                "Put quotation marks around values that hold it" if len(row) > named else "Complete the row"
            )
            raise InputError(
                f"There {'is' if len(row) == 1 else 'are'} {counted(len(row), 'value')} in "
                f"{sheet.place(position)}, but {named} in the header (line {line}), with "
                f"{sheet.delimiter!r} as the delimiter. {advice}. If the delimiter or the header's line is "
                "wrong, set delimiter= (--delimiter) or header_row= (--header-row)."
            )
    return header


def _lengthened(sheet: Sheet, header: list[str], body: list[int], notes: list[str]) -> list[str]:
    """R's write.table leaves the row names, which are distinct, without a header."""
    extra = len(sheet.rows[body[0]]) - len(header)
    has_row_names = extra == 1 and len({sheet.rows[position][0] for position in body}) == len(body)
    header = ["", *header] if has_row_names else header + [""] * extra
    taken = "the first for R's row names" if has_row_names else "the last for unnamed columns"
    notes.append(
        f"The rows of {sheet.name} have {counted(extra, 'value')} more than its header, and sanova took "
        f"{taken}."
    )
    if not (has_row_names and sheet.quotes_first_cells):
        cells = (
            f"{name}={cell[:30]}" for name, cell in zip(header, sheet.rows[body[0]], strict=True) if name
        )
        warn(
            f"{notes[-1]} The first row reads {listing(cells, most=6)}. If that is wrong, complete the "
            "header, or quote the values that hold the delimiter."
        )
    return header
