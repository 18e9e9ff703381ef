"""`smooth_map` against the same model in JAGS, which is built from the data, the map and the priors alone."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import expit

from sanova.counts.table import CountTable, Grid
from sanova.models.rates.formulation import formulate
from sanova.models.risks.array_model import against_exposure, as_risks
from sanova.models.risks.fit import MapFit, model_of
from sanova.models.risks.model import MapModel
from sanova.models.risks.packing import estimate_name
from sanova.priors import Gamma, Wishart
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks
from sanova.validation.jags import (
    EFFECTIVE_SIZE,
    Reference,
    as_reference,
    compare,
    require_small,
    run_settings,
)
from sanova.validation.rates import sample_table

_TERM_SUFFIXES = ("", "_space_time")


def checks(result: MapFit, *, posterior: bool) -> Checks:
    """On request, every variable of the posterior."""
    return compare(result, sample_in_jags(result)) if posterior else []


def sample_in_jags(fit: MapFit, *, effective_size: int = EFFECTIVE_SIZE) -> Reference:
    """Sample until every quantity has this effective size, or the limit on the work is met."""
    data, model = model_of(fit)
    require_small(data.low.size, "cells (areas × periods × diseases)")
    if model.name == "array":
        return _sample_array_model(fit, data, effective_size)
    adjacency = np.zeros((len(fit.areas.ids),) * 2)
    adjacency[tuple(fit.areas.edges.T)] = 1
    total_of = np.zeros(data.map_shape)
    for number, total in enumerate(data.totals, 1):
        total_of.flat[total.cells] = number
    weights = 1.0 if data.family == "normal" else data.expected_counts
    answer = call_r(
        "map",
        "sample_posterior",
        adjacency=adjacency + adjacency.T,
        family=data.family,
        low=data.by_period(data.low),
        high=data.by_period(data.high),
        size=data.by_period(data.exposure),
        total_of=total_of,
        totals=np.array([total.total for total in data.totals], float),
        weights=data.by_period(np.where(data.informative, weights, 0.0)),
        covariates=_covariates(data, model),
        model=model.name,
        contrasts=_contrasts(data, model),
        alpha=model.alpha,
        islands=model.islands,
        priors=_priors(data, model),
        time_prior=_described(model.time_prior),
        error_prior=asdict(model.error_prior),
        **run_settings(fit, data.low.size, effective_size),
    )
    return as_reference(_named(answer["draws"], data, model), answer)


def _sample_array_model(fit: MapFit, data: CountTable, effective_size: int) -> Reference:
    table = against_exposure(data)
    # A fit that was saved before the prior allowed for outliers has no rate of them.
    formulation = formulate(table, fit.areas, robust="outlier_rate" in fit.posterior)
    draws, answer = sample_table(fit, table, formulation, effective_size)
    risks = np.asarray(as_risks(draws.pop("rate"), data), float)
    return as_reference({"relative_risk": risks, **draws}, answer)


def _covariates(data: CountTable, model: MapModel) -> Grid:
    """Cell by slope, with the cells in R's order: each disease's own slopes, then the shared ones."""
    values = {covariate.name: data.by_period(covariate.values) for covariate in data.covariates}
    shared = [values.pop(name) for name in model.shared_covariates]
    own = [grid * acts for grid in values.values() for acts in np.eye(len(data.diseases))]
    return np.array([grid.ravel(order="F") for grid in own + shared]).reshape(-1, data.low.size).T


def _padded(data: CountTable, model: MapModel) -> bool:
    """JAGS has no Wishart of one dimension, so MCAR for one disease gets a second, unused field."""
    return model.name == "mcar" and len(data.diseases) == 1


def _contrasts(data: CountTable, model: MapModel) -> Grid:
    if model.smoothed_contrasts is not None:
        return np.asarray(model.smoothed_contrasts, dtype=float)
    return np.eye(len(data.diseases), len(data.diseases) + _padded(data, model))


def _described(prior: Gamma | Wishart | None) -> dict[str, Any] | None:
    return None if prior is None else asdict(prior)


def _priors(data: CountTable, model: MapModel) -> list[list[dict[str, Any] | None]]:
    """For the spatial effects, and for their interaction with time, the prior of each field."""
    spatial = [_described(prior) for prior in model.priors]
    if model.name == "mcar" and (wishart := spatial[0]):
        # With one more dimension, one more degree of freedom leaves the first variance's prior as it was.
        wishart.update(r=np.atleast_1d(wishart["r"]), df=wishart["df"] + _padded(data, model))
    if data.map_shape[1] == 1 or not model.interactions:
        return [spatial]
    in_time = None if model.name == "mcar" else model.time_prior
    return [spatial, [_described(in_time)] * len(spatial)]


def _named(draws: dict[str, Grid], data: CountTable, model: MapModel) -> dict[str, Grid]:
    sweeps, fields = len(draws["eta"]), _contrasts(data, model).shape[1]
    predictor = draws["eta"].reshape(sweeps, *data.map_shape, order="F")
    named = {estimate_name(data): _estimates(predictor if data.periods else predictor[:, :, 0], data)}
    terms: dict[str, Grid] = {
        name: draws[name].reshape(sweeps, fields, -1, order="F")
        for name in ("tau", "mixing")
        if name in draws
    }
    if "omega" in draws:
        omega = draws["omega"].reshape(sweeps, fields, fields, -1, order="F")
        if _padded(data, model):
            omega = omega[:, :1, :1] - omega[:, :1, 1:] ** 2 / omega[:, 1:, 1:]
        terms["precision"] = omega
    for name, values in terms.items():
        named |= {name + _TERM_SUFFIXES[term]: values[..., term] for term in range(values.shape[-1])}
    if "tau_time" in draws:
        named["tau_time"] = draws["tau_time"]
    if data.covariate_names:
        named["coefficient"] = draws["beta"]
    if data.family == "normal":
        named["error_precision"] = draws["error_precision"][:, 0]
    return named


def _estimates(predictor: Grid, data: CountTable) -> Grid:
    if data.family == "binomial":
        return np.asarray(expit(predictor) / data.base_rate)
    return predictor if data.family == "normal" else np.exp(predictor)
