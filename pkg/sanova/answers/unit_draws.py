"""The draws of a selection, by unit and column. Whatever has been asked of them shares one pass."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property

import numpy as np

from sanova.counts.table import Grid
from sanova.mcmc.threads import in_threads
from sanova.rates.draws import CellDraws, Draws, Sums
from sanova.rates.selection import Selection

# From a run of units and their draws, which it must not change, to arrays whose first axis is the unit.
Reducer = Callable[[slice, Draws], dict[str, Grid]]

# The bytes of draws that a selection keeps after its first pass.
ROOM = 2**28
_FEWEST_KEPT = 200
_RUN_VALUES = 2**20


class Kept:
    """All the draws if there is room. Otherwise every `step`-th, in half precision about its own centre."""

    def __init__(self, shape: tuple[int, int, int], dtype: type[np.floating], room: int) -> None:
        self.is_exact = 4 * math.prod(shape) <= room
        self.step = max(1, min(math.ceil(2 * math.prod(shape) / room), shape[2] // _FEWEST_KEPT))
        self.count = len(range(0, shape[2], self.step))
        self._values: Draws = np.empty((*shape[:2], self.count), dtype if self.is_exact else np.float16)
        self._centre: Draws = np.empty((*shape[:2], int(not self.is_exact)), dtype)
        self._scale: Draws = np.empty_like(self._centre)

    def put(self, units: slice, draws: Draws) -> None:
        if self.is_exact:
            self._values[units] = draws
            return
        kept = draws[..., :: self.step]
        few = kept[..., :: max(1, self.count // 8)]
        centre = self._centre[units] = np.median(few, axis=-1, keepdims=True)
        scale = self._scale[units] = np.maximum(np.abs(centre - few.min(axis=-1, keepdims=True)), 1e-30)
        with np.errstate(over="ignore"):
            self._values[units] = (kept - centre) / scale

    def __getitem__(self, where: slice | tuple[slice, int]) -> Draws:
        if self.is_exact:
            return self._values[where]
        return self._centre[where] + self._scale[where] * self._values[where]


class UnitDraws:
    """Draws that are made from the model's on each pass, unless they are few enough to keep.

    Args:
        cells: The model's.
        selection: Its units and columns.
        sums: Makes the sums of cells, from the people who weight them.
        finish: From the draws of those sums to (unit, column, draw).
        room: The bytes that may be kept.
    """

    def __init__(
        self,
        cells: CellDraws,
        selection: Selection,
        sums: Callable[[Selection, Grid], Sums],
        finish: Callable[[Selection, Draws], Draws] = lambda _, draws: draws,
        room: int = ROOM,
    ) -> None:
        self.cells, self.selection, self.shape = cells, selection, (*selection.shape, cells.count)
        self.room, self._make_sums, self._finish = room, sums, finish
        self._kept: Kept | None = None
        self._asked: dict[Hashable, Reducer] = {}
        self._found: dict[Hashable, dict[str, Grid]] = {}

    @cached_property
    def whole(self) -> Draws:
        """(column, draw): the same quantity for the whole map."""
        selection = self.selection.of_whole_map()
        sums = self._make_sums(selection, self.cells.people.sum(axis=0, keepdims=True))
        return self._finish(selection, sums.at(slice(0, 1), self.cells.whole))[0]

    @property
    def are_held(self) -> bool:
        """Whether one pass is all that they will ever need."""
        return 4 * math.prod(self.shape) <= self.room

    @property
    def kept(self) -> Kept:
        read_together([self])
        assert self._kept is not None
        return self._kept

    def ask(self, key: Hashable, reducer: Reducer) -> None:
        """Have the next pass work this out."""
        if key not in self._found:
            self._asked[key] = reducer

    def get(self, key: Hashable, reducer: Reducer) -> dict[str, Grid]:
        if key not in self._found:
            self.ask(key, reducer)
            read_together([self])
        return self._found[key]

    def of_kept(self, reducer: Reducer) -> dict[str, Grid]:
        """From the draws that were kept, with no further pass."""
        return self._in_runs(self.kept, reducer)

    def _in_runs(self, kept: Kept, reducer: Reducer) -> dict[str, Grid]:
        units, step = self.shape[0], max(1, _RUN_VALUES // (self.shape[1] * kept.count))
        runs = [slice(start, min(units, start + step)) for start in range(0, units, step)]
        return _joined(in_threads(lambda at: reducer(runs[at], kept[runs[at]]), len(runs)))

    def _needs_pass(self) -> bool:
        if self._kept is None:
            return bool(self._asked or self.room)
        return bool(self._asked) and not self._kept.is_exact


def read_together(wanted: Iterable[UnitDraws | None]) -> None:
    """Work out all that has been asked of these draws, in one pass for each grouping of the areas."""
    everything = [each for each in dict.fromkeys(wanted) if each is not None]
    passes: dict[tuple[int, bytes], list[UnitDraws]] = {}
    for each in everything:
        if each.selection.regions.dim is not None and each._needs_pass():
            passes.setdefault((id(each.cells), each.selection.regions.unit.tobytes()), []).append(each)
    for together in passes.values():
        _sweep(together)
    for each in everything:
        if each.selection.regions.dim is None and each._kept is None:
            kept = Kept(each.shape, each.cells.dtype, 4 * math.prod(each.shape))
            kept.put(slice(0, 1), each.whole[None])
            each._kept = kept
        for key in list(each._asked):
            assert each._kept is not None
            each._found[key] = each._in_runs(each._kept, each._asked.pop(key))


def _sweep(together: list[UnitDraws]) -> None:
    cells, unit = together[0].cells, together[0].selection.regions.unit
    kept = [
        Kept(each.shape, cells.dtype, each.room) if each.room and not each._kept else None
        for each in together
    ]
    runs: dict[int, list[dict[Hashable, dict[str, Grid]]]] = {}

    def visit(units: slice, sums: list[Draws]) -> None:
        found = runs[units.start] = []
        for each, store, its_sums in zip(together, kept, sums, strict=True):
            draws = each._finish(each.selection, its_sums)
            found.append({key: reducer(units, draws) for key, reducer in each._asked.items()})
            if store is not None:
                store.put(units, draws)

    cells.sweep(unit, [each._make_sums(each.selection, cells.people) for each in together], visit)
    for at, each in enumerate(together):
        each._found |= {key: _joined([runs[start][at][key] for start in sorted(runs)]) for key in each._asked}
        each._kept, each._asked = each._kept or kept[at], {}


def _joined(runs: list[dict[str, Grid]]) -> dict[str, Grid]:
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
