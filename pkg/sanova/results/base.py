"""The base of every result."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar

import pandas as pd

from sanova.files import PathLike
from sanova.plotting import offscreen
from sanova.report.blocks import Notes, Section, Table
from sanova.report.cells import plain_table


class Caution(str):
    """A note that bears on whether the result can be trusted. A report repeats it under the title."""


class Result(ABC):
    """A summary table, shown in the terminal, a notebook or a report.

    Attributes:
        notes: All that was done to the input, in plain words.
    """

    # A subclass sets `_kind`, and writes `summary` and `_title`. As a dataclass it needs `repr=False`.
    _kind: ClassVar[str]
    _cautions: tuple[str, ...] = ()

    def __init__(self, notes: Iterable[str] = ()) -> None:
        notes = tuple(notes)
        self.notes: tuple[str, ...] = tuple(map(str, notes))
        self._cautions = tuple(str(note) for note in notes if isinstance(note, Caution))

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The estimates, as a tidy table."""

    def report(self, path: PathLike) -> Path:
        """Write an HTML report, one file that needs no network, and return its path."""
        from sanova.report.page import write_report

        with offscreen():
            return write_report(path, self._title(), self._sections(), self._lead(), self._cautions)

    @abstractmethod
    def _title(self) -> str:
        """One line that names the analysis."""

    def _lead(self) -> list[str]:
        """Short lines under the title, such as the size of the data."""
        return []

    def _status(self) -> list[str]:
        """Lines that follow the lead in the terminal and the notebook; a report gives them a section."""
        return []

    def _preview(self) -> pd.DataFrame:
        """The table of the terminal and the notebook, which cut a long one short."""
        return self.summary()

    def _sections(self) -> list[Section]:
        """The body of the report."""
        return [Section("Results", [Table(self.summary())]), self._notes_section()]

    def _notes_section(self) -> Section:
        return Section("What was done to the input", [Notes(self.notes)])

    def __repr__(self) -> str:
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join(part for part in (heading_of(self), plain_table(self._preview()), notes) if part)

    def _repr_html_(self) -> str:
        from sanova.report.page import notebook_view

        return notebook_view(self._title(), [*self._lead(), *self._status()], self._preview(), self.notes)


def has_draws(value: object) -> bool:
    """Whether this is a `BayesianResult`, told without importing the libraries that one needs."""
    return isinstance(value, Result) and hasattr(value, "posterior")


def title_of(result: Result) -> str:
    """One line that names the analysis."""
    return result._title()


def heading_of(result: Result) -> str:
    """The lines that name the analysis, and say what it is of and how it went."""
    return "\n".join([result._title(), *result._lead(), *result._status()])


def kind_of(value: object) -> str | None:
    """The word by which a result is saved and validated; None for anything else."""
    return value._kind if isinstance(value, Result) else None
