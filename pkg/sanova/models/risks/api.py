"""`smooth_map`: from counts and a map to smoothed risks."""

from collections.abc import Sequence
from typing import Any

from sanova.counts.expected.build import read_relative_counts
from sanova.counts.names import named_map
from sanova.counts.request import CountRequest, Names
from sanova.errors import require_choice
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling
from sanova.models.base import warn_of_doubts
from sanova.models.door import require_map
from sanova.models.risks.fit import MapFit
from sanova.models.risks.model import MODELS, specify_model
from sanova.models.risks.sampling import economise_draws, sample_posterior
from sanova.models.risks.sparse import check_sparse_diseases
from sanova.priors import Gamma, Wishart
from sanova.tables.source import TableLike


def smooth_map(
    data: TableLike,
    areas: Areas,
    *,
    area: str,
    cases: str | Sequence[str],
    disease: str | None = None,
    expected: Names = None,
    population: Names | TableLike = None,
    model: str = "sanova",
    family: str = "poisson",
    trials: Names | TableLike = None,
    prior: Gamma | Wishart | Sequence[Gamma] | None = None,
    time_prior: Gamma | None = None,
    error_prior: Gamma | None = None,
    contrasts: Any = None,
    interactions: bool = True,
    covariates: Names = None,
    shared_covariates: Names = None,
    alpha: float = 1.0,
    islands: str = "pooled",
    strata: Names = None,
    reference: TableLike | None = None,
    suppressed: tuple[float, float] | None = None,
    protect: tuple[float, float] | None = None,
    time: str | None = None,
    unmatched: str = "error",
    absent: float | tuple[float, float] | None = None,
    totals: str = "drop",
    fractional: str = "error",
    population_is: str = "person-time",
    partial: str = "adjust",
    population_column: str | None = None,
    seed: int | None = None,
    chains: int = 4,
    draws: int | None = None,
    thin: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> MapFit:
    """Smooth the risks of one or several diseases over a map.

    Args:
        data: A table, or the path of one.
        areas: The map. Every area gets an estimate, whether or not it has a row.
        area: The column of area ids, which join the map by value.
        cases: The column of counts, or one for each disease. With normal errors, of measurements.
        disease: The column that names the disease, in a long table.
        expected: The column of expected counts, or one for each column of `cases`.
        population: The column of people or person-years at risk, from which expected counts and rates follow;
            or a table of them, or its path, which is joined by label.
        model: "sanova", "mcar", "car" (each disease alone), "bym2", "leroux", or "array", the prior of
            `smooth_rates`.
        family: "poisson", "binomial" or "normal".
        trials: The column of denominators of binomial counts.
        prior: A `Gamma` on each spatial precision τ, or a list with one for each; for MCAR, a `Wishart` on Ω.
            By default Gamma(0.1, 0.1) for SANOVA and CAR, half-t for MCAR, and penalised-complexity priors
            for BYM2 and Leroux.
        time_prior: On the precisions of the time trend and of its interaction with area; by default
            penalised-complexity priors. MCAR's interaction always has the half-t prior.
        error_prior: On the precision of normal errors. By default `prior` if that is one `Gamma`, and
            otherwise Gamma(0.1, 0.1).
        contrasts: The paper's H: a matrix with a row for each disease, commonest first; a DataFrame whose
            index names the diseases; or an MCAR fit. By default the average, then each disease against those
            after it. Given to BYM2 or Leroux, it makes them smooth the contrasts instead of each disease.
        interactions: False leaves out area × disease (keeping the first contrast alone) and area × time.
        covariates: Names that get an unsmoothed slope for each disease.
        shared_covariates: Names that get one slope for all the diseases.
        alpha: Below 1, the CAR is proper, with this known weight on the neighbours.
        islands: "pooled" shrinks the level of each part of the map towards the overall level. "separate"
            gives each a flat prior, as the paper does.
        strata: Names, such as age and sex, to standardise over indirectly.
        reference: A table of rates by stratum to standardise against; by default the data's own.
        suppressed: The bounds of counts that are marked "Suppressed" or "*", such as (1, 9).
        time: The column of periods, for a model of space and time.
        unmatched: "error", or "drop" to go on without the rows whose id the map lacks.
        protect: Hide the counts within these bounds, such as (1, 9), before anything is made of them.
        absent: What a row that the export left out stands for: 0, or bounds such as (0, 9).
        totals: "drop" leaves out the rows that are sums of others; "keep" takes every row for data.
        fractional: "error", or "round" for counts that were apportioned between areas.
        population_is: "person-time" by default, in weeks or months where the periods are. "people" multiplies
            each by its period's length in years. "person-years" says that it is those, whatever the periods.
        partial: "adjust" scales or leaves out a period that is counted only in part; "keep" does not.
        population_column: The column of people, where `population` is a table with several of numbers.
        seed: The same seed gives the same draws, whatever the threads and the order of the rows.
        chains: The number of chains, which run in parallel threads.
        draws: The number kept from each chain. By default 1,000, or 800 where 1,000 would take over 1.5 GB.
        thin: Sweeps for each kept draw. By default chosen while sampling, from how the chains mix.
        warmup: Sweeps for tuning, which are not kept.
        progress: Show a progress bar; by default, in a terminal or notebook.
    """
    areas = require_map("smooth_map", data, areas)
    require_choice("model", model, MODELS)
    sampling = Sampling(seed, chains, Sampling.draws if draws is None else draws, thin, warmup, progress)
    request = CountRequest(
        area=area,
        cases=cases,
        disease=disease,
        time=time,
        family=family,
        expected=expected,
        population=population,
        population_column=population_column,
        trials=trials,
        strata=strata,
        reference=reference,
        covariates=covariates,
        shared_covariates=shared_covariates,
        suppressed=suppressed,
        protect=protect,
        absent=absent,
        unmatched=unmatched,
        totals=totals,
        fractional=fractional,
        population_is=population_is,
        partial=partial,
    )
    counts, shared = read_relative_counts(data, areas, request)
    areas = named_map(areas, counts)
    specification, notes = specify_model(
        counts,
        name=model,
        contrasts=contrasts,
        interactions=interactions,
        prior=prior,
        time_prior=time_prior,
        error_prior=error_prior,
        shared_covariates=shared,
        alpha=alpha,
        islands=islands,
    )
    notes = [*notes, *check_sparse_diseases(counts, specification)]
    if draws is None:
        sampling, economies = economise_draws(counts, sampling)
        notes = [*notes, *economies]
    posterior, run = sample_posterior(counts, areas, specification, sampling)
    fit = MapFit(posterior, run.sampling, [*areas.notes, *counts.notes, *notes], counts, areas, specification)
    warn_of_doubts(fit)
    return fit
