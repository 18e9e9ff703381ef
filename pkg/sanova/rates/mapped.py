"""What smoothed and direct rates share: their dimensions, their polygons and their map."""

import warnings
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sanova.counts.table import Grid
from sanova.errors import InputError, SanovaWarning
from sanova.rates.selection import Selection
from sanova.results.base import Result

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from sanova.geography.areas import Areas


class MappedRates(Result):
    """Rates per 100,000 for a selection."""

    def __init__(self, selection: Selection, areas: "Areas | None", notes: Iterable[str]) -> None:
        super().__init__(dict.fromkeys(notes))
        self.dims = tuple(selection.labels)
        self._selection, self._areas = selection, areas

    def to_geodataframe(self) -> "GeoDataFrame":
        """The summary, with each row's polygon. A region's is that of its areas together."""
        from geopandas import GeoDataFrame

        table, outlines = self.summary(), self._outlines().to_geodataframe()
        if "name" in outlines and "name" not in table:
            table.insert(1, "name", outlines["name"].to_numpy().repeat(self._selection.shape[1]))
        return GeoDataFrame(table, geometry=outlines.geometry.array.repeat(self._selection.shape[1]))

    def plot_map(self, *, limit: float | None = None, ax: Any = None, **where: Any) -> "Figure":
        """Map the rates, each map on a scale that is centred on the whole map's rate.

        Args:
            limit: The colours run from that rate over `limit` to that rate times `limit`.
            ax: Axes to draw on, one for each map.
            where: One level or several of any dimension, such as `sex="female"`. By default there is a map
                for each level, but only for the latest period.
        """
        from sanova.rates.plots import rate_maps

        return rate_maps(self._selection, self._outlines(), *self._mapped(), where, limit, ax)

    @abstractmethod
    def _mapped(self) -> tuple[Grid, Grid, np.ndarray]:
        """The (unit, column) rates, the whole map's, and which units have data."""

    def _outlines(self) -> "Areas":
        if self._areas is None or self._selection.regions.dim is None:
            raise InputError("These rates have no map. Give the areas, and do not pool 'area'.")
        return self._areas if self._selection.regions.dim == "area" else self._merged_areas

    @cached_property
    def _merged_areas(self) -> "Areas":
        from sanova.geography.areas import Areas

        assert self._areas is not None
        unit, outlines = self._selection.regions.unit, self._areas.to_geodataframe()[["geometry"]]
        # Regions may lie apart, and their neighbours are never used.
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            return Areas.from_geodataframe(outlines.assign(unit=unit)[unit >= 0].dissolve("unit"))

    def _lead(self) -> list[str]:
        return [self._selection.description]
