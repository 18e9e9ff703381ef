"""Period life expectancy, at the first of the chosen ages, or with `by_age` at each of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sanova.counts.ages import describe_ages
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, counted, listing
from sanova.measures import life_table
from sanova.measures.base import FEWEST_CASES, FEWEST_PEOPLE, Flags, Measure
from sanova.rates.ages import OLDEST, AgeRange, span_text
from sanova.rates.counts import Counts
from sanova.rates.direct import Direct, NormalDirect
from sanova.rates.draws import Draws
from sanova.rates.each_age import EachAge
from sanova.rates.expected import likely_counts
from sanova.rates.selection import Selection

# Public Health England withholds an estimate from so few person-years, or with a wider 95% interval.
_FEWEST_PERSON_YEARS, _WIDEST_INTERVAL = 5000, 20
# The first of each pair is the limit for a warning, and the second for a refusal. docs/life-expectancy.md
# has the errors that they stand for.
_OPEN_AGES, _WIDTHS = (85, 75), (10, 45)
# No population's mean age at death comes near these, unless the table starts in old age.
_AGES_AT_DEATH, _YEARS_LEFT = (92, 97), (9, 12)
# Nor does anyone in the last group live this long on average: to this age, and for so many years.
_LAST_AGE, _LAST_YEARS = 103, 15
_PENSION_AGE = 65


@dataclass(frozen=True)
class LifeExpectancy(Measure):
    """`open_age` joins the age groups from that age on, so that small areas have deaths in the last."""

    noun, plural, key = "life expectancy", "life expectancies", "life-expectancy"
    bad = "low"
    is_ratio = is_by_cause = counts_cases_alike = False
    by_band = True
    method = (
        "Life expectancy is from Chiang's abridged life table. It describes the death rates of its period, "
        "and is no forecast for anyone now alive."
    )

    at: float = 0
    open_age: float | None = None

    def unit(self, table: CountTable) -> str:
        return "years"

    def with_unit(self, table: CountTable) -> str:
        return "life expectancy in years"

    def title(self, selection: Selection) -> str:
        at = "" if selection.ages is None or selection.by_age else f" {_at(selection.ages[0])},"
        return f"Life expectancy{at} in years"

    def describe(self, selection: Selection) -> str:
        return f"{self.title(selection)}, by Chiang's life table"

    def choose_ages(self, table: CountTable, ages: AgeRange | None) -> AgeRange:
        edges = table.age_edges
        if edges is None:
            raise InputError("Life expectancy needs deaths by age. Name the column of age groups as age=.")
        for name, age in (("at", self.at), ("open_age", self.open_age)):
            if (age is not None or name == "at") and (isinstance(age, bool) or age not in list(edges[:, 0])):
                raise InputError(
                    f"{name}= must be an age at which one of the data's groups starts "
                    f"({listing((f'{start:g}' for start in edges[:, 0]), 25)}), not {age!r}."
                )
        if self.open_age is not None and self.open_age < self.at:
            raise InputError(f"open_age={self.open_age} is below at={self.at}. Give a later age.")
        return self.at, None

    def age_menu(self, selection: Selection) -> dict[str, AgeRange]:
        starts = np.asarray(selection.table.age_edges)[:, 0]
        ages = [self.at, *[_PENSION_AGE] * (_PENSION_AGE in starts and self.at < _PENSION_AGE)]
        return {_at(age).capitalize(): (age, None) for age in ages}

    def prepare(self, selection: Selection) -> Selection:
        if selection.by_age and self.open_age is not None:
            raise InputError("by_age=True gives every one of the data's age groups, so leave out open_age=.")
        bands = EachAge("none", open_age=math.inf if self.open_age is None else self.open_age)
        return replace(selection, standard=bands)

    def check(self, selection: Selection) -> list[str]:
        _require_whole_table(selection)
        return [*self._doubt_ages(selection), *self._doubt_causes(selection)]

    def weights(self, selection: Selection) -> Grid:
        return np.full(len(selection.members.shares), 1 / _years(selection))

    def from_bands(self, selection: Selection, sums: Draws) -> Draws:
        return _along_ages(selection, partial(life_table.expectancies, self.starts(selection)), sums)

    def from_counts(self, selection: Selection, counts: Counts, interval: str) -> Direct:
        """More deaths mean a shorter life, so suppressed counts bound it from both sides."""
        years = np.where(counts.people > 0, counts.people * _years(selection), np.nan)
        variances = partial(life_table.variances, self.starts(selection))

        def life(deaths: Grid) -> tuple[Grid, Grid]:
            # A count with no upper bound stands for a rate at which nobody survives.
            rates = np.minimum(deaths / years, 1e6)
            left = np.asarray(self.from_bands(selection, rates), float)
            return left, np.asarray(_along_ages(selection, variances, rates, years), float)

        (low, low_variance), (high, high_variance) = life(counts.high), life(counts.low)
        usual, usual_variance = life(counts.expected)
        is_endless, is_unknown = ~np.isfinite(high), ~np.isfinite(low)
        with np.errstate(invalid="ignore"):
            return NormalDirect(
                value=np.where(is_endless | (low < high), np.nan, low),
                low=np.where(is_unknown, np.nan, low),
                low_variance=np.where(is_unknown, np.nan, low_variance),
                high=np.where(is_unknown, np.nan, np.where(is_endless, np.inf, high)),
                high_variance=np.where(is_endless, 0, high_variance),
                per_case=usual_variance / usual,
            )

    def notes(self, selection: Selection, counts: Counts) -> list[str]:
        notes = [note for note in counts.notes(self.noun, self.plural) if "adds nothing" not in note]
        lacks = np.isnan(self.from_counts(selection, counts, "").low) & counts.complete
        if lacks.any():
            notes.append(
                f"Of {counted(lacks.size, 'raw life expectancy', 'raw life expectancies')}, {lacks.sum():,} "
                "have no death in the last age group, or nobody in some group, and so have no value. Pool "
                "periods or areas, or join the oldest groups with open_age= (--open-age)."
            )
        return notes

    def is_reliable(self, selection: Selection, counts: Counts, median: Grid, width: Grid) -> Flags:
        return super().is_reliable(selection, counts, median, width) & (width <= _WIDEST_INTERVAL)

    def is_reliable_directly(self, selection: Selection, counts: Counts, value: Grid, width: Grid) -> Flags:
        people = _along_ages(selection, lambda each: np.cumsum(each[::-1], axis=0)[::-1], counts.people)
        enough = people * _years(selection) > _FEWEST_PERSON_YEARS
        return np.asarray(enough & (width <= _WIDEST_INTERVAL) & ~np.isnan(value))

    def rule(self, *, smoothed: bool) -> str:
        wide = f"its 95% interval is wider than {_WIDEST_INTERVAL} years"
        if not smoothed:
            return (
                "By the rule of Public Health England, a life expectancy is unreliable if it rests on "
                f"{_FEWEST_PERSON_YEARS:,} person-years or fewer, or {wide}."
            )
        return (
            f"A life expectancy is unreliable if {wide} or than the estimate, if it rests on fewer than "
            f"{FEWEST_PEOPLE:,} people and {FEWEST_CASES} deaths, or if the area's own count rejects it."
        )

    def starts(self, selection: Selection) -> Grid:
        """The first age of each row of the life table."""
        starts = selection.age_edges[:, 0]
        return starts if self.open_age is None else starts[starts <= self.open_age]

    def _doubt_ages(self, selection: Selection) -> list[str]:
        starts, doubts = self.starts(selection), []
        if starts[-1] < _OPEN_AGES[0]:
            fault = (
                f"The last age group starts at {starts[-1]:g}, and a life table gives all in it one death "
                "rate, which overstates life expectancy"
            )
            if starts[-1] < _OPEN_AGES[1]:
                raise InputError(f"{fault}, often by years. Get deaths by age up to 85+.")
            doubts.append(f"{fault}, often by half a year or more. Groups up to 85+ avoid that.")
        groups = np.column_stack([starts[:-1], starts[1:]])
        widths = np.diff(starts)
        if (widths > _WIDTHS[0]).any():
            fault = f"The age groups {listing(map(describe_ages, groups[widths > _WIDTHS[0]].tolist()))} are"
            if (widths > _WIDTHS[1]).any():
                raise InputError(f"{fault} too wide for a life table. Get groups of five or ten years.")
            doubts.append(
                f"{fault} wide for a life table, so life expectancy may be out by half a year or more, and "
                "by different amounts in young and old areas. Groups of five or ten years avoid that."
            )
        return doubts

    def _doubt_causes(self, selection: Selection) -> list[str]:
        """No column need say that the deaths are of one cause, but the length of life gives it away."""
        table = selection.table
        everything = tuple(dim for dim in table.dims if dim != "age")
        whole = replace(selection.of_whole_map(), pooled=everything, by_age=False)
        whole = replace(whole, windows=(selection.span,) if selection.windows else ())
        cases, people = likely_counts(table)
        deaths, years = whole.total(cases), whole.total(whole.denominators(people)) * _years(selection)
        # A small population can have few deaths in its last group by chance.
        deaths[..., -1] += 2 * np.sqrt(deaths[..., -1]) + 2
        with np.errstate(invalid="ignore", divide="ignore"):
            left = float(self.from_bands(whole, deaths / years)[0, 0])
            last, start = float(years[0, 0, -1] / deaths[0, 0, -1]), self.starts(selection)[-1]
        is_over = [
            left > max(age - self.at, years) for age, years in zip(_AGES_AT_DEATH, _YEARS_LEFT, strict=True)
        ]
        fault = (
            f"At these death rates, people would live to {self.at + left:,.0f} on average, and those who "
            f"reach {start:g} to {start + last:,.0f}. Life expectancy needs the deaths from all causes, and "
            "populations that cover the same time."
        )
        if is_over[1] or last > max(_LAST_AGE - start, _LAST_YEARS):
            raise InputError(f"{fault} For one cause, ask for years_lost (--measure years-lost).")
        return [f"{fault} Check that none are left out."] * is_over[0]


def _at(age: float) -> str:
    return f"at {age:g}" if age else "at birth"


def _years(selection: Selection) -> float:
    """The years in one unit of the populations. Fits that were saved without a unit were of years."""
    return selection.table.years_per_unit or 1.0


def _require_whole_table(selection: Selection) -> None:
    table, edges = selection.table, selection.age_edges
    if table.family != "poisson" or table.time_unit == "period":
        raise InputError(
            "Life expectancy needs death rates a year, and these counts are "
            + (
                "of periods of unknown length. Label the periods by date, or give population_is="
                '"person-years" if that is what the populations are.'
                if table.family == "poisson"
                else 'out of trials. Fit them with family="poisson".'
            )
        )
    if len(table.diseases) > 1 and ("disease" not in selection.pooled or table.overlapping_causes):
        raise InputError(
            f"Life expectancy needs the deaths from all causes, and these are divided into "
            f"{listing(table.diseases, 4)}. {table.overlapping_causes}".strip()
            + " If together they hold every death once, give pool='disease' (--pool disease). For each "
            "cause, ask for years_lost (--measure years-lost)."
        )
    gaps = [(after, start) for after, start in zip(edges[:-1, 1], edges[1:, 0], strict=True) if after < start]
    gaps += [(edges[-1, 1], math.inf)] * bool(edges[-1, 1] < OLDEST)
    if gaps:
        raise InputError(
            f"A life table runs through every age, and these data, of ages {span_text(edges)}, lack "
            f"{listing(map(describe_ages, gaps))}. {table.coverage}".strip()
            + " Add those ages, or ask for years_lost (--measure years-lost) before them."
        )


def _along_ages(selection: Selection, function: Callable[..., Any], *grids: Draws) -> Draws:
    """From (unit, column, band, ...) to (unit, column, ...), by a function of arrays that start with age."""
    if not selection.by_age:
        return np.asarray(function(*(np.moveaxis(grid, 2, 0) for grid in grids))[0])
    shape, axis = grids[0].shape, 1 + list(selection.columns).index("age")
    apart = (shape[0], *map(len, selection.columns.values()), *shape[3:])
    found = function(*(np.moveaxis(grid.reshape(apart), axis, 0) for grid in grids))
    return np.moveaxis(found, 0, axis).reshape(*shape[:2], *shape[3:])
