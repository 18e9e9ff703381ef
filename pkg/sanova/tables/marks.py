"""Marks that stand for zero or for a missing value."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from sanova.errors import InputError, counted, listing
from sanova.tables.ids import id_text
from sanova.tables.numbers import MISSING_WORDS
from sanova.tables.select import one_or_several

_NUMBER_OR_BOUND = re.compile(r"\W?\d[\d.,' ]*[a-z]{0,3}")
_MARKS_AMONG_LABELS = set(MISSING_WORDS) - {"", "none", "unknown", "not applicable"}


@dataclass(frozen=True)
class Marks:
    """What the caller says that some cells mean."""

    zero: frozenset[str] = frozenset()
    missing: frozenset[str] = frozenset()

    @classmethod
    def given(cls, zero: object, missing: object) -> "Marks":
        """From one mark or several of each kind."""
        zeros, gaps = (
            frozenset() if marks is None else frozenset(map(id_text, one_or_several(marks)))
            for marks in (zero, missing)
        )
        if both := zeros & gaps:
            raise InputError(f"{listing(map(repr, sorted(both)))} cannot mean both zero and missing.")
        return cls(zeros, gaps)

    def __bool__(self) -> bool:
        return bool(self.zero or self.missing)

    def replacements(self, header: str, cells: pd.Series, notes: list[str]) -> dict[str, str]:
        """The new text of each mark in a column, with notes. `cells` counts the cells by their text.

        A zero belongs only among numbers: elsewhere the same mark is a label.
        """
        rest = cells.drop(["", *self.zero, *self.missing], errors="ignore")
        n_numbers = sum(bool(_NUMBER_OR_BOUND.fullmatch(text)) for text in rest.index)
        among_numbers = rest.empty or n_numbers >= len(rest) / 3
        changes: dict[str, str] = {}
        for marks, meaning, text in (
            (self.zero if among_numbers else (), "zero", "0"),
            (self.missing, "missing", ""),
        ):
            if found := sorted(mark for mark in marks if mark in cells.index):
                count = counted(int(cells[found].sum()), "cell")
                notes.append(
                    f"Read {listing(map(repr, found))} as {meaning} in {count} of column {header!r}."
                )
                changes |= dict.fromkeys(found, text)
        return changes


def missing_doubt(header: object, labels: Iterable[str]) -> str | None:
    """A warning about levels that look like marks of a missing value."""
    # "Na" is sodium, and a dose can be "None".
    marks = [label for label in labels if label.casefold() in _MARKS_AMONG_LABELS and label != "Na"]
    if not marks:
        return None
    return (
        f"{listing(map(repr, marks))} in {header!r} is taken as a level. If it marks a missing "
        f"value, say so with read_table(missing={marks[0]!r}) (--missing)."
    )
