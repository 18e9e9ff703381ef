"""Labelled draws by unit and column, read a run of units at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from sanova.counts.table import Grid
from sanova.mcmc.threads import in_threads
from sanova.rates.draws import CellDraws, Draws, Sums
from sanova.rates.measures import Values
from sanova.rates.selection import Labels, Selection

# Draws up to this many are kept after their first pass, and ranks are taken from this many at once.
HELD_VALUES = 2**26
_RANKED_VALUES = 2**27
_BLOCK_VALUES = 2**20


class Blocks(ABC):
    """The draws of (unit, column) quantities.

    Attributes:
        labels: The levels of every dimension, the units' first.
        columns: Those of the dimensions other than the units'.
        shape: Units, columns and draws.
    """

    def __init__(self, labels: Labels, columns: Labels, units: int, draws: int) -> None:
        self.labels, self.columns = labels, columns
        self.shape = (units, math.prod(map(len, columns.values())), draws)

    @abstractmethod
    def each(self, visit: Callable[[slice, Values], None]) -> None:
        """Call `visit`, from threads, with runs of units and their draws, which it must not change."""

    def in_runs(self, job: Callable[[slice], None]) -> None:
        units, step = self.shape[0], max(1, _BLOCK_VALUES // (self.shape[1] * self.shape[2]))
        in_threads(lambda at: job(slice(at * step, min(units, (at + 1) * step))), math.ceil(units / step))

    def measure(self, measure: Callable[[slice, Values], dict[str, Grid]]) -> dict[str, Grid]:
        """Arrays whose first axis is the unit, put together from those of the runs."""
        found: dict[int, dict[str, Grid]] = {}
        self.each(lambda units, draws: found.__setitem__(units.start, measure(units, draws)))
        return {name: np.concatenate([found[at][name] for at in sorted(found)]) for name in found[0]}

    def along(self, draws: Values, dim: str) -> Values:
        """From (unit, column, draw) to (unit, the other dimensions, `dim`, draw)."""
        grid = draws.reshape(len(draws), *map(len, self.columns.values()), -1)
        return np.moveaxis(grid, 1 + list(self.columns).index(dim), -2)

    def units(self, wanted: Sequence[int]) -> list[Values]:
        """The (column, draw) draws of a few units."""
        found: dict[int, Values] = {}

        def keep(units: slice, draws: Values) -> None:
            found.update(
                {at: draws[at - units.start].copy() for at in wanted if units.start <= at < units.stop}
            )

        self.each(keep)
        return [found[at] for at in wanted]

    def whole_columns(self) -> Iterator[Values]:
        """Every unit's draws, for as many columns at a time as can be held."""
        step = max(1, _RANKED_VALUES // (self.shape[0] * self.shape[2]))
        for start in range(0, self.shape[1], step):
            yield self._gather(slice(start, min(start + step, self.shape[1])))

    def _gather(self, columns: slice) -> Values:
        held = np.empty((self.shape[0], columns.stop - columns.start, self.shape[2]), np.float32)
        self.each(lambda units, draws: held.__setitem__(units, draws[:, columns]))
        return held


class RateBlocks(Blocks):
    """The draws of a selection's rates. They are made from the model's on each pass, unless they are few."""

    def __init__(self, source: CellDraws, selection: Selection) -> None:
        super().__init__(selection.labels, selection.columns, selection.shape[0], source.count)
        self._source, self._selection = source, selection
        self._held: Draws | None = None

    @cached_property
    def whole(self) -> Draws:
        """(column, draw): the whole map's rates."""
        if self._selection.regions.dim is not None:
            # The pass that these need gives the whole map's for nothing.
            self._hold()
        return self._source.whole_rates(self._selection)

    def each(self, visit: Callable[[slice, Values], None]) -> None:
        if (held := self._hold()) is None:
            self._sweep(visit)
        else:
            self.in_runs(lambda units: visit(units, held[units]))

    def each_of(self, sums: Sums, visit: Callable[[slice, Draws], None]) -> None:
        """As `each`, for other sums of the same shape. The whole map's rates are known by the first visit."""
        unit = self._selection.regions.unit
        if self._held is not None or math.prod(self.shape) > HELD_VALUES:
            self._source.learn_whole()
            self._source.sweep(unit, [sums], lambda units, found: visit(units, found[0]))
            return
        # One pass gives these sums, the rates and the whole map's.
        held, others = (np.empty(self.shape, np.float32) for _ in range(2))

        def keep(units: slice, found: list[Draws]) -> None:
            held[units], others[units] = found

        self._source.sweep(unit, [self._source.rates(self._selection), sums], keep)
        self._held = held
        self._source.learn_whole()
        self.in_runs(lambda units: visit(units, others[units]))

    def _sweep(self, visit: Callable[[slice, Values], None]) -> None:
        sums = [self._source.rates(self._selection)]
        self._source.sweep(self._selection.regions.unit, sums, lambda units, found: visit(units, found[0]))

    def _hold(self) -> Draws | None:
        if self._held is None and self._selection.regions.dim is None:
            self._held = self.whole[None]
        elif self._held is None and math.prod(self.shape) <= HELD_VALUES:
            held = np.empty(self.shape, np.float32)
            self._sweep(held.__setitem__)
            self._held = held
        return self._held
