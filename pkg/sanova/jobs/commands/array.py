"""`sanova array`."""

from typing import Annotated

from sanova.errors import require_probability
from sanova.jobs.commands import options
from sanova.jobs.commands.values import named, normal_prior, precision_prior
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work


@command("array", "summary.csv", "effects.csv", "slopes.csv", "report.html", "fit.nc", opens="array")
def array(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    prior: Annotated[str, Option("array, or independent for exchangeable effects.")] = "array",
    ar1: Annotated[
        list[str] | None, Option("An ordered factor with an AR(1) covariance. May be repeated.")
    ] = None,
    response_covariance: Annotated[
        bool, Option("Let effects be correlated across responses.", negatable=True)
    ] = False,
    standardize: Annotated[bool, Option("Several responses share the prior in units of their sds.")] = True,
    term_priors: Annotated[
        list[str] | None, Option('Such as "a:b=gamma(2, 1)" or "a=wishart(0.5, 7)". May be repeated.')
    ] = None,
    mean_prior: Annotated[str | None, Option('For the grand mean: "normal(mean, sd)".')] = None,
    error_prior: Annotated[str | None, Option('"gamma(shape, rate)" or "wishart(r, df)".')] = None,
    response_prior: Annotated[str | None, Option('For --response-covariance: "wishart(r, df)".')] = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smooth the means of a cross-classification, small and empty cells too (hierarchical array prior).

    --out gets summary.csv, effects.csv, report.html and fit.nc, and with covariates, slopes.csv.
    """
    from sanova.bayes.array.api import array_anova

    require_probability("--level", level)
    by_term = named("--term-priors", term_priors or [], "a:b=gamma(2, 1)")
    fit = work.saved or array_anova(
        formula,
        reading.table(data),
        prior,
        ar1=ar1 or (),
        response_covariance=response_covariance,
        standardize=standardize,
        term_priors={term: precision_prior("--term-priors", text) for term, text in by_term.items()},
        mean_prior=normal_prior("--mean-prior", mean_prior),
        error_prior=precision_prior("--error-prior", error_prior),
        response_prior=precision_prior("--response-prior", response_prior),
        **sampling.keywords(),
    )
    tables = {"summary": fit.summary(level=level), "effects": fit.effects(level=level)}
    if "slope" in fit.posterior:
        tables["slopes"] = fit.slopes(level=level)
    return Output(fit, tables)
