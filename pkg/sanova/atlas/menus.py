"""The views of a table that the page offers, and the selection that makes each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import Any

import numpy as np

from sanova.atlas.content import Choice, Span
from sanova.errors import InputError
from sanova.measures.base import Measure
from sanova.rates.ages import AgeRange, choose_ages, span_text
from sanova.rates.history import projected_periods
from sanova.rates.labels import groups_of
from sanova.rates.regions import each_area
from sanova.rates.selection import Positions, Selection
from sanova.rates.windows import window_label

_USUAL_AGES: tuple[AgeRange, ...] = ((0, 64), (65, None), (0, 74))
# The estimates that a page of about 10 MB holds. Only further ages are left out to keep within it.
_MOST_ESTIMATES = 600_000


@dataclass(frozen=True, eq=False)
class View:
    """A selection, and for each dimension of the atlas the level that each of its columns belongs to."""

    selection: Selection
    levels: dict[str, Positions]


class Menus:
    """The choices for a table. Groups are offered apart and together, and so are periods unless kept apart.

    Attributes:
        selection: The finest view, for all ages.
        windows: The periods of each level of that choice.
        choices: In the order of the atlas's dimensions.
    """

    def __init__(self, asked: Selection, measure: Measure, periods_apart: bool, smoothed: bool) -> None:
        table = self._table = asked.table
        self._measure, self.periods_apart = measure, periods_apart
        units = (
            each_area(table.labels["area"])
            if table.has_areas and asked.regions.dim is None
            else asked.regions
        )
        windows = asked.windows
        if "period" in asked.pooled:
            windows = tuple((at, at) for at in range(asked.asked_span[0], asked.asked_span[1] + 1))
        self._always_pooled = () if measure.is_by_cause or len(table.diseases) < 2 else ("disease",)
        self.selection = Selection(table, asked.standard, units, windows, self._always_pooled)
        self.windows = windows + self.selection.over_all_periods().windows * (
            len(windows) > 1 and not periods_apart
        )
        ahead = [smoothed and projected_periods(table)[list(each)].any() for each in self.windows]
        periods = tuple(
            f"{window_label(each, table.labels['period'])}{' (projected)' if is_projected else ''}"
            for each, is_projected in zip(self.windows, ahead, strict=True)
        ) or ("",)
        opening = max(
            (at for at, is_projected in enumerate(ahead) if not is_projected), default=len(periods) - 1
        )
        self._groups = {f"group{at}": dim for at, dim in enumerate(groups_of(table.dims))}
        groups = [
            _with_all(key, dim, tuple(map(str, table.labels[dim]))) for key, dim in self._groups.items()
        ]
        diseases = ("All causes",) if self._always_pooled else table.diseases or ("",)
        others = [Choice("disease", "disease", diseases), *groups]
        room = _MOST_ESTIMATES // (
            len(units.labels) * len(periods) * math.prod(len(c.levels) for c in others)
        )
        own = measure.age_menu(asked)
        self._ranges: Mapping[str, AgeRange | None]
        self._ranges, start = (own, 0) if own else self._age_ranges(asked.ages, room)
        single = tuple(map(str, table.labels.get("age", ())))
        self._has_curves = len(single) > 1 and not own and self._allows(by_age=True)
        self._each_age = self._has_curves and (asked.by_age or len(self._ranges) + len(single) <= room / 2)
        ages_choice = Choice(
            "ages", "ages", (*self._ranges, *single * self._each_age), start, () if own else self._age_spans()
        )
        spans = tuple((first, last + 1) for first, last in self.windows)
        self.choices = (*others, ages_choice, Choice("period", "period", periods, opening, spans))

    def views(self) -> Iterator[View]:
        """Between them, every combination of the choices."""
        for pool in self._pools():
            finest = replace(self.selection, pooled=(*pool, *self._always_pooled))
            for selection in (finest, finest.over_all_periods())[: 1 + (self.windows != finest.windows)]:
                for at, ages in enumerate(self._ranges.values()):
                    yield self._view(replace(selection, ages=ages), at)
                if self._each_age:
                    yield self._view(replace(selection, by_age=True), len(self._ranges))

    def curves(self) -> Iterator[View]:
        """The estimates by age, over all periods."""
        for pool in self._pools() if self._has_curves else ():
            yield self._view(replace(self.selection, pooled=pool, by_age=True).over_all_periods(), 0)

    def _allows(self, **changes: Any) -> bool:
        try:
            return bool(len(self._measure.prepare(replace(self.selection, **changes)).members.cell))
        except InputError:
            return False

    def _pools(self) -> Iterator[tuple[str, ...]]:
        split = [dim for dim in self._groups.values() if len(self._table.labels[dim]) > 1]
        return chain.from_iterable(combinations(split, size) for size in range(len(split) + 1))

    def _view(self, selection: Selection, first_age: int) -> View:
        sizes = [len(levels) for levels in selection.columns.values()]
        at = dict(
            zip(selection.columns, np.indices(sizes).reshape(len(sizes), -1) if sizes else (), strict=True)
        )
        none = np.zeros(selection.shape[1], dtype=np.intp)
        levels = {dim: at.get(dim, none) for dim in ("disease", "age")}
        levels["ages"] = first_age + levels["age"]
        levels["period"] = at.get("period", none + len(self.choices[-1].levels) - 1)
        for key, dim in self._groups.items():
            levels[key] = at[dim] + (len(selection.columns[dim]) > 1) if dim in at else none
        return View(selection, levels)

    def _age_spans(self) -> tuple[Span, ...]:
        if (edges := self._table.age_edges) is None:
            return ()
        chosen = [np.flatnonzero(choose_ages(edges, ages)).tolist() for ages in self._ranges.values()]
        chosen += [[at] for at in range(len(edges))] * self._each_age
        return tuple((groups[0], groups[-1] + 1) for groups in chosen)

    def _age_ranges(self, wanted: AgeRange | None, room: int) -> tuple[dict[str, AgeRange | None], int]:
        """By their labels, with the position of the wanted one."""
        edges = self._table.age_edges
        if edges is None:
            return {"": None}, 0
        ranges: dict[str, AgeRange | None] = {_label(edges): None}
        if wanted is not None:
            ranges.setdefault(_label(edges[choose_ages(edges, wanted)]), wanted)
        start = len(ranges) - 1
        for ages in _USUAL_AGES:
            if len(ranges) < room and self._allows(ages=ages):
                ranges.setdefault(_label(edges[choose_ages(edges, ages)]), ages)
        return ranges, start


def _with_all(key: str, dim: str, levels: tuple[str, ...]) -> Choice:
    if len(levels) < 2:
        return Choice(key, dim, levels)
    spans = ((0, len(levels)), *((at, at + 1) for at in range(len(levels))))
    return Choice(key, dim, ("All together" if "All" in levels else "All", *levels), spans=spans)


def _label(edges: np.ndarray) -> str:
    first, after = edges[0, 0], edges[-1, 1]
    if first == 0:
        return "All ages" if after >= 100 else f"Ages under {after:.0f}"
    return f"Ages {span_text(edges)}"
