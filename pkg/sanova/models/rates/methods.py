"""The paragraph that describes the array prior, for the methods section of a paper."""

import math

from sanova.counts.table import CountTable
from sanova.errors import counted, listing
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling
from sanova.models.rates.formulation import Design
from sanova.models.rates.periods import DRIFT_LIFE
from sanova.rates.standards import Standard
from sanova.sampler.problem import BETA_BINOMIAL, BINOMIAL, NEGATIVE_BINOMIAL, POISSON
from sanova.version import __version__

_LIKELIHOODS = {
    POISSON: "Counts were modelled as Poisson. Log rates",
    NEGATIVE_BINOMIAL: "Counts were modelled as Poisson, with a gamma factor of its own on each cell's rate. "
    "Log rates",
    BINOMIAL: "Counts were modelled as binomial. Log odds",
    BETA_BINOMIAL: "Counts were modelled as binomial, with each cell's probability drawn from a beta "
    "distribution. Log odds",
}
PRIORS = (
    "Standard deviations had penalised-complexity priors (Simpson and others 2017), which shrink a term away "
    "unless the data support it."
)


def area_sentence(areas: Areas | None, count: int) -> str:
    if areas is None or not len(areas.edges):
        return f"The {counted(count, 'area')} were exchangeable."
    return (
        f"Each term for the {counted(count, 'area')} had an unstructured part and a scaled intrinsic "
        f"conditional autoregressive one, with {counted(len(areas.edges), 'pair')} of neighbours "
        f"from {areas.rule}."
    )


def _varying(dims: list[str]) -> str:
    crossed = [dim for dim in dims if dim not in ("area", "disease")]
    return f" by {listing(crossed)}" if crossed else ""


def robust_sentence(dims: list[str]) -> str:
    places = {"area": "its level", "age": "a band of ages", "period": "a spell of periods or a lasting step"}
    where = ", ".join(places.get(dim, f"one level of {dim}") for dim in dims)
    periods = " Each period had a spatial and an unstructured variance of its own." * ("period" in dims)
    return (
        f"An area could also have rare, large effects ({where}), whose frequency and size were estimated. "
        f"The unstructured variance of the areas' levels could fall with their size.{periods}"
    )


def computing_sentence(sampling: Sampling, r_hat: float, ess: float) -> str:
    return (
        f"The posterior was sampled with sanova {__version__}, in {counted(sampling.chains, 'chain')} of "
        f"{counted(sampling.draws, 'draw')} (thinned by {sampling.thin}, seed {sampling.seed}). "
        f"The largest R-hat was {r_hat:.3f} and the smallest effective sample size {ess:,.0f}. "
        "Intervals are equal-tailed."
    )


def methods_paragraph(
    table: CountTable, areas: Areas | None, design: Design, standard: Standard, computing: str
) -> str:
    dims = [dim for dim, size in zip(table.dims, table.shape, strict=True) if size > 1]
    crossing = f" of the table of {' by '.join(dims)}" * (len(dims) > 1)
    sentences = [
        f"{_LIKELIHOODS[design.family]} were smoothed by a hierarchical analysis of variance (Zhang, "
        f"Hodges and Banerjee 2008; Volfovsky and Hoff 2014){crossing}."
    ]
    if "area" in dims:
        sentences.append(area_sentence(areas, table.shape[0]))
        if crossed := [dim for dim in dims[1:] if dim != "period"]:
            sentences.append(
                f"The covariances of an area's level and its pattern by {' and '.join(crossed)} were "
                "estimated."
            )
    if "age" in dims:
        sentences.append("The overall curve by age was a second-order random walk.")
    if "period" in dims:
        sentences.append("Trends were a slope plus a first-order random walk.")
    if design.robust and table.periods_per_year:
        sentences.append(
            "Seasons were harmonics of the year, shared between areas as far as the data allowed, and short "
            "episodes could raise or lower the whole map."
        )
    if table.periods and (fitted := table.fitted_periods or 0) < len(table.periods):
        sentences.append(
            f"The periods after {table.periods[fitted - 1]} were projected, with slopes that fade by "
            f"{-math.expm1(-1 / DRIFT_LIFE):.0%} a {'year' if table.times_are_years else 'period'}."
        )
    if design.robust and "area" in dims:
        sentences.append(robust_sentence(dims))
    if design.regions:
        sentences.append(f"The {counted(len(design.regions), 'region')} had shrunk effects{_varying(dims)}.")
    sentences.append(PRIORS)
    if table.covariates:
        names = listing((each.name for each in table.covariates), most=50)
        sentences.append(f"Covariates entered unsmoothed, with vague normal priors: {names}.")
        if design.robust and design.local and _varying(dims):
            sentences.append(
                f"The slopes of those that differ between areas had shrunk departures{_varying(dims)}."
            )
    if table.suppressed.any():
        totals = ", given the totals that were published" * bool(table.totals)
        sentences.append(f"The likelihood of a suppressed count was that of its known range{totals}.")
    if predicted := int((~table.informative & (table.population != 0)).sum()):
        sentences.append(f"The estimates for {counted(predicted, 'cell')} without data are predictions.")
    if "age" in dims and not standard.is_crude:
        sentences.append(f"Each draw of the rates by age was standardised directly to {standard.title}.")
    return " ".join([*sentences, computing])
