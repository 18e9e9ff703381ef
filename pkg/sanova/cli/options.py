"""The options that commands share, each defined once. Nothing heavy loads at import.

A command takes one option by its type, as in `out: options.Out = None`, and a whole group by its class, as
in `reading: options.Reading`. `common.plainly` turns each field of a group into a flag.
"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from sanova.errors import InputError

if TYPE_CHECKING:
    from sanova.counts.request import CountRequest
    from sanova.geography.areas import Areas
    from sanova.tables.table import Table

Text = str | None
Texts = list[str] | None
File = Path | None

Data = Annotated[
    Path, Argument(metavar="DATA", help="The table: CSV, TSV, a spreadsheet, Parquet, Stata, SAS, SPSS or R.")
]
Formula = Annotated[str, Option("--formula", help='The model, as R writes it: "y ~ a * b".')]
Out = Annotated[File, Option("--out", help="The folder for the tables and the report.")]
Level = Annotated[float, Option("--level", help="The coverage of intervals.")]
Contiguity = Annotated[str, Option(help="queen (any contact) or rook (more than a corner).")]
Snap = Annotated[float, Option(help="Areas within this many metres count as touching.")]
Crs = Annotated[Text, Option(help="The map's coordinate system, if the file lacks it.")]
Layer = Annotated[Text, Option(help="The map's layer, if the file has several.")]
Disease = Annotated[Text, Option(help="The column that names the disease.")]
Progress = Annotated[
    bool | None, Option("--progress/--no-progress", help="A progress bar; by default only in a terminal.")
]


@dataclass(frozen=True)
class Group:
    """Options that go together."""

    def keywords(self) -> dict[str, Any]:
        """The options, as the keywords of the function that they are for."""
        return asdict(self)


@dataclass(frozen=True)
class Reading(Group):
    """How to read the table, for `read_table`."""

    where: Annotated[Texts, Option(help="Keep these rows: sex=F. Repeat it for more values or columns.")] = (
        None
    )
    across: Annotated[Text, Option(help="A name for the years, or ages, that run across the columns.")] = None
    zero: Annotated[Texts, Option(help="A mark that means zero, such as -. Repeatable.")] = None
    missing: Annotated[Texts, Option(help="A mark that means missing, such as : or 999. Repeatable.")] = None
    encoding: Annotated[Text, Option(help="The text encoding, such as cp1252.")] = None
    delimiter: Annotated[Text, Option(help="The character between cells.")] = None
    decimal: Annotated[Text, Option(help='The decimal mark: "." or ",".')] = None
    sheet: Annotated[Text, Option(help="The sheet, or R object: its name, or number from 1.")] = None
    header_row: Annotated[int | None, Option(help="The line of the headers, from 1.")] = None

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

    def table(self, path: Path) -> "Table":
        """The table that these options describe, to pass as `data`."""
        from sanova.tables.read import load_table

        return load_table(path, **self.keywords())


@dataclass(frozen=True)
class Sampling(Group):
    """How to run the chains."""

    seed: Annotated[int | None, Option(help="The same seed gives the same draws.")] = None
    chains: Annotated[int, Option(help="The number of chains.")] = 4
    draws: Annotated[int | None, Option(help="The draws kept from each chain.")] = 1000
    thin: Annotated[int | None, Option(help="Sweeps for each draw; by default chosen in warm-up.")] = None
    warmup: Annotated[int | None, Option(help="Sweeps discarded at the start of each chain.")] = None
    progress: Progress = None


@dataclass(frozen=True)
class MapSampling(Sampling):
    """As `Sampling`, for the models that choose their number of draws by the size of the map."""

    draws: Annotated[
        int | None, Option(help="The draws kept from each chain; by default 1,000, or fewer on a huge map.")
    ] = None


@dataclass(frozen=True)
class Counting(Group):
    """What a table of counts leaves unsaid, for `smooth_map` and `smooth_rates`."""

    suppressed: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="The bounds of a suppressed count: 1 9.")
    ] = None
    absent: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="What a row that the export left out stands for: 0, or 0 9."),
    ] = None
    fractional: Annotated[str, Option(help="For apportioned counts: error or round.")] = "error"
    totals: Annotated[str, Option(help="For rows that are sums of others: drop or keep.")] = "drop"
    unmatched: Annotated[str, Option(help="For ids that the map lacks: error or drop.")] = "error"
    population_file: Annotated[
        File, Option(help="A table of populations, joined by label. --population then names its column.")
    ] = None
    population_where: Annotated[Texts, Option(help="As --where, for --population-file.")] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if not name.startswith("population")}

    def arguments(self, population: Any, reading: Reading) -> dict[str, Any]:
        """The keywords, with the populations. `population` is the value of --population."""
        if self.population_file is None:
            if self.population_where:
                raise InputError("--population-where picks rows of --population-file, so it needs that.")
            return self.keywords() | {"population": population}
        if isinstance(population, list):
            raise InputError("With --population-file, --population names one column of that file.")
        from sanova.tables.companion import read_population

        own = Reading(where=self.population_where).keywords()["where"] or {}
        people = read_population(self.population_file, own, reading.keywords())
        return self.keywords() | {"population": people, "population_column": population}


@dataclass(frozen=True)
class Boundaries(Group):
    """The map, a published graph, or both."""

    map_file: Annotated[File, Option("--map", help="A shapefile (zipped too), GeoPackage or GeoJSON.")] = None
    id: Annotated[Text, Option(help="The map's column of ids; by default named as --area.")] = None
    name: Annotated[Text, Option(help="The map's column of names to show.")] = None
    contiguity: Contiguity = "queen"
    snap: Snap = 0.0
    crs: Crs = None
    layer: Layer = None
    neighbors: Annotated[
        File, Option(help="A published graph: pairs, a matrix, GAL, GWT, INLA or WinBUGS.")
    ] = None
    neighbor_ids: Annotated[File, Option(help="The graph's ids in its order, one on each line.")] = None
    crop: Annotated[bool, Option("--crop", help="Keep only the areas that the table names.")] = False

    @property
    def given(self) -> bool:
        """Whether any of these flags was used."""
        return self != Boundaries()

    def place(self, table: "Table", request: "CountRequest") -> "tuple[Table, Areas]":
        """The table with the map's codes, and the map."""
        from sanova.counts.placing import place_on_map

        return place_on_map(table, request, **asdict(self))
