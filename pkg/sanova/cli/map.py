"""`sanova map`: from a table of counts and a map to estimates and a report."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from sanova.cli import common, options
from sanova.cli.flag_values import precision_prior
from sanova.errors import InputError, require_probability
from sanova.geography.geopackage import write_geopackage

if TYPE_CHECKING:
    from sanova.mapping.fit import MapFit

Text = str | None
Columns = list[str] | None
File = Path | None


@common.writes("estimates.csv", "report.html", "fit.nc")
def map_(
    data: options.Data,
    *,
    area: Annotated[str, Option(help="The column of DATA that identifies the area.")],
    cases: Annotated[list[str], Option(help="The column of counts. Repeat it for a wide table.")],
    boundaries: options.Boundaries,
    disease: Annotated[Text, Option(help="The column that names the disease.")] = None,
    time: Annotated[Text, Option(help="The column of periods, for a model of space and time.")] = None,
    expected: Annotated[Columns, Option(help="The column of expected counts.")] = None,
    population: Annotated[Columns, Option(help="The column of people or person-years at risk.")] = None,
    trials: Annotated[Columns, Option(help="The column of trials, for binomial counts.")] = None,
    strata: Annotated[Columns, Option(help="A column to standardise by. Repeat it for several.")] = None,
    reference: Annotated[File, Option(help="A table of reference rates for the strata.")] = None,
    counting: options.Counting,
    model: Annotated[str, Option(help="sanova, mcar, car, bym2 or leroux.")] = "sanova",
    family: Annotated[str, Option(help="poisson, binomial or normal.")] = "poisson",
    prior: Annotated[Text, Option(help='Of the precisions: "gamma(1,1)" or "wishart(0.002)".')] = None,
    error_prior: Annotated[Text, Option(help='Of the precision of normal errors: "gamma(1,1)".')] = None,
    time_prior: Annotated[Text, Option(help='Of the precision of the time trend: "gamma(1,1)".')] = None,
    contrasts: Annotated[File, Option(help="SANOVA's contrasts: a table, or an MCAR fit's fit.nc.")] = None,
    interactions: Annotated[bool, Option(help="Let SANOVA's diseases differ in their patterns.")] = True,
    covariates: Annotated[Columns, Option(help="A column with a slope for each disease. Repeatable.")] = None,
    shared_covariates: Annotated[Columns, Option(help="A column with one slope for all. Repeatable.")] = None,
    alpha: Annotated[float, Option(help="Below 1, the dependence of a proper CAR.")] = 1.0,
    islands: Annotated[str, Option(help="The levels of a map's parts: pooled or separate.")] = "pooled",
    threshold: Annotated[
        float | None, Option(help="For p_exceeds in the estimates files; by default 1.")
    ] = None,
    level: Annotated[float, Option(help="The coverage of intervals in the estimates files.")] = 0.95,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> None:
    """Smooth counts over a map. With --out, write estimates.csv, estimates.gpkg, report.html and fit.nc."""
    from sanova.cli.map_inputs import read_contrasts
    from sanova.mapping.api import smooth_map

    require_probability("--level", level)
    if threshold is not None and family != "normal" and not 0 < threshold < float("inf"):
        raise InputError(f"--threshold is a relative risk, so it must be above 0, not {threshold}.")
    if boundaries.map_file is not None:
        common.reserve(out, "estimates.gpkg")
    table = reading.table(data)
    fit = smooth_map(
        table,
        boundaries.areas(table, area),
        area=area,
        cases=_one_or_several(cases),
        disease=disease,
        time=time,
        expected=_one_or_several(expected),
        trials=_one_or_several(trials),
        strata=strata,
        reference=reference,
        **counting.arguments(_one_or_several(population), reading),
        model=model,
        family=family,
        prior=precision_prior("--prior", prior),
        error_prior=precision_prior("--error-prior", error_prior),
        time_prior=precision_prior("--time-prior", time_prior),
        contrasts=read_contrasts(contrasts),
        interactions=interactions,
        covariates=covariates,
        shared_covariates=shared_covariates,
        alpha=alpha,
        islands=islands,
        **sampling.keywords(),
    )
    finish_map(fit, out, level=level, **({} if threshold is None else {"threshold": threshold}))


def _one_or_several(columns: Columns) -> Any:
    return columns[0] if columns and len(columns) == 1 else columns


def finish_map(fit: "MapFit", out: Path | None, **summary: float) -> None:
    """Print the fit and write its files. `summary` holds the threshold and level of the estimates."""
    files = {}
    if out is not None and fit.areas.shapes is not None:
        files["estimates.gpkg"] = functools.partial(write_geopackage, fit.to_geodataframe(**summary))
    common.finish(fit, out, {"estimates.csv": fit.summary(**summary)}, files=files)
    if out is None:
        typer.echo("\nNothing was written. Add --out FOLDER for the estimates and the report.")
    elif not files:
        typer.echo("No estimates.gpkg was written, because there is no --map.")
    dic = fit.dic()
    typer.echo(f"\nDIC {dic.dic:.1f} (mean deviance {dic.d_bar:.1f}, effective parameters {dic.p_d:.1f})")
