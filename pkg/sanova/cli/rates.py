"""`sanova rates`: from a table by age, or a CDC WONDER export, to age-adjusted rates and an atlas."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from sanova.cli import answers, common, options
from sanova.cli.flag_values import one_or_several
from sanova.cli.options import Text, Texts
from sanova.cli.rates_tables import Choosing, finish_rates
from sanova.errors import require_probability


@common.writes(*answers.FILES)
def rates(
    data: options.Data,
    *,
    area: Annotated[Text, Option(help="The column of DATA that identifies the area.")] = None,
    cases: Annotated[Texts, Option(help="The column of counts. Repeat it for a wide table.")] = None,
    population: Annotated[Texts, Option(help="The column of people, person-years or trials.")] = None,
    age: Annotated[Text, Option(help="The column of age groups.")] = None,
    by: Annotated[Texts, Option(help="A column of groups, such as sex. Repeatable.")] = None,
    time: Annotated[Text, Option(help="The column of periods.")] = None,
    disease: options.Disease = None,
    standard: Annotated[
        Text,
        Option(
            help="us2000, esp2013, esp1976, who2000, segi1960, canada2011, crude, or a table of age and "
            "population. By default, the data's own population."
        ),
    ] = None,
    boundaries: options.Boundaries,
    counting: options.Counting,
    family: Annotated[str, Option(help="poisson or binomial.")] = "poisson",
    covariates: Annotated[Texts, Option(help="A column of numbers or labels. Repeatable.")] = None,
    choosing: Choosing,
    level: options.Level = 0.95,
    wanted: answers.Answers,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> None:
    """Smooth age-adjusted rates. With --out, write the estimates, their answers, an atlas and fit.nc.

    A CDC WONDER export needs no other flag. --map also takes us-counties and us-states, which are bundled.
    """
    from sanova.cli.proposal import command_text, missing_flags
    from sanova.counts.request import CountRequest
    from sanova.models.rates.api import smooth_rates
    from sanova.models.rates.standardised import default_heading
    from sanova.tables.exports.recognise import recognise

    require_probability("--level", level)
    columns: dict[str, Any] = {"area": area, "cases": cases, "population": population, "age": age}
    columns |= {"by": by, "time": time, "disease": disease, "standard": standard, "covariates": covariates}
    given = {name: value for name, value in columns.items() if value}
    given |= _changed(boundaries, counting, choosing, wanted, sampling, reading)
    given |= {"family": family} if family != "poisson" else {}
    given |= ({"level": level} if level != 0.95 else {}) | ({"out": out} if out else {})
    table = reading.table(data)
    export = recognise(table)
    if (needed := _needed(given)) and export:
        found = export.keywords()
        given = {
            name: value for name, value in found.items() if name != "map" or "neighbors" not in given
        } | given
        typer.echo(
            f"{table.name} is a {export.source} export. This run stands for:\n\n"
            f"    {command_text(data, given)}\n"
        )
        boundaries = replace(boundaries, map_file=Path(given["map"]) if "map" in given else None)
        counting = replace(counting, suppressed=given.get("suppressed"), unmatched=given["unmatched"])
    elif needed:
        raise missing_flags(table, data, given, needed)
    # With --where, the query no longer describes the rows.
    subject = export.subject if export and not reading.where else ""
    if boundaries.map_file is not None:
        common.reserve(out, answers.GEOPACKAGE)

    named: dict[str, Any] = {
        name: given.get(name) for name in ("area", "age", "by", "time", "disease", "covariates")
    }
    named |= {"cases": one_or_several(given["cases"]), "family": family}
    named |= counting.arguments(one_or_several(given.get("population")), reading)
    request, areas = CountRequest(**named), None
    if boundaries.given:
        table, areas = boundaries.place(table, request)
    choosing.check(table, areas, request, given.get("standard"), wanted)
    if out is not None and areas is not None and areas.names is None and boundaries.map_file is not None:
        typer.echo(
            "Areas will be shown by id. If the map has a column of names, give it as --name.", err=True
        )
    if "age" in given and "standard" not in given:
        typer.echo(
            "Rates will be adjusted to the data's own population. To compare them with published ones, "
            "give --standard, such as us2000 or esp2013.",
            err=True,
        )
    chains = {name: value for name, value in sampling.keywords().items() if value is not None}
    fit = smooth_rates(table, areas, standard=given.get("standard"), **named, **chains)
    if subject and wanted.title is None:
        wanted = replace(wanted, title=f"{default_heading(fit.standard)}: {subject}")
    finish_rates(fit, out, choosing, wanted, level)


def _changed(*groups: options.Group) -> dict[str, Any]:
    """The flags of these groups that are not at their defaults."""
    return {
        field.name.replace("map_file", "map"): value
        for group in groups
        for field, value in zip(fields(group), asdict(group).values(), strict=True)
        if value != field.default and value != []
    }


def _needed(given: dict[str, Any]) -> list[str]:
    """The flags that are missing. With a map, the column of its ids is one of them."""
    needed = ["area"] * ("area" not in given and bool({"map", "neighbors"} & set(given)))
    needed += ["cases"] * ("cases" not in given)
    return needed + ["population"] * (not {"population", "population_file"} & set(given))
