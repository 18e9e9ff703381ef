"""Choose, among a variable's many quantities, the few whose precision is measured in full."""

import numpy as np
import xarray as xr

from sanova.mcmc.precision import Watched, digest, fair_then_slowest, slowness
from sanova.results.convergence import quantity_name
from sanova.results.lazy import in_runs, quantity_draws

_FAIR, _SLOWEST = 48, 16


def _name_at(variable: xr.DataArray, place: int) -> str:
    """From its place in C order."""
    levels = zip(variable.dims[2:], np.unravel_index(place, variable.shape[2:]), strict=True)
    return quantity_name(variable.name, [variable.get_index(dim)[at] for dim, at in levels])


def watch(kind: str, variable: xr.DataArray) -> Watched:
    slow = np.concatenate([slowness(*digest(run)).ravel() for run in in_runs(variable)])
    places, fair = fair_then_slowest(slow, _FAIR, _SLOWEST)
    draws = np.stack([quantity_draws(variable, place) for place in places.tolist()], axis=2, dtype=np.float32)
    return Watched(kind, [_name_at(variable, place) for place in places.tolist()], draws, fair, len(slow))
