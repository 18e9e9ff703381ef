"""The border around a set of areas, as it is drawn."""

import numpy as np
import shapely
from numpy.typing import NDArray

from sanova.geography.layout import Layout

# Outlines are thinned one by one for drawing, which leaves slivers between them of under this share of the
# map.
_SLIVER = 1e-3


def border_rings(layout: Layout, areas: NDArray[np.intp]) -> list[NDArray[np.float64]]:
    """The vertices of each ring of the areas' union."""
    gap = _SLIVER * (layout.bounds[2:] - layout.bounds[:2]).max()
    grown = shapely.buffer(shapely.make_valid(layout.shapes[areas]), gap, quad_segs=2)
    union = shapely.simplify(shapely.buffer(shapely.union_all(grown), -0.9 * gap, quad_segs=2), gap / 10)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(union))]
