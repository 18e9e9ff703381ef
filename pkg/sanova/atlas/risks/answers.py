"""The answers that a map of relative risks gives from its draws."""

import warnings
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sanova.atlas.risks.draws import RiskBlocks, RiskCells
from sanova.counts.periods import order_periods
from sanova.counts.records import Notes
from sanova.counts.request import Names
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, SanovaWarning, require_probability
from sanova.geography.areas import Areas
from sanova.rates import answers, measures
from sanova.rates.ages import AgeRange
from sanova.rates.answers import Pairs
from sanova.rates.draws import CellDraws
from sanova.rates.people import weighting_notes
from sanova.rates.regions import RegionsLike
from sanova.rates.result import Rates
from sanova.rates.selection import select
from sanova.rates.standards import Standard, StandardLike
from sanova.results.bayesian import BayesianResult

_LIMITS = ("median", "lower", "upper")


class RiskAnswers(BayesianResult):
    """Each answer is a tidy table by `area`, `period` if there is one, and `disease`."""

    areas: Areas
    diseases: tuple[str, ...]
    periods: tuple[Any, ...] | None
    family: str

    @abstractmethod
    def summary(self, *, threshold: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """A row for each area, period and disease, in C order."""

    @property
    @abstractmethod
    def _estimates(self) -> xr.DataArray:
        """(chain, draw, area, period if there is one, disease)."""

    @property
    @abstractmethod
    def _base_rate(self) -> Grid | None:
        """Each disease's cases per person at a relative risk of 1, if populations were given."""

    @property
    @abstractmethod
    def _adjustment(self) -> str | None:
        """What the expected counts allow for, in words; None if they come from the population alone."""

    def rates(
        self,
        *,
        standard: StandardLike = None,
        ages: AgeRange | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
    ) -> Rates:
        """The risks as rates per 100,000, for a fit that was given populations.

        Args:
            standard: Only for `smooth_rates`, as are `ages` and `by_age`: this fit has added up the ages.
            ages: See `standard`.
            pool: Dimensions to add up: "area", "period" or "disease".
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: See `standard`.
        """
        is_crude = standard is None or (isinstance(standard, str) and standard == "crude")
        if not is_crude or ages is not None or by_age:
            raise InputError(
                "smooth_map keeps one risk for all ages, so its rates take no standard=, ages= or by_age=. "
                "For rates by age, fit smooth_rates."
            )
        source = self._cell_draws
        selection = select(source.table, Standard("none"), pool=pool, regions=regions)
        notes = weighting_notes(source.table)
        if self._adjustment is not None:
            words = f"Rates adjusted indirectly, for {self._adjustment}"
            described = selection.description.replace("Crude rates, not adjusted for age", words)
            selection = replace(selection, description=described)
            notes.append("The population is the one that gives the expected count at the whole map's rate.")
        return Rates(source, selection, self.areas, notes)

    def ranks(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each area's rank, 1 for the highest risk: `median`, `lower`, `upper`, and `p_top_tenth`."""
        return answers.ranks(self._blocks, level)

    def high_areas(self, *, fdr: float = 0.05, threshold: float | None = None) -> pd.DataFrame:
        """The areas whose risk is above the threshold, the surest first.

        Args:
            fdr: The false discovery rate: the share of each map's list that is expected to be wrong.
                No area is listed on a probability below 0.8.
            threshold: As in `summary`.
        """
        grids = self._grids(self.summary(threshold=threshold), *_LIMITS, "p_exceeds")
        return answers.high_areas(self._blocks.labels, grids, fdr)

    def excess(self, *, level: float = 0.95) -> pd.DataFrame:
        """The cases above the `expected` ones: `median`, `lower` and `upper`, with `p_exceeds`."""
        self._require_counts("excess")
        grids = self._grids(self.summary(level=level), "expected", *_LIMITS, "p_exceeds")
        cases = {name: (grids[name] - 1) * grids["expected"] for name in _LIMITS}
        return answers.table(self._blocks.labels, grids | cases)

    def area_trends(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each area's annual percent change, as in `Rates.trend`. `trend()` is the whole map's."""
        self._require_counts("area_trends")
        require_probability("level", level)
        blocks = self._blocks
        answers.require_periods(blocks.labels)
        times, in_years = self._times
        found = blocks.measure(lambda _, draws: answers.trend_measures(blocks, draws, times, level))
        return answers.trend_table(blocks, found, in_years)

    def ratio(
        self, levels: Pairs | None = None, /, *, level: float = 0.95, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One relative risk over another, as in `ratio(period=(1988, 1968))`; see `Rates.ratio`."""
        self._require_counts("ratio")
        return answers.contrast(self._blocks, "ratio", {**(levels or {}), **pair}, level)

    def difference(
        self, levels: Pairs | None = None, /, *, level: float = 0.95, **pair: tuple[Any, Any]
    ) -> pd.DataFrame:
        """One estimate less another. For a difference of rates, use `rates().difference`."""
        return answers.contrast(self._blocks, "difference", {**(levels or {}), **pair}, level)

    def reliability(self) -> pd.DataFrame:
        """`reliable` by CDC's rule, `cases`, `borrowed` and `own_share`, as in `Rates.reliability`."""
        self._require_counts("reliability")
        table = self.summary()
        *limits, observed = self._grids(table, *_LIMITS, "observed").values()
        cases = np.where((table["status"] == "missing").to_numpy().reshape(observed.shape), 0, observed)
        worth = self._blocks.measure(lambda _, draws: {"worth": measures.information(draws)})["worth"]
        columns = measures.reliability(measures.is_reliable(*limits), cases, worth)
        return answers.table(self._blocks.labels, columns)

    @cached_property
    def _blocks(self) -> RiskBlocks:
        labels: dict[str, tuple[Hashable, ...]] = {"area": self.areas.ids}
        labels |= {"period": self.periods} if self.periods else {}
        return RiskBlocks(self._estimates, labels | {"disease": self.diseases})

    @cached_property
    def _times(self) -> tuple[Grid, bool]:
        """The middle of each period, and whether that is in years."""
        texts = [str(period) for period in self.periods or ()]
        column = pd.Series(pd.Categorical(texts, texts, ordered=True), name="period")
        with warnings.catch_warnings(action="ignore", category=SanovaWarning):
            # Whatever there was to say of the periods was said when they were read for the fit.
            timeline = order_periods(texts, column, Notes())
        return timeline.spans.mean(axis=1), timeline.in_years

    @cached_property
    def _cell_draws(self) -> CellDraws:
        if (base_rate := self._base_rate) is None:
            raise InputError("Rates need populations, and this fit has none. Fit with population=.")
        labels, rows = self._blocks.labels, self.summary()
        shape = tuple(map(len, labels.values()))
        low, high = (
            rows["observed"].fillna(rows.get(bound, np.nan)).to_numpy().reshape(shape)
            for bound in ("count_low", "count_high")
        )
        people = (rows["expected"].to_numpy().reshape(shape) / base_rate).round(6)
        times, in_years = self._times if self.periods else (None, True)
        table = CountTable(self.family, labels, low, high, people, times=times, times_are_years=in_years)
        return CellDraws(table, RiskCells(self._estimates, base_rate))

    def _grids(self, table: pd.DataFrame, *names: str) -> dict[str, Grid]:
        return {name: table[name].to_numpy().reshape(self._blocks.shape[:2]) for name in names}

    def _require_counts(self, purpose: str) -> None:
        if self.family == "normal":
            raise InputError(f"{purpose}() is for counts, and this fit is of measurements.")
