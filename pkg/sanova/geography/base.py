"""What a map holds, and what follows from it. Drawing, notes and saving need no more than this."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.errors import InputError
from sanova.geography import graph
from sanova.geography.graph import Edges
from sanova.geography.ids import Id

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from sanova.geography.layout import Layout
    from sanova.geography.longitudes import Shapes


@dataclass(frozen=True, eq=False, repr=False)
class AreaGraph:
    """Areas, their neighbours and their outlines.

    Attributes:
        ids: The areas in the map's order: all text, or all int where the source holds whole numbers.
        edges: Each pair of neighbours once, as positions in `ids`.
        names: A name for each area, if the map has them.
        shapes: A shapely outline for each area; None for a bare graph.
        crs: The coordinate system, if it is known.
        contiguity: "queen" or "rook"; None where the neighbours were given as a list.
        snap: The distance within which areas count as touching.
        history: What was done to the map, in plain sentences.
    """

    ids: tuple[Id, ...]
    edges: Edges
    names: tuple[str, ...] | None = None
    shapes: Shapes | None = None
    crs: Any = None
    contiguity: str | None = None
    snap: float = 0.0
    history: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.ids:
            raise InputError("A map needs at least one area.")

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair of neighbours once, in the columns `area_a` and `area_b`."""
        ids = pd.Index(self.ids)
        return pd.DataFrame({"area_a": ids[self.edges[:, 0]], "area_b": ids[self.edges[:, 1]]})

    @property
    def islands(self) -> tuple[Id, ...]:
        """The ids of the areas with no neighbour."""
        return tuple(self.ids[at] for at in np.flatnonzero(graph.degrees(self.edges, len(self)) == 0))

    @cached_property
    def parts(self) -> Edges:
        """The connected part of each area, numbered from 0 with the largest first."""
        return graph.parts(self.edges, len(self))

    @property
    def n_parts(self) -> int:
        """The number of connected parts. Each island is one."""
        return int(self.parts.max()) + 1

    @cached_property
    def nested(self) -> tuple[tuple[Id, Id], ...]:
        """The ids (parent, part) of the areas that are divided into others, as a region into districts."""
        if self.shapes is None:
            return ()
        from sanova.geography.nesting import find_nested

        return tuple((self.ids[a], self.ids[b]) for a, b in find_nested(self.shapes, self.ids))

    @property
    def rule(self) -> str:
        """Where the neighbours come from, in words."""
        if self.contiguity is None:
            return "a given list of neighbours"
        unit = "map units" if self.crs is None else "m"
        return f"{self.contiguity} contiguity" + (f" within {self.snap:,g} {unit}" if self.snap else "")

    @cached_property
    def geometry(self) -> GeoSeries | None:
        """The outlines in the order of `ids`, indexed by position; None for a bare graph."""
        if self.shapes is None:
            return None
        import geopandas

        return geopandas.GeoSeries(self.shapes, crs=self.crs)

    @cached_property
    def layout(self) -> Layout:
        """The outlines as they are drawn: projected, with insets."""
        self.require_outlines("A map")
        from sanova.geography.layout import lay_out

        return lay_out(np.asarray(self.shapes), self.crs, graph.degrees(self.edges, len(self)) == 0)

    def require_outlines(self, purpose: str) -> None:
        """Refuse a bare graph, in a sentence that starts with `purpose`."""
        if self.shapes is None:
            raise InputError(
                f"{purpose} needs outlines, and these areas are only a graph. "
                "Use Areas.from_file(map, id=...).with_pairs(graph) to have both."
            )

    def label(self, position: int) -> str:
        """The id at a position, with its name if it has one."""
        area = str(self.ids[position])
        return (
            area if self.names is None or self.names[position] == area else f"{area} ({self.names[position]})"
        )
