"""What a text file and a worksheet have in common: rows of text, not yet a table."""

from dataclasses import dataclass, field

from sanova.errors import InputError, listing
from sanova.tables.ids import fold_label


@dataclass(frozen=True)
class Sheet:
    """Rows of cells as text, with the number that an editor shows beside each.

    Attributes:
        delimiter: None for a worksheet.
        quoted_text: The file's text, if it has both quotation marks and an unquoted NA.
        quotes_first_cells: Whether the first two lines start with a quotation mark.
    """

    name: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None
    notes: list[str] = field(default_factory=list)
    quoted_text: str = ""
    quotes_first_cells: bool = False

    @property
    def line_word(self) -> str:
        return "row" if self.delimiter is None else "line"

    def place(self, row: int) -> str:
        """One row, for a message: "line 12 of counts.csv"."""
        return f"{self.line_word} {self.lines[row]} of {self.name}"


def named_sheet(titles: list[str], sheet: str | int, name: str) -> str:
    """The title that a name, or a number from 1, stands for."""
    for title in titles:
        if fold_label(title) == fold_label(sheet) and isinstance(sheet, str):
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(
        f"{name} has no sheet {sheet!r}. Give a number from 1, or one of {listing(map(repr, titles))}."
    )
