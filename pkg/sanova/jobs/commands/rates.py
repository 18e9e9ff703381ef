"""`sanova rates` and `sanova direct`: from a table by age, or an agency's export, to rates and an atlas."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import SanovaWarning
from sanova.folder import FIT
from sanova.jobs.commands import options
from sanova.jobs.commands.counting import Boundaries, Counting, Disease, is_line_list
from sanova.jobs.commands.options import Text, Texts
from sanova.jobs.commands.questions import FILES, Ages, Answers, Pooling, answer, checked_questions
from sanova.jobs.commands.values import one_or_several
from sanova.jobs.job import command
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.counts.table import CountTable
    from sanova.tables.table import Table

_USUAL_GROUPS = 5


@dataclass(frozen=True)
class Columns(Group):
    """The columns of the table."""

    area: Annotated[Text, Option("The column that identifies the area.")] = None
    cases: Annotated[Texts, Option("The column of counts. Repeat it for a wide table.")] = None
    population: Annotated[Texts, Option("The column of people, person-years or trials.")] = None
    age: Annotated[Text, Option("The column of age groups.")] = None
    by: Annotated[Texts, Option("A column of groups, such as sex. Repeatable.")] = None
    time: Annotated[Text, Option("The column of periods.")] = None
    disease: Disease = None
    not_at_risk: Annotated[
        Texts, Option("A disease and a group that cannot have it: Ovary=Male. Repeatable.")
    ] = None


@dataclass(frozen=True)
class Model(Group):
    """The model."""

    family: Annotated[str, Option("poisson or binomial.")] = "poisson"
    covariates: Annotated[Texts, Option("A column of numbers or labels. Repeatable.")] = None
    robust: Annotated[bool, Option("Keep the hot spots, shocks and steps that the counts prove.")] = True
    baseline: Annotated[
        tuple[str, str] | None,
        Option(
            "Fit only these periods, and project the later ones, for excess deaths: 2015 2019.", "FIRST LAST"
        ),
    ] = None


def _table(work: Work) -> "Table":
    if "table" not in work.kept:
        work.kept["table"] = work.job.group(options.Reading).table(work.job.options["data"])
    return work.kept["table"]


def _options_of_export(work: Work) -> dict[str, Any]:
    """Where the columns were not named, what the table's layout says of them."""
    from sanova.jobs.commands.proposal import command_text, missing_flags
    from sanova.tables.exports.recognise import recognise

    given, name = work.job.chosen, work.job.command.name
    needed = ["area"] * ("area" not in given and bool({"map", "neighbors"} & set(given)))
    needed += ["cases"] * ("cases" not in given)
    needed += ["population"] * (not {"population", "population_file"} & set(given))
    if not needed:
        return {}
    reading = work.job.group(options.Reading)
    if needed == ["cases"] and "population_file" in given and is_line_list(given["data"], reading):
        return {}
    table = _table(work)
    if (export := recognise(table)) is None:
        raise missing_flags(table, name, given, needed)
    found = {
        key: value for key, value in export.keywords().items() if key != "map" or "neighbors" not in given
    }
    if "population_file" in given:
        found.pop("population", None)
    stands_for = command_text(name, found | given)
    work.say(f"{table.name} is a {export.source} export. This run stands for:\n\n    {stands_for}\n")
    return {key: value for key, value in found.items() if key not in given}


@command("rates", *FILES, FIT, opens="rates", complete=_options_of_export)
def rates(
    work: Work,
    data: options.Counts,
    *,
    columns: Columns,
    boundaries: Boundaries,
    counting: Counting,
    model: Model,
    ages: Ages,
    pooling: Pooling,
    wanted: Answers,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smooth age-adjusted rates. With --out, write the estimates, their answers, an atlas and fit.nc.

    A CDC WONDER export needs no other flag. DATA may also be a fit.nc, to ask it new questions with no refit.
    The model is told of --regions too, so that it does not shrink the gaps between them.
    """
    from sanova.models.rates.api import smooth_rates

    if fit := work.saved:
        asked = ages.keywords() | pooling.keywords() | wanted.keywords()
        return answer(work, fit, checked_questions(work, lambda: fit.table, fit.standard, **asked))
    chains = {name: value for name, value in sampling.keywords().items() if value is not None}
    return _from_table(work, smooth_rates, **model.keywords(), regions=pooling.regions, **chains)


@command("direct", *FILES, complete=_options_of_export)
def direct(
    work: Work,
    data: options.Counts,
    *,
    columns: Columns,
    boundaries: Boundaries,
    counting: Counting,
    interval: Annotated[str, Option("The confidence limits: fay-feuer, tiwari or dobson.")] = "fay-feuer",
    ages: Ages,
    pooling: Pooling,
    wanted: Answers,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Age-adjusted rates with no model, as official tables give them. With --out, their answers and an atlas.

    A CDC WONDER export needs no other flag.
    """
    from sanova.models.direct import direct_rates

    return _from_table(work, direct_rates, interval=interval, level=wanted.level)


def _from_table(work: Work, function: Callable[..., Any], **own: Any) -> Output:
    """Read the job's table and map, give them to `function` with its `own` keywords, and answer the job."""
    from sanova.answers.inequality.scores import score_groups
    from sanova.counts.build import read_counts
    from sanova.counts.request import CountRequest
    from sanova.models.rates.baseline import with_baseline
    from sanova.tables.exports.recognise import recognise

    groups = (Columns, Boundaries, Counting, options.Reading)
    columns, boundaries, counting, reading = map(work.job.group, groups)
    named = columns.keywords() | {"cases": one_or_several(columns.cases)}
    named |= counting.arguments(one_or_several(columns.population), reading)
    data = work.job.options["data"]
    table, named = (_table(work), named) if columns.cases else counting.tabulate(data, reading, named)
    # With --where, the query no longer describes the rows.
    subject = export.subject if (export := recognise(table)) and not reading.where else ""
    request, areas = (
        CountRequest(**named, family=own.get("family", "poisson"), covariates=own.get("covariates")),
        None,
    )
    if boundaries.given:
        table, areas = boundaries.place(table, request)
    asked = {
        name: value
        for group in (Ages, Pooling, Answers)
        for name, value in work.job.group(group).keywords().items()
    }
    standard = asked.pop("standard")

    def read() -> "CountTable":
        counts = read_counts(table, areas, request)
        return with_baseline(counts, own["baseline"]) if own.get("baseline") else counts

    questions = checked_questions(work, read, standard, **asked)
    if columns.age and not standard:
        work.note(
            "Rates will be adjusted to the data's own population. To compare them with published ones, "
            "give --standard, such as us2000 or esp2013."
        )
    score = questions.inequality
    if own.get("regions", "") is None and score is not None and score not in (own["covariates"] or ()):
        count = questions.quantiles or _USUAL_GROUPS
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            own["regions"] = score_groups(score, read_counts(table, areas, request), count)
        work.note(f"The model is told of {count} groups by --inequality, so that it does not shrink the gap.")
    result = function(table, areas, standard=standard, **named, **own)
    return answer(work, result, questions, subject)
