"""One measure of one selection, from draws or from the counts alone. Every answer starts from these."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sanova.answers import summaries
from sanova.answers.source import Source
from sanova.answers.summaries import LIMITS, USUAL_LEVEL
from sanova.answers.unit_draws import ROOM, Reducer, UnitDraws
from sanova.counts.table import Grid
from sanova.errors import InputError
from sanova.measures.base import Flags, Measure
from sanova.rates.counts import Counts, add_up
from sanova.rates.direct import Direct
from sanova.rates.draws import Draws, Sums
from sanova.rates.history import projected_periods
from sanova.rates.labels import label_frame
from sanova.rates.selection import Selection
from sanova.rates.windows import Window

# Of the estimates that are said to conflict with their counts, at most this share do so by chance.
CONFLICT_RATE = 0.05
_INFORMATION_DRAWS = 500


class Estimates:
    """Arrays are (unit, column).

    Attributes:
        level: Of the intervals that the first pass over the draws works out.
        draws: None without a model.
        whole_first: Learn the whole map's draws in a pass of their own, so that every draw of a unit can be
            set against them. Otherwise a selection too large to hold uses those that it keeps.
    """

    def __init__(
        self,
        source: Source,
        measure: Measure,
        selection: Selection,
        level: float = USUAL_LEVEL,
        room: int | None = None,
    ) -> None:
        self.source, self.measure, self.level = source, measure, level
        self.selection, self.whole_first = measure.prepare(selection), False
        self.draws: UnitDraws | None = None
        self._in_windows: dict[tuple[Window, ...], Estimates] = {}
        if source.cells is not None:
            room = ROOM if room is None else room
            self.draws = UnitDraws(source.cells, self.selection, measure.sums, measure.from_bands, room)

    def of(self, selection: Selection, room: int | None = None) -> "Estimates":
        """The same measure of another selection."""
        if selection is self.selection:
            return self
        return Estimates(self.source, self.measure, selection, self.level, room)

    def in_windows(self, windows: tuple[Window, ...]) -> "Estimates":
        """With other levels of `period`. Their draws are not kept, and all who ask share them."""
        if windows not in self._in_windows:
            self._in_windows[windows] = self.of(self.selection.in_windows(*windows), room=0)
        return self._in_windows[windows]

    @cached_property
    def whole(self) -> "Estimates":
        return self if self.selection.regions.dim is None else self.of(self.selection.of_whole_map())

    @cached_property
    def counts(self) -> Counts:
        return add_up(self.selection, self.source.expected)

    @cached_property
    def direct(self) -> Direct:
        return self.measure.from_counts(self.selection, self.counts, self.source.interval)

    @cached_property
    def likely_direct(self) -> Direct:
        """With each suppressed count at its likely value."""
        if not self.counts.suppressed.any():
            return self.direct
        cases = self.selection.total(self.source.likely * self.counts.used)
        counts = replace(self.counts, low=cases, high=cases)
        return self.measure.from_counts(self.selection, counts, self.source.interval)

    @cached_property
    def projected(self) -> Flags:
        """Where the model has seen none of the counts of a period at either end of the estimate's window."""
        return np.broadcast_to(self.selection.projected & bool(self.draws), self.selection.shape)

    @cached_property
    def has_basis(self) -> Flags:
        """Where an estimate rests on data of its own unit: in its own periods, or if projected in any."""
        if not self.projected.any():
            return self.counts.has_data
        seen = self.source.table.modelled.informative
        ever = np.broadcast_to(
            seen.any(axis=self.source.table.dims.index("period"), keepdims=True), seen.shape
        )
        return np.where(self.projected, self.selection.total(ever).any(axis=-1), self.counts.has_data)

    @property
    def marks(self) -> dict[str, Flags]:
        """The column `projected`, if the fit has such periods."""
        has_any = self.draws and projected_periods(self.selection.table).any()
        return {"projected": self.projected} if has_any else {}

    @cached_property
    def case_draws(self) -> UnitDraws | None:
        """The numbers of cases at the model's rates. They are kept whole or not at all."""
        if self.source.cells is None:
            return None
        draws = UnitDraws(self.source.cells, self.selection, case_sums, room=ROOM)
        draws.room *= draws.are_held
        return draws

    @property
    def description(self) -> str:
        return self.measure.describe(self.selection) + self.selection.scope

    @property
    def centre(self) -> Grid:
        """(column,): what the units are set against. With no model, it may be only the known cases'."""
        if (fixed := self.measure.reference(self.selection)) is not None:
            return fixed
        return self.whole.limits()["median"][0] if self.draws else self.whole.direct.low[0]

    def plan(self) -> None:
        """Have the next pass over the draws give the estimates."""
        if self.draws:
            self.draws.ask(("limits", self.level), partial(self._summarise, self.level))
            if self._knows_bar:
                self.draws.ask(("above", 1, None), self._share_above(1, None, 1))

    def limits(self, level: float | None = None) -> dict[str, Grid]:
        """`median`, `lower` and `upper`."""
        level = level or self.level
        if not self.draws:
            return dict(zip(LIMITS, (self.direct.value, *self.direct.limits(level)), strict=True))
        return {name: self.posterior(level)[name] for name in LIMITS}

    def posterior(self, level: float | None = None) -> dict[str, Grid]:
        """The limits, with `mean`, `sd`, `information` and the `width` of the 95% interval."""
        assert self.draws is not None
        self.plan()
        level = level or self.level
        return self.draws.get(("limits", level), partial(self._summarise, level))

    def p_exceeds(self, above: float = 1, threshold: float | None = None) -> Grid:
        """The probability of being above `threshold`, or else `above` times the usual value."""
        assert self.draws is not None
        self.plan()
        if self._knows_bar:
            return self.draws.get(("above", above, threshold), self._share_above(above, threshold, 1))["p"]
        if self.selection.shape[0] == 1 and (self.selection.regions.unit == 0).all():
            # The whole map cannot be set against itself.
            return np.full(self.selection.shape, np.nan)
        return self.draws.of_kept(self._share_above(above, threshold, self.draws.kept.step))["p"]

    @cached_property
    def conflict(self) -> Flags:
        """Where the unit's own count rejects its estimate, allowing for the number of estimates."""
        if not self.draws or not self.measure.has_cases:
            return np.zeros(self.selection.shape, dtype=bool)
        counts = self.counts
        # The pass that gives the estimates gives the fitted cases too.
        self.posterior()
        fitted = self.selection.total(self.source.fitted * counts.used).sum(axis=-1)
        p_values = count_p_values(counts.fewest, counts.most, fitted)
        tested = np.where(counts.has_data & ~self.projected, p_values, np.nan)
        adjusted = summaries.adjusted_p_values(tested.ravel())
        return adjusted.reshape(fitted.shape) <= CONFLICT_RATE

    @cached_property
    def reliable(self) -> Flags:
        if not self.draws:
            lower, upper = self.direct.limits(USUAL_LEVEL)
            return self.measure.is_reliable_directly(
                self.selection, self.counts, self.direct.value, upper - lower
            )
        found = self.posterior()
        passes = self.measure.is_reliable(self.selection, self.counts, found["median"], found["width"])
        return passes & self.counts.has_data & ~self.conflict & ~self.projected

    @cached_property
    def doubts(self) -> list[str]:
        """Why these data may not suit the measure. Those that cannot are refused."""
        return self.measure.check(self.selection)

    @property
    def notes(self) -> list[str]:
        notes = [*self.selection.regions.notes, *self.measure.notes(self.selection, self.counts)]
        notes += self.doubts
        if self.projected.any():
            notes.append(
                "The estimates that are marked in the column projected follow from earlier periods, and from "
                "no count of their own. They are left out of ranks, high areas, surprises and trends."
            )
        if self.draws and not self.draws.are_held and self.selection.regions.dim is not None:
            notes.append(
                "These estimates are too many for all their draws to be held. Ranks, and the probability of "
                "being above the whole map, come from evenly spaced draws that were rounded."
            )
        return notes

    def table(self, columns: Mapping[str, Any], without: str | None = None, repeats: int = 1) -> pd.DataFrame:
        """Arrays in the order of the labels, as a tidy table with so many rows for each."""
        labels = {dim: levels for dim, levels in self.selection.labels.items() if dim != without}
        frame = label_frame(labels, self.source.names)
        frame = frame if repeats == 1 else frame.take(frame.index.repeat(repeats)).reset_index(drop=True)
        if clash := [name for name in columns if name in frame]:
            raise InputError(
                f"The dimension {clash[0]!r} has the name of a result. Rename that column, and refit."
            )
        return frame.assign(**{name: np.ravel(values) for name, values in columns.items()})

    def require_units(self, purpose: str) -> None:
        if self.selection.regions.dim is None:
            raise InputError(
                f"{purpose}() sets areas against the whole map, and these estimates have no areas."
            )

    def require_cases(self, purpose: str) -> None:
        if not self.measure.has_cases:
            raise InputError(f"{purpose}() is for counts, and this fit is of measurements.")

    @property
    def _knows_bar(self) -> bool:
        return self.whole_first or self.measure.reference(self.selection) is not None

    def _share_above(self, above: float, threshold: float | None, step: int) -> Reducer:
        assert self.draws is not None
        fixed = self.measure.reference(self.selection)
        usual = self.draws.whole[:, ::step] if fixed is None else fixed[:, None]
        bar = above * usual if threshold is None else threshold
        return lambda _, draws: {"p": summaries.share_above(draws, bar)}

    def _summarise(self, level: float, units: slice, draws: Draws) -> dict[str, Grid]:
        *limits, lower, upper = summaries.quantiles(draws, 0.5, *summaries.tails(level), 0.025, 0.975)
        found = summaries.moments(draws) | dict(zip(LIMITS, limits, strict=True)) | {"width": upper - lower}
        assert self.draws is not None
        if self.measure.has_cases and self.draws.room:
            # It is only shown to two digits, so where the draws are too many to hold, some of them will do.
            step = 1 if self.draws.are_held else max(1, draws.shape[-1] // _INFORMATION_DRAWS)
            found["information"] = summaries.information(draws[..., ::step])
        return found


def case_sums(selection: Selection, people: Grid) -> Sums:
    """Only people who are known to be there have cases, whatever weights the rates."""
    known = np.nan_to_num(selection.table.population).reshape(selection.table.shape[0], -1)
    rows = known if len(people) == len(known) else known.sum(axis=0, keepdims=True)
    return Sums(selection, rows[:, selection.members.cell])


def count_p_values(low: Grid, high: Grid, mean: Grid) -> Grid:
    """Two-sided mid-p-values of Poisson counts. A suppressed one is taken at the bound nearer its mean."""
    count = np.clip(mean.round(), low, high)
    below = special.pdtr(count, mean) + np.where(count > 0, special.pdtr(np.maximum(count - 1, 0), mean), 0)
    return np.where(low < high, 2, 1) * np.minimum(below, 2 - below)
