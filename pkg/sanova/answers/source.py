"""What answers are drawn from: a table of counts, its map, and perhaps a model's draws of its cells."""

import copy
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from sanova.counts.table import CountTable, Grid
from sanova.geography.areas import Areas
from sanova.rates.draws import CellDraws, CellRates
from sanova.rates.expected import at_map_rates, likely_counts
from sanova.rates.labels import label_frame
from sanova.rates.regions import Regions


class Source:
    """
    Attributes:
        table: Its `population` is what a cell's estimate is multiplied by to give cases.
        areas: The map, or None.
        cells: The model's draws. Without them, every answer is the direct one.
        interval: Of the direct estimates.
        known_regions: The grouping of the areas that the model was told of, if any.
    """

    known_regions: Regions | None = None

    def __init__(
        self, table: CountTable, areas: Areas | None, cells: CellRates | None, interval: str = "fay-feuer"
    ) -> None:
        self.table, self.areas, self.interval = table, areas, interval
        self.cells = None if cells is None else CellDraws(table, cells)

    def thinned(self, most: int) -> Self:
        """With evenly spaced draws, at most so many."""
        thin = copy.copy(self)
        thin.cells = self.cells and self.cells.thinned(most)
        return thin

    @property
    def names(self) -> tuple[str, ...] | None:
        """The areas' names on the map, or else in the table."""
        return (self.areas.names if self.areas is not None else None) or self.table.area_names

    def name(self, area: int) -> str:
        return (self.names[area] if self.names else "") or str(self.table.labels["area"][area])

    def cell_labels(self) -> pd.DataFrame:
        return label_frame(self.table.labels, self.names)

    @cached_property
    def expected(self) -> Grid:
        """Each cell's cases at the reference's rates, or else at the whole map's."""
        if self.table.expected is not None:
            return self.table.expected
        return at_map_rates(*likely_counts(self.table))

    @cached_property
    def likely(self) -> Grid:
        """Each cell's cases, with a suppressed count at its likely value."""
        return likely_counts(self.table)[0]

    @property
    def fitted(self) -> Grid:
        """The posterior mean of the cases in each cell whose count the model saw."""
        assert self.cells is not None
        return np.where(self.table.modelled.informative, self.cells.means, 0) * np.nan_to_num(
            self.table.population
        )

    @property
    def adjacency(self) -> sparse.csr_array | None:
        return None if self.areas is None else adjacency_of(self.areas)


def adjacency_of(areas: Areas) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(areas.edges)), tuple(areas.edges.T)), shape=(len(areas),) * 2)
    return one_way + one_way.T
