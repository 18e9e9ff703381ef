"""The options of the commands that read a table of counts and lay it on a map."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError
from sanova.jobs.commands import options
from sanova.jobs.settings import Group, Option

if TYPE_CHECKING:
    from sanova.counts.request import CountRequest
    from sanova.geography.areas import Areas
    from sanova.tables.table import Table

_OF_THE_FILE = ("population_file", "population_where")

Disease = Annotated[options.Text, Option("The column that names the disease.")]


@dataclass(frozen=True)
class Counting(Group):
    """What a table of counts leaves unsaid."""

    suppressed: Annotated[
        tuple[float, float] | None, Option("The bounds of a suppressed count: 1 9.", metavar="LOW HIGH")
    ] = None
    protect: Annotated[
        tuple[float, float] | None,
        Option("Hide these counts before anything is made of them: 1 9.", metavar="LOW HIGH"),
    ] = None
    absent: Annotated[
        tuple[float, float] | None,
        Option("What a row that the export left out stands for: 0, or 0 9.", metavar="LOW HIGH"),
    ] = None
    fractional: Annotated[str, Option("For apportioned counts: error or round.")] = "error"
    totals: Annotated[str, Option("For rows that are sums of others: drop or keep.")] = "drop"
    unmatched: Annotated[str, Option("For ids that the map lacks: error or drop.")] = "error"
    partial: Annotated[str, Option("For a period that is counted only in part: adjust or keep.")] = "adjust"
    population_is: Annotated[
        str, Option("person-time; people, to be multiplied by each period's years; or person-years.")
    ] = "person-time"
    population_file: Annotated[
        list[Path] | None,
        Option(
            "A table of populations, joined by label. --population then names its column. Without --cases, "
            "each row of DATA is one case. Repeatable."
        ),
    ] = None
    population_where: Annotated[options.Texts, Option("As --where, for --population-file.")] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name not in _OF_THE_FILE}

    def arguments(self, population: Any, reading: options.Reading) -> dict[str, Any]:
        """The keywords, with the populations. `population` is the value of --population."""
        if not self.population_file:
            if self.population_where:
                raise InputError("--population-where picks rows of --population-file, so it needs that.")
            return self.keywords() | {"population": population}
        if isinstance(population, list):
            raise InputError("With --population-file, --population names one column of that file.")
        from sanova.tables.companion import read_population

        own = options.Reading(where=self.population_where).keywords()["where"] or {}
        people = read_population(self.population_file, own, reading.keywords())
        return self.keywords() | {"population": people, "population_column": population}

    def tabulate(
        self, data: list[Path], reading: options.Reading, named: dict[str, Any]
    ) -> "tuple[Table, dict[str, Any]]":
        """Count a row for each case into the populations, and rename the columns in `named` to suit."""
        from sanova.counts.line_list import tabulate_records

        roles = {role: named.get(role) for role in ("area", "age", "time", "disease", "population_column")}
        groups = "strata" if "strata" in named else "by"
        found = tabulate_records(
            data, named["population"], **roles, by=named[groups], reading=reading.keywords()
        )
        columns = dict(found.columns)
        if groups == "strata":
            columns["strata"] = [*filter(None, [columns.pop("age", None)]), *columns.pop("by", [])] or None
        return found.table, named | columns | {"population_column": None}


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


def is_line_list(data: list[Path], reading: options.Reading) -> bool:
    """Whether a table for which no column of cases was named has none either, so that each row is a case."""
    from sanova.counts.line_list import has_counts
    from sanova.tables.formats import local_file
    from sanova.tables.streamed import LongFile

    with warnings.catch_warnings():
        # The table is read again, and says then what it has to.
        warnings.simplefilter("ignore")
        return not has_counts(LongFile(local_file(data[0]), reading.keywords()).sample)
