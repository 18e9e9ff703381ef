"""What may be asked of a result, and the tables that the answers are written to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sanova.answers.clusters.listing import require_exact
from sanova.answers.contrasts import locate_pair
from sanova.answers.estimates import Estimates
from sanova.answers.inequality.indices import Inequality
from sanova.answers.inequality.scores import ByArea
from sanova.answers.public import (
    require_public,
)
from sanova.answers.source import Source
from sanova.answers.trend import check_change
from sanova.counts.request import Names
from sanova.counts.table import CountTable
from sanova.errors import InputError, require_probability
from sanova.measures.base import Measure
from sanova.measures.choice import named_measures
from sanova.measures.rate import Rate
from sanova.models import base
from sanova.rates.ages import AgeRange
from sanova.rates.counts import add_up
from sanova.rates.labels import Labels
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import Selection, select
from sanova.rates.standards import StandardLike, resolve_standard

TABLES = (
    "estimates",
    "ranks",
    "high_areas",
    "excess",
    "trend",
    "joinpoints",
    "above_baseline",
    "above_baseline_total",
    "ratios",
    "differences",
    "reliability",
    "rate_ratios",
    "surprises",
    "inequality",
    "clusters",
)
# The questions that only one measure reads, with their defaults.
_OF_ONE_MEASURE = (
    ("at", 0, "life-expectancy"),
    ("open_age", None, "life-expectancy"),
    ("before", 75, "years-lost"),
)

# A dimension, and two of its levels or two windows of periods.
Pair = tuple[str, Any, Any]


@dataclass(frozen=True, kw_only=True)
class Questions:
    """What to ask of a result, and who will read it. The first are the arguments of `rates()`.

    Attributes:
        most: The most joinpoints.
        last: The trend is the average change over so many last periods.
        threshold: For a disease map, what `p_exceeds` and the high areas are set against.
        ratios: By default, each group against the first.
        differences: The same.
        measure: The first has the tables of `TABLES`. Each further one has its own, named after it.
        inequality: The score of each area.
        scan: Whether to scan the counts for clusters.
    """

    standard: StandardLike = None
    ages: AgeRange | None = None
    pool: Names = None
    regions: RegionsLike | None = None
    by_age: bool = False
    periods: Any = None
    rolling: int | None = None
    most: int | None = None
    last: int | None = None
    level: float = 0.95
    fdr: float = 0.05
    threshold: float | None = None
    ratios: Sequence[Pair] = ()
    differences: Sequence[Pair] = ()
    public: bool = False
    withhold: bool = False
    title: str | None = None
    measure: Names = None
    at: float = 0
    open_age: float | None = None
    before: float = 75
    inequality: ByArea | None = None
    quantiles: int | None = None
    scan: bool = False

    def __post_init__(self) -> None:
        require_probability("level", self.level)
        require_probability("fdr", self.fdr)
        require_public(self.public, self.withhold)
        keys = [each.key for each in self.measures]
        for name, usual, key in _OF_ONE_MEASURE:
            if getattr(self, name) != usual and key not in keys:
                raise InputError(f"--{name.replace('_', '-')} is for --measure {key}, so it needs that.")
        if self.ages is not None and keys == ["life-expectancy"]:
            raise InputError("Life expectancy runs through every later age, so give --at in place of --ages.")
        if self.quantiles is not None and self.inequality is None:
            raise InputError("--quantiles groups the areas by the score of --inequality, so it needs that.")
        if self.scan and self.public:
            raise InputError(base.NO_PUBLIC_SCAN)

    @property
    def measures(self) -> list[Measure]:
        """Empty for the result's own."""
        return named_measures(self.measure, at=self.at, open_age=self.open_age, before=self.before)

    @property
    def table_names(self) -> list[str]:
        """Of all the tables that may be written."""
        return [*TABLES, *(table_name(each, name) for each in self.measures[1:] for name in TABLES)]

    @property
    def depends_on_counts(self) -> bool:
        """Whether `check` has anything to look at."""
        asked = (*self.choices.values(), self.most, self.last, self.measure, self.inequality, self.scan)
        return any(one is not None and one is not False for one in asked)

    @property
    def choices(self) -> dict[str, Any]:
        names = ("ages", "regions", "by_age", "periods", "rolling")
        return {name: getattr(self, name) for name in names} | {"pool": self.pool or None}

    @property
    def pairs(self) -> dict[str, Sequence[Pair]]:
        return {"ratio": self.ratios, "difference": self.differences}

    def labels(self, table: CountTable, standard: StandardLike = None) -> Labels:
        """The levels that can be compared."""
        return {
            **self._select(table, standard).labels,
            **({"period": table.periods} if table.periods else {}),
        }

    def check(self, table: CountTable, standard: StandardLike = None) -> None:
        """Refuse what cannot be answered, before any time is spent on a fit."""
        selection = self._select(table, standard)
        select(table, selection.standard, ages=self.ages)
        if self.most is not None or self.last is not None:
            check_change(selection, self.most, self.last)
        for kind, pairs in self.pairs.items():
            for dim, *levels in pairs:
                locate_pair(selection, kind, {dim: levels})
        for each in self.measures:
            own: dict[str, Any] = self.choices | {"ages": each.choose_ages(table, self.ages)}
            each.check(each.prepare(select(table, selection.standard, **own)))
        if self.inequality is not None:
            counted_only = Estimates(Source(table, None, None), Rate(), selection)
            Inequality(counted_only, self.inequality, self.quantiles, self.level)
        if self.scan:
            require_exact(add_up(selection, np.zeros(table.shape)))

    def _select(self, table: CountTable, standard: StandardLike) -> Selection:
        used = resolve_standard(standard if self.standard is None else self.standard, table)
        return select(table, used, **self.choices)


def table_name(measure: Measure, table: str) -> str:
    """A further measure's table, such as "life_expectancy" or "life_expectancy_ranks"."""
    return measure.key.replace("-", "_") + f"_{table}" * (table != "estimates")
