"""Change over time, in percent a year: overall, or between joinpoints. Intervals count the scatter."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.answers import summaries
from sanova.answers.base import Columns, Comparison
from sanova.answers.estimates import Estimates
from sanova.answers.lines import Line, Slopes
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, checked_whole, counted, warn
from sanova.measures.base import FEWEST_CASES, Flags
from sanova.rates.direct import Direct, Limits
from sanova.rates.draws import Draws
from sanova.rates.history import projected_periods
from sanova.rates.joins import Joins, find_joins, most_joins
from sanova.rates.selection import Selection
from sanova.rates.windows import Window

# No slope of a log rate is larger than this, whose percentage would overflow.
_STEEPEST = 30
# Fewer whole years than this leave too little scatter to judge a line by.
_FEWEST_YEARS = 4


def counted_periods(selection: Selection) -> tuple[Window, ...]:
    """Those that a trend runs through: each alone, and none that is only projected.

    Weeks, months and quarters are added up to whole years if there are enough, so that no season is a trend.
    """
    if "period" not in selection.columns:
        return ()
    table, (first, last) = selection.table, selection.span
    seen = first + np.flatnonzero(~projected_periods(table)[first : last + 1])
    if table.periods_per_year is not None:
        year = np.floor(np.asarray(table.times)[seen])
        runs = [run for each in np.unique(year) if len(run := seen[year == each]) >= table.periods_per_year]
        if len(runs) >= _FEWEST_YEARS:
            return tuple((int(run[0]), int(run[-1])) for run in runs)
    return tuple((at, at) for at in seen.tolist())


def shows_seasons(selection: Selection) -> bool:
    """Whether a trend has to run through single weeks, months or quarters."""
    periods = counted_periods(selection)
    return bool(selection.table.periods_per_year and periods and periods[0][0] == periods[0][1])


def point_labels(table: CountTable, periods: tuple[Window, ...]) -> list[Hashable]:
    """Of `counted_periods`: each one's own, or its year."""
    times = np.asarray(table.times)
    return [table.labels["period"][first] if first == last else int(times[first]) for first, last in periods]


def check_change(selection: Selection, most: int | None, last: int | None) -> int:
    """Refuse a trend that cannot be had, and give the most joinpoints."""
    if (periods := len(counted_periods(selection))) < 2:
        raise InputError(
            "A trend needs two periods or more, and leaves out any that are projected. "
            "Fit with time=, and do not pool 'period'."
        )
    if last is not None and checked_whole("last", last, 2) > periods:
        raise InputError(f"last={last} is more than the {periods:,} periods that the trend runs through.")
    return 0 if most is None and shows_seasons(selection) else most_joins(periods, most)


class Change(Comparison):
    """Slopes along the periods, as arrays (unit, the other dimensions, slope).

    Moving pools share their periods, and would hide the scatter, so the lines are through single ones.

    Attributes:
        most: The most joinpoints.
        own_joins: Whether each unit has its own, as direct rates can. Otherwise it takes the whole map's.
    """

    along, noun = "period", "trend"
    marks_projections = False

    def __init__(self, estimates: Estimates, level: float, most: int | None, own_joins: bool) -> None:
        estimates.require_cases("trend")
        selection, periods = estimates.selection, counted_periods(estimates.selection)
        self.most, self._asked_span = check_change(selection, most, None), selection.span
        if periods != selection.windows:
            estimates = estimates.in_windows(periods)
        super().__init__(estimates, level)
        self.times = tuple(estimates.selection.times.tolist())
        self.own_joins = own_joins and not estimates.draws

    @property
    def periods(self) -> list[Hashable]:
        """The label of each point of the line."""
        return point_labels(self.estimates.selection.table, self.estimates.selection.windows)

    @cached_property
    def joins(self) -> list[list[Joins]]:
        """By unit, or once for them all; and then by the other dimensions."""
        selection = self.estimates.selection
        if not self.most:
            return [[()] * (selection.shape[1] // len(self.times))]
        # The whole map's come from its counts, since smoothing hides the scatter that they are judged by.
        direct = self.estimates.direct if self.own_joins else self.estimates.whole.likely_direct
        times = np.array(self.times)
        return [
            [
                find_joins(times, *series, self.most) if np.isfinite(series).all() else ()
                for series in zip(*unit, strict=True)
            ]
            for unit in zip(*self._logs_and_weights(direct), strict=True)
        ]

    def table(self) -> pd.DataFrame:
        table, windows = self.estimates.selection.table, self.estimates.selection.windows
        if not table.times_are_years:
            warn(
                "The periods are not years or dates, so the trend is in percent for each period, not a year."
            )
        elif shows_seasons(self.estimates.selection):
            warn(
                f"These periods hold fewer than {_FEWEST_YEARS} whole years, so a season can pass for a "
                "trend. Compare the same season of two years instead, with ratio(period=...)."
            )
        elif table.periods_per_year:
            first, last = self._asked_span
            seen = int((~projected_periods(table)[first : last + 1]).sum())
            if (left_out := seen - sum(end - start + 1 for start, end in windows)) > 0:
                warn(
                    "The trend runs through whole years, so that no season is taken for one. It leaves out "
                    f"{counted(left_out, 'period')} of years that are not whole."
                )
        return super().table()

    @abstractmethod
    def _line(self, joins: Joins) -> Line:
        """It runs through the last of the periods, or all of them."""

    @property
    def _width(self) -> int:
        return 1

    def _book(self, *key: Hashable) -> None:
        self._key = (*key, self.most, self.level)
        if self.estimates.draws:
            # The threads of the pass must find these ready.
            _ = self._shared_lines
            self.estimates.draws.ask(self._key, self._of_draws)

    @cached_property
    def _shared_lines(self) -> list[tuple[Line, list[int]]]:
        """Each with the levels of the other dimensions that have it."""
        whole = self.joins[0]
        return [
            (self._line(joins), [at for at, own in enumerate(whole) if own == joins])
            for joins in dict.fromkeys(whole)
        ]

    def _columns(self) -> Columns:
        found = super()._columns()
        return found if self.estimates.draws else found | {"direction": direction(found)}

    def _smoothed(self) -> Columns:
        assert self.estimates.draws is not None
        found = self.estimates.draws.get(self._key, self._of_draws)
        return found | {"direction": direction(found)}

    def _of_draws(self, units: slice, draws: Draws) -> dict[str, Grid]:
        logs = self.estimates.selection.along(summaries.logs(draws), "period")
        found = np.full((4, *logs.shape[:2], self._width), np.nan)
        for line, levels in self._shared_lines:
            own = logs if len(levels) == logs.shape[1] else logs[:, levels]
            slopes, tendency = line.through_draws(own[:, :, -len(line.times) :])
            limits = summaries.quantiles(slopes, 0.5) + summaries.quantiles(
                tendency, *summaries.tails(self.level)
            )
            found[:, :, levels, : slopes.shape[2]] = [
                *map(_percent, limits),
                summaries.share_above(tendency, 0),
            ]
        return dict(zip((*summaries.LIMITS, "p_rising"), found, strict=True))

    def _direct(self) -> tuple[Grid, Callable[[float], Limits]]:
        selection, direct = self.estimates.selection, self.estimates.direct
        values, per_case = (selection.along(each, "period") for each in (direct.value, direct.per_case))
        hidden = selection.along(self.estimates.counts.suppressed, "period")
        found = np.full((4, *values.shape[:2], self._width), np.nan)
        for line, at in self._lines_of_rows(values.shape[0]):
            value, step, is_hidden = (each[at][:, -len(line.times) :] for each in (values, per_case, hidden))
            # To leave out the periods that are suppressed would leave out the low ones.
            slopes = line.through_counts(np.where(is_hidden.any(axis=1, keepdims=True), np.nan, value), step)
            found[:, at[0], at[1], : slopes.value.shape[1]] = slopes
        if self.own_joins and self._follows_nci:
            # Weights that come from the counts themselves are biased where those are few.
            logs, weights = self._logs_and_weights(direct)
            for unit, level in np.argwhere((values / per_case >= FEWEST_CASES).all(axis=-1)):
                line = self._line(self.joins[unit * bool(self.most)][level])
                slopes = line.through_logs(logs[unit, level], weights[unit, level])
                found[:, unit, level, : len(slopes.value)] = slopes

        def limits(level: float) -> Limits:
            lower, upper = Slopes(*found).limits(level)
            return _percent(lower), _percent(upper)

        return _percent(found[0]), limits

    @property
    def _follows_nci(self) -> bool:
        return True

    def _lines_of_rows(self, units: int) -> Iterator[tuple[Line, tuple[NDArray[np.intp], ...]]]:
        rows: dict[Joins, list[tuple[int, int]]] = {}
        for unit in range(units):
            for level, joins in enumerate(self.joins[unit % len(self.joins)]):
                rows.setdefault(joins, []).append((unit, level))
        return ((self._line(joins), tuple(np.array(at).T)) for joins, at in rows.items())

    def _logs_and_weights(self, direct: Direct) -> tuple[Grid, Grid]:
        """A period with no case has half of one."""
        value, variance, step = (
            self.estimates.selection.along(each, "period")
            for each in (direct.value, direct.low_variance, direct.per_case)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            # A rate from a few cases of very unequal weights tells little of its own variance.
            cases = np.where(value / step < FEWEST_CASES, value / step + 0.5, value**2 / variance)
            return np.log(np.where(value / step < FEWEST_CASES, value + step / 2, value)), cases


class Trend(Change):
    """One straight line; or with `last`, the average change along the broken one over so many periods."""

    def __init__(
        self, estimates: Estimates, level: float, last: int | None = None, most: int | None = None
    ) -> None:
        check_change(estimates.selection, most, last)
        super().__init__(estimates, level, 0 if last is None else most, own_joins=True)
        self._last = last if last is None else int(last)
        self._book("trend", self._last)

    def behind(self, flags: Flags) -> Flags:
        return self.estimates.selection.along(flags, "period")[..., -(self._last or 0) :]

    @property
    def _follows_nci(self) -> bool:
        return self._last is not None

    def _columns(self) -> Columns:
        return {name: values[..., 0] for name, values in super()._columns().items()}

    def _line(self, joins: Joins) -> Line:
        since = len(self.times) - (self._last or len(self.times))
        if self.own_joins:
            return Line(self.times, joins, since)
        # An area may have turned where the whole map did not, so its earlier periods are left out.
        inside = tuple(join - since for join in joins if join > since)
        line = Line(self.times[since:], inside, 0)
        return line if len(line.times) > 2 * len(inside) + 2 else replace(line, joins=())


class Joinpoints(Change):
    """A row for each segment. Arrays are padded with NaN to the most segments that any series has."""

    def __init__(
        self, estimates: Estimates, level: float, most: int | None = None, *, own_joins: bool = True
    ) -> None:
        super().__init__(estimates, level, most, own_joins)
        self._book("joinpoints")

    @property
    def has_turns(self) -> bool:
        return self._width > 1

    @cached_property
    def spans(self) -> NDArray[np.intp]:
        """(unit, the other dimensions, segment, 2): the first and last point of each segment, or -1."""
        spans = np.full((len(self.joins), len(self.joins[0]), self._width, 2), -1)
        for unit, level in np.ndindex(spans.shape[:2]):
            ends = self._line(self.joins[unit][level]).ends
            spans[unit, level, : len(ends) - 1] = list(pairwise(ends))
        return np.broadcast_to(spans, (self.estimates.selection.shape[0], *spans.shape[1:]))

    def behind(self, flags: Flags) -> Flags:
        inside = np.clip(np.arange(len(self.times)), self.spans[..., :1], self.spans[..., 1:])
        return np.take_along_axis(self.estimates.selection.along(flags, "period")[:, :, None], inside, -1)

    @cached_property
    def _width(self) -> int:
        return 1 + max(len(joins) for unit in self.joins for joins in unit)

    def _line(self, joins: Joins) -> Line:
        return Line(self.times, joins)

    def _frame(self) -> pd.DataFrame:
        first, last = self.spans.reshape(-1, 2).T
        labels = pd.Index(self.periods, tupleize_cols=False)
        columns = {"start": labels.take(first), "end": labels.take(last), **self.columns}
        return self.estimates.table(columns, self.along, repeats=self._width)[first >= 0]


def direction(found: Columns) -> NDArray[np.object_]:
    words = np.select([found["lower"] > 0, found["upper"] < 0], ["rising", "falling"], "stable").astype(
        object
    )
    words[np.isnan(found["lower"])] = None
    return words


def _percent(slope: Grid) -> Grid:
    return 100 * np.expm1(np.minimum(slope, _STEEPEST))
