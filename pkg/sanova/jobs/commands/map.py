"""`sanova map`: from a table of counts and a map to estimates and a report."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from sanova.errors import InputError
from sanova.folder import FIT
from sanova.jobs.commands import counting, options
from sanova.jobs.commands.options import File, Text, Texts
from sanova.jobs.commands.questions import FILES, Answers, Pooling, answer, checked_questions
from sanova.jobs.commands.values import one_or_several, precision_prior
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work

if TYPE_CHECKING:
    from sanova.models.questions import Questions
    from sanova.models.risks.fit import MapFit


@command("map", *FILES, FIT, opens="map")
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
        float | None, Option("For p_exceeds and the high areas; by default 1.", question=True)
    ] = None,
    pooling: Pooling,
    wanted: Answers,
    sampling: options.MapSampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smooth counts over a map. With --out, write the estimates, their answers, an atlas and fit.nc.

    DATA may also be a fit.nc, to ask it new questions with no refit.
    """
    from sanova.counts.expected.build import read_relative_counts
    from sanova.counts.request import CountRequest
    from sanova.jobs.commands.contrasts import read_contrasts
    from sanova.models.risks.api import smooth_map

    family = work.saved.family if work.saved else family
    if threshold is not None and family != "normal" and not 0 < threshold < float("inf"):
        raise InputError(f"--threshold is a relative risk, so it must be above 0, not {threshold}.")
    if family == "normal" and (wanted.withhold or wanted.ratio):
        raise InputError("--withhold and --ratio are for counts, and --family normal is for measurements.")
    asked = pooling.keywords() | wanted.keywords() | {"threshold": threshold}
    if saved := work.saved:
        return _answer_with_dic(work, saved, checked_questions(work, lambda: saved.table, None, **asked))
    named: dict[str, Any] = {"area": area, "cases": one_or_several(cases), "disease": disease, "time": time}
    named |= {"expected": one_or_several(expected), "trials": one_or_several(trials), "strata": strata}
    named |= {"family": family, **unsaid.arguments(one_or_several(population), reading)}
    if not cases and not (unsaid.population_file and counting.is_line_list(data, reading)):
        raise InputError(
            "Give --cases, the column of counts; or, with a row for each case, --population-file."
        )
    table, named = (reading.table(data), named) if cases else unsaid.tabulate(data, reading, named)
    request = CountRequest(**named, reference=reference)
    table, areas = boundaries.place(table, request)
    questions = checked_questions(work, lambda: read_relative_counts(table, areas, request)[0], None, **asked)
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
    return _answer_with_dic(work, fit, questions)


def _answer_with_dic(work: Work, fit: "MapFit", questions: "Questions") -> Output:
    output, dic = answer(work, fit, questions), fit.dic()
    criterion = f"DIC {dic.dic:.1f} (mean deviance {dic.d_bar:.1f}, effective parameters {dic.p_d:.1f})"
    return replace(output, text=f"{output.text}\n\n{criterion}")


@command("demo", *FILES, FIT)
def demo(
    work: Work,
    out: Annotated[Path, Option("The folder for the estimates and the report.")] = Path("sanova-demo"),
    progress: options.Progress = None,
) -> Output:
    """Map sudden infant deaths in North Carolina, with 1974-78 and 1979-84 as two outcomes."""
    from sanova import datasets
    from sanova.models.questions import Questions
    from sanova.models.risks.api import smooth_map

    counts, areas = datasets.north_carolina()
    columns: dict[str, Any] = {"area": "fips", "cases": "deaths", "disease": "period", "population": "births"}
    fit = smooth_map(counts, areas, **columns, seed=1, progress=progress)

    def closing() -> bool:
        work.say(f"\nOpen {out / 'report.html'} in a browser.")
        return True

    return replace(_answer_with_dic(work, fit, Questions()), afterwards=closing)
