"""Life expectancy and years of life lost, asked of any result that has deaths by age."""

from abc import abstractmethod
from types import EllipsisType
from typing import Any, Generic, TypeVar

from sanova.answers.estimates import Estimates
from sanova.counts.request import Names
from sanova.errors import warn
from sanova.measures.base import Measure
from sanova.measures.life_expectancy import LifeExpectancy
from sanova.measures.years_lost import YearsLost
from sanova.models.base import CountResult, estimates_of
from sanova.rates.ages import AgeRange
from sanova.rates.regions import RegionsLike
from sanova.rates.standards import StandardLike, resolve_standard

Given = TypeVar("Given")


class DeathsByAge(CountResult, Generic[Given]):
    """Both measures have every answer and plot of a rate."""

    def life_expectancy(
        self,
        at: float = 0,
        *,
        open_age: float | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
        periods: Any = None,
        rolling: int | None = None,
    ) -> Given:
        """Period life expectancy in years, by Chiang's life table. It needs the deaths from all causes.

        Low is the bad direction: rank 1 is the lowest, and `high_areas()` lists the areas that are clearly
        below the whole map. `p_exceeds` is still the probability of being above it.

        Args:
            at: The age, at the start of one of the data's groups.
            open_age: Join the groups from this age on, so that small areas have deaths in the last.
            pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: Give it at the start of every age group from `at` on.
            periods: The first and last period of a window, such as (2018, 2022).
            rolling: Give moving pools of so many periods.
        """
        choices = {"pool": pool, "regions": regions, "by_age": by_age, "periods": periods, "rolling": rolling}
        return self._measured(LifeExpectancy(at, open_age), None, **choices)

    def years_lost(
        self,
        before: float = 75,
        *,
        standard: StandardLike | EllipsisType = ...,
        ages: AgeRange | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
        periods: Any = None,
        rolling: int | None = None,
    ) -> Given:
        """Years of life lost before an age, per 100,000 people below that age, for each cause.

        Args:
            before: The age, at the end of one of the data's groups.
            standard: By default the one of the rates. "crude" gives the plain total over the people.
            ages: The first and last year of a range. Those from `before` on are always left out.
            pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: Give it for each age group, with no standardising.
            periods: The first and last period of a window, such as (2018, 2022).
            rolling: Give moving pools of so many periods.
        """
        used = None if standard is ... else resolve_standard(standard, self._estimates.selection.table)
        choices = {"pool": pool, "regions": regions, "by_age": by_age, "periods": periods, "rolling": rolling}
        return self._measured(YearsLost(before), used, ages=ages, **choices)

    @abstractmethod
    def _present(self, estimates: Estimates) -> Given: ...

    def _measured(self, measure: Measure, standard: StandardLike, **choices: Any) -> Given:
        estimates = estimates_of(self, None, standard, measure=measure, **choices)
        for doubt in estimates.doubts:
            warn(doubt)
        return self._present(estimates)
