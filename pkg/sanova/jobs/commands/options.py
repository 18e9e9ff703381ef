"""The options that most commands share.

A command takes one option by its type, as in `out: options.Out = None`, and a whole group by its class, as
in `reading: options.Reading`.
"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError
from sanova.jobs.settings import Group, Option

if TYPE_CHECKING:
    from sanova.tables.table import Table

Text = str | None
Texts = list[str] | None
File = Path | None

Data = Annotated[
    Path,
    Option(
        "The table: CSV, TSV, a spreadsheet, Parquet, Stata, SAS, SPSS or R.", metavar="DATA", positional=True
    ),
]
Counts = Annotated[
    list[Path],
    Option(
        "The table: CSV, TSV, a spreadsheet, Parquet, Stata, SAS, SPSS or R. Several alike are joined.",
        metavar="DATA",
        positional=True,
    ),
]
Formula = Annotated[str, Option('The model, as R writes it: "y ~ a * b".')]
Out = Annotated[File, Option("The folder for the tables and the report.")]
Level = Annotated[float, Option("The coverage of intervals.", question=True)]
Contiguity = Annotated[str, Option("queen (any contact) or rook (more than a corner).")]
Snap = Annotated[float, Option("Areas within this many metres count as touching.")]
Crs = Annotated[Text, Option("The map's coordinate system, if the file lacks it.")]
Layer = Annotated[Text, Option("The map's layer, if the file has several.")]
Progress = Annotated[bool | None, Option("A progress bar; by default only in a terminal.")]


@dataclass(frozen=True)
class Reading(Group):
    """How to read the table."""

    where: Annotated[Texts, Option("Keep these rows: sex=F. Repeat it for more values or columns.")] = None
    across: Annotated[Text, Option("A name for the years, or ages, that run across the columns.")] = None
    zero: Annotated[Texts, Option("A mark that means zero, such as -. Repeatable.")] = None
    missing: Annotated[Texts, Option("A mark that means missing, such as : or 999. Repeatable.")] = None
    encoding: Annotated[Text, Option("The text encoding, such as cp1252.")] = None
    delimiter: Annotated[Text, Option("The character between cells.")] = None
    decimal: Annotated[Text, Option('The decimal mark: "." or ",".')] = None
    sheet: Annotated[Text, Option("The sheet, or R object: its name, or number from 1.")] = None
    header_row: Annotated[int | None, Option("The line of the headers, from 1.")] = None

    def keywords(self) -> dict[str, Any]:
        wanted: dict[str, list[str]] = {}
        for text in self.where or []:
            column, equals, value = text.partition("=")
            if not equals or not column.strip():
                raise InputError(f"--where takes a column and a value, as in sex=F, not {text!r}.")
            wanted.setdefault(column.strip(), []).append(value)
        return asdict(self) | {
            "where": wanted or None,
            "zero": self.zero or None,
            "missing": self.missing or None,
        }

    def table(self, path: Path | list[Path]) -> "Table":
        """The table that these options describe, to pass as `data`."""
        from sanova.tables.read import load_table

        return load_table(path, **self.keywords())


@dataclass(frozen=True)
class Sampling(Group):
    """How to run the chains."""

    seed: Annotated[int | None, Option("The same seed gives the same draws.")] = None
    chains: Annotated[int, Option("The number of chains.")] = 4
    draws: Annotated[int | None, Option("The draws kept from each chain.")] = 1000
    thin: Annotated[int | None, Option("Sweeps for each draw; by default chosen in warm-up.")] = None
    warmup: Annotated[int | None, Option("Sweeps discarded at the start of each chain.")] = None
    progress: Progress = None


@dataclass(frozen=True)
class MapSampling(Sampling):
    """How to run the chains. The models of maps choose their number of draws."""

    draws: Annotated[
        int | None, Option("The draws kept from each chain; by default 1,000, or fewer of a huge table.")
    ] = None
