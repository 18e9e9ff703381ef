"""A fit as ArviZ holds one, before and since ArviZ 1.0."""

import os
import warnings
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova import __version__
from sanova.memory import require_memory

if TYPE_CHECKING:
    from sanova.results.bayesian import BayesianResult


def to_arviz(fit: "BayesianResult", log_likelihood: bool) -> Any:
    """The groups `posterior`, `observed_data` and, on request, `log_likelihood`."""
    observed = fit._observed()
    observed = observed.reshape(len(observed), -1)
    columns = observed[:, 0] if observed.shape[1] == 1 else observed
    numbers = {"observation": np.arange(len(observed))}
    groups: dict[str, Any] = {
        "posterior": fit.posterior.assign_attrs(
            inference_library="sanova", inference_library_version=__version__
        ),
        "observed_data": xr.Dataset(
            {"y": (("observation", "column")[: columns.ndim], columns.copy())}, numbers
        ),
    }
    if log_likelihood:
        coords = {dim: fit.posterior[dim] for dim in ("chain", "draw")} | numbers
        groups["log_likelihood"] = xr.Dataset({"y": (tuple(coords), _pointwise(fit, len(observed)))}, coords)
    if not version("arviz").startswith("0."):
        return xr.DataTree.from_dict(groups)
    return _old_arviz().InferenceData(**groups)


def _old_arviz() -> ModuleType:
    with warnings.catch_warnings():
        # ArviZ 0.23 announces its successor at import, and records that in the user's cache folder.
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            from unittest.mock import patch

            with TemporaryDirectory() as folder, patch.dict(os.environ, XDG_CACHE_HOME=folder):
                return import_module("arviz")


def _pointwise(fit: "BayesianResult", observations: int) -> NDArray[np.float64]:
    shape = (fit.posterior.sizes["chain"], fit.posterior.sizes["draw"], observations)
    require_memory(
        8.0 * shape[0] * shape[1] * observations,
        "The pointwise log likelihood",
        "Pass log_likelihood=False; sanova.compare gives WAIC and LOO without holding it.",
    )
    whole = np.empty(shape)
    fit._over_likelihood(lambda block, where: np.copyto(whole[:, :, where], block))
    return whole
