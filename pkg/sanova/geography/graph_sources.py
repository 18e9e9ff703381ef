"""Accept a neighbour graph in any of the forms that it comes in."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import warn
from sanova.geography.graph_files import from_frame, read_graph_file
from sanova.geography.published import Published, from_lists, from_table


def as_published(graph: Any) -> Published:
    """Read a path, pairs, a matrix, a mapping from area to neighbours, or a libpysal Graph or W."""
    if isinstance(graph, str | os.PathLike):
        return read_graph_file(graph)
    if isinstance(graph, Mapping):
        return from_lists("The mapping of neighbours", list(graph), list(graph.values()))
    if is_libpysal(graph):
        return _from_libpysal(graph)
    if isinstance(graph, pd.DataFrame) or (isinstance(graph, np.ndarray) and graph.ndim == 2):
        return from_frame(pd.DataFrame(graph), "The table of pairs")
    return from_table(graph, "The table of pairs")


def is_libpysal(graph: Any) -> bool:
    return not isinstance(graph, pd.DataFrame) and hasattr(graph, "neighbors") and hasattr(graph, "weights")


def _from_libpysal(graph: Any) -> Published:
    areas = list(graph.id_order if hasattr(graph, "id_order") else graph.unique_ids)
    neighbors, weights = graph.neighbors, graph.weights
    # A weight of 0 is how libpysal keeps an island in its table.
    kept = [{b: w for b, w in zip(neighbors[a], weights[a], strict=True) if w != 0} for a in areas]
    read = from_lists("The libpysal graph", areas, kept)
    if all(len(set(row.values())) <= 1 for row in kept):
        return read
    note = "The libpysal graph's weights were ignored: every neighbour counts the same."
    warn(note)
    return Published(read.source, read.labels, read.links, listed_by_area=True, notes=(note,))
