"""Rates per 100,000: crude, for one age group, or directly standardised."""

from dataclasses import dataclass

from sanova.counts.table import CountTable, Grid
from sanova.measures.base import Measure
from sanova.rates.selection import PER, Selection


@dataclass(frozen=True)
class Rate(Measure):
    """`adjustment` says what the table's populations already allow for, if they come from expected counts."""

    noun = key = "rate"

    adjustment: str | None = None

    def unit(self, table: CountTable) -> str:
        return f"per 100,000 {table.per_time}".strip()

    def title(self, selection: Selection) -> str:
        kind = "Crude rate" if self.is_crude(selection) else "Age-adjusted rate"
        return f"{'Rate' if selection.by_age or self.adjustment else kind} {self.unit(selection.table)}"

    def describe(self, selection: Selection) -> str:
        if self.adjustment is not None:
            return f"Rates adjusted indirectly, for {self.adjustment}"
        if selection.by_age:
            return "Rates for each age group"
        if selection.standard.is_crude:
            return "Crude rates, not adjusted for age"
        return f"Rates adjusted for age to {selection.standard.title}"

    def is_crude(self, selection: Selection) -> bool:
        return selection.standard.is_crude and self.adjustment is None

    def weights(self, selection: Selection) -> Grid:
        return PER * selection.members.shares
