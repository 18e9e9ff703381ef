"""Calibration of `smooth_rates`: its terms, likelihoods and kinds of hidden count, and the rebuilt cells."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from replications.calibration.harness import Calibration, calibrate
from replications.calibration.map_priors import Floats
from replications.calibration.rate_cases import CASES, Case, empty_table, observe
from replications.calibration.rate_priors import draw_prior, draw_rates
from replications.harness import Study
from sanova.counts.table import CountTable
from sanova.mcmc.settings import Sampling
from sanova.models.rates.formulation import Formulation, formulate
from sanova.models.rates.sampling import sample_terms
from sanova.rates.regions import Regions
from sanova.sampler.problem import Problem

# Of the whole map's fixed effects and the standardised slopes. The usual priors give absurd counts.
FIXED_SD = 0.3
REPLICATES = 100
QUICK_CASES = ("No map; suppressed", "Diseases, with a covariate")
# Many counts with no upper bound leave their means free to be huge, and such ranges are slow to sum.
_MOST_OPEN = 4
Quantities = dict[str, Any]


def _narrowed(problem: Problem, case: Case) -> Problem:
    assert problem.whole_map is not None
    precision = np.full_like(problem.whole_map.precision, FIXED_SD**-2)
    margins = [
        replace(
            margin,
            terms=tuple(
                replace(term, priors=tuple(p._replace(penalty=p.penalty / case.fields) for p in term.priors))
                for term in margin.terms
            ),
        )
        for margin in problem.margins
    ]
    return replace(
        problem,
        margins=tuple(margins),
        outliers=problem.outliers and replace(problem.outliers, usual=problem.outliers.usual * case.outliers),
        whole_map=replace(problem.whole_map, precision=precision),
        slope_precision=np.eye(len(problem.covariates)) * FIXED_SD**-2,
    )


def _formulate(case: Case, table: CountTable, design: CountTable) -> Formulation:
    """The prior's shapes follow from the cases that the design expects, and not from those drawn."""
    regions = Regions("region", (0, 1, 2), np.arange(table.shape[0]) % 3) if case.regions else None
    expected = case.rate * design.population.sum(axis=0)
    formulation = formulate(table, case.areas, expected, robust=case.robust, regions=regions)
    return replace(formulation, problem=_narrowed(formulation.problem, case))


def _draw_slopes(generator: Generator, design: CountTable) -> tuple[Floats, Floats]:
    """Each disease's slope, and what it adds. The covariate is centred on the people in each column."""
    people = design.population * design.informative
    values, share = design.covariates[0].values, people / people.sum(axis=0)
    centred = values - (share * values).sum(axis=0)
    variance = (share * centred**2).sum(axis=0).reshape(-1, len(design.labels.get("disease", "-")))
    slopes = generator.normal(0, FIXED_SD / np.sqrt(variance.mean(axis=0)))
    return slopes, centred * slopes


def _draw_truth(generator: Generator, case: Case, design: CountTable, problem: Problem) -> Quantities:
    prior = draw_prior(generator, problem, case.spatial_root)
    by_disease = prior.predictor.reshape(design.shape[0], len(design.labels.get("disease", "-")), -1)
    predictor = by_disease.swapaxes(1, 2).reshape(design.shape)
    truth = prior.parameters
    if design.covariates:
        truth["coefficient"], added = _draw_slopes(generator, design)
        predictor = predictor + added
    rate = draw_rates(generator, case.family, predictor, truth["sd"][-1] if problem.dispersion else None)
    return truth | {"predictor": predictor, "rate": rate}


def _cell_quantities(table: CountTable, predictor: Floats, rate: Floats) -> Quantities:
    """A few cells, and sums over all of them that see what single cells miss. Leading axes are draws."""
    lead = rate.shape[: rate.ndim - table.low.ndim]
    predictor, log_rate = (grid.reshape(*lead, -1).astype(float) for grid in (predictor, np.log(rate)))
    raw = np.log((table.low + 0.5) / table.population).ravel()
    watched = np.linspace(0, raw.size - 1, 7).astype(int)
    own = log_rate - (predictor if table.family == "poisson" else -np.logaddexp(0, -predictor))
    found = {
        "predictor": predictor[..., watched],
        "log rate": log_rate[..., watched],
        "fit to the data": np.nansum((log_rate - raw) ** 2 * (table.low.ravel() + 0.5), axis=-1),
        "mean log rate": log_rate.mean(axis=-1),
        "spread of the predictor": predictor.std(axis=-1),
        "cells' own variation": (own**2).sum(axis=-1),
    }
    if table.shape[0] > 1:
        by_area = predictor.reshape(*lead, table.shape[0], -1).mean(axis=-1)
        found["one half of the map less the other"] = by_area @ np.sign(np.linspace(-1, 1, table.shape[0]))
    return found


def _hidden_quantities(table: CountTable, rate: Floats) -> Quantities:
    return {"suppressed cells' log rate": np.log(rate[..., table.suppressed].astype(float)).sum(axis=-1)}


def _is_usable(case: Case, table: CountTable) -> bool:
    """Leaving data sets out by what is observed keeps the ranks uniform."""
    open_ended = np.isinf(table.high).sum() if case.family == "poisson" else 0
    most = 1e3 if case.hidden else 1e6
    return bool(
        np.nanmax(table.low) < most and open_ended <= _MOST_OPEN and (table.totals or not case.totals)
    )


def simulation(generator: Generator, *, case: Case, planted: bool = False) -> tuple[Quantities, Quantities]:
    """The planted error takes each suppressed count for its lower bound."""
    design = empty_table(case, generator)
    problem = _formulate(case, design, design).problem
    while True:
        truth = _draw_truth(generator, case, design, problem)
        table, hidden_counts = observe(generator, case, design, truth["rate"])
        if _is_usable(case, table):
            break
    fitted = replace(table, high=table.low, totals=()) if planted else table
    formulation, seed = _formulate(case, fitted, design), int(generator.integers(2**31))
    sampling = Sampling(seed, chains=1, draws=50, thin=case.thin, warmup=300) if case.thin else Sampling(seed)
    published, _ = sample_terms(fitted, formulation, sampling)
    posterior, cells, areas = published.posterior, published.cells, np.arange(table.shape[0])
    rates, predictors = (
        read(slice(None), areas)[None].astype(float) for read in (cells.block, cells.predictor)
    )
    rate, predictor = truth.pop("rate"), truth.pop("predictor")
    truth = {name: values for name, values in truth.items() if values.size}
    draws = {name: posterior[name].to_numpy() for name in truth} | _cell_quantities(table, predictors, rates)
    truth |= _cell_quantities(table, predictor, rate)
    if "outliers" in truth:
        truth["outliers"], draws["outliers"] = truth["outliers"].sum(), draws["outliers"].sum(axis=-1)
    if not problem.dispersion:
        del truth["cells' own variation"]
    if case.hidden:
        truth, draws = truth | _hidden_quantities(table, rate), draws | _hidden_quantities(table, rates)
    if fitted.totals:
        truth["hidden count"], draws["hidden count"] = hidden_counts[0], posterior["hidden_count"][..., 0]
    return truth, draws


def run(study: Study) -> Iterator[Calibration]:
    count = None if study.quick else REPLICATES
    for name in QUICK_CASES if study.quick else CASES:
        yield calibrate(study, name, partial(simulation, case=CASES[name]), replicates=count)
    planted = partial(simulation, case=replace(CASES["No map; suppressed"], thin=2), planted=True)
    yield calibrate(
        study,
        "Planted error: suppressed counts at their lower bound",
        planted,
        planted=True,
        replicates=count,
    )
