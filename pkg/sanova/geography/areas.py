"""A map's areas and which of them are neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, NestingWarning, counted, listing, require_choice, warn
from sanova.files import PathLike
from sanova.geography import graph, notes, published, state
from sanova.geography.base import AreaGraph
from sanova.geography.graph import Edges, as_edges
from sanova.geography.graph_sources import as_published, is_libpysal
from sanova.geography.ids import Id, clean_ids, locate, require_distinct
from sanova.geography.merging import united
from sanova.tables.ids import id_text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sanova.geography.polygons import Polygons


@dataclass(frozen=True, eq=False, repr=False)
class Areas(AreaGraph):
    """An immutable map with its neighbour graph. Make one with a `from_*` method.

    Attributes:
        ids: The areas in the map's order: all text, or all int where the source holds whole numbers.
        names: A name for each area, if the map has them.
        crs: The coordinate system, if it is known.
    """

    # The other columns of the map's file that tell its areas apart, since a GAL file may name one.
    _keys: Mapping[str, tuple[Id, ...]] = field(default_factory=dict)

    def __new__(cls, *_: Any, **fields: Any) -> Areas:
        if "edges" not in fields:
            raise InputError(
                "Make a map with Areas.from_file(path, id=...), Areas.from_geodataframe(frame, id=...), "
                "Areas.from_pairs(pairs) or Areas.from_neighbor_file(path)."
            )
        return super().__new__(cls)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        id: str,
        *,
        name: str | None = None,
        contiguity: str = "queen",
        snap: float = 0.0,
        crs: Any = None,
        layer: str | None = None,
    ) -> Areas:
        """Read a shapefile (zipped too), GeoPackage, GeoJSON or GeoParquet file, and find the neighbours.

        Invalid polygons are repaired, rows that share an id are merged, and an area with no outline is
        kept as an island. `notes` says which.

        Args:
            path: A local file.
            id: The column that identifies an area. Data join the map by it.
            name: A column of names to show in tables and reports.
            contiguity: "queen" joins areas that touch anywhere; "rook" asks for more than a corner.
            snap: Areas within this many metres of each other count as touching.
            crs: The coordinate system, such as "EPSG:4326", if the file has none or the wrong one.
            layer: The layer, or the shapefile in a zip, if there are several.
        """
        from sanova.geography.map_files import read_map_file

        frame, remarks = read_map_file(path, id=id, layer=layer)
        return cls._from_polygons(frame, Path(path).name, id, name, contiguity, snap, crs, remarks)

    @classmethod
    def from_geodataframe(
        cls,
        gdf: GeoDataFrame,
        id: str | None = None,
        *,
        name: str | None = None,
        contiguity: str = "queen",
        snap: float = 0.0,
        crs: Any = None,
    ) -> Areas:
        """As `from_file`, for polygons in memory. Without `id`, the index holds the ids."""
        return cls._from_polygons(gdf, "The map", id, name, contiguity, snap, crs)

    @classmethod
    def _from_polygons(
        cls,
        frame: Any,
        source: str,
        id: str | None,
        name: str | None,
        contiguity: str,
        snap: float,
        crs: Any,
        remarks: Iterable[str] = (),
    ) -> Areas:
        from sanova.geography.polygons import check_snap, clean_polygons

        require_choice("contiguity", contiguity, ("queen", "rook"))
        clean = clean_polygons(frame, source, id=id, name=name, crs=crs)
        history = (*remarks, *clean.notes, *check_snap(snap, clean, source))
        areas = cls._touching(replace(clean, notes=history), contiguity, snap)
        if snap:
            exact = cls._touching(clean, contiguity)
            areas = replace(areas, history=history + notes.describe_snap(areas, exact.edges))
        if areas.nested:
            warn(notes.describe_nesting(areas), NestingWarning)
        if len(areas.islands) > max(len(areas) / 2, 2):
            warn(
                f"{len(areas.islands):,} of the {len(areas):,} areas have no neighbour. If there are thin "
                "gaps between the polygons, close them with snap=<metres>."
            )
        return areas

    @classmethod
    def _touching(cls, polygons: Polygons, contiguity: str = "queen", snap: float = 0.0) -> Areas:
        from sanova.geography.contiguity import find_neighbors

        return cls(
            polygons.ids,
            edges=find_neighbors(polygons.shapes, polygons.crs, rook=contiguity == "rook", snap=snap),
            names=polygons.names,
            shapes=polygons.shapes,
            crs=polygons.crs,
            contiguity=contiguity,
            snap=float(snap),
            history=polygons.notes,
            _keys=polygons.keys,
        )

    @classmethod
    def us_counties(
        cls, states: Iterable[str | int] | str | int | None = None, *, connecticut: str = "counties"
    ) -> Areas:
        """The counties of the United States in 2017, by five-digit FIPS code, with queen neighbours.

        Args:
            states: One or several, each by FIPS code, postal code or name. By default all, with the
                District of Columbia and the territories.
            connecticut: "counties" for its eight, or "regions" for the nine planning regions that took
                their place in 2022.
        """
        from sanova.geography import united_states

        require_choice("connecticut", connecticut, ("counties", "regions"))
        return cls._touching(united_states.counties(states, planning_regions=connecticut == "regions"))

    @classmethod
    def us_states(cls) -> Areas:
        """The states, the District of Columbia and the territories, by two-digit FIPS code."""
        from sanova.geography import united_states

        return cls._touching(united_states.states())

    @classmethod
    def from_pairs(cls, pairs: Any, ids: Iterable[Id] | None = None) -> Areas:
        """A graph with no outlines, from a two-column table of neighbouring ids or a path to one.

        Args:
            pairs: A DataFrame, an array or a list of pairs. Give each pair once, or each from both ends.
            ids: All the areas, in order. Needed for islands, which are in no pair.
        """
        return cls._from_published(as_published(pairs), ids)

    @classmethod
    def from_neighbor_file(cls, path: PathLike, *, ids: Iterable[Id] | None = None) -> Areas:
        """A graph with no outlines, from a GAL, GWT, INLA or WinBUGS file, a matrix or a table of pairs.

        Args:
            path: The file. Its format is told from its content.
            ids: For a file that numbers its areas, the id of each in the file's order; without them the
                numbers are the ids. For a file that names its areas, all the areas of the map.
        """
        return cls._from_published(as_published(Path(path)), ids)

    @classmethod
    def from_libpysal(cls, graph: Any) -> Areas:
        """A graph with no outlines, from a libpysal `Graph` or `W`. Every neighbour counts the same."""
        if not is_libpysal(graph):
            raise InputError(f"from_libpysal needs a libpysal Graph or W, not a {type(graph).__name__}.")
        return cls._from_published(as_published(graph), None)

    @classmethod
    def _from_published(cls, given: published.Published, ids: Iterable[Id] | None) -> Areas:
        order = None if ids is None else _distinct_ids(ids)
        if order is None and given.numbered and given.key is not None:
            given = replace(given, numbered=False)
        if order is None and given.numbered:
            note = f"{given.source} has positions in place of ids, so those numbers are the ids."
            given = replace(given, numbered=False, notes=(*given.notes, note))
        all_ids = given.labels if order is None else order
        edges, history = published.match(given, all_ids, order)
        return cls(all_ids, edges=edges, history=history)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """All that was done to the map; then its parts, and its islands, each with the nearest area."""
        return self.history + notes.describe_gaps(self)

    def summary(self) -> pd.DataFrame:
        """A row for each area: `area`, `name` if any, `n_neighbors`, and `part` (1 is the largest)."""
        names = {} if self.names is None else {"name": self.names}
        n_neighbors = graph.degrees(self.edges, len(self))
        return pd.DataFrame({"area": self.ids, **names, "n_neighbors": n_neighbors, "part": self.parts + 1})

    def with_pairs(self, pairs: Any, *, ids: Iterable[Id] | None = None) -> Areas:
        """The same map with a published graph in place of its own.

        Args:
            pairs: A two-column table of ids, a path to any file that `from_neighbor_file` reads, or a
                libpysal `Graph` or `W`.
            ids: For a file that numbers its areas, the id of each in the file's order. By default the
                numbers stand for the map's rows, and a note says so.
        """
        given = as_published(pairs)
        if ids is not None and not given.numbered:
            raise InputError(f"ids= is for files that number their areas. {given.source} has its own ids.")
        if ids is None:
            given = published.by_key(given, self.ids, self._keys)
        edges, history = published.match(given, self.ids, None if ids is None else _distinct_ids(ids))
        history += notes.compare_graphs(self, edges, given)
        return replace(self, edges=edges, contiguity=None, snap=0.0, history=self.history + history)

    def link(self, a: Id, b: Id) -> Areas:
        """The same map with `a` and `b` as neighbours, as for a bridge or a ferry."""
        pair = self._pair(a, b, "link")
        if (self.edges == pair).all(axis=1).any():
            return self
        return self._edited(
            np.vstack([self.edges, pair]), f"Linked {self.label(pair[0])} and {self.label(pair[1])}."
        )

    def unlink(self, a: Id, b: Id) -> Areas:
        """The same map without the link between `a` and `b`."""
        pair = self._pair(a, b, "unlink")
        others = (self.edges != pair).any(axis=1)
        named = f"{self.label(pair[0])} and {self.label(pair[1])}"
        if others.all():
            raise InputError(f"{named} are not neighbours, so there is no link to remove.")
        return self._edited(self.edges[others], f"Unlinked {named}.")

    def subset(self, ids: Iterable[Id]) -> Areas:
        """Only these areas, in the map's order, with the links among them."""
        kept = np.unique(locate(clean_ids(ids, "subset"), self.ids, "subset"))
        new_position = np.full(len(self), -1)
        new_position[kept] = np.arange(len(kept))
        edges = new_position[self.edges]
        return replace(
            self._edited(
                edges[(edges >= 0).all(axis=1)], f"Kept {len(kept):,} of {counted(len(self), 'area')}."
            ),
            ids=tuple(self.ids[at] for at in kept),
            names=None if self.names is None else tuple(self.names[at] for at in kept),
            shapes=None if self.shapes is None else self.shapes[kept],
            _keys={key: tuple(column[at] for at in kept) for key, column in self._keys.items()},
        )

    def merge(self, groups: Mapping[Any, Iterable[Id]]) -> Areas:
        """The map with each group of areas as one, which has their outline and all their neighbours.

        Args:
            groups: The areas under each new id, as in `{"50, 25": ["50", "25"]}`. Ids become text.
        """
        if not isinstance(groups, Mapping):
            raise InputError("merge takes each new id with its areas, as in {'50, 25': ['50', '25']}.")
        leader, ids = np.arange(len(self)), list(map(id_text, self.ids))
        names, taken = list(self.names or ids), np.zeros(len(self), dtype=bool)
        for new, members in groups.items():
            parts = np.unique(locate(clean_ids(members, "merge"), self.ids, "merge"))
            if not len(parts) or taken[parts].any():
                raise InputError(f"The group {new!r} is empty, or shares an area with another.")
            leader[parts], taken[parts] = parts[0], True
            ids[parts[0]], names[parts[0]] = id_text(new), " and ".join(names[at] for at in parts)
        kept, position = np.unique(leader, return_inverse=True)
        if len({ids[at] for at in kept}) < len(kept):
            raise InputError("A new id is that of an area outside its group. Choose another.")
        edges = position[self.edges]
        return replace(
            self._edited(
                edges[edges[:, 0] != edges[:, 1]], f"Merged areas into {listing(map(repr, groups))}."
            ),
            ids=tuple(ids[at] for at in kept),
            names=None if self.names is None else tuple(names[at] for at in kept),
            shapes=None if self.shapes is None else united(self.shapes, position),
            _keys={},
        )

    def to_geodataframe(self) -> GeoDataFrame:
        """`summary()` with the repaired outlines."""
        import geopandas

        self.require_outlines("to_geodataframe")
        return geopandas.GeoDataFrame(self.summary(), geometry=self.geometry.copy())  # type: ignore[union-attr]

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the areas with a line between each pair of neighbours, and a ring around each island."""
        from sanova.geography.draw import draw_neighbors

        return draw_neighbors(self, ax)

    def __repr__(self) -> str:
        size = f"{counted(len(self), 'area')} ({listing(self.ids, 3)})"
        links = f"{counted(len(self.edges), 'pair')} of neighbours from {self.rule}"
        return "\n".join([f"Areas: {size}, {links}", *(f"- {note}" for note in self.notes)])

    def _pair(self, a: Id, b: Id, action: str) -> Edges:
        pair = np.sort(locate([a, b], self.ids, action))
        if pair[0] == pair[1]:
            raise InputError(f"{action} needs two different areas, and was given {a} twice.")
        return pair

    def _edited(self, edges: Edges, note: str) -> Areas:
        return replace(self, edges=as_edges(edges), history=(*self.history, note))

    def to_state(self) -> dict[str, Any]:
        """Arrays and JSON values, from which `from_state` makes the same map."""
        return state.to_state(self)

    @classmethod
    def from_state(cls, saved: Mapping[str, Any]) -> Areas:
        """The map that `to_state` described."""
        return cls(**state.to_fields(saved))

    def __reduce__(self) -> tuple[Any, ...]:
        return Areas.from_state, (self.to_state(),)


def _distinct_ids(ids: Iterable[Id]) -> tuple[Id, ...]:
    clean = clean_ids(ids, "ids")
    require_distinct(clean, "ids")
    return clean
