"""What a measure has to say of itself, for every answer, table and atlas to work with it."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from sanova.counts.table import CountTable, Grid
from sanova.rates.ages import AgeRange
from sanova.rates.counts import Counts
from sanova.rates.direct import Direct, weighted_sum
from sanova.rates.draws import Draws, Sums, pooled_rates
from sanova.rates.selection import Selection

Flags = NDArray[np.bool_]

# CDC's Rate Stabilizing Toolbox asks for about 1,000 people, or else for enough events.
FEWEST_PEOPLE = 1000
# The National Center for Health Statistics' standard of 2023 for showing a rate.
FEWEST_CASES, _WIDEST = 10, 1.6
# The share of the standard in ages at which an area has nobody.
_MOST_EMPTY = 0.01


class Measure(ABC):
    """A quantity that follows from the rates of a unit's bands of ages.

    By default it is a weighted sum of them, and the measure gives only the weights. Any other sets
    `by_band`, and writes `from_bands` for the draws and `from_counts` for the direct estimate.

    Attributes:
        noun: Its name within a sentence.
        bad: The direction that ranks first, is red on a map and is listed by `high_areas`.
        is_ratio: Whether it is positive, and so is compared by ratios and changes in percent.
        has_cases: Whether the table holds counts.
        is_public: Whether its smoothed estimates may be in public output.
        is_by_cause: Whether each disease has a value of its own.
        counts_cases_alike: Whether cases at all ages weigh about the same in it.
        key: Its name in `measure=`, in the atlas's address and in the names of files.
        method: How it is defined, for the methods of a report, unless that goes without saying.
        by_band: Whether `from_bands` needs the rate of each band.
        denominator: The name of the column of the table's `population`.
    """

    noun: ClassVar[str]
    bad: ClassVar[Literal["high", "low"]] = "high"
    is_ratio: ClassVar[bool] = True
    has_cases: ClassVar[bool] = True
    is_public: ClassVar[bool] = True
    is_by_cause: ClassVar[bool] = True
    counts_cases_alike: ClassVar[bool] = True
    key: ClassVar[str] = ""
    method: ClassVar[str] = ""
    by_band: ClassVar[bool] = False
    denominator: ClassVar[str] = "population"

    @property
    def plural(self) -> str:
        return f"{self.noun}s"

    @property
    def usual(self) -> str:
        """What an area is set against."""
        return f"the whole map's {self.noun}"

    @property
    def raw_title(self) -> str:
        return f"Raw {self.noun}"

    @property
    def worse(self) -> str:
        return "above" if self.bad == "high" else "below"

    def unit(self, table: CountTable) -> str:
        """The words that follow a value."""
        return ""

    def with_unit(self, table: CountTable) -> str:
        """Its plural and its unit, for a heading."""
        return f"{self.plural} {self.unit(table)}".strip()

    def title(self, selection: Selection) -> str:
        """Its name over a colour key or along an axis."""
        return f"{self.noun.capitalize()} {self.unit(selection.table)}".strip()

    def describe(self, selection: Selection) -> str:
        """A sentence, less its end, which says how the ages were combined."""
        return self.plural.capitalize()

    def is_crude(self, selection: Selection) -> bool:
        """Whether it is known not to allow for age."""
        return False

    def choose_ages(self, table: CountTable, ages: AgeRange | None) -> AgeRange | None:
        """The ages that it is made from, given those that were asked for."""
        return ages

    def age_menu(self, selection: Selection) -> dict[str, AgeRange]:
        """The atlas's choice of ages, by their labels, if the usual ranges and curves do not suit it."""
        return {}

    def check(self, selection: Selection) -> list[str]:
        """Refuse data that it cannot be had of, and give any reasons to doubt it."""
        return []

    def notes(self, selection: Selection, counts: Counts) -> list[str]:
        """On the direct estimates that have no value, or an odd one."""
        return counts.notes(self.noun, self.plural)

    def totals(self, selection: Selection, counts: Counts) -> dict[str, Grid]:
        """Further sums of the counts, for the summary."""
        return {}

    def prepare(self, selection: Selection) -> Selection:
        """Refuse a selection that it cannot be had of, or give it the bands of ages that it needs."""
        return selection

    @abstractmethod
    def weights(self, selection: Selection) -> Grid:
        """What each band's cases per person are multiplied by."""

    def sums(self, selection: Selection, people: Grid) -> Sums:
        """The sums of the cells' draws that it is made from."""
        weights = pooled_rates(selection, people) * self.weights(selection)[selection.members.band]
        return Sums(selection, weights, by_band=self.by_band)

    def from_bands(self, selection: Selection, sums: Draws) -> Draws:
        """From (unit, column, band, draw) if `by_band`, to (unit, column, draw)."""
        return sums

    def from_counts(self, selection: Selection, counts: Counts, interval: str) -> Direct:
        people = counts.people
        weights = np.divide(self.weights(selection), people, out=np.zeros_like(people), where=people > 0)
        return weighted_sum(counts, weights, interval)

    def reference(self, selection: Selection) -> Grid | None:
        """The fixed value that each column is set against; None for the whole map's own estimate."""
        return None

    def is_reliable(self, selection: Selection, counts: Counts, median: Grid, width: Grid) -> Flags:
        """Of a smoothed estimate, given the width of its 95% interval. Both halves are CDC's rule."""
        return np.asarray((median > width) & self.has_evidence(selection, counts))

    def has_evidence(self, selection: Selection, counts: Counts) -> Flags:
        """Whether the area is large enough for its estimate to be more than its neighbours'."""
        return (counts.people.sum(axis=-1) >= FEWEST_PEOPLE) | (counts.fewest >= FEWEST_CASES)

    def is_reliable_directly(self, selection: Selection, counts: Counts, value: Grid, width: Grid) -> Flags:
        """An age group with nobody in it adds nothing to the estimate, which is then too low."""
        empty = (counts.people == 0) & (counts.people > 0).any(axis=0)
        is_whole = empty @ selection.members.shares <= _MOST_EMPTY
        return (counts.cases >= FEWEST_CASES) & (width <= _WIDEST * value) & is_whole

    def rule(self, *, smoothed: bool) -> str:
        """When it is reliable, in a sentence."""
        if not smoothed:
            return (
                f"By the rule of NCHS, an estimate is unreliable if it rests on fewer than {FEWEST_CASES} "
                f"cases, or its 95% interval is wider than {_WIDEST:.0%} of it. So is one for an area with "
                f"nobody at ages that hold over {_MOST_EMPTY:.0%} of the standard."
            )
        return (
            "By CDC's rule, an estimate is unreliable if its 95% interval is wider than the estimate itself, "
            f"or it rests on fewer than {FEWEST_PEOPLE:,} people and fewer than {FEWEST_CASES} cases. "
            "So is one that the area's own count rejects."
        )

    def beside(self, selection: Selection, median: Grid) -> dict[str, Grid]:
        """Further figures that follow from the estimate, for the atlas."""
        return {}
