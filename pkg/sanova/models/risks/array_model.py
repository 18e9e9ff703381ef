"""`smooth_map(model="array")`: the prior of `smooth_rates`, for a table of relative risks."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.counts.table import CountTable
from sanova.geography.areas import Areas
from sanova.mcmc.precision import Precision, measure
from sanova.mcmc.runner import Run
from sanova.mcmc.settings import Sampling
from sanova.mcmc.threads import in_threads
from sanova.models.rates.formulation import Formulation, formulate
from sanova.models.rates.published import PRIOR_PARAMETERS
from sanova.models.rates.sampling import sample_terms
from sanova.models.risks.packing import Packer
from sanova.results.watching import watch
from sanova.sampler.arrays import Floats

_BLOCK_VALUES = 2**21
_KEPT = (*PRIOR_PARAMETERS, "coefficient", "slope_shift")
# The verdict is on another sample of the risks than the one that ended the run, and on their covariances too.
_STRICTNESS = 1.5
_KINDS = {
    "relative_risk": "risks",
    "log_risk_departure": "risks",
    "coefficient": "rate ratios",
    "covariance": "covariances",
}


def against_exposure(data: CountTable) -> CountTable:
    """The table as the prior of rates sees it: the expected counts, or the trials, stand for the people."""
    return replace(data, population=data.exposure, expected=None)


def as_risks(rates: NDArray[np.floating], data: CountTable) -> NDArray[np.floating]:
    """From the rates of `against_exposure`'s cells, whose last axis is the disease."""
    return rates if data.family == "poisson" else rates / np.asarray(data.base_rate)


def _covariance(terms: xr.Dataset, formulation: Formulation, diseases: int) -> Floats:
    """Between the diseases, of an area's effects: the spatial and the unstructured together."""
    term, sd = formulation.problem.margins[0].terms[0], terms["sd"].to_numpy()
    variance = (sd[:, :, : diseases * len(term.mixes)] ** 2).reshape(*sd.shape[:2], -1, diseases).sum(axis=2)
    loading = np.tile(np.eye(diseases), (*sd.shape[:2], 1, 1))
    loading[:, :, *np.triu_indices(diseases, 1)] = terms["loading"].to_numpy()
    weights = loading @ term.basis[0]
    return np.asarray(np.einsum("cdki,cdk,cdkj->cdij", weights, variance, weights))


def precision_of(monitored: xr.Dataset) -> list[Precision]:
    return [measure(watch(kind, monitored[name])) for name, kind in _KINDS.items() if name in monitored]


def sample_array_model(data: CountTable, areas: Areas, sampling: Sampling) -> tuple[xr.Dataset, Run]:
    table, packer = against_exposure(data), Packer(data, sampling)
    formulation = formulate(table, areas)
    published, run = sample_terms(table, formulation, sampling, strictness=_STRICTNESS)
    terms, cells, count = published.posterior, published.cells, sampling.chains * sampling.draws
    risks, step = (
        np.empty((count, *data.map_shape), packer.dtype),
        max(1, _BLOCK_VALUES // (count * data.low[0].size)),
    )

    def fill(index: int) -> None:
        run = np.arange(index * step, min((index + 1) * step, len(data.low)))
        rates = cells.block(slice(None), run).reshape(count, len(run), *data.map_shape[1:])
        risks[:, run] = packer.from_risks(as_risks(rates, data), run)

    in_threads(fill, -(-len(data.low) // step))
    posterior = terms[[name for name in _KEPT if name in terms]]
    if len(data.diseases) > 1:
        dims = ("chain", "draw", "disease", "disease_2")
        posterior["covariance"] = (dims, _covariance(terms, formulation, len(data.diseases)))
        posterior = posterior.assign_coords(disease_2=list(data.diseases))
    return packer.label(risks.reshape(sampling.chains, sampling.draws, -1)).assign(posterior), run
