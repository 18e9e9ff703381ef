"""The plot methods of a fitted disease map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sanova.errors import InputError, listing
from sanova.geography.ids import Id, locate
from sanova.mapping.display import choices
from sanova.mapping.display.measures import Estimates, Measure, contrast_effects
from sanova.plotting import literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sanova.mapping.fit import MapFit

Diseases = str | Sequence[str] | None
Period = str | float

_MOST_PERIODS = 24


class MapPlots:
    """Each method returns a matplotlib figure. `ax` takes one set of axes for each panel."""

    @property
    def _fit(self) -> MapFit:
        return cast("MapFit", self)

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

        fit = self._fit
        diseases, when = choices.positions(disease, fit.diseases, "disease"), choices.one_period(fit, period)
        raw = raw and (ax is None or np.asarray(ax, dtype=object).size != len(diseases))
        measures = Estimates(fit).raw_and_smoothed(limit, fit_raw=raw)[0 if raw else 1 :]
        panels = [
            measure.panel(choices.heading(fit, at, when, measure.title), at, when)
            for at in diseases
            for measure in measures
        ]
        return draw_panels(fit.areas, panels, ax, columns=2 if raw else None)

    def plot_exceedance(
        self,
        disease: Diseases = None,
        *,
        threshold: float | None = None,
        period: Period | None = None,
        ax: Any = None,
    ) -> Figure:
        """Map the probability that the relative risk exceeds `threshold`, which is 1 by default."""
        return self._plot_measure(Estimates(self._fit, threshold).exceedance(), disease, period, ax)

    def plot_uncertainty(
        self, disease: Diseases = None, *, period: Period | None = None, ax: Any = None
    ) -> Figure:
        """Map the upper limit of each 95% interval over its lower limit; with normal errors, its width."""
        return self._plot_measure(Estimates(self._fit).uncertainty(), disease, period, ax)

    def plot_contrasts(self, *, limit: float | None = None, ax: Any = None) -> Figure:
        """Map SANOVA's area main effect and each contrast between diseases, on one scale.

        This is Figure 8 of Zhang, Hodges and Banerjee. `limit` is as in `plot_map`.
        """
        from sanova.report.panels import Panel, draw_panels

        effects, scale = contrast_effects(self._fit, limit)
        return draw_panels(self._fit.areas, [Panel(name, each, scale) for name, each in effects.items()], ax)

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

        fit = self._fit
        labels = choices.require_periods(fit, "plot_periods")
        chosen = choices.positions(periods, labels, "period")
        if periods is None and len(chosen) > _MOST_PERIODS:
            chosen = np.linspace(0, len(chosen) - 1, _MOST_PERIODS).round().astype(int).tolist()
        diseases = choices.positions(disease, fit.diseases, "disease")
        if disease is not None and len(diseases) > 1:
            raise InputError(
                f"plot_periods draws one disease at a time, not {listing(choices.as_list(disease))}."
            )
        smoothed = Estimates(fit).raw_and_smoothed(limit, fit_raw=False)[1]
        panels = [smoothed.panel(str(labels[when]), diseases[0], when) for when in chosen]
        figure = draw_panels(fit.areas, panels, ax)
        if ax is None:
            figure.suptitle(literal(choices.heading(fit, diseases[0], measure=smoothed.title)), fontsize=11)
        return figure

    def plot_trend(
        self, disease: Diseases = None, *, areas: Id | Sequence[Id] = (), ax: Any = None
    ) -> Figure:
        """Plot the whole map's relative risk over time, and that of any `areas`, with 95% intervals."""
        from sanova.mapping.display.charts import draw_trend

        fit = self._fit
        choices.require_periods(fit, "plot_trend")
        chosen = locate(choices.as_list(areas), fit.areas.ids, "areas=").tolist()
        return draw_trend(Estimates(fit), choices.positions(disease, fit.diseases, "disease"), chosen, ax)

    def plot_shrinkage(self, disease: Diseases = None, *, ax: Any = None) -> Figure:
        """Show how far smoothing moved the raw ratios, in two panels for each disease.

        The first has the densities of the raw and smoothed values, as in Figure 7 of Zhang, Hodges and
        Banerjee. The second joins each raw value to its smoothed one, against the expected count.
        Suppressed and missing cells are left out of both.
        """
        from sanova.mapping.display.charts import draw_shrinkage

        fit = self._fit
        return draw_shrinkage(Estimates(fit), choices.positions(disease, fit.diseases, "disease"), ax)

    def _plot_measure(self, measure: Measure, disease: Diseases, period: Period | None, ax: Any) -> Figure:
        from sanova.report.panels import draw_panels

        fit, when = self._fit, choices.one_period(self._fit, period)
        diseases = choices.positions(disease, fit.diseases, "disease")
        panels = [measure.panel(choices.heading(fit, at, when) or measure.title, at, when) for at in diseases]
        return draw_panels(fit.areas, panels, ax)
