"""`sanova smooth`."""

from pathlib import Path
from typing import Annotated, Any

from sanova.errors import require_probability
from sanova.jobs.commands import options, values
from sanova.jobs.job import command
from sanova.jobs.settings import Option
from sanova.jobs.work import Output, Work


@command(
    "smooth", "summary.csv", "cell_means.csv", "coefficients.csv", "report.html", "fit.nc", opens="smooth"
)
def smooth(
    work: Work,
    data: options.Data,
    formula: options.Formula,
    groups: Annotated[
        list[str] | None,
        Option('What shares a precision: term (the default), contrast, or "name=a:b; a:c" repeated.'),
    ] = None,
    smooth_main: Annotated[bool, Option("Smooth every main effect too.")] = False,
    contrasts: Annotated[
        list[str] | None,
        Option(
            '"dose=polynomial", "dose=helmert", or "dose=FILE" with the levels first. May be repeated.',
            name_or_file=True,
        ),
    ] = None,
    prior: Annotated[
        list[str] | None,
        Option('"gamma(shape, rate)" for every precision, or "a:b=gamma(shape, rate)" repeated.'),
    ] = None,
    error_prior: values.ErrorPrior = None,
    level: options.Level = 0.95,
    *,
    sampling: options.Sampling,
    reading: options.Reading,
    out: options.Out = None,
) -> Output:
    """Smoothed ANOVA: shrink each interaction as far as the data suggest.

    To smooth one main effect, give it a group: --groups "site=site".
    --out gets summary.csv, cell_means.csv, coefficients.csv, report.html and fit.nc.
    """
    from sanova.bayes.smooth.api import smooth_anova

    require_probability("--level", level)
    by_factor = values.named("--contrasts", contrasts or [], "dose=polynomial")
    fit = work.saved or smooth_anova(
        formula,
        reading.table(data),
        groups=_groups(groups or ["term"]),
        smooth_main=smooth_main,
        contrasts={name: _contrasts(text) for name, text in by_factor.items()},
        prior=values.gamma_priors("--prior", prior),
        error_prior=values.gamma_prior("--error-prior", error_prior),
        **sampling.keywords(),
    )
    makers = {
        "summary": fit.summary,
        "cell_means": fit.cell_means,
        "coefficients": fit.coefficients,
    }
    return Output(fit, {name: make(level=level) for name, make in makers.items() if work.in_full})


def _groups(texts: list[str]) -> Any:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    by_name = values.named("--groups", texts, "two-way=a:b; a:c")
    return {name: [member.strip() for member in text.split(";")] for name, text in by_name.items()}


def _contrasts(text: str) -> Any:
    if not Path(text).suffix:
        return text
    frame = options.Reading().table(Path(text)).frame
    return frame.set_index(frame.columns[0])
