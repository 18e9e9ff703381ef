"""`sanova bayes`."""

from pathlib import Path
from typing import Annotated, Any

from sanova.errors import InputError, require_probability
from sanova.jobs.commands import options, values
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work


@command("bayes", "summary.csv", "cell_means.csv", "report.html", "fit.nc", opens="bayes")
def bayes(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    grand_mean: Annotated[
        str | None, Option("fixed (the default for one factor), flat, or a number.")
    ] = None,
    prior: Annotated[
        list[str] | None, Option('"gamma(u, v)" for every term, or "a:b=gamma(u, v)" repeated.')
    ] = None,
    error_prior: values.ErrorPrior = None,
    concentration: Annotated[float, Option("The effects' variance is the term's over this.")] = 1.0,
    predict: Annotated[
        Path | None, Option("A table of levels, seen or new, to predict at.", question=True)
    ] = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """The Bayesian ANOVA table: how much each term varies, beside the error.

    --out gets summary.csv, cell_means.csv, report.html and fit.nc, and with --predict, predictions.csv.
    """
    from sanova.bayes.table.api import bayes_anova

    require_probability("--level", level)
    if predict is not None and not work.in_full:
        raise InputError("--predict writes predictions.csv, so it needs --out.")
    if predict is not None:
        work.reserve("predictions.csv")
    wanted = None if predict is None else options.Reading().table(predict)
    fit = work.saved or bayes_anova(
        formula,
        reading.table(data),
        grand_mean=_number_or_text(grand_mean),
        prior=values.gamma_priors("--prior", prior),
        error_prior=values.gamma_prior("--error-prior", error_prior),
        concentration=concentration,
        **sampling.keywords(),
    )
    tables = {}
    if work.in_full:
        tables = {"summary": fit.summary(level=level), "cell_means": fit.cell_means(level=level)}
    if wanted is not None:
        tables["predictions"] = fit.predict(wanted, level=level)
    return Output(fit, tables)


def _number_or_text(text: str | None) -> Any:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
