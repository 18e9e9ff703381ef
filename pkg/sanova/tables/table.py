"""A table that can name its own columns and rows in messages."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sanova.errors import InputError, listing, suggestion
from sanova.tables import numbers
from sanova.tables.ids import fold_label, id_text

LINES_A_FILE = 10**10


@dataclass(frozen=True, eq=False)
class Table:
    """A DataFrame, what to call it, and what was done to it.

    Attributes:
        frame: The data. It may be the caller's own object, so it is never changed.
        name: The file's name, or "the table".
        notes: What the reader did, in plain sentences.
        lines: Each row's line in its text file, or row in its sheet. None for other tables.
        line_word: "line" for a text file, "row" for a sheet.
        suppressed: The bounds of a suppressed count, where the file's footer states them.
        codes: For a column that the file gives as both text and numbers, the number of each text: 1.1 for
            "1.10", or 2 for the value label "female". NaN marks the label of a missing value.
        doubts: For a column of numbers such as 1,039, left as text, the error that using it as numbers gives.
        thinned: The columns of which `where=` kept several values, but not all.
        footers: The text under each file that is an export of CDC WONDER.
        files: The files of a table that joins several. `lines` then counts on by `LINES_A_FILE` for each.
    """

    frame: pd.DataFrame
    name: str
    notes: tuple[str, ...] = ()
    lines: NDArray[np.int64] | None = None
    line_word: str = "row"
    suppressed: tuple[int, int] | None = None
    codes: Mapping[Hashable, Mapping[str, float]] = field(default_factory=dict)
    doubts: Mapping[Hashable, str] = field(default_factory=dict)
    thinned: tuple[Hashable, ...] = ()
    footers: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    def find(self, name: Hashable) -> Hashable | None:
        """The header that `name` means, across letter case, spaces and underscores; None if there is none."""
        if not isinstance(name, Hashable):
            raise InputError(
                f"A column is named by its header, such as 'cases', not by a {type(name).__name__}."
            )
        for spelling in (lambda header: header, fold_label, _bare):
            found = [header for header in self.frame.columns if spelling(header) == spelling(name)]
            if len(found) > 1:
                raise InputError(
                    f"{len(found)} columns of {self.name} could be {name!r}: {listing(map(repr, found))}. "
                    "Rename all but one."
                )
            if found:
                return found[0]
        return None

    def column(self, name: Hashable) -> pd.Series:
        """The column that `name` means. Its `.name` is the header as the table spells it."""
        header = self.find(name)
        if header is None:
            raise InputError(
                f"There is no column {name!r} in {self.name}.{suggestion(name, self.frame.columns)} "
                f"Its columns are {listing(map(repr, self.frame.columns), most=30)}."
            )
        return self.frame[header]

    def is_numeric(self, name: Hashable) -> bool:
        """Whether a column is numbers, unless its role says otherwise."""
        column = self.column(name)
        if column.dtype.kind in "iuf" or column.name in self.doubts:
            return True
        if column.name not in self.codes or isinstance(column.dtype, pd.CategoricalDtype):
            return False
        return all(
            cell in self.codes[column.name] for cell in column.dropna().unique() if isinstance(cell, str)
        )

    def labels(self, name: Hashable, *, like: Sequence[object] | None = None) -> pd.Series:
        """A column of ids or levels as the file words them, so that 1.10 is not 1.1.

        Args:
            name: The column.
            like: The ids that it will be joined to. If more of them are its numbers than its texts, as with
                labelled codes, the numbers are returned.
        """
        readings = self.readings(name)
        if like is None or len(readings) == 1:
            return readings[0]
        known = {fold_label(item).lstrip("0") for item in like}
        fits = [np.mean([fold_label(item).lstrip("0") in known for item in one.unique()]) for one in readings]
        merges = readings[1].nunique() < readings[0].nunique()
        return readings[1] if fits[1] > fits[0] and not merges else readings[0]

    def readings(self, name: Hashable) -> list[pd.Series]:
        """A column as labels and then, if the file gives both, as numbers."""
        column = self.column(name)
        if not (codes := self.codes.get(column.name)):
            return [column]
        if column.dtype.kind in "iuf":
            texts = {number: text for text, number in codes.items()}
            return [column.map({n: texts.get(n, id_text(n)) for n in column.dropna().unique()}), column]
        gaps = column.isin([text for text, number in codes.items() if np.isnan(number)])
        worded = column.mask(gaps)
        if column.dtype == object:
            texts = {number: text for text, number in codes.items()}
            worded = worded.map(lambda cell: texts.get(cell, id_text(cell)), na_action="ignore")
        return [worded, pd.Series(self._parse(column)[0], column.index, name=column.name)]

    def numbers(self, name: Hashable) -> NDArray[np.float64]:
        """A column as finite floats, NaN where missing. Other text and infinities are errors."""
        values, is_text = self.numbers_among_text(name)
        column = self.column(name)
        if column.name in self.codes:
            is_text &= ~column.isin(list(self.codes[column.name])).to_numpy()
        if is_text.any():
            raise InputError(
                f"Column {column.name!r} must hold numbers, but has {self.values(name, is_text)} in "
                f"{self.rows(is_text)}. Correct them, or say what they mean with missing= (--missing) "
                "or zero= (--zero)."
            )
        return values

    def numbers_or_marks(self, name: Hashable) -> NDArray[np.float64]:
        """As `numbers`, but with NaN for any mark that has no digit, such as "Not Available" or "x"."""
        values, is_text = self.numbers_among_text(name)
        if is_text.any():
            is_text[is_text] = self.column(name)[is_text].astype(str).str.contains(r"\d").to_numpy(dtype=bool)
            self.subset(is_text).numbers(name)
        return values

    def numbers_among_text(self, name: Hashable) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """A column as finite floats, and which of its NaNs stand for text that does not mean "missing"."""
        column = self.column(name)
        if column.name in self.doubts:
            raise InputError(self.doubts[column.name])
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
            is_text = np.zeros(len(values), dtype=bool)
        else:
            values, is_text = self._parse(column)
        if np.isinf(values).any():
            raise InputError(
                f"Column {column.name!r} has infinite values in {self.rows(np.isinf(values))}. "
                "Correct them, or leave those cells empty if they are missing."
            )
        return values, is_text

    def rows(self, mask: ArrayLike) -> str:
        """The rows where `mask` is true, for a message: "lines 3, 8 of counts.csv".

        Rows of a DataFrame go by their index labels, as `.loc` takes them.
        """
        labels = (self.frame.index if self.lines is None else self.lines)[np.asarray(mask, dtype=bool)]
        places = {self.name: labels}
        if self.files and len(labels):
            file, lines = np.divmod(labels, LINES_A_FILE)
            places = {self.files[at]: lines[file == at] for at in np.unique(file)}
        return " and ".join(
            f"{self.line_word}{'' if len(own) == 1 else 's'} {listing(own)} of {name}"
            for name, own in list(places.items())[:3]
        )

    def values(self, name: Hashable, mask: ArrayLike) -> str:
        """The distinct values of a column where `mask` is true, for a message."""
        chosen = self.column(name)[np.asarray(mask, dtype=bool)]
        return listing(dict.fromkeys(repr(value)[:60] for value in chosen.tolist()), most=5)

    def subset(self, mask: NDArray[np.bool_]) -> "Table":
        """The rows where `mask` is true, which keep their names."""
        if mask.all():
            return self
        return replace(self, frame=self.frame[mask], lines=None if self.lines is None else self.lines[mask])

    def _parse(self, column: pd.Series) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        try:
            codes, texts = numbers.distinct_texts(column)
        except TypeError as error:
            raise InputError(f"Column {column.name!r} must hold numbers, not lists or the like.") from error
        clues = numbers.decimal_clues(texts)
        # Text in memory is taken the English way unless it cannot be; files are settled by the reader.
        decimal = "," if clues.marks == {","} else "."
        values = numbers.parse_numbers(texts, decimal)
        is_text = np.isnan(values) & ~numbers.is_one_of(texts, numbers.MISSING_WORDS)
        if known := self.codes.get(column.name):
            for at, text in enumerate(texts.to_pylist()):
                if text in known:
                    # A labelled missing value stays text, since "Suppressed" says more than a gap.
                    values[at] = known[text]
                    is_text[at] &= np.isnan(values[at])
        return values[codes], is_text[codes]


def _bare(header: Hashable) -> str:
    letters = unicodedata.normalize("NFKD", fold_label(header))
    return "".join(c for c in letters if c not in " _" and not unicodedata.combining(c))
