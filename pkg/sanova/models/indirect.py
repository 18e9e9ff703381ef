"""`indirect_ratios`: observed against expected cases, with no model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.answers.base import row_label
from sanova.answers.estimates import Estimates
from sanova.answers.exact import detectable, two_sided_p_values
from sanova.answers.result import AgainstWholeMap
from sanova.answers.source import Source
from sanova.answers.summary import Summary
from sanova.atlas.report import Account
from sanova.counts.expected.build import read_relative_counts
from sanova.counts.names import named_map
from sanova.counts.request import CountRequest, Names
from sanova.errors import InputError, counted, listing, require_probability
from sanova.measures.risk import Risk
from sanova.models.base import CountResult
from sanova.models.door import require_map
from sanova.rates.labels import as_list
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import Standard
from sanova.report.blocks import Notes
from sanova.tables.source import TableLike
from sanova.version import __version__

if TYPE_CHECKING:
    from sanova.geography.areas import Areas

_READING = (
    "suppressed",
    "protect",
    "absent",
    "unmatched",
    "totals",
    "fractional",
    "population_is",
    "partial",
    "population_column",
)
_MOST_SENTENCES = 4


def indirect_ratios(
    data: TableLike,
    areas: "Areas | None" = None,
    *,
    cases: str | Sequence[str],
    area: str | None = None,
    population: Names | TableLike = None,
    expected: Names = None,
    strata: Names = None,
    age: str | None = None,
    reference: TableLike | None = None,
    time: str | None = None,
    disease: str | None = None,
    pool: Names = None,
    regions: RegionsLike | None = None,
    periods: Any = None,
    rolling: int | None = None,
    level: float = 0.95,
    power: float = 0.8,
    **reading: Any,
) -> "IndirectRatios":
    """Observed against expected cases (the SIR or SMR), with the exact interval and no smoothing.

    Args:
        data: A row for each area, stratum and period. With `reference`, and a table of populations by
            stratum, each area's total is enough.
        areas: A map, needed only to draw the ratios.
        cases: The column of counts, or one for each disease.
        area: The column of area ids.
        population: The column of people or person-years; or a table of them, which is joined by label.
        expected: The column of expected counts, in place of `population`.
        strata: The columns to adjust for, such as age and sex.
        age: The column of age groups, which is one more of the strata.
        reference: A table of the strata's rates. By default they are those of all areas in the same period.
        time: The column of periods.
        disease: The column of diseases.
        pool: Dimensions to add up: "area", "period" or "disease".
        regions: The region of each area. Name only some, such as a town's, to get only their ratio.
        periods: The first and last period of a window, such as (2018, 2022).
        rolling: Give moving pools of so many periods.
        level: Of the intervals.
        power: The chance with which the detectable excess would be detected.
        reading: As for `direct_rates`: `suppressed`, `protect`, `absent`, `unmatched`, `totals`,
            `fractional`, `population_is`, `partial` and `population_column`.
    """
    require_probability("level", level)
    require_probability("power", power)
    source = counted_source(
        "indirect_ratios",
        data,
        areas,
        reading,
        cases=cases,
        area=area,
        population=population,
        expected=expected,
        strata=[*as_list(age or ()), *as_list(strata or ())],
        reference=reference,
        time=time,
        disease=disease,
    )
    selection = select(
        source.table, Standard("none"), pool=pool, regions=regions, periods=periods, rolling=rolling
    )
    return IndirectRatios(Estimates(source, Risk(), selection, level), power)


def counted_source(
    function: str, data: TableLike, areas: "Areas | None", reading: dict[str, Any], **columns: Any
) -> Source:
    """The counts, with their expected counts as the table's `population`."""
    if unknown := [name for name in reading if name not in _READING]:
        raise InputError(
            f"{function} has no argument {listing(map(repr, unknown))}. See help(sanova.{function})."
        )
    if areas is not None or hasattr(data, "edges"):
        areas = require_map(function, data, areas)
    table, _ = read_relative_counts(data, areas, CountRequest(**columns, **reading), modelled=False)
    notes = tuple(
        note.replace("Predicted,", "Left out,", 1).replace("and predicted, ", "", 1) for note in table.notes
    )
    expected = table.expected_counts
    table = replace(table, population=np.where(expected >= 0, expected, np.nan), notes=notes)
    return Source(table, named_map(areas, table), None)


class IndirectRatios(CountResult, AgainstWholeMap):
    """What `indirect_ratios` returns. It gives the answers and the atlas of a fit, from the counts alone.

    Attributes:
        dims: The dimensions, which are the first columns of `summary()`.
        level: Of the intervals.
        power: The chance with which the detectable excess would be detected.
    """

    _kind = "indirect"

    def __init__(self, estimates: Estimates, power: float = 0.8) -> None:
        self._estimates, self.level, self.power = estimates, estimates.level, power
        self.dims = tuple(estimates.selection.labels)
        super().__init__(dict.fromkeys([*estimates.selection.table.notes, *estimates.notes]))

    def summary(self) -> pd.DataFrame:
        """The ratios.

        Returns:
            The dimensions; `cases` and `expected`; their ratio as `median`, with `lower` and `upper`;
            `reliable`; and the two-sided `p_value`. `cases_needed` is the fewest whose interval would lie
            above 1. `detectable_ratio` is the smallest true ratio that gives so many with the stated power,
            and `detectable_excess` is the same in cases.
        """
        return self._summary_of(Summary(self._estimates, self.level), None)

    def _summary_of(self, summary: Summary, threshold: float | None) -> pd.DataFrame:
        table = summary.table()
        cases, expected = (table[name].to_numpy(float) for name in ("cases", "expected"))
        expected = np.where(expected > 0, expected, np.nan)
        p_values = two_sided_p_values(cases, expected)
        return table.assign(p_value=p_values, **detectable(expected, summary.level, self.power))

    def _heading(self, estimates: Estimates) -> str:
        return self._title()

    def _title(self) -> str:
        return "Observed against expected cases"

    def _lead(self) -> list[str]:
        return [self._estimates.description, f"Exact {100 * self.level:g}% intervals."]

    def _preview(self) -> pd.DataFrame:
        return self.summary().drop(columns=["reliable", "cases_needed", "detectable_excess"])

    def _account(self, estimates: Estimates, public: bool) -> Account:
        methods = (
            f"Ratios of observed to expected cases were computed with sanova {__version__}, with no "
            "smoothing. Their intervals are the exact Poisson ones, which take the expected counts as known."
        )
        account = Account(methods, [*self.notes, *estimates.notes])
        overall = estimates.of(estimates.selection.over_all_periods())
        if np.prod(overall.selection.shape) > _MOST_SENTENCES:
            return account
        rows = self._summary_of(Summary(overall, overall.level), None).dropna(subset="median")
        sentences = [self._sentence(row, overall.level) for _, row in rows.iterrows()]
        return replace(
            account, findings=[Notes(sentences, "There is no ratio to show.", "Observed and expected")]
        )

    def _sentence(self, row: pd.Series, level: float) -> str:
        labels = row.iloc[: row.index.get_loc("cases")]
        has_one_disease = len(self._estimates.selection.table.diseases) < 2
        place = row_label(labels.drop(["disease"] * has_one_disease, errors="ignore")) or "The whole map"
        verdict = "That is within chance."
        if not row["lower"] <= 1 <= row["upper"]:
            way = "more" if row["lower"] > 1 else "fewer"
            verdict = f"That is {way} than chance usually gives, for a place and time chosen beforehand."
        return (
            f"{place} had {counted(int(row['cases']), 'case')} where {row['expected']:,.1f} were expected: a "
            f"ratio of {row['median']:.2f} ({100 * level:g}% interval {row['lower']:.2f} to "
            f"{row['upper']:.2f}). {verdict} A true ratio of {row['detectable_ratio']:.2f} would be detected "
            f"{self.power:.0%} of the time."
        )
