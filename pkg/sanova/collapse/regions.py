"""Join a factor's levels to a map, so that only neighbours fuse."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sanova.design.model import Factor
from sanova.errors import InputError, counted, listing
from sanova.tables.ids import match_ids, near_misses

if TYPE_CHECKING:
    from sanova.geography.areas import Areas


@dataclass(frozen=True, eq=False)
class Regions:
    """A factor on a map.

    Attributes:
        areas: The whole map.
        positions: Each level's position in the map.
        neighbors: The pairs of levels that are neighbours, (pairs, 2).
    """

    areas: "Areas"
    positions: np.ndarray
    neighbors: np.ndarray


def match_regions(factor: Factor, areas: "Areas", notes: list[str]) -> Regions:
    """Find each level in the map, and add to `notes` what the user should know of the result."""
    from sanova.geography import graph
    from sanova.geography.areas import Areas

    if not isinstance(areas, Areas):
        raise InputError(
            f"The map of {factor.name!r} must be an Areas, not a {type(areas).__name__}. "
            "Make one with Areas.from_file(path, id=...)."
        )
    positions = _positions(factor, areas, notes)
    level = np.full(len(areas), -1)
    level[positions] = np.arange(len(positions))
    ends = level[areas.edges]
    neighbors = ends[(ends >= 0).all(axis=1)]
    if not len(neighbors):
        raise InputError(f"No two levels of {factor.name!r} are neighbours in the map, so none could fuse.")
    if len(empty := np.flatnonzero(level < 0)):
        notes.append(
            f"The map has {counted(len(empty), 'area')} with no data, which no region includes or crosses: "
            f"{listing(map(areas.label, empty.tolist()))}."
        )
    if (n_parts := int(graph.parts(neighbors, len(positions)).max()) + 1) > 1:
        notes.append(
            f"The areas of {factor.name!r} form {n_parts:,} separate parts, so there are at least as many "
            "regions. Areas.link joins two parts."
        )
    return Regions(areas, positions, neighbors)


def _positions(factor: Factor, areas: "Areas", notes: list[str]) -> np.ndarray:
    match = match_ids(factor.values, areas.ids, noun="area")
    if match.unmatched:
        raise InputError(
            f"{factor.name!r} has {counted(len(match.unmatched), 'level')} that the map lacks: "
            f"{listing(match.unmatched)}.{near_misses(match.unmatched, areas.ids)} "
            f"The map's ids look like {listing(areas.ids, 3)}. Correct or remove those rows."
        )
    repeated = np.bincount(match.positions)[match.positions] > 1
    if repeated.any():
        twins = listing(repr(factor.values[at]) for at in np.flatnonzero(repeated))
        raise InputError(f"{factor.name!r} spells an area in more than one way: {twins}. Use one spelling.")
    notes.extend(match.notes)
    return match.positions
