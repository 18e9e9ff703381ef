"""Which rates are wanted of a table, as a weighted sum of its cells for each."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, listing, suggestion
from sanova.rates.ages import AgeRange, choose_ages, span_text
from sanova.rates.regions import Regions, RegionsLike, each_area, read_regions, whole_map
from sanova.rates.standards import Standard

Labels = Mapping[str, tuple[Hashable, ...]]
Positions = NDArray[np.intp]

PER = 100_000


@dataclass(frozen=True, eq=False)
class Selection:
    """The rates of each unit (an area or a region) in each column (a level of every other dimension).

    A unit's cells are pooled within each band of ages, and the bands are then weighted by the standard.

    Attributes:
        table: The counts.
        regions: The unit of each area.
        columns: The levels of the dimensions that are neither pooled nor the area.
        column: For each of one area's cells, in C order, its column; -1 if its age is left out.
        band: For each of those cells, its band of ages.
        shares: The standard's share of each band.
        adds_diseases: Whether diseases are pooled. Their cases add up, and their people do not.
        description: The ages, the standard and what is pooled, as a sentence.
    """

    table: CountTable
    regions: Regions
    columns: Labels
    column: Positions
    band: Positions
    shares: Grid
    adds_diseases: bool
    description: str

    @property
    def labels(self) -> Labels:
        """The levels of each dimension of the result."""
        units = {} if self.regions.dim is None else {self.regions.dim: self.regions.labels}
        return {**units, **self.columns}

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Units by columns."""
        return len(self.regions.labels), math.prod(map(len, self.columns.values()))

    def strata(self, unit: Positions | None = None) -> Positions:
        """(area, cell): the position of each cell in a (unit, column, band) array, or -1."""
        unit = (self.regions.unit if unit is None else unit)[:, None]
        position = (unit * self.shape[1] + self.column) * len(self.shares) + self.band
        return np.where((unit < 0) | (self.column < 0), -1, position)

    def total(self, values: NDArray[np.number | np.bool_]) -> Grid:
        """A grid of the table's shape, added up to (unit, column, band)."""
        size = math.prod(self.shape) * len(self.shares)
        sums = np.bincount(self.strata().ravel() + 1, values.ravel(), size + 1)
        return np.asarray(sums[1:], dtype=float).reshape(*self.shape, -1)

    def denominators(self, people: Grid) -> Grid:
        """Each cell's part of the population of its stratum, so that nobody counts once for each disease."""
        if not self.adds_diseases:
            return people
        axis = self.table.dims.index("disease")
        return np.broadcast_to(people.max(axis=axis, keepdims=True) / people.shape[axis], people.shape)


def label_frame(labels: Labels) -> pd.DataFrame:
    """Every combination of the levels, in C order."""
    sizes = [len(levels) for levels in labels.values()]
    at = np.indices(sizes).reshape(len(sizes), -1) if sizes else ()
    columns = {
        dim: pd.Index(list(levels), tupleize_cols=False).take(positions)
        for (dim, levels), positions in zip(labels.items(), at, strict=True)
    }
    return pd.DataFrame(columns, index=range(math.prod(sizes)))


def select(
    table: CountTable,
    standard: Standard,
    *,
    ages: AgeRange | None = None,
    pool: str | Sequence[str] | None = None,
    regions: RegionsLike | None = None,
    by_age: bool = False,
) -> Selection:
    """Check what `rates()` was asked for. The arguments are its own."""
    pooled = _pooled(table, pool)
    if regions is not None and ("area" in pooled or not table.has_areas):
        raise InputError("regions= groups the areas, so it needs a fit with areas that are not pooled.")
    if "area" in pooled or not table.has_areas:
        units = whole_map(table.labels["area"])
    else:
        units = each_area(table.labels["area"]) if regions is None else read_regions(regions, table)

    at = dict(zip(table.dims[1:], np.indices(table.shape[1:]), strict=True))
    columns = {dim: table.labels[dim] for dim in table.dims[1:] if dim not in pooled}
    used, band, shares = np.ones(table.shape[1:], dtype=bool), np.zeros(table.shape[1:], np.intp), np.ones(1)
    words = "Crude rates, not adjusted for age"
    if table.age_edges is None:
        if ages is not None or by_age:
            raise InputError("ages= and by_age= need data by age. Fit smooth_rates with age=.")
    else:
        chosen = choose_ages(table.age_edges, ages)
        edges, used = table.age_edges[chosen], chosen[at["age"]]
        at["age"] = np.clip(at["age"] - chosen.argmax(), 0, len(edges) - 1)
        if by_age:
            columns["age"] = tuple(label for label, kept in zip(columns["age"], chosen, strict=True) if kept)
            words = "Rates for each age group"
        else:
            del columns["age"]
            bands, shares = standard.bands(edges)
            band = bands[at["age"]]
            words = words if standard.is_crude else f"Rates adjusted for age to {standard.title}"
        if edges[0, 0] > 0 or edges[-1, 1] < 100:
            words += f", at ages {span_text(edges)}"

    column = np.zeros(table.shape[1:], np.intp)
    for dim, levels in columns.items():
        column = column * len(levels) + at[dim]
    words += f", pooled over {listing(pooled)}." if pooled else "."
    column = np.where(used, column, -1).ravel()
    return Selection(table, units, columns, column, np.ravel(band), shares, "disease" in pooled, words)


def _pooled(table: CountTable, pool: object) -> list[str]:
    names = [] if pool is None else list(pool) if isinstance(pool, list | tuple | set) else [pool]
    allowed = [dim for dim in table.dims if dim != "age"]
    for name in names:
        if isinstance(name, str) and name == "age":
            raise InputError(
                "Ages are combined by the standard, not by pool=. For plain totals, give standard='crude'."
            )
        if not isinstance(name, str) or name not in allowed:
            raise InputError(
                f"pool names {name!r}, and the dimensions that can be pooled are "
                f"{listing(map(repr, allowed))}.{suggestion(name, allowed)}"
            )
    if "disease" in names:
        people, axis = np.nan_to_num(table.population), table.dims.index("disease")
        if not (np.isclose(people, people.max(axis=axis, keepdims=True), rtol=1e-6) | (people == 0)).all():
            raise InputError(
                "The diseases have different populations, so their rates cannot be added up. "
                "Take 'disease' out of pool=."
            )
    return [dim for dim in allowed if dim in names]
