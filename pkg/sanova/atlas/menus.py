"""The views of a table of rates that the page offers, and the selection that makes each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from sanova.atlas.content import Choice
from sanova.counts.table import CountTable
from sanova.errors import InputError
from sanova.rates.ages import AgeRange, choose_ages, span_text
from sanova.rates.selection import Positions, Selection, select
from sanova.rates.standards import Standard

_USUAL_AGES: tuple[AgeRange, ...] = ((0, 64), (65, None), (0, 74))
# The estimates that a page of about 10 MB holds. Only further ages are left out to keep within it.
_MOST_ESTIMATES = 600_000


@dataclass(frozen=True, eq=False)
class View:
    """A selection, and for each dimension of the atlas the level that each of its columns belongs to."""

    selection: Selection
    levels: dict[str, Positions]


class Menus:
    """The choices for a table. Groups are offered apart and together, and so are periods.

    Attributes:
        choices: In the order of the atlas's dimensions.
    """

    def __init__(self, table: CountTable, standard: Standard, ages: AgeRange | None) -> None:
        self._table, self._standard = table, standard
        by = [dim for dim in table.dims if dim not in ("area", "age", "period", "disease")]
        self._groups = {f"group{at}": dim for at, dim in enumerate(by)}
        texts = {dim: tuple(map(str, table.labels.get(dim, ("",)))) for dim in (*by, "period", "disease")}
        groups = [Choice(key, dim, _with_all(texts[dim])) for key, dim in self._groups.items()]
        periods = texts["period"]
        periods += (f"{periods[0]} to {periods[-1]}",) * (len(periods) > 1)
        others = [Choice("disease", "disease", texts["disease"]), *groups]
        room = _MOST_ESTIMATES // (table.shape[0] * len(periods) * math.prod(len(c.levels) for c in others))
        self._ranges, start = self._age_ranges(ages, room)
        single = tuple(map(str, table.labels.get("age", ())))
        self._each_age = len(single) > 1 and len(self._ranges) + len(single) <= room / 2
        ages_choice = Choice("ages", "ages", (*self._ranges, *single * self._each_age), start)
        self.choices = (*others, ages_choice, Choice("period", "period", periods, len(periods) - 1))

    def views(self) -> Iterator[View]:
        """Between them, every combination of the choices."""
        several = len(self._table.labels.get("period", ())) > 1
        for pool in self._pools():
            for pooled in ([*pool, *self._period], pool)[: 1 + several]:
                for at, ages in enumerate(self._ranges.values()):
                    yield self._view(select(self._table, self._standard, ages=ages, pool=pooled), at)
                if self._each_age:
                    by_age = select(self._table, self._standard, pool=pooled, by_age=True)
                    yield self._view(by_age, len(self._ranges))

    def curves(self) -> Iterator[View]:
        """The rates by age, over all periods."""
        for pool in self._pools() if len(self._table.labels.get("age", ())) > 1 else ():
            yield self._view(select(self._table, self._standard, pool=[*pool, *self._period], by_age=True), 0)

    def totals(self) -> Selection:
        """One rate for each area and disease."""
        return select(self._table, Standard("none"), pool=[*self._groups.values(), *self._period])

    @property
    def _period(self) -> list[str]:
        return ["period"] * ("period" in self._table.dims)

    def _pools(self) -> Iterator[list[str]]:
        split = [dim for dim in self._groups.values() if len(self._table.labels[dim]) > 1]
        return map(list, chain.from_iterable(combinations(split, size) for size in range(len(split) + 1)))

    def _view(self, selection: Selection, first_age: int) -> View:
        sizes = [len(levels) for levels in selection.columns.values()]
        at = dict(
            zip(selection.columns, np.indices(sizes).reshape(len(sizes), -1) if sizes else (), strict=True)
        )
        none = np.zeros(selection.shape[1], dtype=np.intp)
        levels = {dim: at.get(dim, none) for dim in ("disease", "age")}
        levels["ages"] = first_age + levels["age"]
        levels["period"] = at.get("period", none + self.choices[-1].start)
        for key, dim in self._groups.items():
            levels[key] = at[dim] + (len(selection.columns[dim]) > 1) if dim in at else none
        return View(selection, levels)

    def _age_ranges(self, wanted: AgeRange | None, room: int) -> tuple[dict[str, AgeRange | None], int]:
        """By their labels, with the position of the wanted one."""
        edges = self._table.age_edges
        if wanted is not None:
            select(self._table, self._standard, ages=wanted)
        if edges is None:
            return {"": None}, 0
        ranges: dict[str, AgeRange | None] = {_label(edges): None}
        if wanted is not None:
            ranges.setdefault(_label(edges[choose_ages(edges, wanted)]), wanted)
        start = len(ranges) - 1
        for ages in _USUAL_AGES:
            try:
                chosen = edges[choose_ages(edges, ages)]
                self._standard.bands(chosen)
            except InputError:
                continue
            if len(ranges) < room:
                ranges.setdefault(_label(chosen), ages)
        return ranges, start


def _with_all(levels: tuple[str, ...]) -> tuple[str, ...]:
    return levels if len(levels) < 2 else ("All together" if "All" in levels else "All", *levels)


def _label(edges: np.ndarray) -> str:
    first, after = edges[0, 0], edges[-1, 1]
    if first == 0:
        return "All ages" if after >= 100 else f"Ages under {after:.0f}"
    return f"Ages {span_text(edges)}"
