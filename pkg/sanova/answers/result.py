"""The methods by which a user asks for the answers, whatever the measure and the source."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.answers.baseline import AboveBaseline
from sanova.answers.contrasts import Contrast, Pairs
from sanova.answers.estimates import Estimates
from sanova.answers.excess import Excess
from sanova.answers.high_areas import HighAreas
from sanova.answers.inequality.indices import Inequality
from sanova.answers.inequality.scores import ByArea
from sanova.answers.outlines import with_outlines
from sanova.answers.ranks import Ranks
from sanova.answers.summaries import USUAL_LEVEL
from sanova.answers.summary import Reliability, Summary
from sanova.answers.trend import Joinpoints, Trend, counted_periods
from sanova.errors import InputError
from sanova.results.base import Result

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


class _Unstated(float):
    """A level that the caller left out, so that direct rates can use the one that they were made with."""


_USUAL = _Unstated(USUAL_LEVEL)


class Answering(Result):
    """Each answer is a tidy table: the dimensions, the areas' names if they have any, and its own columns.

    With no model, the estimate is in `median`, the limits are confidence limits, and no column is a
    posterior probability.
    """

    _estimates: Estimates

    def reliability(self) -> pd.DataFrame:
        """How far each estimate can be trusted, and how much of it is the area's own.

        Returns:
            `reliable`, by CDC's rule: the median exceeds the width of the 95% interval, and there are 1,000
            people or 10 cases behind it. Nor may the area's own count reject it. Then `cases`; `borrowed`,
            the further cases' worth of information that the model adds; and `own_share`, the cases' share
            of both. The last three are missing where counts are suppressed.
        """
        return Reliability(self._estimates).table()

    def ranks(self, *, level: float = _USUAL) -> pd.DataFrame:
        """Each area's rank: `median`, `lower`, `upper`, and `p_top_tenth`.

        Rank 1 is the worst, and so the highest, or for life expectancy the lowest.
        """
        return Ranks(self._estimates, self._level(level)).table().reset_index(drop=True)

    def excess(self, *, level: float = _USUAL) -> pd.DataFrame:
        """The cases above those expected, which for rates are at the whole map's rate in each cell.

        This compares areas with each other. For excess deaths, as in an epidemic or a heatwave, fit with
        `baseline=` and use `above_baseline()`.

        Returns:
            `expected`; the `median`, `lower` and `upper` of the estimated excess, which is negative in an
            area that does better; `p_exceeds`, the probability that it is positive; and the counted excess,
            as `raw`, `raw_lower` and `raw_upper`. None depends on the standard.
        """
        return Excess(self._estimates, self._level(level)).table().reset_index(drop=True)

    def joinpoints(self, *, most: int | None = None, level: float = _USUAL) -> pd.DataFrame:
        """The periods at which the trend turns, and the annual percent change between them.

        Direct rates each have their own joinpoints, as in NCI's program. On a fit they are the whole map's,
        and each area gets its own change within those segments.

        Args:
            most: The most joinpoints. By default 1 for 7 periods, and one more for every 5, up to 5.
            level: Of the intervals.

        Returns:
            A row for each segment: its `start` and `end`, and then the columns of `trend()`.
        """
        return Joinpoints(self._estimates, self._level(level), most).table().reset_index(drop=True)

    def plot_joinpoints(
        self, *, most: int | None = None, areas: Any = (), ax: Any = None, **where: Any
    ) -> "Figure":
        """Plot the whole map's segments through its estimates, and those of any `areas`, by id or name."""
        from sanova.answers.time_plots import broken_lines

        return broken_lines(self._estimates, most, areas, where, ax)

    def ratio(
        self, levels: Pairs | None = None, /, *, level: float = _USUAL, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One estimate over another, as in `ratio(sex=("male", "female"))` or `ratio(period=(2020, 2010))`.

        `ratio(period=((2020, 2022), (2017, 2019)))` compares two windows of periods. A dimension whose name
        is no keyword goes in a mapping: `ratio({"Hispanic Origin": (a, b)})`.

        Returns:
            `median`, `lower` and `upper`; `p_exceeds`, the probability that the first is the higher; the
            direct ratio, as `raw`, `raw_lower` and `raw_upper`; and `conflict`, which is true, with a
            warning, where that rejects the smoothed one.
        """
        return Contrast(self._estimates, "ratio", {**(levels or {}), **pair}, self._level(level)).table()

    def difference(
        self, levels: Pairs | None = None, /, *, level: float = _USUAL, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One estimate less another. The arguments and columns are those of `ratio`."""
        return Contrast(self._estimates, "difference", {**(levels or {}), **pair}, self._level(level)).table()

    def inequality(
        self, score: ByArea | None = None, *, quantiles: int | None = None, level: float = _USUAL
    ) -> pd.DataFrame:
        """The slope and relative indices of inequality, which compare the highest score with the lowest.

        Args:
            score: A number for each area or region, such as its deprivation: a mapping, a table of two
                columns, or the name of one of the fit's covariates. Numbered regions need none.
            quantiles: First pool the areas into so many groups with equal shares of the people.
            level: Of the intervals.

        Returns:
            `measure`, which is "slope" for the difference and "relative" for the ratio; then the columns of
            `ratio`. A fit that was not told of the score understates both, and warns.
        """
        return Inequality(self._estimates, score, quantiles, self._level(level)).table()

    def _level(self, level: float) -> float:
        return self._estimates.level if isinstance(level, _Unstated) else level


class AgainstWholeMap(Answering):
    """The answers and plots that a map of relative risks has in a form of its own."""

    def high_areas(self, *, fdr: float = 0.05, above: float = 1.0) -> pd.DataFrame:
        """The areas that are above the whole map, or for life expectancy below it, the surest first.

        No area is listed that has no data, or fewer cases than expected, or a probability below 0.8.

        Args:
            fdr: The false discovery rate: the share of each map's list that is expected to be wrong.
            above: Ask for more than this many times the whole map's value.

        Returns:
            `median`, `lower` and `upper`; `p_exceeds`, or with no model the one-sided `p_value`; and the
            smallest `fdr` that lists the area.
        """
        return HighAreas(self._estimates, fdr, above).table().reset_index(drop=True)

    def trend(
        self, *, last: int | None = None, most: int | None = None, level: float = _USUAL
    ) -> pd.DataFrame:
        """The annual percent change: the slope of a line through the logs.

        The interval counts the scatter about the line, as a regression's does, given three periods or more.

        Args:
            last: Give the average change over so many last periods, along the segments of `joinpoints()`.
            most: With `last`, the most joinpoints.
            level: Of the intervals.

        Returns:
            `median`, `lower` and `upper`, in percent a year; `p_rising`; `direction`, which is "rising" or
            "falling" if the interval leaves out 0, and otherwise "stable", for no clear trend; and the
            direct trend, as in `ratio`.
        """
        return Trend(self._estimates, self._level(level), last, most).table()

    def to_geodataframe(self) -> "GeoDataFrame":
        """The summary, with each row's polygon. A region's is that of its areas together."""
        return with_outlines(self.summary(), self._estimates)

    def plot_map(self, *, limit: float | None = None, ax: Any = None, **where: Any) -> "Figure":
        """Map the estimates, each map on a scale that is centred on the whole map's.

        Args:
            limit: The colours run from that value over `limit` to that value times `limit`.
            ax: Axes to draw on, one for each map.
            where: One level or several of any dimension, such as `sex="female"`. By default there is a map
                for each level, but only for the latest period.
        """
        from sanova.answers.plots import estimate_maps

        return estimate_maps(self._estimates, where, limit, ax)

    def plot_trend(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map over time, and any `areas` or regions, by id or name, with their intervals."""
        from sanova.answers.plots import curves

        if len(self._estimates.selection.columns.get("period", ())) < 2:
            raise InputError("A trend needs two periods or more. Fit with time=, and do not pool 'period'.")
        return curves(self._estimates, "period", areas, where, ax)

    def plot_ages(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's rate by age, and that of any `areas`. It needs `by_age=True`."""
        from sanova.answers.plots import curves

        if "age" not in self._estimates.selection.columns:
            raise InputError("These rates combine the ages. Ask for them with by_age=True.")
        return curves(self._estimates, "age", areas, where, ax)


class Smoothed(AgainstWholeMap):
    """What only draws can give."""

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each smoothed estimate, beside the direct one.

        Returns:
            The dimensions; `cases` and `population`; `raw`, with the `raw_lower` and `raw_upper` of Fay and
            Feuer; the posterior's `mean`, `sd`, `median`, `lower` and `upper`; `p_exceeds`, the probability
            of being above the whole map; `reliable`, as in `reliability()`; and `conflict`, which is true
            where the area's own count rejects its estimate.
        """
        return (self._usual_summary if level == USUAL_LEVEL else self._summarise(level)).copy()

    def above_baseline(self, *, level: float = 0.95) -> pd.DataFrame:
        """Excess deaths: the cases after a fit's `baseline`, less those that it projects.

        The intervals are predictive: they allow for the chance in the counts too. Pool with `rates()` for
        the interval of a sum. A period that has only populations gets only its projected cases.

        Returns:
            `cases` and `expected`; the excess, which is their difference, as `median`, `lower` and `upper`;
            the same as `percent` of those expected, with `percent_lower` and `percent_upper`; `p_exceeds`,
            the probability that fewer cases would have been counted; and the range of that count, from
            `expected_lower` to `expected_upper`. None depends on the standard. Where counts are suppressed,
            the limits allow for every count within `cases_low` and `cases_high`.
        """
        return AboveBaseline(self._estimates, level).table()

    def plot_above_baseline(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the counted cases against those projected, for the whole map or else for some `areas`."""
        from sanova.answers.time_plots import against_baseline

        return against_baseline(self._estimates, areas, where, ax)

    def plot_exceedance(self, *, ax: Any = None, **where: Any) -> "Figure":
        """Map the probability of being above the whole map. `where` is as in `plot_map`."""
        from sanova.answers.plots import exceedance_maps

        self._estimates.require_units("plot_exceedance")
        return exceedance_maps(self._estimates, where, ax)

    @cached_property
    def _usual_summary(self) -> pd.DataFrame:
        return self._summarise(USUAL_LEVEL)

    def _summarise(self, level: float) -> pd.DataFrame:
        estimates, periods = self._estimates, counted_periods(self._estimates.selection)
        if estimates.measure.has_cases and len(periods) > 1 and periods == estimates.selection.windows:
            # The trend is usually asked for next, and costs little in the same pass.
            Trend(estimates, level)
        return Summary(estimates, level).table()

    def _preview(self) -> pd.DataFrame:
        return preview(self._usual_summary)


class Rates(Smoothed):
    """What `fit.rates()` returns: rates per 100,000, whose every answer comes from the same draws.

    Intervals are equal-tailed.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
    """

    _kind = "smoothed_rates"

    def __init__(self, estimates: Estimates, notes: Iterable[str] = ()) -> None:
        super().__init__(dict.fromkeys([*notes, *estimates.notes]))
        self._estimates, self.dims = estimates, tuple(estimates.selection.labels)

    def _title(self) -> str:
        return heading(self._estimates)

    def _lead(self) -> list[str]:
        return [self._estimates.description]


def heading(estimates: Estimates) -> str:
    """Such as "Smoothed rates per 100,000 a year"."""
    kind, measure = "Smoothed" if estimates.draws else "Direct", estimates.measure
    return f"{kind} {measure.with_unit(estimates.selection.table)}"


def preview(summary: pd.DataFrame) -> pd.DataFrame:
    """The columns that fit in a terminal."""
    spare = ["raw_lower", "raw_upper", "mean", "sd", "smr_lower", "smr_upper", "rate_lower", "rate_upper"]
    return summary.drop(
        columns=[*spare, *["conflict"] * (not np.any(summary.get("conflict")))], errors="ignore"
    )
