"""What a reader should know about a neighbour graph, in plain sentences."""

import numpy as np

from sanova.errors import counted, listing, warn
from sanova.geography.base import AreaGraph
from sanova.geography.graph import Edges, degrees, pair_codes
from sanova.geography.published import Published

_MOST_ISLANDS_NAMED = 50


def describe_gaps(areas: AreaGraph) -> tuple[str, ...]:
    """The nested areas, those with no outline, the separate parts and the islands."""
    notes = [describe_nesting(areas)] if areas.nested else []
    if areas.shapes is not None:
        empty = [areas.label(at) for at, shape in enumerate(areas.shapes) if shape.is_empty]
        if empty:
            notes.append(f"Kept {counted(len(empty), 'area')} with no outline to draw: {listing(empty)}.")
    sizes = np.bincount(areas.parts)
    if (sizes > 1).sum() > 1:
        named = [
            f"{size:,} areas around {areas.label(int(np.argmax(areas.parts == part)))}"
            for part, size in enumerate(sizes[sizes > 1][1:], start=1)
        ]
        notes.append(
            f"The map is in {len(sizes):,} separate parts. The largest has {sizes[0]:,} areas; "
            f"the other groups are {listing(named)}."
        )
    islands = np.flatnonzero(degrees(areas.edges, len(areas)) == 0).tolist()
    if islands:
        named = _with_nearest(areas, islands[:_MOST_ISLANDS_NAMED])
        if len(islands) > len(named):
            named.append(f"and {len(islands) - len(named):,} more")
        notes.append(f"{counted(len(islands), 'island')} with no neighbour: {'; '.join(named)}.")
    return tuple(notes)


def describe_snap(areas: AreaGraph, exact: Edges) -> tuple[str, ...]:
    """The links that snapping added to those of the areas that touch."""
    added = areas.edges[~np.isin(pair_codes(areas.edges), pair_codes(exact))]
    named = listing(f"{areas.ids[a]}-{areas.ids[b]}" for a, b in added)
    return (f"Snapping added {counted(len(added), 'link')}: {named}.",) if len(added) else ()


def describe_nesting(areas: AreaGraph) -> str:
    """Which areas lie on others, and how to keep one level."""
    first_parts = dict(reversed(areas.nested))
    named = listing((f"{parent} holds {part}" for parent, part in reversed(first_parts.items())), most=3)
    return (
        f"The map has polygons that contain one another, so each is a neighbour of its own parts: {named}. "
        "Keep one level, with Areas.subset(ids), or with --crop and a table of that level alone."
    )


def _with_nearest(areas: AreaGraph, islands: list[int]) -> list[str]:
    nearest = {}
    if areas.shapes is not None:
        from sanova.geography.metres import nearest_areas

        nearest = nearest_areas(areas.shapes, areas.crs, islands)
    named = []
    for at in islands:
        label = areas.label(at)
        if at in nearest:
            other, gap = nearest[at]
            label += f", nearest to {areas.label(other)} at {_distance(gap, areas.crs is not None)}"
        named.append(label)
    return named


def _distance(gap: float, in_metres: bool) -> str:
    if not in_metres:
        return f"{gap:.3g} map units"
    if gap < 999:
        return f"{gap:.3g} m"
    return f"{gap / 1000:,.{1 if gap < 1e5 else 0}f} km"


def compare_graphs(areas: AreaGraph, edges: Edges, given: Published) -> tuple[str, ...]:
    """How a published graph differs from the one it replaces. Little overlap suggests a wrong order."""
    shared = int(np.isin(pair_codes(edges), pair_codes(areas.edges)).sum())
    note = (
        f"{given.source} gives the neighbours: {counted(len(edges), 'pair')}, of which {shared:,} are "
        f"among the {len(areas.edges):,} from {areas.rule}."
    )
    if given.numbered and areas.shapes is not None and 2 * shared < min(len(edges), len(areas.edges)):
        note += " So few agree that its order is probably not the map's: give ids=[...] in the file's order."
        warn(note)
    return (note,)
