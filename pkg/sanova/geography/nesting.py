"""Polygons that lie on one another, as in a file that holds countries, regions and districts together."""

from collections.abc import Sequence

import numpy as np
import shapely

from sanova.geography.ids import Id
from sanova.geography.longitudes import Shapes

# Levels are often simplified separately, so a part may stick out of its parent a little.
_INSIDE = 0.9
# Many maps draw a city on top of the district around it, with no hole. Parts fill most of their parent.
_FILLED = 0.6


def find_nested(shapes: Shapes, ids: Sequence[Id]) -> list[tuple[int, int]]:
    """The positions of each parent and part. Of two equal outlines, the shorter id is the parent's."""
    sizes = shapely.area(shapes)
    points = shapely.point_on_surface(shapes)
    parents, parts = shapely.STRtree(points).query(shapes)
    possible = (parents != parts) & (sizes[parents] >= _INSIDE * sizes[parts])
    parents, parts = parents[possible], parts[possible]
    touched = shapely.intersects(shapes[parents], points[parts])
    parents, parts = parents[touched], parts[touched]
    inside = shapely.area(shapely.intersection(shapes[parents], shapes[parts])) >= _INSIDE * sizes[parts]
    parents, parts = parents[inside], parts[inside]
    filled = np.bincount(parents, sizes[parts], minlength=len(shapes)) >= _FILLED * sizes
    pairs = {
        (a, b)
        for a, b in zip(parents.tolist(), parts.tolist(), strict=True)
        if filled[a] or str(ids[b]).startswith(str(ids[a]))
    }

    def seniority(at: int) -> tuple[int, float, int]:
        return len(str(ids[at])), -float(f"{sizes[at]:.6g}"), at

    return sorted((a, b) for a, b in pairs if (b, a) not in pairs or seniority(a) < seniority(b))
