"""The plot methods of a fitted disease map."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.errors import InputError, listing
from sanova.geography.areas import Areas
from sanova.geography.ids import Id, locate
from sanova.models.base import CountFit
from sanova.models.risks.plots import choices
from sanova.models.risks.plots.grids import Grids, Layer, contrast_effects
from sanova.plotting import literal
from sanova.rates.labels import as_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Diseases = str | Sequence[str] | None
Period = str | float

_MOST_PERIODS = 24


class RiskPlots(CountFit):
    """Each plot returns a matplotlib figure. `ax` takes one set of axes for each panel."""

    areas: Areas
    diseases: tuple[str, ...]
    periods: tuple[Any, ...] | None
    family: str

    @abstractmethod
    def summary(self, *, threshold: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """A row for each area, period and disease, in C order."""

    @abstractmethod
    def effects(self, *, level: float = 0.95) -> pd.DataFrame:
        """By area and then contrast."""

    @abstractmethod
    def trend(self, *, level: float = 0.95) -> pd.DataFrame:
        """The whole map's, by period and then disease."""

    def _shown(self, threshold: float | None = None) -> Grids:
        table, is_ratio = self.summary(threshold=threshold), self.family != "normal"
        return Grids(table, self.areas, self.diseases, self.periods, is_ratio, threshold)

    def plot_map(
        self,
        disease: Diseases = None,
        *,
        period: Period | None = None,
        raw: bool = True,
        limit: float | None = None,
        ax: Any = None,
    ) -> Figure:
        """Map observed over expected beside the smoothed relative risk (its posterior median).

        All panels share one diverging log scale centred on 1. Suppressed and missing counts are hatched
        in the raw map. With normal errors the scale is linear, and centred on each outcome's mean.

        Args:
            disease: One or several; by default all, with a row for each.
            period: For a fit over time; by default the latest.
            raw: False draws the smoothed maps alone. So does a single `ax` for a single disease.
            limit: The colours run from 1 / `limit` to `limit`; with normal errors, that far on either side
                of the mean. Set it to compare figures.
            ax: Axes to draw on, two for each disease.
        """
        from sanova.report.panels import draw_panels

        shown = self._shown()
        diseases, when = (
            choices.positions(disease, self.diseases, "disease"),
            choices.one_period(shown, period),
        )
        raw = raw and (ax is None or np.asarray(ax, dtype=object).size != len(diseases))
        layers = shown.raw_and_smoothed(limit, fit_raw=raw)[0 if raw else 1 :]
        panels = [
            layer.panel(choices.heading(shown, at, when, layer.title), at, when)
            for at in diseases
            for layer in layers
        ]
        return draw_panels(self.areas, panels, ax, columns=2 if raw else None)

    def plot_exceedance(
        self,
        disease: Diseases = None,
        *,
        threshold: float | None = None,
        period: Period | None = None,
        ax: Any = None,
    ) -> Figure:
        """Map the probability that the relative risk exceeds `threshold`, which is 1 by default."""
        return self._plot_layer(self._shown(threshold).exceedance(), disease, period, ax)

    def plot_uncertainty(
        self, disease: Diseases = None, *, period: Period | None = None, ax: Any = None
    ) -> Figure:
        """Map the upper limit of each 95% interval over its lower limit; with normal errors, its width."""
        return self._plot_layer(self._shown().uncertainty(), disease, period, ax)

    def plot_contrasts(self, *, limit: float | None = None, ax: Any = None) -> Figure:
        """Map SANOVA's area main effect and each contrast between diseases, on one scale.

        This is Figure 8 of Zhang, Hodges and Banerjee. `limit` is as in `plot_map`.
        """
        from sanova.report.panels import Panel, draw_panels

        effects, scale = contrast_effects(self.effects(), self.family != "normal", limit)
        return draw_panels(self.areas, [Panel(name, each, scale) for name, each in effects.items()], ax)

    def plot_periods(
        self,
        disease: str | None = None,
        *,
        periods: Sequence[Period] | None = None,
        limit: float | None = None,
        ax: Any = None,
    ) -> Figure:
        """Map one disease's smoothed relative risk in each period, on one scale.

        Args:
            disease: By default the first.
            periods: By default all, or 24 evenly spaced ones if there are more.
            limit: As in `plot_map`.
            ax: Axes to draw on, one for each period.
        """
        from sanova.report.panels import draw_panels

        shown = self._shown()
        labels = choices.require_periods(shown, "plot_periods")
        chosen = choices.positions(periods, labels, "period")
        if periods is None and len(chosen) > _MOST_PERIODS:
            chosen = np.linspace(0, len(chosen) - 1, _MOST_PERIODS).round().astype(int).tolist()
        diseases = choices.positions(disease, self.diseases, "disease")
        if disease is not None and len(diseases) > 1:
            raise InputError(f"plot_periods draws one disease at a time, not {listing(as_list(disease))}.")
        smoothed = shown.raw_and_smoothed(limit, fit_raw=False)[1]
        panels = [smoothed.panel(str(labels[when]), diseases[0], when) for when in chosen]
        figure = draw_panels(self.areas, panels, ax)
        if ax is None:
            figure.suptitle(literal(choices.heading(shown, diseases[0], measure=smoothed.title)), fontsize=11)
        return figure

    def plot_trend(
        self, disease: Diseases = None, *, areas: Id | Sequence[Id] = (), ax: Any = None
    ) -> Figure:
        """Plot the whole map's relative risk over time, and that of any `areas`, with 95% intervals."""
        from sanova.models.risks.plots.charts import draw_trend

        shown = self._shown()
        choices.require_periods(shown, "plot_trend")
        chosen = locate(as_list(areas), self.areas.ids, "areas=").tolist()
        return draw_trend(
            shown, self.trend(), choices.positions(disease, self.diseases, "disease"), chosen, ax
        )

    def plot_shrinkage(self, disease: Diseases = None, *, ax: Any = None) -> Figure:
        """Show how far smoothing moved the raw ratios, in two panels for each disease.

        The first has the densities of the raw and smoothed values, as in Figure 7 of Zhang, Hodges and
        Banerjee. The second joins each raw value to its smoothed one, against the expected count.
        Suppressed and missing cells are left out of both.
        """
        from sanova.models.risks.plots.charts import draw_shrinkage

        shown = self._shown()
        return draw_shrinkage(shown, choices.positions(disease, self.diseases, "disease"), ax)

    def _plot_layer(self, layer: Layer, disease: Diseases, period: Period | None, ax: Any) -> Figure:
        from sanova.report.panels import draw_panels

        shown = self._shown()
        when = choices.one_period(shown, period)
        diseases = choices.positions(disease, self.diseases, "disease")
        panels = [layer.panel(choices.heading(shown, at, when) or layer.title, at, when) for at in diseases]
        return draw_panels(self.areas, panels, ax)
