"""A fitted table of rates."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sanova.counts import state as table_state
from sanova.counts.request import Names
from sanova.counts.table import CountTable
from sanova.errors import counted
from sanova.geography.areas import Areas
from sanova.mcmc.precision import Precision
from sanova.mcmc.settings import Sampling
from sanova.models.rate_ratios import ratio_table
from sanova.models.rates.cells import ModelCells
from sanova.models.rates.formulation import Design
from sanova.models.rates.methods import computing_sentence, methods_paragraph
from sanova.models.rates.published import PRIOR_PARAMETERS, Published
from sanova.models.rates.standardised import StandardisedFit
from sanova.rates.regions import Regions
from sanova.rates.standards import Standard
from sanova.results.draws import summarize
from sanova.results.lazy import lazy_variable
from sanova.sampler.arrays import Floats
from sanova.sampler.families import count_log_likelihood

# In a larger table the diagnostics are of the areas' effects, from which the rates follow.
_MOST_WATCHED_CELLS = 100_000


class RateFit(StandardisedFit):
    """What `smooth_rates` returns.

    Attributes:
        areas: The map, or None.
        table: The counts and populations that were fitted.
        standard: The standard population that `rates()` uses by default.
        posterior: `rate`, the cases per person in each cell, which is worked out when it is read;
            `whole_map`, the log rate or log odds of a typical area; `area_effect`, each area's weight on each
            shape; `sd`, the standard deviation of each component; and where the model has them `loading`,
            `size_exponent`, `outliers`, `outlier_rate`, `coefficient`, `slope_shift` and `hidden_count`.
    """

    _kind = "rates"

    def __init__(
        self,
        published: Published,
        sampling: Sampling,
        notes: Iterable[str],
        table: CountTable,
        areas: Areas | None,
        standard: Standard,
    ) -> None:
        posterior, self._published = published.posterior, published
        self.table, self.areas, self.standard = table, areas, standard
        self.cells: ModelCells = published.cells
        shape = (self.cells.chains, self.cells.draws, *table.shape)
        rate = lazy_variable(("chain", "draw", *table.dims), shape, self.cells.block)
        super().__init__(posterior.assign(rate=rate), sampling, notes)

    def anova(self, *, level: float = 0.95) -> pd.DataFrame:
        """How much each term matters: the standard deviation of its effects on the log rate.

        Returns:
            `term`, `mean`, `sd`, `median`, `lower` and `upper`. A term near 0.1 moves rates by about 10%.
            "cell" is the variation beyond Poisson that no other term explains.
        """
        terms = self._published.terms
        return pd.concat(
            [pd.DataFrame({"term": terms["term"].to_numpy().tolist()}), summarize(terms, level=level)], axis=1
        )

    def rate_ratios(self, *, level: float = 0.95, by: Names = None) -> pd.DataFrame:
        """The rate ratio of each covariate and known region. For binomial counts these are odds ratios.

        Args:
            level: Of the intervals.
            by: Dimensions, such as "age". Each effect then also gets a row for each of their levels.

        Returns:
            `covariate` and `disease`; the ratio's `mean`, `sd`, `median`, `lower`, `upper` and `p_exceeds`;
            and the `unit` that it is for. `range_median`, `range_lower` and `range_upper` are the ratio from
            `range_from` to `range_to`, between which 80% of the people lie. `varies_by` names the dimensions
            along which the ratio clearly varies.
        """
        return ratio_table(self.table, self._published.effects, by, level)

    def _precision(self) -> list[Precision]:
        return self._published.precision

    def _unpublished(self) -> list[str]:
        return [name for name in PRIOR_PARAMETERS if name in self.posterior]

    def _known_regions(self) -> Regions | None:
        return self.cells.design.known_regions

    def _monitored(self) -> xr.Dataset:
        spare = "area_effect" if self.table.low.size <= _MOST_WATCHED_CELLS else "rate"
        watched = self.posterior.drop_vars([spare, "hidden_count", "outliers"], errors="ignore")
        return watched.assign(anova=self._published.terms) if self._published.terms.size else watched

    def _stored(self) -> xr.Dataset:
        return self.posterior.drop_vars("rate")

    def _title(self) -> str:
        return f"Smoothed rates {self._estimates.measure.unit(self.table)}"

    def _lead(self) -> list[str]:
        nouns = {"age": "age group", "area": "area", "period": "period", "disease": "disease"}
        sizes = [
            counted(len(labels), nouns[dim]) if dim in nouns else f"{counted(len(labels), 'level')} of {dim}"
            for dim, labels in self.table.labels.items()
            if dim != "area" or self.table.has_areas
        ]
        family = self.table.family.replace("poisson", "Poisson")
        described = self._estimates.description
        return [f"{', '.join(sizes) or 'One cell'}; {family} counts.", described]

    def _methods(self) -> str:
        computing = computing_sentence(self.sampling, *self._worst_diagnostics())
        return methods_paragraph(self.table, self.areas, self.cells.design, self.standard, computing)

    def _predictor(self, observations: slice) -> Floats:
        area, column = np.divmod(self._seen[observations], self.cells.low.shape[1])
        areas, which = np.unique(area, return_inverse=True)
        block = self.cells.predictor(slice(None), areas).reshape(self.cells.chains, self.cells.draws, -1)
        return block[:, :, which * self.cells.low.shape[1] + column].astype(float)

    def _likelihood_at(self, predictor: Floats, observations: slice, theta: Any) -> Floats:
        cells = self.cells
        counts = (grid.ravel()[self._seen[observations]] for grid in (cells.low, cells.high, cells.size))
        return count_log_likelihood(cells.design.family, predictor, *counts, theta=theta)  # type: ignore[misc]

    def _log_likelihood(self, observations: slice) -> Floats:
        """With each cell's own variation integrated out, so that leaving a cell out is a fair test."""
        theta = self.cells.theta.reshape(self.cells.chains, self.cells.draws, 1)
        return self._likelihood_at(self._predictor(observations), observations, theta)

    def _deviance_at_mean(self) -> float:
        theta = np.mean(self.cells.theta**-0.5, keepdims=True) ** -2
        return -2 * math.fsum(
            self._likelihood_at(self._predictor(block).mean(axis=(0, 1)), block, theta).sum()
            for block in self._observation_blocks()
        )

    def _state(self) -> dict[str, Any]:
        return {
            "table": table_state.to_state(self.table),
            "areas": None if self.areas is None else self.areas.to_state(),
            "standard": self.standard.to_state(),
            "design": asdict(self.cells.design),
        }

    @classmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        table, areas = (
            table_state.from_state(state["table"]),
            state["areas"] and Areas.from_state(state["areas"]),
        )
        published = Published(table.modelled, Design(**state["design"]), posterior, sampling.seed or 0)
        return cls(published, sampling, notes, table, areas, Standard.from_state(state["standard"]))
