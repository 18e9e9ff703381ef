"""Neighbour graphs that others have published, checked and matched to a map's ids."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing, warn
from sanova.geography.graph import Edges, as_edges, pair_codes
from sanova.geography.ids import Id, clean_ids, locate, require_distinct
from sanova.tables.ids import fold_label, match_ids


@dataclass(frozen=True)
class Published:
    """A graph as its source gives it.

    Attributes:
        source: What to call it in messages.
        labels: The source's own name or number for each area.
        links: Pairs of positions in `labels`.
        listed_by_area: Each area lists its neighbours, so every link must appear from both ends.
        numbered: The labels are 0, 1, ... or 1, 2, ... and stand for positions.
        key: The map's column that the file says its labels come from.
        notes: What was done in reading it.
    """

    source: str
    labels: tuple[Id, ...]
    links: Edges
    listed_by_area: bool
    numbered: bool = False
    key: str | None = None
    notes: tuple[str, ...] = ()


def from_lists(source: str, areas: Sequence[object], neighbors: Sequence[Iterable[object]]) -> Published:
    """A graph in which each area lists its neighbours."""
    labels = clean_ids(areas, source)
    require_distinct(labels, source)
    lists = [
        [others] if isinstance(others, str) or np.isscalar(others) else list(others) for others in neighbors
    ]
    named = [other for others in lists for other in others]
    ends = match_ids(named, labels, target=source).positions
    if (ends < 0).any():
        unknown = dict.fromkeys(named[at] for at in np.flatnonzero(ends < 0))
        raise InputError(f"{source} lists neighbours that have no entry of their own: {listing(unknown)}.")
    starts = np.repeat(np.arange(len(labels)), [len(others) for others in lists])
    return Published(source, labels, np.column_stack([starts, ends]), listed_by_area=True)


def from_table(pairs: Any, source: str) -> Published:
    """A graph with a row for each pair."""
    try:
        table = pairs if isinstance(pairs, pd.DataFrame) else pd.DataFrame(list(pairs), dtype=object)
    except (TypeError, ValueError) as error:
        raise InputError(f"pairs must be a two-column table of ids, or a path, not {pairs!r}.") from error
    if len(table) and table.shape[1] != 2:
        raise InputError(
            f"{source} must have two columns of ids, one row for each pair of neighbours, or be a square "
            f"matrix of 0 and 1. It has {table.shape[1]}: {listing(table.columns)}."
        )
    ends = [area for _, column in table.items() for area in clean_ids(column, source)]
    ends = list(clean_ids(ends, source))
    labels = tuple(sorted(set(ends)))
    return Published(
        source, labels, pd.Index(labels).get_indexer(ends).reshape(2, -1).T, listed_by_area=False
    )


def by_key(graph: Published, ids: Sequence[Id], keys: Mapping[str, Sequence[Id]]) -> Published:
    """The graph in the map's own ids, where it names the column that its labels come from.

    Args:
        graph: A graph for which no order was given.
        ids: The map's ids.
        keys: The map's columns that identify its areas, by their folded names.
    """
    if graph.key is not None and (column := keys.get(fold_label(graph.key))) is not None:
        labels = tuple(ids[at] for at in locate(graph.labels, column, f"{graph.source}, by {graph.key},"))
        note = f"{graph.source} was joined to the map by {graph.key}, the column that it names."
        return replace(graph, labels=labels, numbered=False, notes=(*graph.notes, note))
    if not graph.numbered:
        return graph
    texts, numbers = (
        [str(area).lstrip("0") for area in ids],
        [str(label).lstrip("0") for label in graph.labels],
    )
    if graph.key is not None and set(numbers) == set(texts):
        return replace(graph, numbered=False)
    advice = (
        "They were taken for positions. If that is wrong, give the ids in its order as ids= (--neighbor-ids)."
    )
    if graph.key is not None:
        warn(f"The numbers in {graph.source} come from a column {graph.key}, which the map lacks. {advice}")
    elif set(numbers) == set(texts) and numbers != texts:
        warn(f"The numbers in {graph.source} could be the map's ids, or positions in its rows. {advice}")
    return graph


def match(
    graph: Published, ids: Sequence[Id], order: Sequence[Id] | None = None
) -> tuple[Edges, tuple[str, ...]]:
    """The graph's edges as positions in `ids`, with notes on how they were matched.

    Args:
        graph: The graph to match.
        ids: The map's ids.
        order: The id of each of a numbered graph's areas; by default the map's own order.
    """
    notes = list(graph.notes)
    if graph.numbered:
        names = ids if order is None else order
        notes.append(_position_note(graph, names, "the map's rows" if order is None else "the ids given"))
    else:
        names = graph.labels
    positions = locate(names, ids, graph.source)
    if graph.listed_by_area:
        require_distinct([ids[at] for at in positions], graph.source)
    respelt = [
        f"{name} as {ids[at]}" for name, at in zip(names, positions, strict=True) if str(name) != str(ids[at])
    ]
    if respelt:
        notes.append(
            f"{graph.source} spells {counted(len(respelt), 'id')} otherwise; read {listing(respelt, 3)}."
        )
    links = positions[graph.links]
    _require_sound(graph, links, ids)
    edges = as_edges(links)
    if len(links) not in (len(edges), 2 * len(edges)):
        notes.append(f"{graph.source} lists some pairs more than once; each counts once.")
    return edges, tuple(notes)


def _position_note(graph: Published, names: Sequence[Id], what: str) -> str:
    if len(names) != len(graph.labels):
        raise InputError(
            f"{graph.source} numbers {counted(len(graph.labels), 'area')}, but {what} are {len(names):,}. "
            "Give ids=[...] with the id of each of its areas, in its order."
        )
    return (
        f"{graph.source} has positions in place of ids. They were matched to {what} in order: "
        f"{graph.labels[0]} is {names[0]}, and {graph.labels[-1]} is {names[-1]}."
    )


def _require_sound(graph: Published, links: Edges, ids: Sequence[Id]) -> None:
    loops = np.unique(links[links[:, 0] == links[:, 1], 0])
    if len(loops):
        raise InputError(
            f"{graph.source} makes an area its own neighbour: {listing(ids[at] for at in loops)}. "
            "Remove those links."
        )
    one_way = links[~np.isin(pair_codes(links), pair_codes(links[:, ::-1]))]
    # A table that gives most of its pairs from both ends is meant to give all of them so.
    if len(one_way) and (graph.listed_by_area or 2 * len(as_edges(one_way)) < len(as_edges(links))):
        named = [f"{ids[a]} lists {ids[b]} but {ids[b]} does not list {ids[a]}" for a, b in one_way]
        raise InputError(
            f"{graph.source} is not symmetric: {listing(named, 5)}. Add the missing links, or remove these."
        )
