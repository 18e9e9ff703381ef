"""`sanova rates`: from a table by age, or an agency's export, to age-adjusted rates and an atlas."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import require_probability
from sanova.jobs.commands import answers, options
from sanova.jobs.commands.counting import Boundaries, Counting, Disease, is_line_list
from sanova.jobs.commands.options import Text, Texts
from sanova.jobs.commands.rates_tables import Choosing, finish_rates
from sanova.jobs.commands.values import one_or_several
from sanova.jobs.job import command
from sanova.jobs.settings import Group, Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.tables.table import Table

Standard = Annotated[
    Text,
    Option(
        "us2000, esp2013, esp1976, who2000, segi1960, canada2011, crude, or a table of age and population. "
        "By default, the data's own population.",
        name_or_file=True,
    ),
]
NotAtRisk = Annotated[Texts, Option("A disease and a group that cannot have it: Ovary=Male. Repeatable.")]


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


@dataclass(frozen=True)
class Model(Group):
    """The model."""

    family: Annotated[str, Option("poisson or binomial.")] = "poisson"
    covariates: Annotated[Texts, Option("A column of numbers or labels. Repeatable.")] = None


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
    return found | given


@command("rates", *answers.FILES, opens="rates", complete=_options_of_export)
def rates(
    work: Work,
    data: options.Counts,
    *,
    columns: Columns,
    standard: Standard = None,
    boundaries: Boundaries,
    counting: Counting,
    not_at_risk: NotAtRisk = None,
    model: Model,
    choosing: Choosing,
    level: options.Level = 0.95,
    wanted: answers.Answers,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smooth age-adjusted rates. With --out, write the estimates, their answers, an atlas and fit.nc.

    A CDC WONDER export needs no other flag. DATA may also be a fit.nc, to ask it new questions with no refit.
    """
    from sanova.counts.request import CountRequest
    from sanova.models.rates.api import smooth_rates
    from sanova.models.rates.standardised import default_heading
    from sanova.tables.exports.recognise import recognise

    require_probability("--level", level)
    if work.saved:
        return finish_rates(work, work.saved, choosing, wanted, level)
    if boundaries.map is not None:
        work.reserve(answers.GEOPACKAGE)
    named = columns.keywords() | {"cases": one_or_several(columns.cases)} | model.keywords()
    named |= counting.arguments(one_or_several(columns.population), reading)
    if not_at_risk:
        named["not_at_risk"] = not_at_risk
    table, named = (_table(work), named) if columns.cases else counting.tabulate(data, reading, named)
    # With --where, the query no longer describes the rows.
    subject = export.subject if (export := recognise(table)) and not reading.where else ""
    request, areas = CountRequest(**named), None
    if boundaries.given:
        table, areas = boundaries.place(table, request)
    choosing.check(table, areas, request, standard, wanted)
    if work.folder and areas is not None and areas.names is None and boundaries.map is not None:
        work.note("Areas will be shown by id. If the map has a column of names, give it as --name.")
    if columns.age and not standard:
        work.note(
            "Rates will be adjusted to the data's own population. To compare them with published ones, "
            "give --standard, such as us2000 or esp2013."
        )
    chains = {name: value for name, value in sampling.keywords().items() if value is not None}
    fit = smooth_rates(table, areas, standard=standard, **named, **chains)
    if subject and wanted.title is None:
        wanted = replace(wanted, title=f"{default_heading(fit.standard)}: {subject}")
    return finish_rates(work, fit, choosing, wanted, level)
