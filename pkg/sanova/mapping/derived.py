"""Quantities that are functions of a map's draws: contrast effects, correlations and time trends."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.mapping.core.arrays import Floats
from sanova.mapping.data import MapData
from sanova.mapping.formulation import cell_sizes
from sanova.mapping.observations import linear_predictor
from sanova.results.draws import summarize

_BLOCK_VALUES = 2**21


def _area_blocks(draws: NDArray[np.floating]) -> list[slice]:
    step = max(1, _BLOCK_VALUES // draws[:, :, 0].size)
    return [slice(start, start + step) for start in range(0, draws.shape[2], step)]


def contrast_effects(
    data: MapData,
    draws: NDArray[np.floating],
    contrasts: Floats,
    slopes: Floats,
    values: Floats,
    level: float,
) -> pd.DataFrame:
    """By area and contrast. `slopes` (chain, draw, slope) multiply `values` (slope, area, ...)."""
    # So scaled, a contrast is the ratio of two geometric means of risks.
    weights = contrasts / np.maximum(contrasts.clip(min=0).sum(axis=0), -contrasts.clip(max=0).sum(axis=0))

    def smoothed(areas: slice) -> Floats:
        predictor = linear_predictor(data, draws[:, :, areas], np.arange(len(data.diseases)))
        if len(values):
            predictor -= np.tensordot(slopes, values[:, areas], axes=1)
        return np.asarray(predictor.mean(axis=3) @ weights)

    blocks = _area_blocks(draws)
    centre = np.sum([smoothed(areas).sum(axis=2, keepdims=True) for areas in blocks], axis=0) / draws.shape[2]
    scale = np.asarray if data.family == "normal" else np.exp
    return pd.concat(
        [summarize(scale(smoothed(areas) - centre), level=level) for areas in blocks], ignore_index=True
    )


def correlation_table(posterior: xr.Dataset, contrasts: pd.DataFrame | None, level: float) -> pd.DataFrame:
    """From Ω⁻¹: MCAR's own, or H diag(1/τ) H′."""
    if contrasts is None:
        covariance = np.linalg.inv(posterior["precision"].to_numpy())
    else:
        matrix = contrasts.to_numpy()
        covariance = np.einsum("ik,cdk,jk->cdij", matrix, 1 / posterior["tau"].to_numpy(), matrix)
    diseases = posterior["disease"].to_numpy()
    first, second = np.array(list(combinations(range(len(diseases)), 2)), dtype=int).reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        draws = covariance[..., first, second] / np.sqrt(
            covariance[..., first, first] * covariance[..., second, second]
        )
    labels = pd.DataFrame({"disease_a": diseases[first], "disease_b": diseases[second]})
    return pd.concat([labels, summarize(draws, level=level)], axis=1)


def trend_draws(data: MapData, draws: NDArray[np.floating]) -> Floats:
    """(chain, draw, period, disease): the mean over the map, with the areas weighed alike in each period."""
    weights = cell_sizes(data).sum(axis=1)
    weights /= weights.sum(axis=0)
    parts = [np.einsum("cdatj,aj->cdtj", draws[:, :, areas], weights[areas]) for areas in _area_blocks(draws)]
    return np.asarray(np.sum(parts, axis=0))
