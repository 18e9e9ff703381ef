"""Turn columns of text into numbers where they are numbers, and leave ids and labels as they are."""

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sanova.errors import InputError, counted, listing
from sanova.tables import numbers
from sanova.tables.ids import id_text
from sanova.tables.marks import Marks
from sanova.tables.sheet import Sheet
from sanova.tables.table import Table
from sanova.tables.write import restore_text

# Beside a few numbers these are levels (a dose of None, 10 or 20); beside many they are gaps.
_LEVEL_WORDS = ("none", "unknown")
MOST_LEVELS = 12
# More distinct numbers than any map has areas are measurements.
_MOST_SPELLINGS = 100_000
_FULL_WIDTH_NUMBER = re.compile(r"[0-9０-９.．,，\-－]+")


@dataclass(frozen=True)
class TextColumn:
    """A column as codes into its distinct, tidied texts."""

    header: str
    codes: NDArray[np.intp]
    texts: pa.Array

    @classmethod
    def from_cells(cls, header: str, cells: NDArray[np.object_]) -> "TextColumn":
        codes, distinct = pd.factorize(cells)
        texts = pc.utf8_trim_whitespace(pa.array(distinct, pa.string()))
        untidy = numbers.matches(texts, r"[^ -~]|  |^['=]")
        if untidy.any():
            tidied = pa.array([_tidy(text) for text in texts.filter(untidy).to_pylist()])
            texts = pc.replace_with_mask(texts, pa.array(untidy), tidied)
        return cls(header, codes, texts)

    def where(self, pattern: str) -> NDArray[np.bool_]:
        """The rows whose text holds a regular expression."""
        return numbers.matches(self.texts, pattern)[self.codes]

    def subset(self, rows: NDArray[np.bool_]) -> "TextColumn":
        codes, used = pd.factorize(self.codes[rows])
        return TextColumn(self.header, codes, self.texts.take(used))

    def with_marks(self, marks: Marks, notes: list[str]) -> "TextColumn":
        """The column with the caller's marks of zero and of missing values replaced."""
        if not numbers.is_among(self.texts, marks.zero | marks.missing).any():
            return self
        present = self.texts.to_pylist()
        cells = (
            pd.Series(np.bincount(self.codes, minlength=len(present)))
            .groupby(np.array(present, object))
            .sum()
        )
        changes = marks.replacements(self.header, cells, notes)
        return TextColumn(self.header, self.codes, pa.array([changes.get(text, text) for text in present]))

    def example(self, chosen: NDArray[np.bool_]) -> tuple[str, int]:
        """The first of the chosen texts, and its row."""
        row = int(chosen[self.codes].argmax())
        return self.texts[self.codes[row]].as_py(), row


def type_columns(
    columns: list[TextColumn], sheet: Sheet, body: NDArray[np.intp], decimal: str | None
) -> Table:
    """Type every column, and keep what a number would lose. `body` holds each row's position in the sheet."""
    clues = {
        column.header: numbers.decimal_clues(column.texts) for column in columns if _holds_numbers(column)
    }
    shown = {mark for clue in clues.values() for mark in clue.marks}
    notes: list[str] = []
    typed, commas, grouped = {}, [], []
    codes: dict[Hashable, dict[str, float]] = {}
    doubts: dict[Hashable, str] = {}
    for column in columns:
        if (clue := clues.get(column.header)) is None or (len(clue.marks) == 2 and decimal is None):
            typed[column.header] = _as_labels(column, column.texts)
            continue
        if (mark := decimal or _decimal_mark(column, clue, shown, sheet.delimiter)) is None:
            typed[column.header] = _as_labels(column, column.texts)
            doubts[column.header] = _ambiguity(column, clue, sheet, body)
            continue
        valid = numbers.is_number(column.texts, mark)
        if (misfits := (clue.point | clue.comma) & ~valid).any():
            text, row = column.example(misfits)
            raise InputError(
                f"{text!r} in column {column.header!r}, {sheet.place(body[row])}, is not a number with "
                f"{mark!r} as the decimal mark. Correct it, or change decimal= (--decimal)."
            )
        typed[column.header], spellings = _as_numbers(column, mark, valid, notes)
        if spellings:
            codes[column.header] = spellings
        if mark == "," and (valid & numbers.matches(column.texts, ",")).any():
            commas.append(column.header)
        if (separated := valid & numbers.has_separators(column.texts, mark)).any():
            grouped.append(f"{column.header!r} ({column.example(separated)[0]})")
    if commas:
        notes.append(f"Read decimal commas in {listing(map(repr, commas))}.")
    if grouped:
        notes.append(f"Read thousands separators in {listing(grouped)}.")
    lines = np.array(sheet.lines)[body]
    return Table(
        pd.DataFrame(typed), sheet.name, tuple(notes), lines, sheet.line_word, codes=codes, doubts=doubts
    )


def _tidy(text: str) -> str:
    text = restore_text(id_text(text))
    return unicodedata.normalize("NFKC", text) if _FULL_WIDTH_NUMBER.fullmatch(text) else text


def _holds_numbers(column: TextColumn) -> bool:
    """Whether the column is numbers, perhaps with some words among them, and not codes or names."""
    texts = column.texts
    n_numbers = int(numbers.is_number(texts).sum())
    if not n_numbers or len(texts) - n_numbers > max(n_numbers, 10):
        return False
    # As numbers, these codes would lose their leading zeros or last digits, or 12E3 would be 12000.
    if numbers.matches(texts, r"^0\d+$|^\d{16,}$").any():
        return False
    same_length = len(pc.unique(pc.utf8_length(texts))) == 1
    return not (same_length and numbers.matches(texts, r"^\d\d+E\d+$").any())


def _decimal_mark(
    column: TextColumn, clue: numbers.DecimalClues, shown: set[str], delimiter: str | None
) -> str | None:
    """The column's decimal mark, by its own numbers, the file's other numbers, or the file's delimiter."""
    if not clue.either.any() or clue.marks == {"."}:
        return next(iter(clue.marks), ".")
    return _mark_by_context(column, clue, shown, delimiter)


def _ambiguity(column: TextColumn, clue: numbers.DecimalClues, sheet: Sheet, body: NDArray[np.intp]) -> str:
    text, row = column.example(clue.either)
    return (
        f"{text!r} in column {column.header!r}, {sheet.place(body[row])}, is ambiguous: its mark may be a "
        f'decimal mark or a thousands separator. Say which is the decimal mark, with decimal="." '
        '(--decimal .) or decimal="," (--decimal ,).'
    )


def _mark_by_context(
    column: TextColumn, clue: numbers.DecimalClues, shown: set[str], delimiter: str | None
) -> str | None:
    """The decimal mark of a column whose numbers, like 1.234, have two readings; None if in doubt."""
    has_commas = (clue.either & numbers.matches(column.texts, ",")).any()
    if shown == {","}:
        return "," if clue.marks or delimiter != "," else None
    # A worksheet's stored numbers arrive with points, and say nothing of how its text cells are meant.
    if clue.marks or delimiter is None:
        return None
    if shown == {"."} or delimiter == ",":
        return "."
    # 987 beside 1.234 is how thousands look; three decimals would be written throughout.
    has_whole = numbers.matches(column.texts, r"^\d+$").any()
    return None if shown or has_commas or has_whole or delimiter == ";" else "."


def _as_labels(column: TextColumn, texts: pa.Array) -> pd.Series:
    labels = np.array([text or np.nan for text in texts.to_pylist()], dtype=object)
    return pd.Series(labels[column.codes]).infer_objects()


def _as_numbers(
    column: TextColumn, decimal: str, valid: NDArray[np.bool_], notes: list[str]
) -> tuple[pd.Series, dict[str, float]]:
    """The column, and the spellings that its numbers do not give back."""
    texts = column.texts
    values = numbers.parse_numbers(texts, decimal)
    gaps = numbers.is_one_of(texts, numbers.MISSING_WORDS)
    are_levels = valid.sum() <= MOST_LEVELS and numbers.is_one_of(texts, _LEVEL_WORDS).any()
    if are_levels or (np.isnan(values) & ~gaps).any():
        # "Suppressed" stays for the model to interpret, beside numbers that need no more decoding.
        plain = numbers.plain_spelling(texts.filter(valid), decimal)
        return _as_labels(column, pc.replace_with_mask(texts, pa.array(valid), plain)), {}
    if (worded := gaps & numbers.matches(texts, ".")).any():
        words = listing(map(repr, sorted(set(texts.filter(worded).to_pylist()))))
        cells = counted(int(worded[column.codes].sum()), "cell")
        notes.append(f"Read {words} as missing in {cells} of column {column.header!r}.")
    spellings = _spellings(texts, values, valid, decimal)
    fractions = {text: value for text, value in spellings.items() if value % 1}
    if len(set(fractions.values())) < len(fractions):
        notes.append(f"Column {column.header!r} spells a number two ways. As labels, 1.1 and 1.10 differ.")
        return _as_labels(column, pc.if_else(pa.array(gaps), "", texts)), spellings
    is_whole = (
        valid.all() and not numbers.matches(texts, f"[{decimal}eE]").any() and abs(values).max() < 2**53
    )
    return pd.Series((values.astype(np.int64) if is_whole else values)[column.codes]), spellings


def _spellings(
    texts: pa.Array, values: NDArray[np.float64], valid: NDArray[np.bool_], decimal: str
) -> dict[str, float]:
    """The number of each text, if any ends in a zero that an id such as 1.10 cannot do without."""
    if (
        len(texts) > _MOST_SPELLINGS
        or not (valid & numbers.matches(texts, rf"^\d+[{decimal}]\d*[1-9]0+$")).any()
    ):
        return {}
    return dict(zip(texts.filter(valid).to_pylist(), values[valid].tolist(), strict=True))
