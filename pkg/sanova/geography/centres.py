"""A point for each area, between which straight lines put the areas in the order of their true distances."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from sanova.geography.base import AreaGraph
from sanova.geography.layout import looks_like_degrees, to_degrees

Floats = NDArray[np.float64]

_EARTH_KM = pyproj.Geod(ellps="WGS84").a / 1000


@dataclass(frozen=True)
class Centres:
    """`points` is (area, 2) in a plane, or (area, 3) on the unit sphere. NaN stands for no place."""

    points: Floats

    @property
    def on_globe(self) -> bool:
        return self.points.shape[1] == 3

    def distance(self, straight: float) -> float:
        """Kilometres over the globe, or the plane's own units."""
        return float(2 * _EARTH_KM * np.arcsin(min(straight / 2, 1))) if self.on_globe else straight


def on_globe(degrees: Floats) -> Floats:
    """From (point, longitude and latitude)."""
    east, north = np.radians(degrees).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def centres_of(areas: AreaGraph) -> Centres:
    """The centroids. An area's pieces are averaged on the globe, so it may straddle the 180th meridian."""
    areas.require_outlines("A scan without coordinates=")
    shapes, crs = np.asarray(areas.shapes), areas.crs
    pieces, area = shapely.get_parts(shapes, return_index=True)
    pieces, area = pieces[~shapely.is_empty(pieces)], area[~shapely.is_empty(pieces)]
    if crs is None and len(pieces) and looks_like_degrees(pieces):
        crs = pyproj.CRS(4326)
    points = shapely.get_coordinates(shapely.centroid(pieces))
    if is_geographic := crs is not None and crs.geodetic_crs is not None:
        points = on_globe(to_degrees(points, crs))
    sizes = np.maximum(shapely.area(pieces), 1e-30)
    with np.errstate(invalid="ignore"):
        sums = np.column_stack([np.bincount(area, sizes * axis, len(areas)) for axis in points.T])
        scale = np.linalg.norm(sums, axis=1) if is_geographic else np.bincount(area, sizes, len(areas))
        return Centres(sums / scale[:, None])
