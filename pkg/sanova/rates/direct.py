"""`direct_rates`: age-standardised rates with no model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.counts.build import read_counts
from sanova.counts.request import CountRequest, Names
from sanova.counts.table import Grid
from sanova.errors import counted, require_choice, require_probability
from sanova.rates import answers
from sanova.rates.ages import AgeRange
from sanova.rates.intervals import INTERVALS
from sanova.rates.mapped import MappedRates
from sanova.rates.raw import RawRates, raw_rates
from sanova.rates.regions import RegionsLike, whole_map
from sanova.rates.selection import Selection, select
from sanova.rates.standards import Standard, StandardLike, resolve_standard
from sanova.tables.source import TableLike

if TYPE_CHECKING:
    from sanova.geography.areas import Areas

# The National Center for Health Statistics' standard of 2023 for showing a rate.
_FEWEST_CASES, _WIDEST = 10, 1.6


def direct_rates(
    data: TableLike,
    areas: "Areas | None" = None,
    *,
    cases: str | Sequence[str],
    population: Names | TableLike,
    area: str | None = None,
    age: str | None = None,
    standard: StandardLike = None,
    by: Names = None,
    time: str | None = None,
    disease: str | None = None,
    ages: AgeRange | None = None,
    pool: Names = None,
    regions: RegionsLike | None = None,
    by_age: bool = False,
    interval: str = "fay-feuer",
    level: float = 0.95,
    suppressed: tuple[float, float] | None = None,
    absent: float | tuple[float, float] | None = None,
    unmatched: str = "error",
    totals: str = "drop",
    fractional: str = "error",
    population_column: str | None = None,
) -> "DirectRates":
    """Directly age-standardised rates per 100,000, with confidence intervals and no smoothing.

    Args:
        data: A row for each area, age, group and period: a DataFrame, or the path of a file.
        areas: A map, needed only to draw the rates or to give them polygons.
        cases: The column of counts, or one for each disease.
        population: The column of people or person-years; or a table of them, which is joined by label.
        area: The column of area ids.
        age: The column of age groups. Without it the rates are crude.
        standard: "us2000", "esp2013", "esp1976", "who2000", "segi1960" or "canada2011"; a table or mapping
            of age and population; None for the data's own population; "crude" for each area's own.
        by: Columns of groups, such as sex, that each get their own rates.
        time: The column of periods.
        disease: The column of diseases.
        ages: The first and last year of a range of ages, on the edges of the groups.
        pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
        regions: The region of each area, as a mapping or a table of two columns.
        by_age: Give a rate for each age group, with no standardising.
        interval: "fay-feuer", "tiwari" or "dobson".
        level: Of the intervals.
        suppressed: The smallest and the largest count that a suppressed cell can hold.
        absent: What a row that the export left out stands for: 0, or bounds such as (0, 9).
        unmatched: "drop" leaves out the rows whose area is not on the map.
        totals: "drop" leaves out the rows that are sums of others; "keep" takes every row for data.
        fractional: "error", or "round" for counts that were apportioned between areas.
        population_column: The column of people, where `population` is a table with several of numbers.
    """
    require_choice("interval", interval, INTERVALS)
    require_probability("level", level)
    request = CountRequest(
        cases=cases,
        area=area,
        population=population,
        population_column=population_column,
        age=age,
        by=by,
        time=time,
        disease=disease,
        suppressed=suppressed,
        absent=absent,
        unmatched=unmatched,
        totals=totals,
        fractional=fractional,
    )
    table = read_counts(data, areas, request)
    resolved = resolve_standard(standard, table)
    selection = select(table, resolved, ages=ages, pool=pool, regions=regions, by_age=by_age)
    return DirectRates(selection, resolved, areas, interval, level)


class DirectRates(MappedRates):
    """What `direct_rates` returns.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
        interval: "fay-feuer", "tiwari" or "dobson".
        level: Of the intervals.
    """

    _kind = "direct"

    def __init__(
        self, selection: Selection, standard: Standard, areas: "Areas | None", interval: str, level: float
    ) -> None:
        self.interval, self.level = interval, level
        self._raw = raw = raw_rates(selection)
        # Nothing is predicted here, whatever the reader says of the cells that it found empty.
        read = [note.replace("Predicted,", "Left out,", 1) for note in selection.table.notes]
        notes = [*read, *standard.notes, *selection.regions.notes, *raw.notes]
        if interval == "dobson" and (none := int((raw.rate == 0).sum())):
            notes.append(f"Dobson's interval has no upper limit for {counted(none, 'rate')} with no cases.")
        super().__init__(selection, areas, notes)

    def summary(self) -> pd.DataFrame:
        """The rates per 100,000.

        Returns:
            The dimensions; `cases`, `population`, `rate`, `lower` and `upper`; and `reliable`, by the rule of
            NCHS: 10 cases or more, and a 95% interval no wider than 160% of the rate. Where counts are
            suppressed there is no `cases` or `rate`, the limits allow for every count within the bounds,
            and `cases_low` and `cases_high` give those bounds.
        """
        raw, (lower, upper) = self._raw, self._raw.limits(self.level, self.interval)
        low, high = (lower, upper) if self.level == 0.95 else raw.limits(0.95, self.interval)
        columns: dict[str, Any] = {"cases": raw.cases, "population": raw.population, "rate": raw.rate}
        columns |= {"lower": lower, "upper": upper}
        columns["reliable"] = (raw.cases >= _FEWEST_CASES) & (high - low <= _WIDEST * raw.rate)
        if raw.suppressed.any():
            for name, bound in (("cases_low", raw.low), ("cases_high", raw.high)):
                columns[name] = np.where(raw.suppressed, bound.sum(axis=-1), np.nan)
        return answers.table(self._selection.labels, columns)

    def _mapped(self) -> tuple[Grid, Grid, np.ndarray]:
        whole = raw_rates(replace(self._selection, regions=whole_map(self._selection.table.labels["area"])))
        # It only centres the colours, so the known cases will do.
        return self._raw.rate, (whole.weights * whole.low).sum(axis=-1)[0], self._raw.has_data

    def _title(self) -> str:
        return "Direct rates per 100,000"

    def _lead(self) -> list[str]:
        return [*super()._lead(), f"{100 * self.level:g}% intervals of {INTERVALS[self.interval]}."]


def sources_of(rates: DirectRates) -> tuple[RawRates, Selection]:
    """What the rates were computed from, to check them against R."""
    return rates._raw, rates._selection
