"""`smooth_map` against the same model in JAGS, which is built from the data, the map and the priors alone."""

from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit

from sanova.errors import InputError
from sanova.mapping.data import Grid, MapData
from sanova.mapping.fit import MapFit
from sanova.mapping.model import MapModel
from sanova.priors import Gamma, Wishart
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, monte_carlo

# A sweep of JAGS factorises a dense matrix with about one row for each cell.
MOST_CELLS = 300
_EFFECTIVE_SIZE = 400
_MOST_SWEEPS = 40_000
# Sweeps × cells³, which keeps a check to some minutes.
_MOST_WORK = 8e10
_TERM_SUFFIXES = ("", "_space_time")


@dataclass(frozen=True)
class Reference:
    """JAGS's draws, named and shaped as in `MapFit.posterior`, with their smallest effective size."""

    draws: dict[str, Grid]
    effective_size: float
    seconds: float
    compile_seconds: float


def checks(result: MapFit, *, posterior: bool) -> Checks:
    """On request, every variable of the posterior."""
    return compare(result, sample_in_jags(result)) if posterior else []


def compare(fit: MapFit, reference: Reference) -> Checks:
    """Risks are compared on the log scale, and the parameters of the priors by their quantiles."""
    found: Checks = []
    for name, theirs in reference.draws.items():
        ours, labels = fit.posterior[name].to_numpy().astype(float), _labels(fit.posterior[name])
        if name == "relative_risk":
            found += monte_carlo("log relative risk", np.log(ours), np.log(theirs), labels)
        else:
            found += monte_carlo(
                name, ours, theirs, labels, heavy_tails=name not in ("fitted", "coefficient")
            )
    found.append(
        f"JAGS made the reference draws; their smallest effective size is {reference.effective_size:,.0f}."
    )
    if reference.effective_size < _EFFECTIVE_SIZE:
        found.append("JAGS mixed slowly on this model, so a failure may be its fault, and a pass says less.")
    return found


def sample_in_jags(fit: MapFit, *, effective_size: int = _EFFECTIVE_SIZE) -> Reference:
    """Sample until every quantity has this effective size, or the limit on the work is met."""
    data, model = fit._data, fit._model
    if data.low.size > MOST_CELLS:
        raise InputError(
            f"This fit has {data.low.size:,} cells (areas × periods × diseases), and the reference in JAGS, "
            f"which is dense, takes at most {MOST_CELLS}. Leave out posterior=True (--posterior), or check "
            "the same model on a part of the map, made with areas.subset(ids)."
        )
    adjacency = np.zeros((len(fit.areas.ids),) * 2)
    adjacency[tuple(fit.areas.edges.T)] = 1
    size = {"poisson": data.expected, "binomial": data.trials}.get(data.family)
    answer = call_r(
        "map",
        "sample_posterior",
        adjacency=adjacency + adjacency.T,
        family=data.family,
        low=data.low,
        high=data.high,
        size=np.where(data.informative, 1.0 if size is None else size, 0.0),
        weights=np.where(data.informative, 1.0 if size is None else data.expected, 0.0),
        covariates=_covariates(data, model),
        model=model.name,
        contrasts=_contrasts(data, model),
        alpha=model.alpha,
        islands=model.islands,
        priors=_priors(data, model),
        time_prior=_described(model.time_prior),
        error_prior=asdict(model.error_prior),
        effective_size=effective_size,
        most_sweeps=int(min(_MOST_SWEEPS, _MOST_WORK / data.low.size**3) * effective_size / _EFFECTIVE_SIZE),
        seed=(fit.sampling.seed or 0) % 2**30 + 1,
    )
    draws = {name: values[None] for name, values in _named(answer["draws"], data, model).items()}
    return Reference(
        draws, *(float(answer[key][0]) for key in ("effective_size", "seconds", "compile_seconds"))
    )


def _labels(variable: xr.DataArray) -> list[str] | None:
    axes = [variable[axis].to_numpy() for axis in variable.dims[2:]]
    return [", ".join(map(str, place)) for place in product(*axes)] if axes else None


def _covariates(data: MapData, model: MapModel) -> Grid:
    """Cell by slope, with the cells in R's order: each disease's own slopes, then the shared ones."""
    values = dict(zip(data.covariate_names, np.moveaxis(data.covariates, -1, 0), strict=True))
    shared = [values.pop(name) for name in model.shared_covariates]
    own = [grid * acts for grid in values.values() for acts in np.eye(len(data.diseases))]
    return np.array([grid.ravel(order="F") for grid in own + shared]).reshape(-1, data.low.size).T


def _padded(data: MapData, model: MapModel) -> bool:
    """JAGS has no Wishart of one dimension, so MCAR for one disease gets a second, unused field."""
    return model.name == "mcar" and len(data.diseases) == 1


def _contrasts(data: MapData, model: MapModel) -> Grid:
    if model.smoothed_contrasts is not None:
        return np.asarray(model.smoothed_contrasts, dtype=float)
    return np.eye(len(data.diseases), len(data.diseases) + _padded(data, model))


def _described(prior: Gamma | Wishart | None) -> dict[str, Any] | None:
    return None if prior is None else asdict(prior)


def _priors(data: MapData, model: MapModel) -> list[list[dict[str, Any] | None]]:
    """For the spatial effects, and for their interaction with time, the prior of each field."""
    spatial = [_described(prior) for prior in model.priors]
    if model.name == "mcar" and (wishart := spatial[0]):
        # With one more dimension, one more degree of freedom leaves the first variance's prior as it was.
        wishart.update(r=np.atleast_1d(wishart["r"]), df=wishart["df"] + _padded(data, model))
    if data.low.shape[1] == 1 or not model.interactions:
        return [spatial]
    in_time = None if model.name == "mcar" else model.time_prior
    return [spatial, [_described(in_time)] * len(spatial)]


def _named(draws: dict[str, Grid], data: MapData, model: MapModel) -> dict[str, Grid]:
    sweeps, fields = len(draws["eta"]), _contrasts(data, model).shape[1]
    predictor = draws["eta"].reshape(sweeps, *data.low.shape, order="F")
    named = {data.estimate_name: _estimates(predictor if data.periods else predictor[:, :, 0], data)}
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


def _estimates(predictor: Grid, data: MapData) -> Grid:
    if data.family == "binomial":
        return np.asarray(expit(predictor) / data.base_rate)
    return predictor if data.family == "normal" else np.exp(predictor)
