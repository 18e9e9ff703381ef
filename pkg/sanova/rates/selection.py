"""Which estimates are wanted of a table, and the cells that go into each."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, listing, suggestion, warn
from sanova.rates.ages import AgeRange, choose_ages, span_text
from sanova.rates.history import history_within, projected_periods
from sanova.rates.labels import Labels
from sanova.rates.regions import Regions, RegionsLike, each_area, read_regions, whole_map
from sanova.rates.standards import Standard
from sanova.rates.windows import Window, choose_windows, read_window, window_label, years_of

Positions = NDArray[np.intp]

PER = 100_000


class Members(NamedTuple):
    """One area's cells in the order of C, each once for every column that it is in.

    Attributes:
        cell: Its position.
        column: Its column.
        band: Its band of ages.
        shares: The standard's share of each band.
    """

    cell: Positions
    column: Positions
    band: Positions
    shares: Grid


@dataclass(frozen=True, eq=False)
class Selection:
    """An estimate for each unit (an area or a region) in each column (a level of every other dimension).

    A unit's cells are pooled within each band of ages, and a measure then combines the bands.

    Attributes:
        table: The counts.
        standard: It sets the bands.
        regions: The unit of each area.
        windows: The periods of each level of `period`. Pooled periods are one window.
        pooled: The dimensions that are added up.
        ages: The range of ages, or None for all.
        by_age: Whether each age group has its own column.
        choices: The arguments of `select` that it came from.
    """

    table: CountTable
    standard: Standard
    regions: Regions
    windows: tuple[Window, ...]
    pooled: tuple[str, ...] = ()
    ages: AgeRange | None = None
    by_age: bool = False
    choices: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[str, tuple[Hashable, ...]]:
        """The levels of the dimensions that are neither pooled nor the area."""
        labels = dict(self.table.labels)
        if "period" in labels:
            labels["period"] = tuple(window_label(window, labels["period"]) for window in self.windows)
        if "age" in labels:
            labels["age"] = tuple(labels["age"][at] for at in np.flatnonzero(self._chosen_ages))
        gone = {"area", *self.pooled, *([] if self.by_age else ["age"])}
        return {dim: levels for dim, levels in labels.items() if dim not in gone}

    @property
    def labels(self) -> Labels:
        """The levels of each dimension of the result."""
        units = {} if self.regions.dim is None else {self.regions.dim: self.regions.labels}
        return {**units, **self.columns}

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Units by columns."""
        return len(self.regions.labels), math.prod(map(len, self.columns.values()))

    @property
    def span(self) -> Window:
        """From the first period that is used to the last."""
        return min(first for first, _ in self.windows), max(last for _, last in self.windows)

    @property
    def asked_span(self) -> Window:
        """With any projected periods that a pool leaves out."""
        if "period" not in self.pooled or "periods" not in self.choices:
            return self.span
        return read_window(self.choices["periods"], self.table.labels["period"], years_of(self.table))

    @cached_property
    def projected(self) -> NDArray[np.bool_]:
        """For each column, whether its window starts or ends in a projected period."""
        if not self.windows:
            return np.zeros(self.shape[1], bool)
        flags = projected_periods(self.table)[np.array(self.windows)].any(axis=1)
        shape = [-1 if dim == "period" else 1 for dim in self.columns]
        return np.broadcast_to(flags.reshape(shape), [*map(len, self.columns.values())]).ravel()

    @property
    def times(self) -> Grid:
        """The middle of each window."""
        times = np.asarray(self.table.times)
        return np.array([(times[first] + times[last]) / 2 for first, last in self.windows])

    @property
    def scope(self) -> str:
        """The ages, the periods and what is pooled, as the end of a sentence."""
        words, periods = "", self.table.labels.get("period", ())
        if self.table.age_edges is not None:
            edges = self.table.age_edges[self._chosen_ages]
            words += f", at ages {span_text(edges)}" * bool(edges[0, 0] > 0 or edges[-1, 1] < 100)
        if periods and self.span != (0, len(periods) - 1):
            words += f", in {window_label(self.span, periods)}"
        if "period" in self.columns and (length := self.windows[0][1] - self.windows[0][0] + 1) > 1:
            words += f", in moving pools of {length} periods"
        return words + (f", pooled over {listing(self.pooled)}." if self.pooled else ".")

    @property
    def age_edges(self) -> Grid:
        """Of the age groups that are used."""
        return np.asarray(self.table.age_edges)[self._chosen_ages]

    @cached_property
    def members(self) -> Members:
        table = self.table
        at = {
            dim: grid.ravel() for dim, grid in zip(table.dims[1:], np.indices(table.shape[1:]), strict=True)
        }
        cell = np.arange(math.prod(table.shape[1:]))
        if "age" in at:
            cell = cell[self._chosen_ages[at["age"]]]
        window = np.zeros(len(cell), np.intp)
        if "period" in at:
            first, last = np.array(self.windows).T[..., None]
            period, projected = at["period"][cell], projected_periods(table)
            # A pool of history leaves out any gap within it, which the model has only filled in.
            is_wanted = ~projected[period] | projected[first] | projected[last]
            window, which = np.nonzero((period >= first) & (period <= last) & is_wanted)
            cell = cell[which]
        at = {dim: levels[cell] for dim, levels in at.items()} | {"period": window}
        column = band = np.zeros(len(cell), np.intp)
        shares = np.ones(1)
        if table.age_edges is not None:
            at["age"] = at["age"] - self._chosen_ages.argmax()
            if not self.by_age:
                bands, shares = self.standard.bands(table.age_edges[self._chosen_ages])
                band = bands[at["age"]]
                if (group := self.standard.group) in self.pooled:
                    band = band * len(table.labels[group]) + at[group]
                    shares = self.standard.shares_by_group(self.age_edges).ravel()
        for dim, levels in self.columns.items():
            column = column * len(levels) + at[dim]
        return Members(cell, column, band, shares)

    def of_whole_map(self) -> Self:
        return replace(self, regions=whole_map(self.table.labels["area"]))

    def in_windows(self, *windows: Window) -> Self:
        """With these levels of `period`, even if the periods were pooled."""
        return replace(self, windows=windows, pooled=tuple(dim for dim in self.pooled if dim != "period"))

    def pooling_periods(self) -> Self:
        """With those that were asked for added up, whether or not they are projected."""
        return replace(
            self, windows=(self.asked_span,), pooled=tuple(dict.fromkeys([*self.pooled, "period"]))
        )

    def over_all_periods(self) -> Self:
        """Those that are only projected are left out, unless all are."""
        if "period" not in self.columns:
            return self
        window = history_within(self.table, self.span) or self.span
        return replace(self, windows=(window,), pooled=(*self.pooled, "period"))

    def total(self, values: NDArray[np.number | np.bool_]) -> Grid:
        """A grid of the table's cells, added up to (unit, column, band). The whole map may have one row."""
        cell, column, band, shares = self.members
        rows = values.reshape(len(values), -1).astype(float)
        shape = (self.shape[1] * len(shares), rows.shape[1])
        sums = (sparse.csr_array((np.ones(len(cell)), (column * len(shares) + band, cell)), shape) @ rows.T).T
        if self.regions.dim != "area":
            unit = self.units_of(rows)
            inside = np.flatnonzero(unit >= 0)
            sums = (
                sparse.csr_array((np.ones(len(inside)), (unit[inside], inside)), (self.shape[0], len(unit)))
                @ sums
            )
        return np.asarray(sums).reshape(*self.shape, -1)

    def units_of(self, rows: Grid) -> Positions:
        """The unit of each row of a grid, or -1."""
        return np.zeros(len(rows), np.intp) if self.regions.dim is None else self.regions.unit

    def denominators(self, people: Grid) -> Grid:
        """Each cell's part of the population of its band, so that nobody counts once for each disease."""
        if "disease" not in self.pooled:
            return people
        axis = self.table.dims.index("disease")
        return np.broadcast_to(people.max(axis=axis, keepdims=True) / people.shape[axis], people.shape)

    def along(self, values: NDArray[Any], dim: str) -> NDArray[Any]:
        """From (unit, column, ...) to (unit, the other dimensions together, `dim`, ...)."""
        grid = values.reshape(len(values), *map(len, self.columns.values()), *values.shape[2:])
        grid = np.moveaxis(grid, 1 + list(self.columns).index(dim), len(self.columns))
        return grid.reshape(len(values), -1, len(self.columns[dim]), *values.shape[2:])

    @cached_property
    def _chosen_ages(self) -> NDArray[np.bool_]:
        assert self.table.age_edges is not None
        return choose_ages(self.table.age_edges, self.ages)


def select(
    table: CountTable,
    standard: Standard,
    *,
    ages: AgeRange | None = None,
    pool: str | Sequence[str] | None = None,
    regions: RegionsLike | None = None,
    by_age: bool = False,
    periods: Any = None,
    rolling: int | None = None,
) -> Selection:
    """Check what `rates()` was asked for. The arguments are its own."""
    pooled = _pooled(table, pool)
    if regions is not None and ("area" in pooled or not table.has_areas):
        raise InputError("regions= groups the areas, so it needs a fit with areas that are not pooled.")
    if "area" in pooled or not table.has_areas:
        units = whole_map(table.labels["area"])
    else:
        units = each_area(table.labels["area"]) if regions is None else read_regions(regions, table)
    if table.age_edges is None and (ages is not None or by_age):
        raise InputError("ages= and by_age= need data by age. Fit smooth_rates with age=.")
    windows = choose_windows(table, periods, rolling, "period" in pooled)
    if "period" in pooled and (history := history_within(table, windows[0])):
        # A pool holds projected periods only if they were named.
        ends = periods if isinstance(periods, tuple | list) else [periods]
        windows = (
            (
                (history if ends[0] is None else windows[0])[0],
                (history if ends[-1] is None else windows[0])[1],
            ),
        )
    choices = {
        "ages": ages,
        "pool": pool,
        "regions": regions,
        "by_age": by_age,
        "periods": periods,
        "rolling": rolling,
    }
    selection = Selection(table, standard, units, windows, tuple(pooled), ages, by_age, choices)
    # Ages that cannot be chosen, or joined to the standard, are refused now.
    _ = selection.members
    return selection


def _pooled(table: CountTable, pool: object) -> list[str]:
    names = [] if pool is None else list(pool) if isinstance(pool, list | tuple | set) else [pool]
    dim_of = {header: dim for dim, header in table.headers.items() if header not in table.dims}
    names = [dim_of.get(name, name) if isinstance(name, str) else name for name in names]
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
    if "disease" in names and table.expected is not None:
        raise InputError(
            "A disease map's outcomes cannot be pooled, since each is on a scale of its own. "
            "With populations, rates(pool='disease') adds up their rates."
        )
    if "disease" in names:
        people, axis = np.nan_to_num(table.population), table.dims.index("disease")
        if not (np.isclose(people, people.max(axis=axis, keepdims=True), rtol=1e-6) | (people == 0)).all():
            raise InputError(
                "The diseases have different populations, so their rates cannot be added up. "
                "Take 'disease' out of pool=."
            )
        if table.overlapping_causes:
            warn(
                f"{table.overlapping_causes} Pooled, some cases count more than once, and the rates are too "
                "high. Keep causes that share no case, with read_table(where=) (--where)."
            )
    return [dim for dim in allowed if dim in names]
