"""A map as plain arrays and JSON values, to save it or send it to another process."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from sanova.geography.base import AreaGraph
from sanova.geography.graph import as_edges


def to_state(areas: AreaGraph) -> dict[str, Any]:
    state = {
        "ids": list(areas.ids),
        "edges": np.array(areas.edges),
        "names": None if areas.names is None else list(areas.names),
        "crs": None if areas.crs is None else areas.crs.to_wkt(),
        "contiguity": areas.contiguity,
        "snap": areas.snap,
        "history": list(areas.history),
    }
    if areas.shapes is None:
        return state
    import shapely

    outlines = shapely.to_wkb(areas.shapes)
    return state | {
        "outlines": np.frombuffer(b"".join(outlines), dtype=np.uint8),
        "outline_starts": np.cumsum([0, *map(len, outlines)], dtype=np.int64),
    }


def to_fields(state: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that make the `Areas` again."""
    fields = {
        "ids": tuple(state["ids"]),
        "edges": as_edges(state["edges"]),
        "names": None if state["names"] is None else tuple(state["names"]),
        "contiguity": state["contiguity"],
        "snap": state["snap"],
        "history": tuple(state["history"]),
    }
    if "outlines" not in state:
        return fields
    import pyproj
    import shapely

    wkb = np.asarray(state["outlines"], dtype=np.uint8).tobytes()
    outlines = np.array([wkb[start:end] for start, end in pairwise(state["outline_starts"])], dtype=object)
    crs = None if state["crs"] is None else pyproj.CRS.from_wkt(state["crs"])
    return fields | {"shapes": shapely.from_wkb(outlines), "crs": crs}
