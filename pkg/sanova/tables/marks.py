"""Marks that stand for zero or for a missing value."""

from dataclasses import dataclass

import pandas as pd

from sanova.errors import InputError, counted, listing
from sanova.tables.ids import id_text
from sanova.tables.select import one_or_several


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

    def replacements(
        self, header: str, cells: pd.Series, *, among_numbers: bool, notes: list[str]
    ) -> dict[str, str]:
        """The new text of each mark in a column, with notes. `cells` counts the cells by their text.

        A zero belongs only among numbers: elsewhere the same mark is a label.
        """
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
