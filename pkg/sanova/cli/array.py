"""`sanova array`."""

from typing import Annotated

from typer import Option

from sanova.cli import common, options
from sanova.cli.flag_values import named, normal_prior, precision_prior
from sanova.errors import require_probability


@common.writes("summary.csv", "effects.csv", "slopes.csv", "report.html", "fit.nc")
def array(
    data: options.Data,
    formula: options.Formula,
    prior: Annotated[str, Option(help="array, or independent for exchangeable effects.")] = "array",
    ar1: Annotated[
        list[str] | None, Option("--ar1", help="An ordered factor with an AR(1) covariance. May be repeated.")
    ] = None,
    response_covariance: Annotated[bool, Option(help="Let effects be correlated across responses.")] = False,
    standardize: Annotated[
        bool, Option(help="Several responses share the prior in units of their sds.")
    ] = True,
    term_priors: Annotated[
        list[str] | None, Option(help='Such as "a:b=gamma(2, 1)" or "a=wishart(0.5, 7)". May be repeated.')
    ] = None,
    mean_prior: Annotated[str | None, Option(help='For the grand mean: "normal(mean, sd)".')] = None,
    error_prior: Annotated[str | None, Option(help='"gamma(shape, rate)" or "wishart(r, df)".')] = None,
    response_prior: Annotated[str | None, Option(help='For --response-covariance: "wishart(r, df)".')] = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    out: options.Out = None,
    reading: options.Reading,
) -> None:
    """Smooth the means of a cross-classification, small and empty cells too (hierarchical array prior).

    --out gets summary.csv, effects.csv, report.html and fit.nc, and with covariates, slopes.csv.
    """
    from sanova.bayes.array.api import array_anova

    require_probability("--level", level)
    by_term = named("--term-priors", term_priors or [], "a:b=gamma(2, 1)")
    fit = array_anova(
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
    tables = {"summary.csv": fit.summary(level=level), "effects.csv": fit.effects(level=level)}
    if "slope" in fit.posterior:
        tables["slopes.csv"] = fit.slopes(level=level)
    common.finish(fit, out, tables)
