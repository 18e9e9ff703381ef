"""The options of the commands that read a table of counts and lay it on a map."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError
from sanova.jobs.commands import options
from sanova.jobs.settings import Group, Option

if TYPE_CHECKING:
    from sanova.counts.request import CountRequest
    from sanova.geography.areas import Areas
    from sanova.tables.table import Table

Disease = Annotated[options.Text, Option("The column that names the disease.")]


@dataclass(frozen=True)
class Counting(Group):
    """What a table of counts leaves unsaid."""

    suppressed: Annotated[
        tuple[float, float] | None, Option("The bounds of a suppressed count: 1 9.", metavar="LOW HIGH")
    ] = None
    absent: Annotated[
        tuple[float, float] | None,
        Option("What a row that the export left out stands for: 0, or 0 9.", metavar="LOW HIGH"),
    ] = None
    fractional: Annotated[str, Option("For apportioned counts: error or round.")] = "error"
    totals: Annotated[str, Option("For rows that are sums of others: drop or keep.")] = "drop"
    unmatched: Annotated[str, Option("For ids that the map lacks: error or drop.")] = "error"
    population_file: Annotated[
        options.File, Option("A table of populations, joined by label. --population then names its column.")
    ] = None
    population_where: Annotated[options.Texts, Option("As --where, for --population-file.")] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if not name.startswith("population")}

    def arguments(self, population: Any, reading: options.Reading) -> dict[str, Any]:
        """The keywords, with the populations. `population` is the value of --population."""
        if self.population_file is None:
            if self.population_where:
                raise InputError("--population-where picks rows of --population-file, so it needs that.")
            return self.keywords() | {"population": population}
        if isinstance(population, list):
            raise InputError("With --population-file, --population names one column of that file.")
        from sanova.tables.companion import read_population

        own = options.Reading(where=self.population_where).keywords()["where"] or {}
        people = read_population(self.population_file, own, reading.keywords())
        return self.keywords() | {"population": people, "population_column": population}


@dataclass(frozen=True)
class Boundaries(Group):
    """The map, a published graph, or both."""

    map: Annotated[
        options.Text,
        Option(
            "A shapefile (zipped too), GeoPackage or GeoJSON; or us-counties or us-states.", name_or_file=True
        ),
    ] = None
    id: Annotated[options.Text, Option("The map's column of ids; by default named as --area.")] = None
    name: Annotated[options.Text, Option("The map's column of names to show.")] = None
    contiguity: options.Contiguity = "queen"
    snap: options.Snap = 0.0
    crs: options.Crs = None
    layer: options.Layer = None
    neighbors: Annotated[
        options.File, Option("A published graph: pairs, a matrix, GAL, GWT, INLA or WinBUGS.")
    ] = None
    neighbor_ids: Annotated[options.File, Option("The graph's ids in its order, one on each line.")] = None
    crop: Annotated[bool, Option("Keep only the areas that the table names.")] = False

    @property
    def given(self) -> bool:
        """Whether any of these flags was used."""
        return self != Boundaries()

    def place(self, table: "Table", request: "CountRequest") -> "tuple[Table, Areas]":
        """The table with the map's codes, and the map."""
        from sanova.counts.placing import place_on_map

        keywords = asdict(self)
        return place_on_map(table, request, keywords.pop("map"), **keywords)
