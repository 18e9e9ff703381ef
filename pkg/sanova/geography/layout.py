"""A map arranged for display: projected, with its remote parts moved into insets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from sanova.errors import InputError
from sanova.geography.insets import Floats, inset_frames, needing_insets, remote_groups
from sanova.geography.longitudes import Shapes, in_degrees
from sanova.geography.metres import continuous

_MOST_VERTICES = 400_000
_FEW_AREAS = 40
_MANY_ISLANDS = 100
# As a share of the map's size: about three pixels on a page.
_SMALLEST_SEEN = 0.005


@dataclass(frozen=True)
class Layout:
    """Outlines on the page. Outer rings run anticlockwise and holes clockwise.

    Attributes:
        shapes: In the order of `Areas.ids`.
        frames: The left, bottom, right and top of each inset. Each has its own scale.
        bounds: The same four numbers for the whole picture.
        alone: The areas with few or none beside them, which need a firm border to be seen.
    """

    shapes: Shapes
    frames: Floats
    bounds: Floats
    alone: NDArray[np.bool_]

    @property
    def aspect(self) -> float:
        """Width over height."""
        width, height = self.bounds[2:] - self.bounds[:2]
        return float(width / height)

    def rings(self) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
        """All vertices, the ring of each vertex, and the area of each ring."""
        polygons, area_of_polygon = shapely.get_parts(self.shapes, return_index=True)
        rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
        points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
        return points, ring_of_point, area_of_polygon[polygon_of_ring]

    def centres(self) -> Floats:
        """A point inside each area; NaN where there is no outline."""
        return shapely.bounds(shapely.point_on_surface(self.shapes))[:, :2]


def lay_out(shapes: Shapes, crs: Any, islands: NDArray[np.bool_]) -> Layout:
    drawn = ~shapely.is_empty(shapes)
    if not drawn.any():
        raise InputError("No area has an outline, so there is nothing to draw.")
    if crs is None and looks_like_degrees(shapes[drawn]):
        crs = pyproj.CRS(4326)
    if crs is not None and crs.geodetic_crs is None:
        crs = None
    placed = shapes.copy()
    alone = islands & (islands.sum() < _MANY_ISLANDS)
    placed[drawn], frames, sparse = _arrange(_thinned(shapes[drawn]), crs)
    alone[drawn] |= sparse
    placed[drawn] = _enlarge_specks(placed[drawn], alone[drawn])
    boxes = np.vstack([shapely.total_bounds(placed), frames])
    bounds = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    return Layout(shapely.orient_polygons(placed), frames, bounds, alone)


def looks_like_degrees(shapes: Shapes) -> bool:
    """Only the picture and the scan's distances depend on this guess.

    A made-up grid has whole coordinates, or starts near 0.
    """
    west, south, east, north = shapely.total_bounds(shapes)
    inside = west >= -180.001 and east <= 180.001 and south >= -90 and north <= 90
    points = shapely.get_coordinates(shapes[:100])
    return bool(inside and max(abs(west), abs(south)) > 2 and (points % 0.5).any())


def _thinned(shapes: Shapes) -> Shapes:
    """Drop detail that no screen shows, but never so much that a small area loses its shape."""
    if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
        return shapes
    sizes = np.sqrt(shapely.area(shapes))
    thin = shapely.simplify(
        shapes, np.minimum(sizes / 15, np.linalg.norm(sizes) / 2000), preserve_topology=False
    )
    return np.where(shapely.is_empty(thin), shapes, thin)


def _arrange(shapes: Shapes, crs: Any) -> tuple[Shapes, Floats, NDArray[np.bool_]]:
    """The shapes on the page, the insets' frames, and which areas are in an inset of few areas."""
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    points = points if crs is None else _on_sphere(points, crs)
    groups = remote_groups(continuous(shapes, crs), points, owners)

    def project(members: NDArray[np.intp], around: NDArray[np.intp], *, own_crs: bool) -> Shapes:
        if crs is None or (own_crs and not crs.is_geographic):
            return shapes[members]
        return _equal_area(shapes[members], crs, points[np.isin(owners, around)])

    everything = np.arange(len(shapes))
    placed = project(everything, groups[0], own_crs=True)
    remote = [
        groups[at] for at in needing_insets(np.array([shapely.total_bounds(placed[g]) for g in groups]))
    ]
    sparse = np.zeros(len(shapes), dtype=bool)
    if not remote:
        return placed, np.empty((0, 4)), sparse
    remote.sort(key=lambda group: shapely.total_bounds(placed[group])[0])
    main = np.setdiff1d(everything, np.concatenate(remote))
    views = [project(group, group, own_crs=False) for group in remote]
    boxes = np.array([shapely.total_bounds(view) for view in views])
    shares = np.array([len(group) / len(main) for group in remote])
    frames = inset_frames(shapely.total_bounds(placed[main]), boxes[:, 2:] - boxes[:, :2], shares)
    for group, view, box, frame in zip(remote, views, boxes, frames, strict=True):
        placed[group] = _fitted(view, box, frame)
        sparse[group] = len(group) <= _FEW_AREAS
    return placed, frames, sparse


def to_degrees(points: Floats, crs: Any) -> Floats:
    if in_degrees(crs):
        return points
    transformer = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    degree = np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    return np.nan_to_num(np.column_stack(transformer.transform(*points.T)) * degree, posinf=0)


def _on_sphere(points: Floats, crs: Any) -> Floats:
    longitude, latitude = np.radians(to_degrees(points, crs)).T
    across = np.cos(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


def _equal_area(shapes: Shapes, crs: Any, around: Floats) -> Shapes:
    """Lambert's azimuthal projection, centred on the points `around`; Equal Earth for the whole world."""
    centre = (around.min(axis=0) + around.max(axis=0)) / 2
    if (around @ centre).min() <= 0.3 * np.linalg.norm(centre):
        projection = pyproj.Proj(proj="eqearth", ellps="WGS84", over=True)
    else:
        longitude, latitude = np.degrees(
            [np.arctan2(*centre[1::-1]), np.arctan2(centre[2], np.hypot(*centre[:2]))]
        )
        projection = pyproj.Proj(proj="laea", lon_0=longitude, lat_0=latitude, ellps="WGS84")
    return shapely.transform(shapes, lambda xy: np.column_stack(projection(*to_degrees(xy, crs).T)))


def _fitted(shapes: Shapes, box: Floats, frame: Floats) -> Shapes:
    scale = 0.88 * ((frame[2:] - frame[:2]) / (box[2:] - box[:2])).min()
    return shapely.transform(
        shapes, lambda xy: (xy - (box[:2] + box[2:]) / 2) * scale + (frame[:2] + frame[2:]) / 2
    )


def _enlarge_specks(shapes: Shapes, alone: NDArray[np.bool_]) -> Shapes:
    """Thicken the lone areas that are too small to show a colour."""
    box = shapely.total_bounds(shapes)
    sizes = np.sqrt(shapely.area(shapes))
    smallest = min(_SMALLEST_SEEN * (box[2:] - box[:2]).max(), np.median(sizes))
    specks = alone & (sizes < smallest)
    shapes[specks] = shapely.buffer(shapes[specks], (smallest - sizes[specks]) / 2, quad_segs=3)
    return shapes
