"""`sanova smooth`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sanova.cli import common, flag_values, options
from sanova.errors import require_probability


@common.writes("summary.csv", "cell_means.csv", "coefficients.csv", "report.html", "fit.nc")
def smooth(
    data: options.Data,
    formula: options.Formula,
    groups: Annotated[
        list[str] | None,
        Option(help='What shares a precision: term (the default), contrast, or "name=a:b; a:c" repeated.'),
    ] = None,
    smooth_main: Annotated[bool, Option("--smooth-main", help="Smooth every main effect too.")] = False,
    contrasts: Annotated[
        list[str] | None,
        Option(
            help='"dose=polynomial", "dose=helmert", or "dose=FILE" with the levels first. May be repeated.'
        ),
    ] = None,
    prior: Annotated[
        list[str] | None,
        Option(help='"gamma(shape, rate)" for every precision, or "a:b=gamma(shape, rate)" repeated.'),
    ] = None,
    error_prior: flag_values.ErrorPrior = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    out: options.Out = None,
    reading: options.Reading,
) -> None:
    """Smoothed ANOVA: shrink each interaction as far as the data suggest.

    To smooth one main effect, give it a group: --groups "site=site".
    --out gets summary.csv, cell_means.csv, coefficients.csv, report.html and fit.nc.
    """
    from sanova.bayes.smooth.api import smooth_anova

    require_probability("--level", level)
    by_factor = flag_values.named("--contrasts", contrasts or [], "dose=polynomial")
    fit = smooth_anova(
        formula,
        reading.table(data),
        groups=_groups(groups or ["term"]),
        smooth_main=smooth_main,
        contrasts={name: _contrasts(text) for name, text in by_factor.items()},
        prior=flag_values.gamma_priors("--prior", prior),
        error_prior=flag_values.gamma_prior("--error-prior", error_prior),
        **sampling.keywords(),
    )
    makers = {
        "summary.csv": fit.summary,
        "cell_means.csv": fit.cell_means,
        "coefficients.csv": fit.coefficients,
    }
    common.finish(fit, out, {name: make(level=level) for name, make in makers.items() if out is not None})


def _groups(texts: list[str]) -> Any:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    by_name = flag_values.named("--groups", texts, "two-way=a:b; a:c")
    return {name: [member.strip() for member in text.split(";")] for name, text in by_name.items()}


def _contrasts(text: str) -> Any:
    if not Path(text).suffix:
        return text
    frame = options.Reading().table(Path(text)).frame
    return frame.set_index(frame.columns[0])
