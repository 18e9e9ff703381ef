"""`sanova indirect` and `sanova scan`: observed against expected cases, where asked and where likeliest."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError
from sanova.folder import REPORT
from sanova.jobs.commands import options
from sanova.jobs.commands.counting import Boundaries, Counting, Disease, is_line_list
from sanova.jobs.commands.options import File, Text, Texts
from sanova.jobs.commands.questions import FILES, Answers, Pooling, answer, checked_questions
from sanova.jobs.commands.values import one_or_several
from sanova.jobs.job import command
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.geography.areas import Areas
    from sanova.tables.table import Table


@dataclass(frozen=True)
class Expecting(Group):
    """The counts, and where the expected ones come from."""

    cases: Annotated[Texts, Option("The column of counts. Repeat it for a wide table.")] = None
    population: Annotated[Texts, Option("The column of people or person-years at risk.")] = None
    expected: Annotated[Texts, Option("The column of expected counts.")] = None
    strata: Annotated[Texts, Option("A column to standardise by. Repeat it for several.")] = None
    reference: Annotated[File, Option("A table of reference rates for the strata.")] = None
    time: Annotated[Text, Option("The column of periods.")] = None
    disease: Disease = None


@command("indirect", *FILES)
def indirect(
    work: Work,
    data: options.Counts,
    *,
    area: Annotated[Text, Option("The column that identifies the area.")] = None,
    expecting: Expecting,
    boundaries: Boundaries,
    counting: Counting,
    power: Annotated[float, Option("The chance of detecting the smallest detectable excess.")] = 0.8,
    pooling: Pooling,
    wanted: Answers,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Observed against expected cases with no model: the exact interval, and the smallest detectable excess.

    With --reference, and --population-file by stratum, each area's total of cases is enough.
    """
    from sanova.models.base import estimates_of
    from sanova.models.indirect import indirect_ratios

    table, areas, named = _read(work)
    result = indirect_ratios(table, areas, **named, level=wanted.level, power=power)
    asked = pooling.keywords() | wanted.keywords()
    return answer(
        work, result, checked_questions(work, lambda: estimates_of(result).source.table, None, **asked)
    )


@command("scan", "clusters.csv", "cluster_areas.csv", REPORT)
def scan(
    work: Work,
    data: options.Counts,
    *,
    area: Annotated[str, Option("The column that identifies the area.")],
    expecting: Expecting,
    boundaries: Boundaries,
    coordinates: Annotated[
        Texts,
        Option(
            "In place of the map's centres: a table of area, x and y; or, twice, a column.", name_or_file=True
        ),
    ] = None,
    globe: Annotated[bool, Option("The coordinates are longitude and latitude.")] = False,
    counting: Counting,
    periods: Annotated[
        tuple[str, str] | None, Option("Scan only these periods: 2018 2022.", "FIRST LAST")
    ] = None,
    max_share: Annotated[float, Option("The most of the expected cases that a cluster may hold.")] = 0.5,
    max_duration: Annotated[float, Option("With --time, the most of the periods that it may last.")] = 0.5,
    simulations: Annotated[int, Option("The simulated maps behind the p-values.")] = 999,
    seed: Annotated[int | None, Option("The same seed gives the same p-values.")] = None,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Kulldorff's scan for clusters, in space or with --time in space and time. The report outlines them."""
    from sanova.models.scan import clusters_in
    from sanova.models.scan import scan as scan_counts

    table, areas, named = _read(work)
    own: dict[str, Any] = {"coordinates": one_or_several(coordinates), "globe": globe, "periods": periods}
    own |= {"max_share": max_share, "max_duration": max_duration, "simulations": simulations, "seed": seed}
    result = scan_counts(table, areas, **named, **own)
    return Output(result, {"clusters": clusters_in(result).plain_table(), "cluster_areas": result.members()})


def _read(work: Work) -> "tuple[Table, Areas | None, dict[str, Any]]":
    """The job's table and map, and the keywords that say what the columns are."""
    from sanova.counts.request import CountRequest

    expecting, boundaries, counting, reading = map(
        work.job.group, (Expecting, Boundaries, Counting, options.Reading)
    )
    data: list[Path] = work.job.options["data"]
    named = expecting.keywords() | {"area": work.job.options["area"]}
    named |= {"cases": one_or_several(expecting.cases), "expected": one_or_several(expecting.expected)}
    named |= counting.arguments(one_or_several(expecting.population), reading)
    if not expecting.cases and not (counting.population_file and is_line_list(data, reading)):
        raise InputError(
            "Give --cases, the column of counts; or, with a row for each case, --population-file."
        )
    table, named = (
        (reading.table(data), named) if expecting.cases else counting.tabulate(data, reading, named)
    )
    if not boundaries.given:
        return table, None, named
    if named["area"] is None:
        raise InputError("Give --area, the column that holds the map's ids.")
    return *boundaries.place(table, CountRequest(**named)), named
