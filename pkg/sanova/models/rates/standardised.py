"""A fit whose cells are rates by age, which it standardises."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import pandas as pd

from sanova.answers.estimates import Estimates
from sanova.answers.result import Rates, Smoothed
from sanova.answers.source import Source
from sanova.atlas import sections
from sanova.atlas.moran import residuals_of
from sanova.atlas.report import Account
from sanova.counts.request import Names
from sanova.measures.rate import Rate
from sanova.models.base import CountFit, estimates_of
from sanova.models.lives import DeathsByAge
from sanova.rates.ages import AgeRange
from sanova.rates.draws import CellRates
from sanova.rates.people import weighting_notes
from sanova.rates.regions import Regions, RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import Standard, StandardLike, resolve_standard
from sanova.report.blocks import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StandardisedFit(CountFit, DeathsByAge[Rates], Smoothed):
    """It gives the answers of `rates()` itself. A subclass has `cells` and `standard` too."""

    cells: CellRates
    standard: Standard

    @abstractmethod
    def anova(self) -> pd.DataFrame:
        """`term`, `mean`, `sd`, `median`, `lower` and `upper`."""

    def rates(
        self,
        *,
        standard: StandardLike | EllipsisType = ...,
        ages: AgeRange | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
        periods: Any = None,
        rolling: int | None = None,
    ) -> Rates:
        """Rates per 100,000, worked out from the draws with no new fit.

        Args:
            standard: As in `smooth_rates`. By default, the one that the fit was given.
            ages: The first and last year of a range, such as (0, 64) or (65, None), on the groups' edges.
            pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: Give a rate for each age group, with no standardising.
            periods: The first and last period of a window, such as (2018, 2022).
            rolling: Give moving pools of so many periods.
        """
        used = None if standard is ... else resolve_standard(standard, self.table)
        estimates = estimates_of(
            self,
            None,
            used,
            ages=ages,
            pool=pool,
            regions=regions,
            by_age=by_age,
            periods=periods,
            rolling=rolling,
        )
        return self._present(estimates)

    def plot_ages(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's rate by age, and that of any `areas`, over all periods or in `period=`."""
        pool = ["period"] if "period" in self.table.dims and "period" not in where else None
        return self.rates(by_age=True, pool=pool).plot_ages(areas=areas, ax=ax, **where)

    def _present(self, estimates: Estimates) -> Rates:
        selection = estimates.selection
        return Rates(
            estimates, [*(() if selection.by_age else selection.standard.notes), *weighting_notes(self.table)]
        )

    @cached_property
    def _estimates(self) -> Estimates:  # type: ignore[override]
        source = Source(self.table, self.areas, self.cells)
        source.known_regions = self._known_regions()
        return Estimates(source, Rate(), select(self.table, self.standard))

    def _known_regions(self) -> Regions | None:
        return None

    def _model_sections(self, public: bool) -> list[Section]:
        found = sections.terms(self.anova())
        if self.areas is not None and not public:
            found.append(Section("Checks of the model", sections.moran(residuals_of(self._estimates))))
        return found

    def _account(self, estimates: Estimates, public: bool) -> Account:
        account = super()._account(estimates, public)
        return account if public else replace(account, notes=[*account.notes, *weighting_notes(self.table)])
