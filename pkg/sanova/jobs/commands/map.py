"""`sanova map`: from a table of counts and a map to estimates and a report."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError, require_probability
from sanova.jobs.commands import answers, counting, options
from sanova.jobs.commands.options import File, Text, Texts
from sanova.jobs.commands.values import one_or_several, precision_prior
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.models.risks.fit import MapFit


@command("map", *answers.FILES, opens="map")
def map_(
    work: Work,
    data: options.Counts,
    *,
    area: Annotated[str, Option("The column of DATA that identifies the area.")],
    cases: Annotated[Texts, Option("The column of counts. Repeat it for a wide table.")] = None,
    boundaries: counting.Boundaries,
    disease: counting.Disease = None,
    time: Annotated[Text, Option("The column of periods, for a model of space and time.")] = None,
    expected: Annotated[Texts, Option("The column of expected counts.")] = None,
    population: Annotated[Texts, Option("The column of people or person-years at risk.")] = None,
    trials: Annotated[Texts, Option("The column of trials, for binomial counts.")] = None,
    strata: Annotated[Texts, Option("A column to standardise by. Repeat it for several.")] = None,
    reference: Annotated[File, Option("A table of reference rates for the strata.")] = None,
    unsaid: counting.Counting,
    model: Annotated[str, Option("sanova, mcar, car, bym2, leroux or array.")] = "sanova",
    family: Annotated[str, Option("poisson, binomial or normal.")] = "poisson",
    prior: Annotated[Text, Option('Of the precisions: "gamma(1,1)" or "wishart(0.002)".')] = None,
    error_prior: Annotated[Text, Option('Of the precision of normal errors: "gamma(1,1)".')] = None,
    time_prior: Annotated[Text, Option('Of the precision of the time trend: "gamma(1,1)".')] = None,
    contrasts: Annotated[File, Option("SANOVA's contrasts: a table, or an MCAR fit's fit.nc.")] = None,
    interactions: Annotated[bool, Option("Let SANOVA's diseases differ in their patterns.")] = True,
    covariates: Annotated[Texts, Option("A column with a slope for each disease. Repeatable.")] = None,
    shared_covariates: Annotated[Texts, Option("A column with one slope for all. Repeatable.")] = None,
    alpha: Annotated[float, Option("Below 1, the dependence of a proper CAR.")] = 1.0,
    islands: Annotated[str, Option("The levels of a map's parts: pooled or separate.")] = "pooled",
    threshold: Annotated[
        float | None, Option("For p_exceeds in the estimates files; by default 1.", question=True)
    ] = None,
    level: Annotated[
        float, Option("The coverage of intervals in the estimates files.", question=True)
    ] = 0.95,
    wanted: answers.Answers,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smooth counts over a map. With --out, write the estimates, their answers, an atlas and fit.nc."""
    from sanova.counts.request import CountRequest
    from sanova.jobs.commands.contrasts import read_contrasts
    from sanova.models.risks.api import smooth_map

    require_probability("--level", level)
    family = work.saved.family if work.saved else family
    if threshold is not None and family != "normal" and not 0 < threshold < float("inf"):
        raise InputError(f"--threshold is a relative risk, so it must be above 0, not {threshold}.")
    if family == "normal" and (wanted.withhold or wanted.ratio):
        raise InputError("--withhold and --ratio are for counts, and --family normal is for measurements.")
    if work.saved:
        return finish_map(work, work.saved, wanted, level=level, threshold=threshold)
    if boundaries.map is not None:
        work.reserve(answers.GEOPACKAGE)
    named: dict[str, Any] = {"area": area, "cases": one_or_several(cases), "disease": disease, "time": time}
    named |= {"expected": one_or_several(expected), "trials": one_or_several(trials), "strata": strata}
    named |= {"family": family, **unsaid.arguments(one_or_several(population), reading)}
    if not cases and not (unsaid.population_file and counting.is_line_list(data, reading)):
        raise InputError(
            "Give --cases, the column of counts; or, with a row for each case, --population-file."
        )
    table, named = (reading.table(data), named) if cases else unsaid.tabulate(data, reading, named)
    table, areas = boundaries.place(table, CountRequest(**named))
    fit = smooth_map(
        table,
        areas,
        **named,
        reference=reference,
        model=model,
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
    return finish_map(work, fit, wanted, level=level, threshold=threshold)


def finish_map(
    work: Work,
    fit: "MapFit",
    wanted: answers.Answers | None = None,
    *,
    level: float = 0.95,
    threshold: float | None = None,
) -> Output:
    """Print the fit and write its files. `level` and `threshold` are those of the tables."""
    wanted = wanted or answers.Answers()
    estimates, tables = fit.summary(threshold=threshold, level=level), answers.Tables(wanted, fit.areas)
    flags = estimates.filter(["area", "period", "disease"]).assign(has_data=estimates["status"] != "missing")
    reliability = None if fit.family == "normal" else fit.reliability()
    if reliability is not None:
        flags["reliable"] = reliability["reliable"]
    tables.add("estimates", estimates, flags)
    outlines = None
    if work.in_full:
        if len(fit.areas) > 1:
            tables.add("ranks", fit.ranks(level=level), flags)
        tables.add_high_areas(fit.high_areas(fdr=wanted.fdr, threshold=threshold), flags)
        if reliability is not None and len(fit.periods or ()) > 1:
            tables.add("trend", fit.area_trends(level=level), flags)
        labels = {dim: flags[dim].unique().tolist() for dim in flags.filter(["area", "period", "disease"])}
        for kind in ("ratio", "difference"):
            pairs = wanted.pairs(kind, labels)
            found = [getattr(fit, kind)({dim: (first, second)}, level=level) for dim, first, second in pairs]
            tables.add_comparisons(
                kind, [(pair, each, flags) for pair, each in zip(pairs, found, strict=True)]
            )
        if reliability is not None and not wanted.public:
            tables.add_private("excess", fit.excess(level=level))
            tables.add_private("reliability", reliability)
        outlines = None if fit.areas.shapes is None else fit.to_geodataframe().geometry
    output, dic = answers.finish(work, fit, tables, outlines, wanted), fit.dic()
    criterion = f"DIC {dic.dic:.1f} (mean deviance {dic.d_bar:.1f}, effective parameters {dic.p_d:.1f})"
    return replace(output, text=f"{output.text or repr(fit)}\n\n{criterion}")


@command("demo", *answers.FILES)
def demo(
    work: Work,
    out: Annotated[Path, Option("The folder for the estimates and the report.")] = Path("sanova-demo"),
    progress: options.Progress = None,
) -> Output:
    """Map sudden infant deaths in North Carolina, with 1974-78 and 1979-84 as two outcomes."""
    from sanova import datasets
    from sanova.models.risks.api import smooth_map

    counts, areas = datasets.north_carolina()
    columns: dict[str, Any] = {"area": "fips", "cases": "deaths", "disease": "period", "population": "births"}
    fit = smooth_map(counts, areas, **columns, seed=1, progress=progress)

    def closing() -> bool:
        work.say(f"\nOpen {out / 'report.html'} in a browser.")
        return True

    return replace(finish_map(work, fit), afterwards=closing)
