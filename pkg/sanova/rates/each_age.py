"""Bands for measures that weigh every age group differently, whatever the standard adds up."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sanova.counts.table import Grid
from sanova.rates.standards import Standard


@dataclass(frozen=True, eq=False)
class EachAge(Standard):
    """A standard that keeps each of the data's age groups in a band of its own.

    Attributes:
        open_age: The groups from this age on make one band.
    """

    open_age: float = math.inf

    @classmethod
    def of(cls, standard: Standard) -> Self:
        return cls(**{each.name: getattr(standard, each.name) for each in fields(Standard)})

    @property
    def plain(self) -> Standard:
        """The standard with its usual bands."""
        return Standard(**{each.name: getattr(self, each.name) for each in fields(Standard)})

    def bands(self, edges: Grid) -> tuple[NDArray[np.intp], Grid]:
        band = np.minimum(np.arange(len(edges)), np.searchsorted(edges[:, 0], self.open_age))
        wider, shares = self.plain.bands(edges)
        each = (shares / np.bincount(wider))[wider] * (not self.is_crude)
        return band, np.bincount(band, each).astype(float)

    def shares_by_group(self, edges: Grid) -> Grid:
        wider, _ = self.plain.bands(edges)
        return np.asarray((self.plain.shares_by_group(edges) / np.bincount(wider)[:, None])[wider])
