"""`smooth_rates`: from counts by area, age, group and period to smoothed, age-adjusted rates."""

from collections.abc import Sequence
from typing import Any

from sanova.counts.build import read_counts
from sanova.counts.names import named_map
from sanova.counts.request import CountRequest, Names, NotAtRisk
from sanova.errors import InputError
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling
from sanova.models.base import warn_of_doubts
from sanova.models.door import require_map
from sanova.models.rates.baseline import with_baseline
from sanova.models.rates.fit import RateFit
from sanova.models.rates.formulation import formulate
from sanova.models.rates.sampling import economise_draws, sample_terms
from sanova.rates.regions import RegionsLike, read_regions
from sanova.rates.standards import StandardLike, resolve_standard
from sanova.tables.source import TableLike

# The posterior's own dimensions and variables.
_RESERVED = {"chain", "draw", "shape", "component", "pair", "slope", "hidden_cell", "rate", "whole_map", "sd"}
_RESERVED |= {"area_effect", "loading", "coefficient", "hidden_count", "size_exponent", "slope_shift"}
_RESERVED |= {"shifted_slope", "outliers", "outlier_rate", "outlier_kind"}


class _Unstated(int):
    """A number of draws that the caller left out, so that a huge table can keep fewer."""


_USUAL_DRAWS = _Unstated(Sampling.draws)


def smooth_rates(
    data: TableLike,
    areas: Areas | None = None,
    *,
    area: str | None = None,
    cases: str | Sequence[str],
    population: Names | TableLike,
    age: str | None = None,
    by: Names = None,
    time: str | None = None,
    disease: str | None = None,
    standard: StandardLike = None,
    family: str = "poisson",
    covariates: Names = None,
    regions: RegionsLike | None = None,
    robust: bool = True,
    baseline: Any = None,
    suppressed: tuple[float, float] | None = None,
    protect: tuple[float, float] | None = None,
    absent: float | tuple[float, float] | None = None,
    unmatched: str = "error",
    totals: str = "drop",
    fractional: str = "error",
    population_is: str = "person-time",
    partial: str = "adjust",
    not_at_risk: NotAtRisk = None,
    population_column: str | None = None,
    seed: int | None = None,
    chains: int = 4,
    draws: int = _USUAL_DRAWS,
    thin: int | None = None,
    warmup: int | None = None,
    progress: bool | None = None,
) -> RateFit:
    """Smooth a table of counts by area, age, group, period and disease, and standardise it by age.

    Args:
        data: A table, or the path of one.
        areas: The map. Every area gets an estimate. Without one the areas are exchangeable.
        area: The column of area ids. Without a map it may be left out.
        cases: The column of counts, or one for each disease.
        population: The column of people, person-years or trials; or a table of them, or its path, which is
            joined by label.
        age: The column of age groups, such as "<1", "1-4 years" and "85+".
        by: Columns, such as sex and race, whose groups each get their own rates.
        time: The column of periods.
        disease: The column that names the disease, in a long table.
        standard: "us2000", "esp2013", "esp1976", "who2000", "segi1960" or "canada2011"; a table of age and
            population; None for the data's own population; or "crude" for each area's own.
        family: "poisson" or "binomial".
        covariates: Columns of numbers or labels. Each gets an unsmoothed slope for each disease, which may
            vary by age, group and period.
        regions: Regions, or other groups of areas, whose gaps matter: a mapping or a table of two columns, as
            for `rates()`. The model shrinks the gaps between groups that it is not told of.
        robust: Allow for hot spots, shocks, steps, and slopes that vary. False gives the prior of version
            0.2.
        baseline: The first and last period to fit, such as (2015, 2019). Later ones are projected from those.
        suppressed: The bounds of counts that are marked "Suppressed" or "*", such as (1, 9).
        protect: Hide the counts within these bounds, such as (1, 9), before anything is made of them.
        absent: What a row that the export left out stands for: 0, or bounds such as (0, 9).
        unmatched: "error", or "drop" to go on without the rows whose id the map lacks.
        totals: "drop" leaves out the rows that are sums of others; "keep" takes every row for data.
        fractional: "error", or "round" for counts that were apportioned between areas.
        population_is: "person-time" by default, in weeks or months where the periods are. "people" multiplies
            each by its period's length in years. "person-years" says that it is those, whatever the periods.
        partial: "adjust" scales or leaves out a period that is counted only in part; "keep" does not.
        not_at_risk: The groups of `by` that cannot have a disease, as in `{"Ovary": "Male"}`.
        population_column: The column of people in a table of populations, if it has several of numbers.
        seed: The same seed gives the same draws, whatever the threads and the order of the rows.
        chains: The number of chains, which run in parallel threads.
        draws: The number kept from each chain. If it is left out, a table of over 250,000 cells keeps 600.
        thin: Sweeps for each kept draw. By default the fewest that make the published figures precise.
        warmup: Sweeps for tuning, which are not kept.
        progress: Show a progress bar; by default, in a terminal or notebook.
    """
    if areas is not None or isinstance(data, Areas):
        areas = require_map("smooth_rates", data, areas)
    sampling = Sampling(seed, chains, draws, thin, warmup, progress)
    request = CountRequest(
        area=area,
        cases=cases,
        population=population,
        population_column=population_column,
        age=age,
        by=by,
        time=time,
        disease=disease,
        family=family,
        covariates=covariates,
        suppressed=suppressed,
        protect=protect,
        absent=absent,
        unmatched=unmatched,
        totals=totals,
        fractional=fractional,
        population_is=population_is,
        partial=partial,
        not_at_risk=not_at_risk,
    )
    table = read_counts(data, areas, request)
    areas, table = named_map(areas, table), table if baseline is None else with_baseline(table, baseline)
    if taken := sorted(_RESERVED & set(table.dims)):
        raise InputError(f"The fit uses the name {taken[0]!r} for itself. Rename that column of by=.")
    resolved, known = (
        resolve_standard(standard, table),
        None if regions is None else read_regions(regions, table),
    )
    formulation = formulate(table.modelled, areas, robust=bool(robust), regions=known)
    sampling, economies = economise_draws(table, sampling) if draws is _USUAL_DRAWS else (sampling, [])
    published, run = sample_terms(table.modelled, formulation, sampling)
    notes = [*(areas.notes if areas else ()), *table.notes, *resolved.notes, *(known.notes if known else ())]
    fit = RateFit(published, run.sampling, notes + economies, table, areas, resolved)
    warn_of_doubts(fit)
    return fit
