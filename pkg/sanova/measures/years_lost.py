"""Years of life lost before an age, per 100,000 people below it: crude, or directly standardised."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, listing
from sanova.measures.base import Measure
from sanova.rates.ages import AgeRange, choose_ages, span_text
from sanova.rates.counts import Counts
from sanova.rates.direct import Direct, weighted_sum
from sanova.rates.draws import Sums, pooled_rates
from sanova.rates.each_age import EachAge
from sanova.rates.selection import PER, Positions, Selection

_WIDEST_GROUP = 20


@dataclass(frozen=True)
class YearsLost(Measure):
    """Each death loses the years from the middle of its age group to `before`."""

    noun, plural, key = "rate of years lost", "rates of years lost", "years-lost"
    counts_cases_alike = False
    method = "Each death was taken to fall in the middle of its age group, to count the years that it lost."

    before: float = 75

    def unit(self, table: CountTable) -> str:
        return f"per 100,000 {table.per_time}".strip()

    def title(self, selection: Selection) -> str:
        kind = "Years" if selection.by_age or self.is_crude(selection) else "Age-adjusted years"
        return f"{kind} lost before {self.before:g}, {self.unit(selection.table)}"

    def describe(self, selection: Selection) -> str:
        what = f"Years of life lost before {self.before:g}"
        if selection.by_age:
            return f"{what}, for each age group"
        if self.is_crude(selection):
            return f"{what}, not adjusted for age"
        return f"{what}, adjusted for age to {selection.standard.title}"

    def is_crude(self, selection: Selection) -> bool:
        return selection.standard.is_crude

    def choose_ages(self, table: CountTable, ages: AgeRange | None) -> AgeRange:
        edges = table.age_edges
        if edges is None:
            raise InputError("Years of life lost need deaths by age. Name the column of age groups as age=.")
        ends = edges[np.isfinite(edges[:, 1]), 1]
        if isinstance(self.before, bool) or not isinstance(self.before, Real) or self.before not in ends:
            raise InputError(
                "before= must be an age at which one of the data's groups ends "
                f"({listing((f'{end:g}' for end in ends), 25) or 'none does'}), not {self.before!r}."
            )
        chosen = edges[choose_ages(edges, ages) & (edges[:, 1] <= self.before)]
        if not len(chosen):
            raise InputError(f"ages={ages!r} holds no age below before={self.before:g}.")
        return float(chosen[0, 0]), float(chosen[-1, 1] - 1)

    def age_menu(self, selection: Selection) -> dict[str, AgeRange]:
        assert selection.ages is not None
        first, last = selection.age_edges[0, 0], selection.age_edges[-1, 1]
        return {f"Ages {span_text(selection.age_edges)}" if first else f"Ages under {last:g}": selection.ages}

    def prepare(self, selection: Selection) -> Selection:
        return replace(selection, standard=EachAge.of(selection.standard))

    def check(self, selection: Selection) -> list[str]:
        edges, youngest = selection.age_edges, np.asarray(selection.table.age_edges)[0, 0]
        doubts = [
            f"The data start at age {youngest:g}, so the years lost by younger deaths are left out."
        ] * bool(0 < youngest == edges[0, 0])
        if len(wide := edges[np.diff(edges)[:, 0] > _WIDEST_GROUP]):
            doubts.append(
                f"Deaths are taken to fall in the middle of their age group, which for one as wide as "
                f"{span_text(wide[:1])} is rough. Groups of five or ten years give the years lost better."
            )
        return doubts

    def weights(self, selection: Selection) -> Grid:
        """The years that a death loses, in each of an area's cells that are members of the selection."""
        table = selection.table
        age = selection.members.cell // math.prod(table.shape[2:])
        return np.asarray(self.before - np.asarray(table.age_edges).mean(axis=1)[age])

    def sums(self, selection: Selection, people: Grid) -> Sums:
        usual = _with_usual_bands(selection)
        shares = usual.members.shares[usual.members.band]
        return Sums(selection, PER * pooled_rates(usual, people) * shares * self.weights(selection))

    def from_counts(self, selection: Selection, counts: Counts, interval: str) -> Direct:
        """A death's years are spread over the people of the standard's band, which may hold several ages."""
        wider, shares = usual_bands(selection)
        people = counts.people @ (wider[:, None] == wider)
        weights = PER * shares[wider] * self._years_by_band(selection)
        per_death = np.divide(weights, people, out=np.zeros_like(people), where=counts.people > 0)
        return weighted_sum(counts, per_death, interval)

    def totals(self, selection: Selection, counts: Counts) -> dict[str, Grid]:
        years = (counts.low * self._years_by_band(selection)).sum(axis=-1)
        return {"years_lost": np.where(np.isnan(counts.cases), np.nan, years)}

    def _years_by_band(self, selection: Selection) -> Grid:
        """(column, band)."""
        members = selection.members
        years = np.zeros((selection.shape[1], len(members.shares)))
        years[members.column, members.band] = self.weights(selection)
        return years


def usual_bands(selection: Selection) -> tuple[Positions, Grid]:
    """The standard's own band for each of a prepared selection's, and the shares of those."""
    usual, wider = _with_usual_bands(selection).members, np.zeros(len(selection.members.shares), np.intp)
    wider[selection.members.band] = usual.band
    return wider, usual.shares


def _with_usual_bands(selection: Selection) -> Selection:
    assert isinstance(selection.standard, EachAge)
    return replace(selection, standard=selection.standard.plain)
