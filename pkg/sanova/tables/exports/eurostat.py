"""Eurostat's habits: several keys packed into the first column, and flags after the numbers."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sanova.errors import counted, listing, warn
from sanova.tables import numbers
from sanova.tables.columns import MOST_LEVELS, TextColumn
from sanova.tables.sheet import Sheet

_PACKED = re.compile(r"(\w+(?:,\w+)*)\\\w+")
# Newer files put the status of confidentiality after an at sign, as in ": @C" and "22 p@N".
_FLAG = r" ([bcdefimnprsuz]{1,3}|[bcdefimnprsuz]{0,3} ?@[A-Z])$"


def unpack_keys(sheet: Sheet) -> Sheet:
    """Split a first column headed like "sex,geo\\TIME_PERIOD" into its keys."""
    packed = sheet.rows and sheet.rows[0] and _PACKED.fullmatch(sheet.rows[0][0].strip())
    if not packed:
        return sheet
    keys = packed[1].split(",")
    rows = [keys + sheet.rows[0][1:], *(row and row[0].split(",") + row[1:] for row in sheet.rows[1:])]
    note = f"Split the first column of {sheet.name} into {listing(keys)}."
    return replace(sheet, rows=rows, notes=[*sheet.notes, note])


def without_flags(columns: list[TextColumn], notes: list[str]) -> list[TextColumn]:
    """The columns with "22 p" as 22 and ":" as a gap, where they hold nothing else but numbers."""
    plain, flags, headers, n_gaps, n_hidden = list(columns), set[str](), [], 0, 0
    for place, column in enumerate(columns):
        marked = numbers.matches(column.texts, f"^:$|^(:|.*\\d){_FLAG}")
        if not marked.any():
            continue
        bare = pc.replace_substring_regex(column.texts, _FLAG, "")
        gaps = numbers.matches(bare, "^:$")
        is_known = numbers.is_number(bare) | gaps | numbers.is_one_of(bare, numbers.MISSING_WORDS)
        # "1 d" and "7 d", over and over, are levels. Under a year they are not.
        few = len(bare) <= min(MOST_LEVELS, len(column.codes) / 2) and not column.header[:4].isdecimal()
        if not is_known.all() or (few and not gaps.any()):
            continue
        flags.update(text.partition(" ")[2] for text in column.texts.filter(marked).to_pylist())
        headers.append(column.header)
        n_gaps += int(gaps[column.codes].sum())
        n_hidden += int(column.where("^: .*[cC]").sum())
        plain[place] = replace(column, texts=pc.if_else(pa.array(gaps), "", bare))
    if flags := flags - {""}:
        notes.append(f"Dropped the flags in {listing(map(repr, headers))}: {listing(sorted(flags))}.")
    if n_gaps:
        notes.append(f"Read ':' as missing in {counted(n_gaps, 'cell')}.")
    if n_hidden:
        notes.append(
            f"Took {counted(n_hidden, 'confidential cell')} (': c' or ': @C') for missing, although they "
            "may be small."
        )
        warn(notes[-1])
    return plain
