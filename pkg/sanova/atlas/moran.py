"""Moran's I of a map's raw ratios and residuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from sanova.answers.estimates import Estimates, case_sums
from sanova.answers.source import adjacency_of
from sanova.answers.unit_draws import UnitDraws
from sanova.counts.table import Grid
from sanova.geography.areas import Areas
from sanova.rates.selection import select
from sanova.rates.standards import Standard


def _statistics(values: Grid, adjacency: sparse.csr_array) -> tuple[Grid, Grid]:
    """I for each column of an (area, column) array, and the chance of a larger one under randomisation."""
    nothing = np.full(values.shape[1], np.nan)
    keep = np.asarray(np.isfinite(values).all(axis=1))
    keep &= adjacency @ keep.astype(float) > 0
    n = int(keep.sum())
    if n < 4 or not np.ptp(values[keep], axis=0).all():
        return nothing, nothing
    linked = adjacency[keep][:, keep]
    weights = sparse.diags_array(1 / linked.sum(axis=1)) @ linked
    centred = values[keep] - values[keep].mean(axis=0)
    squares = (centred**2).sum(axis=0)
    statistic = (centred * (weights @ centred)).sum(axis=0) / squares
    s1 = ((weights + weights.T).data ** 2).sum() / 2
    s2 = ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = n * np.square(centred**2).sum(axis=0) / squares**2
    moment = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
    moment -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
    variance = moment / ((n - 1) * (n - 2) * (n - 3) * n * n) - 1 / (n - 1) ** 2
    return statistic, ndtr(-(statistic + 1 / (n - 1)) / np.sqrt(np.where(variance > 1e-14, variance, np.nan)))


def morans_i(values: Grid, adjacency: sparse.csr_array) -> tuple[float, float]:
    """Moran's I with row-standardised weights, and its one-sided p-value under randomisation (Cliff and Ord).

    Areas without a value, or without a neighbour that has one, are left out.
    """
    statistic, p_value = _statistics(values[:, None], adjacency)
    return float(statistic[0]), float(p_value[0])


def _two_sided(p_value: float) -> float:
    return math.nan if math.isnan(p_value) else 2 * min(p_value, 1 - p_value)


@dataclass(frozen=True, eq=False)
class Residuals:
    """The data and the fit, by area and disease.

    Attributes:
        variance: Of the data about the fit.
        expected: What the raw ratio divides by.
        fitted: The posterior mean.
        draws: About `DRAWS` draws of it, on a last axis.
    """

    DRAWS: ClassVar[int] = 100

    areas: Areas
    diseases: Sequence[str]
    observed: Grid
    variance: Grid
    expected: Grid
    fitted: Grid
    draws: Grid

    def table(self) -> pd.DataFrame:
        """`disease`, `quantity`, `moran_i` and `p_value`, which is two-sided for the residuals."""
        with np.errstate(invalid="ignore", divide="ignore"):
            raw, left = self.observed / self.expected, (self.observed - self.fitted) / np.sqrt(self.variance)
        rows = []
        for at, disease in enumerate(self.diseases):
            statistic, p_value = morans_i(left[:, at], self._adjacency)
            rows.append((disease, "raw", *morans_i(raw[:, at], self._adjacency)))
            rows.append((disease, "residual", statistic, _two_sided(p_value)))
        return pd.DataFrame(rows, columns=["disease", "quantity", "moran_i", "p_value"])

    def predictive_p_value(self, disease: int) -> float:
        """Two-sided, from the residuals of single draws, which are independent if the model is right.

        Those of the posterior mean are not: smoothing makes them unlike their neighbours' even then.
        """
        with np.errstate(invalid="ignore", divide="ignore"):
            left = self.observed[:, disease, None] - self.draws[:, disease]
            left = left / np.sqrt(self.variance[:, disease, None])
        return _two_sided(float(_statistics(left, self._adjacency)[1].mean()))

    @cached_property
    def _adjacency(self) -> sparse.csr_array:
        return adjacency_of(self.areas)


def residuals_of(estimates: Estimates) -> Residuals:
    """Of a fit's cases, added up for each area and disease. An area with any count unknown is left out."""
    source, table = estimates.source, estimates.source.table
    assert source.cells is not None and source.areas is not None
    pool = [dim for dim in table.dims[1:] if dim not in ("age", "disease")]
    totals = select(table, Standard("none"), pool=pool)
    counts, few = estimates.of(totals).counts, source.cells.thinned(Residuals.DRAWS)
    draws = UnitDraws(few, totals, case_sums).kept[:]
    fitted, observed = (
        totals.total(source.fitted).sum(axis=-1),
        np.where(counts.partial, np.nan, counts.cases),
    )
    diseases, expected = table.diseases or ("",), counts.expected.sum(axis=-1)
    return Residuals(source.areas, diseases, observed, fitted, expected, fitted, draws.astype(float))
