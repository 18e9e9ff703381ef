"""A fit as ArviZ holds one, before and since ArviZ 1.0."""

import os
import warnings
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sanova.memory import require_memory
from sanova.results.likelihood import Likelihood
from sanova.version import __version__


def to_arviz(posterior: xr.Dataset, likelihood: Likelihood, log_likelihood: bool) -> Any:
    """The groups `posterior`, `observed_data` and, on request, `log_likelihood`."""
    observed = likelihood.observed.reshape(len(likelihood.observed), -1)
    columns = observed[:, 0] if observed.shape[1] == 1 else observed
    numbers = {"observation": np.arange(len(observed))}
    groups: dict[str, Any] = {
        "posterior": posterior.assign_attrs(
            inference_library="sanova", inference_library_version=__version__
        ),
        "observed_data": xr.Dataset(
            {"y": (("observation", "column")[: columns.ndim], columns.copy())}, numbers
        ),
    }
    if log_likelihood:
        coords = {dim: posterior[dim] for dim in ("chain", "draw")} | numbers
        groups["log_likelihood"] = xr.Dataset(
            {"y": (tuple(coords), _pointwise(posterior, likelihood))}, coords
        )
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


def _pointwise(posterior: xr.Dataset, likelihood: Likelihood) -> NDArray[np.float64]:
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], len(likelihood.observed))
    require_memory(
        8.0 * shape[0] * shape[1] * shape[2],
        "The pointwise log likelihood",
        "Pass log_likelihood=False; sanova.compare gives WAIC and LOO without holding it.",
    )
    whole = np.empty(shape)
    likelihood.over_blocks(lambda block, where: np.copyto(whole[:, :, where], block))
    return whole
