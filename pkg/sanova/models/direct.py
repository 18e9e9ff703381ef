"""`direct_rates`: age-standardised rates with no model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sanova.answers.estimates import Estimates
from sanova.answers.result import AgainstWholeMap, heading
from sanova.answers.source import Source
from sanova.answers.summary import Summary
from sanova.atlas.report import Account
from sanova.counts.build import read_counts
from sanova.counts.names import named_map
from sanova.counts.request import CountRequest, Names, NotAtRisk
from sanova.errors import counted, require_choice, require_probability
from sanova.measures.life_expectancy import LifeExpectancy
from sanova.measures.rate import Rate
from sanova.models.base import CountResult
from sanova.models.lives import DeathsByAge
from sanova.rates.ages import AgeRange
from sanova.rates.direct import INTERVALS
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import StandardLike, resolve_standard
from sanova.tables.source import TableLike
from sanova.version import __version__

if TYPE_CHECKING:
    from sanova.geography.areas import Areas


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
    periods: Any = None,
    rolling: int | None = None,
    interval: str = "fay-feuer",
    level: float = 0.95,
    suppressed: tuple[float, float] | None = None,
    protect: tuple[float, float] | None = None,
    absent: float | tuple[float, float] | None = None,
    unmatched: str = "error",
    totals: str = "drop",
    fractional: str = "error",
    population_is: str = "person-time",
    partial: str = "adjust",
    not_at_risk: NotAtRisk = None,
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
        standard: An official one, such as "us2000", "esp2013" or "who2000"; a table or mapping of age,
            perhaps sex, and population; None for the data's own population; "crude" for each area's own.
        by: Columns of groups, such as sex, that each get their own rates.
        time: The column of periods.
        disease: The column of diseases.
        ages: The first and last year of a range of ages, on the edges of the groups.
        pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
        regions: The region of each area, as a mapping or a table of two columns.
        by_age: Give a rate for each age group, with no standardising.
        periods: The first and last period of a window, such as (2018, 2022).
        rolling: Give moving pools of so many periods.
        interval: "fay-feuer", "tiwari" or "dobson".
        level: Of the intervals.
        suppressed: The smallest and the largest count that a suppressed cell can hold.
        protect: Hide the counts within these bounds, such as (1, 9), before anything is made of them.
        absent: What a row that the export left out stands for: 0, or bounds such as (0, 9).
        unmatched: "drop" leaves out the rows whose area is not on the map.
        totals: "drop" leaves out the rows that are sums of others; "keep" takes every row for data.
        fractional: "error", or "round" for counts that were apportioned between areas.
        population_is: "person-time" by default, in weeks or months where the periods are. "people" multiplies
            each by its period's length in years. "person-years" says that it is those, whatever the periods.
        partial: "adjust" scales or leaves out a period that is counted only in part; "keep" does not.
        not_at_risk: The groups of `by` that cannot have a disease, as in `{"Ovary": "Male"}`.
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
        protect=protect,
        absent=absent,
        unmatched=unmatched,
        totals=totals,
        fractional=fractional,
        population_is=population_is,
        partial=partial,
        not_at_risk=not_at_risk,
    )
    table = read_counts(data, areas, request)
    resolved = resolve_standard(standard, table)
    selection = select(
        table,
        resolved,
        ages=ages,
        pool=pool,
        regions=regions,
        by_age=by_age,
        periods=periods,
        rolling=rolling,
    )
    return DirectRates(
        Estimates(Source(table, named_map(areas, table), None, interval), Rate(), selection, level)
    )


class DirectEstimates(CountResult, AgainstWholeMap):
    """What `life_expectancy` and `years_lost` return: a fit's answers and atlas, from the counts alone.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
        interval: "fay-feuer", "tiwari" or "dobson".
        level: Of the intervals.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates, selection = estimates, estimates.selection
        self._kind = estimates.measure.key.replace("rate", "direct").replace("-", "_")  # type: ignore[misc]
        self.dims, self.interval, self.level = (
            tuple(selection.labels),
            estimates.source.interval,
            estimates.level,
        )
        # Nothing is predicted here, whatever the reader says of the cells that it found empty.
        read = [note.replace("Predicted,", "Left out,", 1) for note in selection.table.notes]
        notes = [*read, *selection.standard.notes, *estimates.notes]
        if self.interval == "dobson" and (none := int((estimates.direct.value == 0).sum())):
            notes.append(f"Dobson's interval has no upper limit for {counted(none, 'rate')} with no cases.")
        super().__init__(dict.fromkeys(notes))

    def summary(self) -> pd.DataFrame:
        """The columns of `direct_rates`, with the estimate as `median`."""
        return self._summary_of(Summary(self._estimates, self.level), None)

    def _title(self) -> str:
        return heading(self._estimates)

    def _lead(self) -> list[str]:
        return [
            self._estimates.description,
            f"{100 * self.level:g}% intervals of {self._interval_name(self._estimates)}.",
        ]

    def _interval_name(self, estimates: Estimates) -> str:
        return "Chiang" if isinstance(estimates.measure, LifeExpectancy) else INTERVALS[self.interval]

    def _account(self, estimates: Estimates, public: bool) -> Account:
        methods = (
            f"{estimates.measure.describe(estimates.selection)}: computed from the counts with sanova "
            f"{__version__}, with no smoothing. Their intervals are those of "
            f"{self._interval_name(estimates)}. Trends are from quasi-Poisson regression, and the intervals "
            "of ranks from simulation. Areas were tested against the whole map by the rule of Benjamini and "
            "Hochberg."
        )
        return Account(methods, [*self.notes, *estimates.notes])


class DirectRates(DirectEstimates, DeathsByAge[DirectEstimates]):
    """What `direct_rates` returns. It gives the answers and the atlas of a fit, from the counts alone.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
        interval: "fay-feuer", "tiwari" or "dobson".
        level: Of the intervals.
    """

    def summary(self) -> pd.DataFrame:
        """The rates per 100,000.

        Returns:
            The dimensions; `cases`, `population`, `rate`, `lower` and `upper`; and `reliable`, by the rule of
            NCHS: 10 cases or more, and a 95% interval no wider than 160% of the rate. Where counts are
            suppressed there is no `cases` or `rate`, the limits allow for every count within the bounds,
            and `cases_low` and `cases_high` give those bounds.
        """
        return self._summary_of(Summary(self._estimates, self.level), None)

    def _summary_of(self, summary: Summary, threshold: float | None) -> pd.DataFrame:
        return summary.table().rename(
            columns={"median": "rate"} if summary.estimates.measure == Rate() else {}
        )

    def _present(self, estimates: Estimates) -> DirectEstimates:
        return DirectEstimates(estimates)
