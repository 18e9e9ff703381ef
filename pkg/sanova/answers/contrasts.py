"""The ratio or difference of two levels of one dimension, or of two windows of periods."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sanova.answers import summaries
from sanova.answers.base import Columns, Comparison
from sanova.answers.estimates import Estimates
from sanova.counts.table import Grid
from sanova.errors import InputError, listing
from sanova.measures.base import Flags
from sanova.rates.direct import Limits
from sanova.rates.draws import Draws
from sanova.rates.labels import level_position
from sanova.rates.selection import Selection
from sanova.rates.windows import read_window, years_of

Pairs = Mapping[str, tuple[Any, Any]]


def locate_pair(
    selection: Selection, kind: str, pairs: Mapping[str, Any]
) -> tuple[Selection, str, list[int]]:
    """A selection that has both levels, the dimension that they are of, and their positions."""
    periods = selection.table.labels.get("period", ())
    labels = {**selection.labels, **({"period": periods} if periods else {})}
    if len(pairs) != 1 or not set(pairs) <= set(labels):
        raise InputError(
            f"{kind}() takes one dimension with two of its levels, such as sex=('male', 'female'). "
            f"The dimensions here are {listing(labels) or 'all pooled'}, and it was given "
            f"{listing(pairs) or 'none'}."
        )
    ((dim, pair),) = pairs.items()
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{dim}= needs two levels, from {listing(labels[dim], 25)}, not {pair!r}.")
    if dim == "period":
        windows = [read_window(each, periods, years_of(selection.table)) for each in pair]
        if windows[0] != windows[1] and max(each[0] for each in windows) <= min(each[1] for each in windows):
            raise InputError(
                f"The windows {pair[0]!r} and {pair[1]!r} share periods. Compare two that do not."
            )
        if not (dim in selection.columns and set(windows) <= set(selection.windows)):
            selection = selection.in_windows(*windows)
        positions = [selection.windows.index(each) for each in windows]
    else:
        positions = [level_position(label, labels[dim], dim) for label in pair]
    if positions[0] == positions[1]:
        raise InputError(f"{dim}= needs two different levels, and was given {pair[0]!r} twice.")
    return selection, dim, positions


class Contrast(Comparison):
    """`kind` is "ratio" or "difference"."""

    along: str

    def __init__(self, estimates: Estimates, kind: str, pairs: Mapping[str, Any], level: float) -> None:
        if kind == "ratio":
            estimates.require_cases(kind)
        selection, self.along, self._positions = locate_pair(estimates.selection, kind, pairs)
        super().__init__(estimates.of(selection), level)
        self.noun, self._key = kind, (kind, self.along, *self._positions, level)
        if self.estimates.draws:
            self.estimates.draws.ask(self._key, self._of_draws)

    @property
    def name(self) -> str:
        first, second = (self.estimates.selection.labels[self.along][at] for at in self._positions)
        return f"{self.along}: {first} {'/' if self.noun == 'ratio' else '-'} {second}"

    def behind(self, flags: Flags) -> Flags:
        return np.stack([self._level(at, flags) for at in self._positions], axis=-1)

    def _level(self, at: int, values: NDArray[Any]) -> NDArray[Any]:
        selection = self.estimates.selection
        return (
            selection.along(values, self.along)[:, :, at] if self.along in selection.columns else values[at]
        )

    def _compare(self, first: Draws, second: Draws) -> Draws:
        with np.errstate(invalid="ignore", divide="ignore"):
            return first / second if self.noun == "ratio" else first - second

    def _summarise(self, first: Draws, second: Draws) -> dict[str, Grid]:
        return summaries.against(self._compare(first, second), self.noun == "ratio", self.level)

    def _of_draws(self, units: slice, draws: Draws) -> dict[str, Grid]:
        if self.along in self.estimates.selection.columns:
            return self._summarise(*(self._level(at, draws) for at in self._positions))
        # Two units may lie in different runs, so their draws are carried out of the pass.
        inside = np.arange(units.start, units.stop)
        return {str(at): draws[inside == at] for at in self._positions}

    def _smoothed(self) -> Columns:
        assert self.estimates.draws is not None
        found = self.estimates.draws.get(self._key, self._of_draws)
        return found if "median" in found else self._summarise(*(each[0] for each in found.values()))

    def _direct(self) -> tuple[Grid, Callable[[float], Limits]]:
        first, second = (self.estimates.direct.take(partial(self._level, at)) for at in self._positions)
        limits = first.ratio_limits if self.noun == "ratio" else first.difference_limits
        return np.asarray(self._compare(first.value, second.value), float), partial(limits, second)
