"""Quantities that are functions of a map's draws: contrast effects, correlations and time trends."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from sanova.counts.table import CountTable
from sanova.models.risks.observations import linear_predictor
from sanova.models.risks.packing import MapDraws
from sanova.results.draws import summarize
from sanova.sampler.arrays import Floats


def contrast_effects(
    data: CountTable,
    draws: MapDraws,
    contrasts: Floats,
    slopes: Floats,
    values: Floats,
    level: float,
) -> pd.DataFrame:
    """By area and contrast. `slopes` (chain, draw, slope) multiply `values` (slope, area, ...)."""
    # So scaled, a contrast is the ratio of two geometric means of risks.
    weights = contrasts / np.maximum(contrasts.clip(min=0).sum(axis=0), -contrasts.clip(max=0).sum(axis=0))

    def smoothed(areas: slice) -> Floats:
        predictor = linear_predictor(data, draws.of_areas(areas), np.arange(len(data.diseases)))
        if len(values):
            predictor -= np.tensordot(slopes, values[:, areas], axes=1)
        return np.asarray(predictor.mean(axis=3) @ weights)

    blocks = draws.runs()
    centre = np.sum([smoothed(areas).sum(axis=2, keepdims=True) for areas in blocks], axis=0) / draws.shape[2]
    scale = np.asarray if data.family == "normal" else np.exp
    return pd.concat(
        [summarize(scale(smoothed(areas) - centre), level=level) for areas in blocks], ignore_index=True
    )


def correlation_table(posterior: xr.Dataset, contrasts: pd.DataFrame | None, level: float) -> pd.DataFrame:
    """From Ω⁻¹: MCAR's own, the array prior's, or H diag(1/τ) H′."""
    if "covariance" in posterior:
        covariance = posterior["covariance"].to_numpy()
    elif contrasts is None:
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


def trend_draws(data: CountTable, draws: MapDraws) -> Floats:
    """(chain, draw, period, disease): the mean over the map, with the areas weighed alike in each period."""
    weights = data.by_period(data.exposure).sum(axis=1)
    weights /= weights.sum(axis=0)
    parts = [np.einsum("cdatj,aj->cdtj", draws.of_areas(areas), weights[areas]) for areas in draws.runs()]
    return np.asarray(np.sum(parts, axis=0))
