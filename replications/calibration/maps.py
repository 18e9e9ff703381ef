"""Calibration of the disease-map sampler: every model, likelihood and prior.

The maps are small, and in three parts unless they are connected. Their levels and slopes get a normal prior.
The cases with flat levels instead draw the counts given their totals, which is exact for the prior that users
get.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy import special, stats

from replications.calibration.harness import Calibration, calibrate
from replications.calibration.map_priors import Floats, SmallMap, draw_precisions, draw_term
from replications.harness import Study
from sanova import Areas, Gamma, Wishart
from sanova.counts.table import CountTable, Covariate
from sanova.mcmc.settings import Sampling
from sanova.models.risks import sampling as map_sampling
from sanova.models.risks.model import MapModel, specify_model
from sanova.models.risks.packing import estimate_name
from sanova.models.risks.sampling import sample_posterior
from sanova.sampler.blueprint import Blueprint

_GRID = (
    (0, 1),
    (1, 2),
    (3, 4),
    (4, 5),
    (6, 7),
    (7, 8),
    (0, 3),
    (3, 6),
    (1, 4),
    (4, 7),
    (2, 5),
    (5, 8),
    (0, 4),
)
IN_PARTS = SmallMap(13, (*_GRID, (9, 10), (10, 11)))
CONNECTED = SmallMap(13, (*IN_PARTS.pairs, (8, 9), (11, 12)))
GAMMA = Gamma(3, 0.6)
WISHART = Wishart([[1.0, 0.5, 0], [0.5, 1, 0], [0, 0, 0.5]], df=5)
ERROR_PRIOR = Gamma(4, 0.5)
# Of the levels and the standardised slopes, whose usual flat priors cannot be drawn from.
FIXED_SD = 0.4
SUPPRESSED_BELOW, SUPPRESSED_FROM = 4, 40
REPLICATES = 150
_WATCHED_AREAS = [0, 4, 10, 12]


@dataclass(frozen=True)
class Case:
    """`flat` keeps the usual flat levels. Drawing the counts given their totals makes that exact."""

    model: str
    prior: Gamma | Wishart | None
    family: str = "poisson"
    diseases: int = 3
    periods: int = 1
    alpha: float = 1.0
    interactions: bool = True
    islands: str = "pooled"
    small: SmallMap = IN_PARTS
    flat: bool = False
    gaps: bool = False
    few_seen: bool = False
    covariates: bool = False
    exposure: float = 1.0
    thin: int = 20


CASES = {
    "SANOVA; parts, missing, suppressed, covariates": Case("sanova", GAMMA, gaps=True, covariates=True),
    "SANOVA; connected, flat levels": Case("sanova", GAMMA, small=CONNECTED, flat=True),
    "SANOVA; separate islands": Case("sanova", GAMMA, islands="separate", flat=True),
    "SANOVA; no interactions, proper CAR": Case("sanova", GAMMA, interactions=False, alpha=0.8),
    "SANOVA; normal errors": Case("sanova", GAMMA, "normal", gaps=True, covariates=True),
    "CAR; mostly zeros": Case("car", Gamma(2, 3), diseases=1, exposure=0.05, thin=40),
    "MCAR, Wishart; binomial, suppressed": Case("mcar", WISHART, "binomial", gaps=True),
    "MCAR, half-t; connected, flat levels": Case("mcar", None, small=CONNECTED, flat=True, thin=60),
    "BYM2; suppressed, covariates": Case("bym2", None, diseases=2, gaps=True, covariates=True, thin=40),
    "BYM2, gamma prior; binomial": Case("bym2", GAMMA, "binomial", diseases=1, thin=40),
    "Leroux; missing, suppressed": Case("leroux", None, diseases=2, gaps=True, thin=30),
    "MCAR; most areas without data, covariates": Case("mcar", WISHART, few_seen=True, covariates=True),
    "SANOVA over time": Case("sanova", GAMMA, diseases=2, periods=4, gaps=True, covariates=True),
    "CAR over many periods": Case("car", GAMMA, diseases=1, periods=16, exposure=0.3),
    "MCAR, half-t, over time": Case("mcar", None, diseases=2, periods=3, thin=60),
    "Leroux over time; additive": Case("leroux", GAMMA, diseases=1, periods=4, interactions=False),
}
QUICK_CASES = ("SANOVA over time", "MCAR, Wishart; binomial, suppressed", "BYM2; suppressed, covariates")


def _empty_data(case: Case, generator: Generator) -> CountTable:
    """The design, with no counts yet: 0 in the cells that will have one."""
    shape = (case.small.size, case.periods, case.diseases)
    size = np.ceil(generator.uniform(5, 25, shape) / np.arange(1, case.diseases + 1)) * case.exposure
    low = np.zeros(shape)
    if case.gaps:
        low[4, 0, 0] = low[12, :, -1] = np.nan
    if case.few_seen:
        low[4:] = np.nan
    names = ("own", "shared") if case.covariates else ()
    values = generator.normal(50, 10, (*shape, len(names))) + generator.normal(0, 10, (*shape, 1))
    labels = {"area": range(shape[0]), "period": range(case.periods), "disease": "abc"[: case.diseases]}
    if case.periods == 1:
        del labels["period"]
        low, size, values = low[:, 0], size[:, 0], values[:, 0]
    return CountTable(
        family=case.family,
        labels={dim: tuple(levels) for dim, levels in labels.items()},
        low=low,
        high=low,
        population=2 * size,
        expected=size,
        base_rate=np.full(case.diseases, 0.5) if case.family == "binomial" else None,
        covariates=tuple(Covariate(name, values[..., at]) for at, name in enumerate(names)),
    )


def _draw_slopes(generator: Generator, data: CountTable) -> tuple[Floats, Floats]:
    """The slopes, and what they add to the linear predictor."""
    weights = data.by_period(data.informative * (1 if data.family == "normal" else data.expected_counts))[
        ..., None
    ]
    values = np.stack([data.by_period(covariate.values) for covariate in data.covariates], axis=-1)
    share = weights / weights.sum(axis=(0, 1))
    centred = values - (share * values).sum(axis=(0, 1))
    variance = (share * centred**2).sum(axis=(0, 1))
    slopes = generator.normal(0, FIXED_SD / np.sqrt([*variance[:, 0], variance[:, 1].mean()]))
    return slopes, centred[..., 0] * slopes[:-1] + centred[..., 1] * slopes[-1]


def _draw_predictor(
    generator: Generator, case: Case, data: CountTable, model: MapModel
) -> tuple[Floats, dict[str, Any]]:
    contrasts = model.smoothed_contrasts
    loading = np.eye(case.diseases) if contrasts is None else contrasts.to_numpy().T
    effects, truth = draw_term(generator, case.small, case.model, case.prior, loading, case.alpha, 1)
    predictor = effects[0][:, None] + generator.normal(0, FIXED_SD, case.diseases)
    if case.periods > 1:
        truth["tau_time"] = draw_precisions(generator, None, case.diseases)
        steps = generator.normal(0, truth["tau_time"] ** -0.5, (case.periods, 1, case.diseases))
        if case.interactions:
            local, parameters = draw_term(
                generator, case.small, case.model, None, loading, case.alpha, case.periods
            )
            steps = steps + local
            truth |= {f"{name}_space_time": value for name, value in parameters.items()}
        walk = np.cumsum(steps, axis=0)
        predictor = predictor + (walk - walk.mean(axis=0)).swapaxes(0, 1)
    if case.covariates:
        truth["coefficient"], added = _draw_slopes(generator, data)
        predictor = predictor + added
    return predictor, truth


def _draw_counts(generator: Generator, case: Case, data: CountTable, predictor: Floats) -> Floats:
    expected = data.by_period(data.expected_counts)
    if data.family == "binomial":
        return generator.binomial(
            data.by_period(data.population).astype(int), special.expit(predictor)
        ).astype(float)
    if not case.flat:
        return generator.poisson(np.minimum(expected * np.exp(predictor), 1e12)).astype(float)
    counts = np.zeros_like(predictor)
    for members in np.unique(case.small.part_mean > 0, axis=0):
        shares = special.softmax(np.log(expected[members]) + predictor[members], axis=0)[:, 0]
        counts[members, 0] = generator.multinomial(8 * members.sum(), shares.T).T
    return counts


def _observe(
    generator: Generator, case: Case, data: CountTable, predictor: Floats, truth: dict[str, Any]
) -> CountTable:
    if case.family == "normal":
        truth["error_precision"] = draw_precisions(generator, ERROR_PRIOR, 1)[0]
        values = data.low + generator.normal(predictor.reshape(data.shape), truth["error_precision"] ** -0.5)
        return replace(data, low=values, high=values)
    low = high = data.low + _draw_counts(generator, case, data, predictor).reshape(data.shape)
    if case.gaps:
        few, many = low < SUPPRESSED_BELOW, low >= SUPPRESSED_FROM
        most = data.population if data.family == "binomial" else np.inf
        low, high = np.select([few, many], [0, SUPPRESSED_FROM], low), np.where(many, most, high)
        high = np.where(few, SUPPRESSED_BELOW - 1, high)
    return replace(data, low=low, high=high)


def _cell_quantities(case: Case, data: CountTable, predictor: Floats) -> dict[str, Floats]:
    """The predictor in a few areas, and how well all of it fits the data. Leading axes are draws."""
    if case.flat:
        predictor = predictor - np.einsum("ab,...btd->...atd", case.small.part_mean, predictor)
    raw = data.low if case.family == "normal" else np.log((data.low + 0.5) / data.expected_counts)
    misfit = np.nansum(stats.norm.logpdf(data.by_period(raw), predictor), axis=(-3, -2, -1))
    watched = _WATCHED_AREAS[:-1] if case.flat else _WATCHED_AREAS
    return {"predictor": predictor[..., watched, 0, :], "fit to the data": misfit}


def _posterior_predictor(data: CountTable, posterior: xr.Dataset) -> Floats:
    draws = posterior[estimate_name(data)].to_numpy().astype(float).reshape(1, -1, *data.map_shape)
    if data.family == "binomial":
        return np.asarray(special.logit(np.minimum(draws / 2, 1 - 1e-9)))
    return draws if data.family == "normal" else np.log(draws)


def _is_usable(data: CountTable) -> bool:
    """Data that the product would take. Leaving data sets out by what is observed keeps the ranks uniform."""
    top = data.population if data.family == "binomial" else np.inf
    bounded = all(data.by_period(bound).any(axis=(0, 1)).all() for bound in (data.low > 0, data.high < top))
    return data.family == "normal" or bool(bounded and np.nanmax(data.low) < 1e6)


def simulation(generator: Generator, *, case: Case) -> tuple[dict[str, Any], dict[str, Any]]:
    design = _empty_data(case, generator)
    model, _ = specify_model(
        design,
        name=case.model,
        contrasts=None,
        interactions=case.interactions,
        prior=case.prior,
        time_prior=None,
        error_prior=ERROR_PRIOR if case.family == "normal" else None,
        shared_covariates=design.covariate_names[1:],
        alpha=case.alpha,
        islands=case.islands,
    )
    while True:
        predictor, truth = _draw_predictor(generator, case, design, model)
        if _is_usable(data := _observe(generator, case, design, predictor, truth)):
            break
    areas = Areas.from_pairs(list(case.small.pairs), ids=list(range(case.small.size)))
    sampling = Sampling(int(generator.integers(2**31)), chains=1, draws=50, thin=case.thin, warmup=400)
    posterior, _ = sample_posterior(data, areas, model, sampling, None if case.flat else FIXED_SD**-2)
    draws = {name: posterior[name].to_numpy() for name in truth}
    draws |= _cell_quantities(case, data, _posterior_predictor(data, posterior))
    return truth | _cell_quantities(case, data, predictor), draws


def with_wrong_exponent(generator: Generator) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give τ the exponent N/2, where a map in G parts calls for (N - G)/2."""

    def miscounting(problem: Any) -> Blueprint:
        blueprint = Blueprint(problem)
        blueprint.precisions["rank"] = blueprint.components["sites"]
        return blueprint

    with mock.patch.object(map_sampling, "Blueprint", miscounting):
        return simulation(generator, case=CASES["SANOVA; separate islands"])


def run(study: Study) -> Iterator[Calibration]:
    count = None if study.quick else REPLICATES
    for name in QUICK_CASES if study.quick else CASES:
        yield calibrate(study, name, partial(simulation, case=CASES[name]), replicates=count)
    yield calibrate(
        study, "Planted error: exponent N/2 on τ", with_wrong_exponent, planted=True, replicates=count
    )
