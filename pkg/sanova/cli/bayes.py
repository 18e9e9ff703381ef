"""`sanova bayes`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sanova.cli import common, flag_values, options
from sanova.errors import InputError, require_probability


@common.writes("summary.csv", "cell_means.csv", "report.html", "fit.nc")
def bayes(
    data: options.Data,
    formula: options.Formula,
    grand_mean: Annotated[
        str | None, Option(help="fixed (the default for one factor), flat, or a number.")
    ] = None,
    prior: Annotated[
        list[str] | None, Option(help='"gamma(u, v)" for every term, or "a:b=gamma(u, v)" repeated.')
    ] = None,
    error_prior: flag_values.ErrorPrior = None,
    concentration: Annotated[float, Option(help="The effects' variance is the term's over this.")] = 1.0,
    predict: Annotated[Path | None, Option(help="A table of levels, seen or new, to predict at.")] = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    out: options.Out = None,
    reading: options.Reading,
) -> None:
    """The Bayesian ANOVA table: how much each term varies, beside the error.

    --out gets summary.csv, cell_means.csv, report.html and fit.nc, and with --predict, predictions.csv.
    """
    from sanova.bayes.table.api import bayes_anova

    require_probability("--level", level)
    if predict is not None and out is None:
        raise InputError("--predict writes predictions.csv, so it needs --out.")
    if predict is not None:
        common.reserve(out, "predictions.csv")
    wanted = None if predict is None else options.Reading().table(predict)
    fit = bayes_anova(
        formula,
        reading.table(data),
        grand_mean=_number_or_text(grand_mean),
        prior=flag_values.gamma_priors("--prior", prior),
        error_prior=flag_values.gamma_prior("--error-prior", error_prior),
        concentration=concentration,
        **sampling.keywords(),
    )
    tables = {}
    if out is not None:
        tables = {"summary.csv": fit.summary(level=level), "cell_means.csv": fit.cell_means(level=level)}
    if wanted is not None:
        tables["predictions.csv"] = fit.predict(wanted, level=level)
    common.finish(fit, out, tables)


def _number_or_text(text: str | None) -> Any:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
