"""Smoothed rates, with the answers that follow from their draws."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.counts.table import Grid
from sanova.errors import InputError, require_probability
from sanova.rates import answers, measures
from sanova.rates.answers import Pairs
from sanova.rates.blocks import RateBlocks
from sanova.rates.draws import CellDraws, Draws
from sanova.rates.mapped import MappedRates
from sanova.rates.raw import RawRates, raw_rates
from sanova.rates.selection import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sanova.geography.areas import Areas

_USUAL = 0.95
_LIMITS = ("median", "lower", "upper")


class Rates(MappedRates):
    """What `fit.rates()` returns: rates per 100,000, whose every answer comes from the same draws.

    Each answer is a tidy table of the dimensions and then its own columns. Intervals are equal-tailed.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
    """

    _kind = "smoothed_rates"

    def __init__(
        self, source: CellDraws, selection: Selection, areas: "Areas | None", notes: Iterable[str] = ()
    ) -> None:
        self._raw: RawRates = raw_rates(selection)
        super().__init__(selection, areas, [*notes, *selection.regions.notes, *self._raw.notes])
        self._source, self._blocks = source, RateBlocks(source, selection)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each smoothed rate, beside the raw direct rate.

        Returns:
            The dimensions; `cases` and `population`; `raw`, with the `raw_lower` and `raw_upper` of Fay and
            Feuer; the posterior's `mean`, `sd`, `median`, `lower` and `upper`; `p_exceeds`, the probability
            of being above the whole map's rate; and `reliable`, as in `reliability()`.
        """
        require_probability("level", level)
        return (self._usual_summary if level == _USUAL else self._summarise(level)).copy()

    def reliability(self) -> pd.DataFrame:
        """How far each rate can be trusted, and how much of it is the area's own.

        Returns:
            `reliable`, by CDC's rule: the median exceeds the width of the 95% interval. `cases`; `borrowed`,
            the further cases' worth of information that the model adds; and `own_share`, the cases' share
            of both. The last three are missing where counts are suppressed.
        """
        cases = np.where(self._raw.has_data, self._raw.cases, 0)
        return self._table(measures.reliability(self._reliable, cases, self._usual["information"]))

    def ranks(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each area's rank, 1 for the highest rate: `median`, `lower`, `upper`, and `p_top_tenth`."""
        return answers.ranks(self._blocks, level)

    def high_areas(self, *, fdr: float = 0.05, above: float = 1.0) -> pd.DataFrame:
        """The areas whose rate is above the whole map's, the surest first.

        Args:
            fdr: The false discovery rate: the share of each map's list that is expected to be wrong.
                No area is listed on a probability below 0.8.
            above: Ask for a rate more than this many times the whole map's.

        Returns:
            The rate's `median`, `lower` and `upper`; `p_exceeds`; and the smallest `fdr` that lists the area.
        """
        self._require_units("high_areas")
        measures.require_factor(above)
        columns = {name: self._usual[name] for name in (*_LIMITS, "p_exceeds")}
        if above != 1:
            bar = above * self._blocks.whole
            columns |= self._blocks.measure(lambda _, draws: {"p_exceeds": measures.share_above(draws, bar)})
        return answers.high_areas(self._selection.labels, columns, fdr)

    def excess(self, *, level: float = 0.95) -> pd.DataFrame:
        """The cases above those that the whole map's rates would give, in each age, group and period.

        Returns:
            `expected`, the cases at the whole map's rates; the `median`, `lower` and `upper` of the excess,
            which is negative in an area that does better; and `p_exceeds`, the probability that it is
            positive. None depends on the standard.
        """
        require_probability("level", level)
        self._require_units("excess")
        source, cases = self._source, self._source.cases(self._selection)
        found = {name: np.empty(self._selection.shape) for name in ("expected", *_LIMITS, "p_exceeds")}

        def visit(units: slice, fitted: Draws) -> None:
            expected = source.expected(cases, units)
            found["expected"][units] = np.where(cases.empty[units], np.nan, np.median(expected, axis=-1))
            for name, values in measures.against(fitted - expected, 0, level).items():
                found[name][units] = values

        self._blocks.each_of(cases, visit)
        return self._table(found)

    def trend(self, *, level: float = 0.95) -> pd.DataFrame:
        """The annual percent change: the slope of a line through the log rates, in each draw.

        Returns:
            `median`, `lower` and `upper`, in percent a year; `p_rising`; and `direction`, which is "rising"
            or "falling" if the interval leaves out 0, and otherwise "stable".
        """
        require_probability("level", level)
        answers.require_periods(self._selection.labels)
        if level == _USUAL:
            found = {name: self._usual[f"trend_{name}"] for name in (*_LIMITS, "p_exceeds")}
        else:
            found = self._blocks.measure(lambda _, draws: self._trend(draws, level))
        return answers.trend_table(self._blocks, found, self._selection.table.times_are_years)

    def ratio(
        self, levels: Pairs | None = None, /, *, level: float = 0.95, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One rate over another, as in `ratio(sex=("male", "female"))` or `ratio(period=(2020, 2010))`.

        A dimension whose name is no keyword goes in a mapping: `ratio({"Hispanic Origin": (a, b)})`.

        Returns:
            `median`, `lower` and `upper`; and `p_exceeds`, the probability that the first is the higher.
        """
        return answers.contrast(self._blocks, "ratio", {**(levels or {}), **pair}, level)

    def difference(
        self, levels: Pairs | None = None, /, *, level: float = 0.95, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One rate less another, per 100,000. The arguments and columns are those of `ratio`."""
        return answers.contrast(self._blocks, "difference", {**(levels or {}), **pair}, level)

    def plot_exceedance(self, *, ax: Any = None, **where: Any) -> "Figure":
        """Map the probability of being above the whole map's rate. `where` is as in `plot_map`."""
        from sanova.rates.plots import exceedance_maps

        self._require_units("plot_exceedance")
        return exceedance_maps(self._selection, self._outlines(), self._usual["p_exceeds"], where, ax)

    def plot_trend(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's rate over time, and that of any `areas` or regions, with 95% intervals."""
        answers.require_periods(self._selection.labels)
        return self._plot_curves("period", areas, where, ax)

    def plot_ages(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's rate by age, and that of any `areas`. It needs `rates(by_age=True)`."""
        if "age" not in self.dims:
            raise InputError("These rates combine the ages. Ask for rates(by_age=True).")
        return self._plot_curves("age", areas, where, ax)

    def _plot_curves(self, dim: str, areas: Any, where: dict[str, Any], ax: Any) -> "Figure":
        from sanova.rates.plots import curves

        whole = measures.interval(self._blocks.whole, _USUAL)
        return curves(self._selection, dim, whole, lambda: self._usual, areas, where, ax)

    def _mapped(self) -> tuple[Grid, Grid, np.ndarray]:
        self._require_units("plot_map")
        return self._usual["median"], np.median(self._blocks.whole, axis=-1), self._raw.has_data

    def _require_units(self, purpose: str) -> None:
        if self._selection.regions.dim is None:
            raise InputError(f"{purpose}() sets areas against the whole map, and these rates have no areas.")

    def _table(self, columns: dict[str, Any]) -> pd.DataFrame:
        return answers.table(self._selection.labels, columns)

    def _trend(self, draws: measures.Values, level: float) -> dict[str, Grid]:
        times = self._selection.table.times
        assert times is not None
        return answers.trend_measures(self._blocks, draws, times, level)

    @cached_property
    def _usual(self) -> dict[str, Grid]:
        """All that one pass can give at the usual level."""
        whole, over_time = self._blocks.whole, len(self._selection.columns.get("period", ())) > 1

        def measure(units: slice, draws: measures.Values) -> dict[str, Grid]:
            found = measures.moments(draws) | measures.against(draws, whole, _USUAL)
            trend = self._trend(draws, _USUAL) if over_time else {}
            found["information"] = measures.information(draws)
            return found | {f"trend_{name}": values for name, values in trend.items()}

        found = self._blocks.measure(measure)
        if self._selection.shape[0] == 1 and (self._selection.regions.unit == 0).all():
            # The whole map cannot be set against itself.
            found["p_exceeds"][:] = np.nan
        return found

    @property
    def _reliable(self) -> np.ndarray:
        return measures.is_reliable(*(self._usual[name] for name in _LIMITS))

    @cached_property
    def _usual_summary(self) -> pd.DataFrame:
        return self._summarise(_USUAL)

    def _summarise(self, level: float) -> pd.DataFrame:
        raw, (raw_lower, raw_upper) = self._raw, self._raw.limits(level)
        columns: dict[str, Any] = {"cases": raw.cases, "population": raw.population, "raw": raw.rate}
        columns |= {"raw_lower": raw_lower, "raw_upper": raw_upper}
        columns |= {name: self._usual[name] for name in ("mean", "sd", *_LIMITS, "p_exceeds")}
        if level != _USUAL:
            columns |= self._blocks.measure(lambda _, draws: measures.interval(draws, level))
        return self._table(columns | {"reliable": self._reliable})

    def _title(self) -> str:
        return "Smoothed rates per 100,000"

    def _preview(self) -> pd.DataFrame:
        return self._usual_summary.drop(columns=["raw_lower", "raw_upper", "mean", "sd"])


def unit_count(rates: Rates) -> int:
    """The number of areas or regions, which is 1 if they are pooled. It takes no pass over the draws."""
    return rates._selection.shape[0]
