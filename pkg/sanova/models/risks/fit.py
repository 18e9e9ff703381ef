"""A fitted disease map."""

import math
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sanova.atlas import sections
from sanova.atlas.moran import Residuals
from sanova.atlas.risks.views import RiskViews
from sanova.counts.state import to_state
from sanova.counts.table import CountTable, Grid
from sanova.errors import InputError, counted, require_probability
from sanova.geography.areas import Areas
from sanova.mcmc.settings import Sampling
from sanova.models.rate_ratios import of_covariate, ratio_table
from sanova.models.rates.effects import covariate_effects
from sanova.models.risks import checks, derived
from sanova.models.risks.estimates import cell_labels, estimates_table, with_outlines
from sanova.models.risks.formulation import canonical_order
from sanova.models.risks.methods import TITLES, methods_paragraph
from sanova.models.risks.model import MapModel
from sanova.models.risks.observations import Observations
from sanova.models.risks.packing import MapDraws, estimate_name, unpacked
from sanova.models.risks.saved import table_of
from sanova.models.risks.slopes import list_slopes, slope_values
from sanova.report.blocks import Section
from sanova.results.bayesian import fingerprint
from sanova.results.draws import exceedance, summarize

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class MapFit(RiskViews):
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
            `rate`, `rate_lower` and `rate_upper` per 100,000.
        """
        usual = threshold is None and level == 0.95
        return (self._usual_summary if usual else self._summarise(threshold, level)).copy()

    def exceedance(self, threshold: float | None = None) -> pd.DataFrame:
        """For every cell, `p_exceeds`: the probability that its relative risk is above the threshold."""
        limit, draws = self._threshold(threshold), self._draws
        shares = np.concatenate([exceedance(draws.of_areas(run), limit) for run in draws.runs()])
        return cell_labels(self.table, self.areas).assign(p_exceeds=np.ravel(shares))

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
        return with_outlines(self.summary(threshold=threshold, level=level), self.areas)

    @property
    def _estimates(self) -> xr.DataArray:
        return self.posterior[estimate_name(self.table)]

    @property
    def _base_rate(self) -> Grid | None:
        return self.table.base_rate

    @property
    def _adjustment(self) -> str | None:
        return self.table.adjustment

    @property
    def _draws(self) -> MapDraws:
        return MapDraws(self._estimates, self.table)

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

    def _threshold(self, threshold: float | None) -> float | Grid:
        if threshold is None:
            return (
                np.nanmean(self.table.by_period(self.table.low), axis=(0, 1))
                if self.family == "normal"
                else 1.0
            )
        least = -math.inf if self.family == "normal" else 0
        if not isinstance(threshold, Real) or not least < threshold < math.inf:
            wanted = "a number" if self.family == "normal" else "a relative risk above 0, such as 1.2"
            raise InputError(f"threshold must be {wanted}, not {threshold!r}.")
        return threshold

    def _summarise(self, threshold: float | None, level: float) -> pd.DataFrame:
        require_probability("level", level)
        limit, draws = self._threshold(threshold), self._draws
        runs = [summarize(draws.of_areas(run), level=level, threshold=limit) for run in draws.runs()]
        posterior = pd.concat(runs, ignore_index=True)
        return estimates_table(self.table, self.areas, posterior, level)

    @cached_property
    def _usual_summary(self) -> pd.DataFrame:
        return self._summarise(None, 0.95)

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
        every = math.ceil(self._blocks.shape[2] / Residuals.DRAWS)

        def fitted(units: slice, draws: NDArray[np.floating]) -> dict[str, Grid]:
            cells = draws[..., ::every].reshape(*base[units].shape, -1)
            return {"draws": (base[units][..., None] * cells).sum(axis=1)}

        sums = (base.sum(axis=1), (base * estimate).sum(axis=1), self._blocks.measure(fitted)["draws"])
        return Residuals(self.areas, self.diseases, observed, variance, *sums)

    def _model_sections(self, public: bool) -> list[Section]:
        found = sections.covariates(self.rate_ratios(), self.family)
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
        table = self._convergence_table
        worst = (table["r_hat"].max(), table["ess_bulk"].min())
        return methods_paragraph(self.table, self.areas, self._model, self.sampling, *worst)

    @cached_property
    def _observations(self) -> Observations:
        return Observations(self.table, canonical_order(self.areas))

    def _observed(self) -> Grid:
        return np.asarray(self.table.observed.ravel()[self._observations.cells])

    def _observation_labels(self) -> pd.DataFrame:
        return cell_labels(self.table, self.areas).iloc[self._observations.cells].reset_index(drop=True)

    def _fingerprint(self) -> str:
        seen, labels = self._observations, self._observation_labels().filter(["area", "period"])
        return fingerprint(self.family == "normal", labels.to_numpy(), seen.low, seen.high)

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
