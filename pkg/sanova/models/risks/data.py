"""The checked counts of a disease map, laid out on the map's areas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]


@dataclass(frozen=True)
class MapData:
    """Every grid is (area, period, disease), with the areas in the order of `Areas.ids`.

    Without time there is one period. A cell is observed (`low == high`), suppressed (`low < high`, where
    `high` may be infinite) or missing (both NaN).

    Attributes:
        family: "poisson", "binomial" or "normal". For normal errors the "counts" are measurements.
        diseases: The commonest first, unless the column was an ordered Categorical.
        periods: In order of time; None without `time=`.
        low: The smallest count that the cell can hold.
        high: The largest count that the cell can hold.
        expected: NaN where unknown, and for normal errors. For binomial counts, trials × `base_rate`.
        trials: Binomial counts only.
        base_rate: For each disease, the cases per person (or trial) that a relative risk of 1 stands for.
            None where only expected counts were given.
        covariates: (area, period, disease, covariate), in the user's units, without gaps.
        covariate_names: Labels of the last axis of `covariates`.
        notes: All that was done to the input, in plain sentences.
        adjustment: What the expected counts allow for, in words; None if only the size of the population.
    """

    family: str
    diseases: tuple[str, ...]
    periods: tuple[str, ...] | tuple[int, ...] | tuple[float, ...] | None
    low: Grid
    high: Grid
    expected: Grid
    trials: Grid | None
    base_rate: Grid | None
    covariates: Grid
    covariate_names: tuple[str, ...]
    notes: tuple[str, ...]
    adjustment: str | None = None

    @property
    def estimate_name(self) -> str:
        """The posterior variable that holds an estimate for every cell."""
        return "fitted" if self.family == "normal" else "relative_risk"

    @property
    def observed(self) -> Grid:
        """The counts that are known exactly; NaN where suppressed or missing."""
        return np.where(self.low == self.high, self.low, np.nan)

    @property
    def suppressed(self) -> NDArray[np.bool_]:
        return self.low < self.high

    @property
    def informative(self) -> NDArray[np.bool_]:
        """The cells that enter the likelihood."""
        known = ~np.isnan(self.low)
        return known if self.family == "normal" else known & (self.expected > 0)
