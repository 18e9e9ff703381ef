"""A fitted disease map."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sanova.answers.estimates import Estimates
from sanova.answers.high_areas import HighAreas
from sanova.answers.outlines import with_outlines
from sanova.answers.result import Rates
from sanova.answers.summary import Summary
from sanova.answers.trend import Trend
from sanova.atlas import sections
from sanova.atlas.moran import Residuals
from sanova.atlas.report import Account
from sanova.counts.request import Names
from sanova.counts.state import to_state
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, counted
from sanova.geography.areas import Areas
from sanova.mcmc.precision import Precision
from sanova.mcmc.settings import Sampling
from sanova.models.base import estimates_of
from sanova.models.rate_ratios import of_covariate, ratio_table
from sanova.models.rates.effects import covariate_effects
from sanova.models.rates.published import PRIOR_PARAMETERS
from sanova.models.risks import checks, derived
from sanova.models.risks.array_model import precision_of
from sanova.models.risks.estimates import estimates_table, rate_estimates, risk_estimates
from sanova.models.risks.methods import TITLES, methods_paragraph
from sanova.models.risks.model import MapModel
from sanova.models.risks.observations import Observations
from sanova.models.risks.packing import MapDraws, estimate_name, unpacked
from sanova.models.risks.plots.grids import contrast_effects
from sanova.models.risks.plots.methods import RiskPlots
from sanova.models.risks.saved import table_of
from sanova.models.risks.slopes import list_slopes, slope_values
from sanova.rates.ages import AgeRange
from sanova.rates.people import weighting_notes
from sanova.rates.regions import RegionsLike
from sanova.rates.selection import select
from sanova.rates.standards import Standard, StandardLike
from sanova.report.blocks import Section
from sanova.results.draws import summarize

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class MapFit(RiskPlots):
    """What `smooth_map` returns.

    Attributes:
        areas: The map.
        table: The counts and expected counts that were fitted.
        diseases: The diseases, in the order of the contrasts' rows.
        periods: The periods in order of time, or None.
        model: "sanova", "mcar", "car", "bym2", "leroux" or "array".
        family: "poisson", "binomial" or "normal".
        posterior: `relative_risk` (`fitted` for normal errors) for every cell; `tau`, or MCAR's `precision`;
            and where the model has them `mixing`, `coefficient`, `error_precision`, `tau_time`, and the
            interaction's parameters, whose names end in `_space_time`. The array prior has `sd`, `loading`
            and `covariance` in place of the precisions. A large map's risks are unpacked when read.
    """

    _kind = "map"
    _periods_apart = True

    def __init__(
        self,
        posterior: xr.Dataset,
        sampling: Sampling,
        notes: Iterable[str],
        data: CountTable,
        areas: Areas,
        model: MapModel,
    ) -> None:
        super().__init__(unpacked(posterior), sampling, notes)
        self._packed = posterior if "log_risk_departure" in posterior else None
        self.table, self._model = data, model
        self.areas = areas
        self.diseases, self.periods, self.family, self.model = (
            data.diseases,
            data.periods,
            data.family,
            model.name,
        )

    @property
    def contrasts(self) -> pd.DataFrame | None:
        """The orthonormal contrasts, by disease and contrast; None for a model without them."""
        return None if self._model.contrasts is None else self._model.contrasts.copy()

    def summary(self, *, threshold: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """The data and the relative risk of every cell, those without data too.

        Args:
            threshold: For `p_exceeds`. By default 1; with normal errors, each outcome's mean.
            level: Of the intervals, both the posterior's and the raw ratio's exact one.

        Returns:
            `area`, `disease` (and `name`, `period`); `observed`, `expected`, `smr`, `smr_lower`, `smr_upper`;
            the posterior's `mean`, `sd`, `median`, `lower`, `upper` and `p_exceeds`; `status`; the bounds
            `count_low` and `count_high` of suppressed counts; and, where populations or trials were given,
            `rate`, `rate_lower` and `rate_upper` per 100,000. `conflict` is true where the cell's own count
            rejects its estimate.
        """
        usual = threshold is None and level == 0.95
        return (
            self._usual_summary
            if usual
            else estimates_table(self.table, self._estimates, self._threshold(threshold), level)
        ).copy()

    def exceedance(self, threshold: float | None = None) -> pd.DataFrame:
        """For every cell, `p_exceeds`: the probability that its relative risk is above the threshold."""
        chances = self._estimates.p_exceeds(threshold=self._threshold(threshold))
        return self._estimates.table({"p_exceeds": chances})

    def high_areas(self, *, fdr: float = 0.05, threshold: float | None = None) -> pd.DataFrame:
        """The areas whose risk is above the threshold, the surest first.

        No area is listed that has no data, or fewer cases than expected, or a probability below 0.8.

        Args:
            fdr: The false discovery rate: the share of each map's list that is expected to be wrong.
            threshold: As in `summary`.
        """
        return (
            HighAreas(self._estimates, fdr, threshold=self._threshold(threshold))
            .table()
            .reset_index(drop=True)
        )

    def area_trends(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each area's annual percent change, as in `Rates.trend`. `trend()` is the whole map's."""
        self._estimates.require_cases("area_trends")
        return Trend(self._estimates, level).table()

    def risks(
        self,
        *,
        pool: Names = None,
        regions: RegionsLike | None = None,
        periods: Any = None,
        rolling: int | None = None,
    ) -> Rates:
        """The relative risks of regions or of pools, with every answer. The arguments are as in `rates`."""
        self._estimates.require_cases("risks")
        return Rates(estimates_of(self, pool=pool, regions=regions, periods=periods, rolling=rolling))

    def rates(
        self,
        *,
        standard: StandardLike = None,
        ages: AgeRange | None = None,
        pool: Names = None,
        regions: RegionsLike | None = None,
        by_age: bool = False,
        periods: Any = None,
        rolling: int | None = None,
    ) -> Rates:
        """The risks as rates per 100,000, for a fit that was given populations.

        Args:
            standard: Only for `smooth_rates`, as are `ages` and `by_age`: this fit has added up the ages.
            ages: See `standard`.
            pool: Dimensions to add up: "area", "period" or "disease".
            regions: The region of each area, as a mapping or a table of two columns.
            by_age: See `standard`.
            periods: The first and last period of a window, such as (2018, 2022).
            rolling: Give moving pools of so many periods.
        """
        is_crude = standard is None or (isinstance(standard, str) and standard == "crude")
        if not is_crude or ages is not None or by_age:
            raise InputError(
                "smooth_map keeps one risk for all ages, so its rates take no standard=, ages= or by_age=. "
                "For rates by age, fit smooth_rates."
            )
        table = self._rates.source.table
        selection = select(
            table, Standard("none"), pool=pool, regions=regions, periods=periods, rolling=rolling
        )
        notes = weighting_notes(table)
        if table.adjustment is not None:
            notes.append("The population is the one that gives the expected count at the whole map's rate.")
        return Rates(self._rates.of(selection), notes)

    def rate_ratios(self, *, level: float = 0.95, by: str | None = None) -> pd.DataFrame:
        """The rate ratio for one unit more of each covariate; a shared slope has the disease "all".

        For binomial counts these are odds ratios, and for normal errors differences. The columns are those of
        a fit of rates. Under `model="array"`, `by="period"` adds the ratio in each period.
        """
        if "slope_shift" in self.posterior:
            return ratio_table(self.table, list(covariate_effects(self.table, self.posterior)), by, level)
        covariates = {each.name: each for each in self.table.covariates}
        slopes = zip(list_slopes(self.table, self._model), np.moveaxis(self._slope_draws, 2, 0), strict=True)
        effects = [of_covariate(self.table, covariates[s.covariate], s.disease, draws) for s, draws in slopes]
        return ratio_table(self.table, effects, by, level)

    def effects(self, *, level: float = 0.95) -> pd.DataFrame:
        """SANOVA's area main effect and contrast effects (Zhang, Hodges and Banerjee, Figure 8).

        The average is the geometric mean of an area's risks, and a contrast the ratio of two such means.
        Each is relative to the map as a whole, net of covariates, and averaged over periods.
        """
        contrasts = self._model.smoothed_contrasts
        if contrasts is None:
            raise InputError(f"model={self.model!r} has no contrasts between diseases. Fit model='sanova'.")
        values = slope_values(self.table, list_slopes(self.table, self._model))
        table = derived.contrast_effects(
            self.table, self._draws, contrasts.to_numpy(), self._slope_draws, values, level
        )
        labels = pd.MultiIndex.from_product([self.areas.ids, contrasts.columns], names=["area", "contrast"])
        return table.set_axis(labels).reset_index()

    def correlations(self, *, level: float = 0.95) -> pd.DataFrame:
        """The correlation between the spatial effects of each two diseases, as the model has it."""
        if self._model.contrasts is None and self.model not in ("mcar", "array"):
            raise InputError(
                f"model={self.model!r} smooths each disease alone, so it estimates no correlations. "
                "Fit model='mcar' or model='sanova'."
            )
        return derived.correlation_table(self.posterior, self._model.smoothed_contrasts, level)

    def trend(self, *, level: float = 0.95) -> pd.DataFrame:
        """The relative risk of the whole map in each period. Areas weigh by their size over all periods."""
        if self.periods is None:
            raise InputError("This fit has no time trend. Fit with time=, the column that holds the period.")
        labels = pd.MultiIndex.from_product([self.periods, self.diseases], names=["period", "disease"])
        return (
            summarize(derived.trend_draws(self.table, self._draws), level=level)
            .set_axis(labels)
            .reset_index()
        )

    def moran(self) -> pd.DataFrame:
        """Moran's I of the raw ratios and of the Pearson residuals.

        The raw ratios are tested for likeness between neighbours. The residuals' test is two-sided: above 0
        the model has missed a pattern, and well below 0 it has smoothed away differences between neighbours.
        """
        return self._residuals.table()

    def predictive_check(self) -> pd.DataFrame:
        """Statistics of the data beside their 95% range in data simulated from the fit.

        `p_value` is the share of simulations with a larger value: near 0 or 1, the model misses something.
        """
        draws, precision = self._draws, self._error_precision
        error_sd = np.zeros(0) if precision is None else precision.ravel() ** -0.5
        return checks.predictive_table(self.table, draws, error_sd, self.sampling.seed)

    def to_geodataframe(self, *, threshold: float | None = None, level: float = 0.95) -> "GeoDataFrame":
        """The summary, with each row's polygon in the map's own coordinate system."""
        return with_outlines(self.summary(threshold=threshold, level=level), self._estimates)

    @cached_property
    def _estimates(self) -> Estimates:  # type: ignore[override]
        return risk_estimates(self.table, self.areas, self._draws)

    @cached_property
    def _rates(self) -> Estimates:
        return rate_estimates(self.table, self.areas, self._draws)

    @property
    def _draws(self) -> MapDraws:
        return MapDraws(self.posterior[estimate_name(self.table)], self.table)

    def _stored(self) -> xr.Dataset:
        return self.posterior if self._packed is None else self._packed

    @property
    def _slope_draws(self) -> Grid:
        if "coefficient" in self.posterior:
            return self.posterior["coefficient"].to_numpy()
        return np.zeros((*self._draws.shape[:2], 0))

    @property
    def _error_precision(self) -> Grid | None:
        return self.posterior["error_precision"].to_numpy() if self.family == "normal" else None

    def _threshold(self, threshold: float | None) -> float | None:
        least = -math.inf if self.family == "normal" else 0
        if threshold is not None and not (isinstance(threshold, Real) and least < threshold < math.inf):
            wanted = "a number" if self.family == "normal" else "a relative risk above 0, such as 1.2"
            raise InputError(f"threshold must be {wanted}, not {threshold!r}.")
        return threshold

    def _summary_of(self, summary: Summary, threshold: float | None) -> pd.DataFrame:
        if summary.estimates.selection.labels == self.table.labels:
            return estimates_table(self.table, summary.estimates, self._threshold(threshold), summary.level)
        return summary.table().assign(
            p_exceeds=summary.estimates.p_exceeds(threshold=self._threshold(threshold)).ravel()
        )

    def _heading(self, estimates: Estimates) -> str:
        return self._title()

    def _account(self, estimates: Estimates, public: bool) -> Account:
        account = super()._account(estimates, public)
        if self.contrasts is None or len(self.diseases) < 2:
            return account
        by_contrast, scale = contrast_effects(self.effects(), self.family != "normal")
        return replace(account, effects={name: (values, scale) for name, values in by_contrast.items()})

    @cached_property
    def _usual_summary(self) -> pd.DataFrame:
        return estimates_table(self.table, self._estimates, None, 0.95)

    def _title(self) -> str:
        return f"Disease map by {TITLES[self.model]}"

    def _lead(self) -> list[str]:
        sizes = [counted(len(self.areas.ids), "area"), counted(len(self.diseases), "outcome")]
        sizes += [counted(len(self.periods), "period")] if self.periods else []
        return [f"{', '.join(sizes)}; {self.family.replace('poisson', 'Poisson')} likelihood."]

    def _preview(self) -> pd.DataFrame:
        shown = ["area", "name", "period", "disease", "observed", "expected", "smr", "median", "lower"]
        return self._usual_summary.filter([*shown, "upper", "p_exceeds"])

    @cached_property
    def _residuals(self) -> Residuals:
        estimate = self._usual_summary["mean"].to_numpy().reshape(self.table.map_shape)
        base, observed, variance = checks.residual_parts(self.table, estimate)
        draws = self._draws
        count = draws.shape[0] * draws.shape[1]
        fitted = [
            (base * draws.one(at)).sum(axis=1) for at in range(0, count, math.ceil(count / Residuals.DRAWS))
        ]
        sums = (base.sum(axis=1), (base * estimate).sum(axis=1), np.stack(fitted, axis=-1))
        return Residuals(self.areas, self.diseases, observed, variance, *sums)

    def _model_sections(self, public: bool) -> list[Section]:
        found = []
        if len(self.diseases) > 1 and (self.contrasts is not None or self.model in ("mcar", "array")):
            found += sections.correlations(self.correlations())
        if not public:
            blocks = [
                *sections.moran(self._residuals),
                *sections.predictive(self.predictive_check(), self.dic()),
            ]
            found.append(Section("Checks of the model", blocks))
        return found

    def _methods(self) -> str:
        return methods_paragraph(
            self.table, self.areas, self._model, self.sampling, *self._worst_diagnostics()
        )

    @cached_property
    def _published_precision(self) -> list[Precision]:
        return precision_of(self._monitored()) if self.model == "array" else []

    def _precision(self) -> list[Precision]:
        return self._published_precision

    def _unpublished(self) -> list[str]:
        return [name for name in PRIOR_PARAMETERS if self.model == "array" and name in self.posterior]

    @cached_property
    def _observations(self) -> Observations:
        return Observations(self.table, self._seen)

    def _log_likelihood(self, observations: slice) -> Grid:
        predictor = self._observations.predictor(self._draws, observations)
        return self._observations.log_likelihood(predictor, observations, self._error_precision)

    def _deviance_at_mean(self) -> float:
        """At the posterior mean of the linear predictor, as the paper takes it."""
        seen, precision = self._observations, self._error_precision
        mean = np.concatenate(
            [seen.predictor(self._draws, block).mean(axis=(0, 1)) for block in self._observation_blocks()]
        )
        at_mean = seen.log_likelihood(
            mean, slice(None), None if precision is None else np.array(precision.mean())
        )
        return -2 * math.fsum(at_mean)

    def _state(self) -> dict[str, Any]:
        return {
            "table": to_state(self.table),
            "areas": self.areas.to_state(),
            "model": self._model.to_state(),
        }

    @classmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        areas = Areas.from_state(state["areas"])
        data = table_of(state, areas)
        model = MapModel.from_state(state["model"], data.diseases)
        return cls(posterior, sampling, notes, data, areas, model)


def model_of(fit: MapFit) -> tuple[CountTable, MapModel]:
    """What a fit was made from, to check it against R."""
    return fit.table, fit._model
