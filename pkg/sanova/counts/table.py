"""A checked table of counts, as a labelled array."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]

# The length of each unit of time, in years.
YEARS_IN = {"year": 1.0, "quarter": 1 / 4, "month": 1 / 12, "week": 7 / 365.2425, "day": 1 / 365.2425}


def calendar_unit(lengths: Grid) -> str | None:
    """The unit that every one of these lengths in years is, allowing for the days in a month."""
    return next((unit for unit, years in YEARS_IN.items() if np.allclose(lengths, years, 0.1, 0)), None)


@dataclass(frozen=True)
class Covariate:
    """One column of the design: a number in the user's units, or 0 and 1 for one level of a factor.

    `values` has the table's number of axes and no gaps, with length 1 along those that it does not vary on.
    A factor's level names its `factor`, and the `reference` level with which it is compared.
    """

    name: str
    values: Grid
    factor: str | None = None
    reference: str | None = None


@dataclass(frozen=True)
class HiddenTotal:
    """Suppressed cells, by their flat positions, whose counts are known to add up to `total`."""

    cells: NDArray[np.int64]
    total: float


@dataclass(frozen=True)
class CountTable:
    """A cell is observed (`low == high`), suppressed (`low < high`, perhaps infinite) or missing (both NaN).

    Attributes:
        family: "poisson" or "binomial"; or, on a map, "normal", whose "counts" are measurements.
        labels: The levels of each dimension, in the order of the grids' axes: `area`, then those that there
            are of `age`, each `by` column under its own name, `period` and `disease`. Areas are in the map's
            order, and ages and periods rise. A table without areas has the one area "all".
        low: The smallest count that the cell can hold.
        high: The largest count that the cell can hold.
        population: People, person-years or trials. NaN where unknown; 0 where nobody is at risk, as in the
            other sex for a cancer of one.
        has_areas: False where the call named no column of areas.
        age_edges: (age, 2): the first year of each group, and the first year after it, which may be infinite.
        times: The middle of each period: in years if `times_are_years`, and otherwise in steps of its own.
        times_are_years: Whether the periods were read as dates or years.
        covariates: The columns of the design.
        totals: No cell is in two of them.
        notes: All that was done to the input, in plain sentences.
        expected: For relative risks, the counts that a risk of 1 stands for; NaN where unknown, and for
            measurements. Such a table has the dimensions `area`, perhaps `period`, and `disease`.
        base_rate: For each disease, the cases per person that a relative risk of 1 stands for, if known.
        adjustment: What the expected counts allow for, in words; None if only the size of the population.
        period_edges: (period, 2): where each period starts and ends, in the units of `times`. Dates that lie
            a week or a month apart stand for weeks or months, and a part of a year ends where its counts do.
        time_unit: What `population` counts for each person: "year", "quarter", "month", "week", "day" or
            "period". None for trials, and in a fit that was saved without it.
        coverage: What the rates leave out for want of a population, in a sentence; usually empty.
        overlapping_causes: Why the diseases cannot be added up, in a sentence; usually empty.
        area_names: A name for each area, where the table has them and the map has none.
        headers: The column that each dimension was read from.
        protected: The bounds within which every count was hidden, if any were.
        private_notes: The notes from before that was done. They may hold such counts, and reach no file.
        baseline_periods: If only the first so many periods are to be fitted, their number.
    """

    family: str
    labels: Mapping[str, tuple[Hashable, ...]]
    low: Grid
    high: Grid
    population: Grid
    has_areas: bool = True
    age_edges: Grid | None = None
    times: Grid | None = None
    times_are_years: bool = True
    covariates: tuple[Covariate, ...] = ()
    totals: tuple[HiddenTotal, ...] = ()
    notes: tuple[str, ...] = field(default=())
    expected: Grid | None = None
    base_rate: Grid | None = None
    adjustment: str | None = None
    period_edges: Grid | None = None
    time_unit: str | None = None
    coverage: str = ""
    overlapping_causes: str = ""
    area_names: tuple[str, ...] | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    protected: tuple[float, float] | None = None
    private_notes: tuple[str, ...] = ()
    baseline_periods: int | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.labels)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.low.shape)

    @property
    def diseases(self) -> tuple[str, ...]:
        return tuple(map(str, self.labels.get("disease", ())))

    @property
    def periods(self) -> tuple[Hashable, ...] | None:
        return self.labels.get("period")

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(covariate.name for covariate in self.covariates)

    @property
    def map_shape(self) -> tuple[int, ...]:
        """Of a table of relative risks: its areas, periods and diseases, with one period if it has none."""
        return self.by_period(self.low).shape

    def by_period(self, grid: NDArray[Any]) -> NDArray[Any]:
        """One of the grids of a table of relative risks, in the shape `map_shape`."""
        return grid if self.periods else grid[:, None]

    @property
    def expected_counts(self) -> Grid:
        """`expected`, of a table that is known to be of relative risks."""
        assert self.expected is not None
        return self.expected

    @property
    def observed(self) -> Grid:
        """The counts that are known exactly; NaN where suppressed or missing."""
        return np.where(self.low == self.high, self.low, np.nan)

    @property
    def suppressed(self) -> NDArray[np.bool_]:
        return self.low < self.high

    @property
    def informative(self) -> NDArray[np.bool_]:
        """The cells that enter the likelihood."""
        if self.family == "normal":
            return ~np.isnan(self.low)
        return ~np.isnan(self.low) & ((self.population if self.expected is None else self.expected) > 0)

    @property
    def exposure(self) -> Grid:
        """People, expected counts, trials, or 1 for a measurement; 0 where a cell says nothing."""
        relative = self.family == "poisson" and self.expected is not None
        size = self.expected if relative else self.population
        return np.where(self.informative, 1.0 if self.family == "normal" else np.asarray(size), 0.0)

    @property
    def period_starts(self) -> Grid | None:
        """In years, such as 2019.0. None unless the periods are dated."""
        return self.period_edges[:, 0] if self.period_edges is not None and self.times_are_years else None

    @property
    def period_lengths(self) -> Grid | None:
        """In years. None unless the periods are dated."""
        return None if self.period_starts is None else np.diff(np.asarray(self.period_edges))[:, 0]

    @property
    def periods_per_year(self) -> int | None:
        """4, 12, 52 or 365, where the periods are quarters, months, weeks or days."""
        unit = None if self.period_lengths is None else calendar_unit(self.period_lengths)
        return None if unit in (None, "year") else round(1 / YEARS_IN[str(unit)])

    @property
    def place_in_year(self) -> Grid | None:
        """The middle of each quarter, month, week or day, from 0 at the new year up to 1."""
        return None if self.periods_per_year is None else np.asarray(self.period_edges).mean(axis=1) % 1

    @property
    def period_has_counts(self) -> NDArray[np.bool_] | None:
        """False for a period that has only populations, and so can only be projected."""
        if "period" not in self.dims:
            return None
        others = tuple(axis for axis, dim in enumerate(self.dims) if dim != "period")
        return np.asarray(self.informative.any(axis=others))

    @property
    def projected(self) -> NDArray[np.bool_] | None:
        """True for a period that has no counts, or that follows the baseline."""
        if (has_counts := self.period_has_counts) is None:
            return None
        return ~has_counts | (np.arange(len(has_counts)) >= (self.baseline_periods or len(has_counts)))

    @property
    def fitted_periods(self) -> int | None:
        """How many come before those that are all projected."""
        return None if self.projected is None else int(np.flatnonzero(~self.projected).max(initial=-1)) + 1

    @cached_property
    def modelled(self) -> "CountTable":
        """The table as a model sees it, with no counts after the baseline."""
        if self.baseline_periods is None:
            return self
        later = np.indices(self.shape, sparse=True)[self.dims.index("period")] >= self.baseline_periods
        low, high = (np.where(later, np.nan, grid) for grid in (self.low, self.high))
        totals = tuple(each for each in self.totals if not np.isnan(low.flat[each.cells]).any())
        return replace(self, low=low, high=high, totals=totals, baseline_periods=None)

    @property
    def years_per_unit(self) -> float | None:
        """A rate divided by this is a rate a year. None where the unit has no known length."""
        return YEARS_IN.get(str(self.time_unit))

    @property
    def per_time(self) -> str:
        """The words that follow "per 100,000": "a year", "a week" or "person-years". Empty for trials."""
        if self.time_unit is None:
            return ""
        # Where the counts may span several years, the words say what the population was taken to be.
        may_span_years = self.period_lengths is None or (self.period_lengths > 1.1).any()
        return "person-years" if self.time_unit == "year" and may_span_years else f"a {self.time_unit}"
