"""The polygons of a selection's units."""

import warnings
from typing import TYPE_CHECKING

import pandas as pd

from sanova.answers.estimates import Estimates
from sanova.errors import InputError, SanovaWarning
from sanova.geography.areas import Areas
from sanova.rates.regions import Regions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def has_outlines(estimates: Estimates) -> bool:
    areas = estimates.source.areas
    return areas is not None and areas.shapes is not None and estimates.selection.regions.dim is not None


def outlines_of(estimates: Estimates) -> Areas:
    """A region's polygon is that of its areas together."""
    areas, regions = estimates.source.areas, estimates.selection.regions
    if areas is None or regions.dim is None:
        raise InputError(
            f"These {estimates.measure.plural} have no map. Give the areas, and do not pool 'area'."
        )
    return areas if regions.dim == "area" else _merged(areas, regions)


def with_outlines(table: pd.DataFrame, estimates: Estimates) -> "GeoDataFrame":
    """Give each row of the summary its unit's polygon."""
    from geopandas import GeoDataFrame

    outlines = outlines_of(estimates).to_geodataframe().geometry
    return GeoDataFrame(table, geometry=outlines.array.repeat(estimates.selection.shape[1]))


def _merged(areas: Areas, regions: Regions) -> Areas:
    outlines = areas.to_geodataframe()[["geometry"]].assign(unit=regions.unit)
    # Regions may lie apart, and their neighbours are never used.
    with warnings.catch_warnings(action="ignore", category=SanovaWarning):
        return Areas.from_geodataframe(outlines[regions.unit >= 0].dissolve("unit"))
