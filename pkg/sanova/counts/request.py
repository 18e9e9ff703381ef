"""What a call says about its table of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from sanova.errors import InputError, require_choice

if TYPE_CHECKING:
    from sanova.tables.source import TableLike

Names: TypeAlias = str | Sequence[str] | None
NotAtRisk: TypeAlias = Mapping[str, object] | str | Sequence[str] | None
Bounds: TypeAlias = tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class CountRequest:
    """The arguments that say how to read a table of counts. `smooth_map` and `smooth_rates` describe them.

    Attributes:
        population: Columns of the table, or a table of its own. For binomial counts, the trials.
        population_column: The column that holds the people, in a population table with several of numbers.
        protect: Counts within these bounds are replaced by them.
        absent: What a row that the export left out stands for: 0, or the bounds of a count.
        totals: "drop" leaves out the rows that are sums of others; "keep" takes every row for data.
        fractional: "error", or "round" for counts that were apportioned between areas.
        population_is: "person-time", in the unit of the periods if they are shorter than a year; "people",
            to be multiplied by each period's length in years; or "person-years".
        partial: "adjust" scales or leaves out a period that is said to be counted in part; "keep" does not.
        not_at_risk: For each disease, the levels of `by` that cannot have it; or texts such as "Ovary=Male".
    """

    cases: str | Sequence[str]
    area: str | None = None
    population: "Names | TableLike" = None
    population_column: str | None = None
    age: str | None = None
    by: Names = None
    time: str | None = None
    disease: str | None = None
    family: str = "poisson"
    covariates: Names = None
    suppressed: Bounds | None = None
    protect: Bounds | None = None
    absent: float | Bounds | None = None
    unmatched: str = "error"
    totals: str = "drop"
    fractional: str = "error"
    population_is: str = "person-time"
    partial: str = "adjust"
    not_at_risk: NotAtRisk = None
    expected: Names = None
    trials: "Names | TableLike" = None
    strata: Names = None
    reference: "TableLike | None" = None
    shared_covariates: Names = None

    def __post_init__(self) -> None:
        require_choice("family", self.family, ("poisson", "binomial", "normal"))
        require_choice("unmatched", self.unmatched, ("error", "drop"))
        require_choice("totals", self.totals, ("drop", "keep"))
        require_choice("fractional", self.fractional, ("error", "round"))
        require_choice("population_is", self.population_is, ("person-time", "people", "person-years"))
        require_choice("partial", self.partial, ("adjust", "keep"))
        if self.suppressed is not None:
            bounds = _as_bounds(self.suppressed)
            if bounds is None or bounds[0] == bounds[1]:
                raise InputError(
                    "suppressed must be the smallest and the largest count that a suppressed cell can hold, "
                    f"such as (0, 9) or (1, 4), not {self.suppressed!r}."
                )
            object.__setattr__(self, "suppressed", bounds)
        if self.protect is not None:
            bounds = _as_bounds(self.protect)
            if bounds is None or not bounds[0] < bounds[1] < np.inf:
                raise InputError(
                    "protect must be the smallest and the largest count to hide, such as (1, 9) or (1, 4), "
                    f"not {self.protect!r}."
                )
            object.__setattr__(self, "protect", bounds)
        if self.absent is not None and self.absent_bounds is None:
            raise InputError(
                "absent must be 0, or the smallest and the largest count of a row that the export left out, "
                f"such as (0, 9), not {self.absent!r}."
            )

    @property
    def absent_bounds(self) -> Bounds | None:
        """`absent` as the smallest and the largest count."""
        is_zero = isinstance(self.absent, Real) and not isinstance(self.absent, bool) and self.absent == 0
        return (0.0, 0.0) if is_zero else _as_bounds(self.absent)

    def gives(self, argument: str) -> bool:
        """Whether an argument is neither None nor an empty list."""
        value = getattr(self, argument)
        return not (value is None or (isinstance(value, list | tuple) and not value))


def _as_bounds(value: object) -> Bounds | None:
    pair = list(value) if isinstance(value, tuple | list | np.ndarray) else []
    if len(pair) == 2 and all(isinstance(bound, Real) for bound in pair):
        low, high = map(float, pair)
        if 0 <= low <= high and low.is_integer() and (high.is_integer() or high == np.inf):
            return low, high
    return None
