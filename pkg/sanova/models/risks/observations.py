"""The cells that enter the likelihood."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from sanova.counts.table import CountTable
from sanova.models.risks.formulation import FAMILIES
from sanova.models.risks.packing import MapDraws
from sanova.sampler.arrays import Floats, Integers
from sanova.sampler.families import count_log_likelihood


def linear_predictor(data: CountTable, estimates: NDArray[np.floating], disease: Integers) -> Floats:
    """Relative risks on the scale that the model is linear on. `disease` broadcasts to the estimates."""
    values = estimates.astype(float)
    if data.family == "normal":
        return values
    if data.family == "binomial" and data.base_rate is not None:
        # Rounding to single precision can carry a probability to 1.
        return np.asarray(logit(np.minimum(values * data.base_rate[disease], 1 - 1e-9)))
    return np.log(values, out=values)


class Observations:
    """`cells` are positions in the flattened grids."""

    def __init__(self, data: CountTable, cells: Integers) -> None:
        self.data, self.cells = data, cells
        self.disease = self.cells % len(data.diseases)
        self.low, self.high, self.size = (
            grid.ravel()[self.cells] for grid in (data.low, data.high, data.exposure)
        )

    def predictor(self, draws: MapDraws, which: slice) -> Floats:
        """(chain, draw, observation), from the posterior's estimates for every cell."""
        area, column = np.divmod(self.cells[which], self.data.low[0].size)
        areas, place = np.unique(area, return_inverse=True)
        flat = draws.of_areas(areas).reshape(*draws.shape[:2], -1)
        estimates = flat.take(place * self.data.low[0].size + column, axis=2)
        return linear_predictor(self.data, estimates, self.disease[which])

    def log_likelihood(self, predictor: Floats, which: slice, error_precision: Floats | None) -> Floats:
        low, high, size = self.low[which], self.high[which], self.size[which]
        if error_precision is None:
            return count_log_likelihood(FAMILIES[self.data.family], predictor, low, high, size)
        precision = error_precision[..., None]
        return np.asarray((np.log(precision / (2 * math.pi)) - precision * (low - predictor) ** 2) / 2)
