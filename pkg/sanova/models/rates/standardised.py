"""All that a fit of rates shows, given only its table and the draws of its cells."""

from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import pandas as pd

from sanova.atlas import sections
from sanova.atlas.of_rates import rate_atlas
from sanova.atlas.public import require_public
from sanova.atlas.report import Report
from sanova.counts.request import Names
from sanova.counts.table import CountTable
from sanova.files import PathLike
from sanova.geography.areas import Areas
from sanova.rates.ages import AgeRange
from sanova.rates.draws import CellDraws
from sanova.rates.people import weighting_notes
from sanova.rates.regions import RegionsLike
from sanova.rates.result import Rates
from sanova.rates.selection import select
from sanova.rates.source import CellRates
from sanova.rates.standards import Standard, StandardLike, resolve_standard
from sanova.report.blocks import Section
from sanova.results.bayesian import BayesianResult

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure


def default_heading(standard: Standard) -> str:
    """The heading of an atlas that was given no title."""
    return "Crude rates" if standard.is_crude else "Age-adjusted rates"


class StandardisedFit(BayesianResult):
    """The rates, plots and report of a fit that has these four attributes."""

    table: CountTable
    areas: Areas | None
    cells: CellRates
    standard: Standard

    @abstractmethod
    def anova(self) -> pd.DataFrame:
        """`term`, `mean`, `sd`, `median`, `lower` and `upper`."""

    @abstractmethod
    def rate_ratios(self) -> pd.DataFrame:
        """Empty without covariates."""

    @abstractmethod
    def _methods(self) -> str:
        """The paragraph that describes the model."""

    def rates(
        self,
        *,
        standard: StandardLike | EllipsisType = ...,
        ages: AgeRange | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
    ) -> Rates:
        """Rates per 100,000, worked out from the draws with no new fit.

        Args:
            standard: As in `smooth_rates`. By default, the one that the fit was given.
            ages: The first and last year of a range, such as (0, 64) or (65, None), on the groups' edges.
            pool: Dimensions to add up: "area", "period", "disease", or a column of `by`.
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: Give a rate for each age group, with no standardising.
        """
        if standard is ... and ages is None and pool is None and regions is None and not by_age:
            return self._usual_rates
        used = self.standard if standard is ... else resolve_standard(standard, self.table)
        return self._rates(used, ages=ages, pool=pool, regions=regions, by_age=by_age)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """The age-adjusted rate of each area, group and period: the same as `rates().summary()`."""
        return self._usual_rates.summary(level=level)

    def to_geodataframe(self) -> "GeoDataFrame":
        """The summary, with each row's polygon in the map's own coordinate system."""
        return self._usual_rates.to_geodataframe()

    def plot_map(self, *, limit: float | None = None, ax: Any = None, **where: Any) -> "Figure":
        """Map the age-adjusted rates, as `rates().plot_map()` does."""
        return self._usual_rates.plot_map(limit=limit, ax=ax, **where)

    def plot_exceedance(self, *, ax: Any = None, **where: Any) -> "Figure":
        """Map the probability of being above the whole map's rate."""
        return self._usual_rates.plot_exceedance(ax=ax, **where)

    def plot_trend(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's age-adjusted rate over time, and that of any `areas`."""
        return self._usual_rates.plot_trend(areas=areas, ax=ax, **where)

    def plot_ages(self, *, areas: Any = (), ax: Any = None, **where: Any) -> "Figure":
        """Plot the whole map's rate by age, and that of any `areas`, over all periods or in `period=`."""
        pool = ["period"] if "period" in self.table.dims and "period" not in where else None
        return self.rates(by_age=True, pool=pool).plot_ages(areas=areas, ax=ax, **where)

    def report(
        self,
        path: PathLike,
        *,
        public: bool = False,
        withhold: bool = False,
        title: str | None = None,
        ages: AgeRange | None = None,
    ) -> Path:
        """Write the atlas, one HTML file that needs no network, and return its path.

        Args:
            path: The file.
            public: Hold only smoothed estimates, and no count. This is no formal guarantee of privacy.
            withhold: Leave out the unreliable estimates, which are otherwise marked. It needs `public`.
            title: The page's heading.
            ages: A range of ages for the page to open on, beside the usual ones.
        """
        require_public(public, withhold)
        atlas, residuals = rate_atlas(self._cell_draws, self.standard, self.areas, ages)
        body = [*sections.terms(self.anova()), *sections.covariates(self.rate_ratios(), self.table.family)]
        if residuals is not None and not public:
            body.append(Section("Checks of the model", sections.moran(residuals)))
        body.append(self._convergence_section(traces=False))
        notes = self.standard.notes if public else (*self.notes, *self._usual_rates.notes)
        heading = title or default_heading(self.standard)
        parts = Report(heading, atlas, self._convergence(), body, notes, self._methods())
        return parts.write(path, public=public, withhold=withhold)

    @cached_property
    def _cell_draws(self) -> CellDraws:
        return CellDraws(self.table, self.cells)

    @cached_property
    def _usual_rates(self) -> Rates:
        return self._rates(self.standard)

    def _rates(self, standard: Standard, **choices: Any) -> Rates:
        selection = select(self.table, standard, **choices)
        notes = [*(() if choices.get("by_age") else standard.notes), *weighting_notes(self.table)]
        return Rates(self._cell_draws, selection, self.areas, notes)

    def _preview(self) -> pd.DataFrame:
        return self.summary().drop(columns=["raw_lower", "raw_upper", "mean", "sd"])
