"""The quantities that can be mapped, each with its colour scale. The plots and the report share them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.errors import InputError
from sanova.geography import scales
from sanova.geography.scales import Mark, Scale

if TYPE_CHECKING:
    from sanova.mapping.fit import MapFit
    from sanova.report.panels import Panel

Grid = NDArray[np.float64]


@dataclass(frozen=True)
class Measure:
    """One quantity for every cell.

    Attributes:
        title: Its name, over a map or in a menu.
        values: (area, period, disease).
        scales: One for each disease.
        marks: The cells that have no value, by the reason.
    """

    title: str
    values: Grid
    scales: tuple[Scale, ...]
    marks: dict[Mark, NDArray[np.bool_]]

    def panel(self, title: str, disease: int, period: int) -> Panel:
        from sanova.report.panels import Panel

        marks = {mark: cells[:, period, disease] for mark, cells in self.marks.items()}
        return Panel(title, self.values[:, period, disease], self.scales[disease], marks)


class Estimates:
    """A fit's summary, with each column as an (area, period, disease) grid."""

    def __init__(self, fit: MapFit, threshold: float | None = None) -> None:
        self.fit = fit
        self.is_ratio = fit.family != "normal"
        self.threshold = threshold
        self.table = fit.summary() if threshold is None else fit.summary(threshold=threshold)
        self._cells = (
            _positions(self.table["area"], fit.areas.ids),
            0 if fit.periods is None else _positions(self.table["period"], fit.periods),
            _positions(self.table["disease"], fit.diseases),
        )

    def __getitem__(self, column: str) -> Grid:
        grid = np.full(self.fit._data.low.shape, np.nan)
        grid[self._cells] = self.table[column].to_numpy(float, na_value=np.nan)
        return grid

    @property
    def raw(self) -> Grid:
        """Observed over expected, or the measurement itself. NaN where suppressed or missing."""
        return self["smr" if self.is_ratio else "observed"]

    def centre(self, disease: int) -> float:
        """The value that stands for neither high nor low."""
        return 1.0 if self.is_ratio else float(np.nanmean(self.fit._data.observed[..., disease]))

    def raw_and_smoothed(
        self, limit: float | None = None, *, fit_raw: bool = True
    ) -> tuple[Measure, Measure]:
        """The data and the posterior medians, on the same scales."""
        require_limit(limit, self.is_ratio)
        raw, smoothed = self.raw, self["median"]
        seen = raw if fit_raw else raw[:0]
        if self.is_ratio:
            shared = scales.ratio_scale(smoothed, seen, label="Relative risk", limit=limit)
            by_disease = (shared,) * len(self.fit.diseases)
        else:
            by_disease = tuple(
                scales.centred_scale(
                    self.centre(at), smoothed[..., at], seen[..., at], label=name, limit=limit
                )
                for at, name in enumerate(self.fit.diseases)
            )
        suppressed = self.fit._data.suppressed
        marks = {scales.SUPPRESSED: suppressed, scales.NO_DATA: np.isnan(raw) & ~suppressed}
        title = "Observed / expected" if self.is_ratio else "Observed"
        return Measure(title, raw, by_disease, marks), Measure("Smoothed", smoothed, by_disease, {})

    def exceedance(self) -> Measure:
        if self.is_ratio:
            label = f"Probability that the relative risk exceeds {self.threshold or 1:g}"
        else:
            label = "Probability of exceeding " + (
                "the mean" if self.threshold is None else f"{self.threshold:g}"
            )
        scale = scales.probability_scale(label)
        return Measure("Exceedance probability", self["p_exceeds"], (scale,) * len(self.fit.diseases), {})

    def uncertainty(self) -> Measure:
        if self.is_ratio:
            # A ratio, unlike a width, does not grow with the risk itself.
            spread = self["upper"] / self["lower"]
            shared = scales.size_scale(spread, label="Upper / lower limit of the 95% interval", log=True)
            return Measure("Uncertainty", spread, (shared,) * len(self.fit.diseases), {})
        spread = self["upper"] - self["lower"]
        by_disease = tuple(
            scales.size_scale(spread[..., at], label="Width of the 95% interval", log=False)
            for at in range(len(self.fit.diseases))
        )
        return Measure("Uncertainty", spread, by_disease, {})


def contrast_effects(fit: MapFit, limit: float | None = None) -> tuple[dict[str, Grid], Scale]:
    """SANOVA's median effect of each contrast in each area, and the scale that they share."""
    is_ratio = fit.family != "normal"
    require_limit(limit, is_ratio)
    effects = {}
    for contrast, rows in fit.effects().groupby("contrast", sort=False, observed=True):
        effects[str(contrast)] = rows.set_index("area")["median"].reindex(list(fit.areas.ids)).to_numpy(float)
    # The widest sets the scale: that the others are paler is the finding.
    if is_ratio:
        options = [
            scales.ratio_scale(each, label="Effect, as a ratio", limit=limit) for each in effects.values()
        ]
    else:
        options = [scales.centred_scale(0, each, label="Effect", limit=limit) for each in effects.values()]
    return effects, max(options, key=lambda scale: scale.ticks[-1])


def require_limit(limit: float | None, is_ratio: bool) -> None:
    least = 1 if is_ratio else 0
    if limit is not None and not (isinstance(limit, Real) and least < limit < math.inf):
        raise InputError(f"limit is the far end of the colour scale: a number above {least}, not {limit!r}.")


def _positions(column: pd.Series, labels: Sequence[object]) -> NDArray[np.intp]:
    return pd.Index(list(labels), dtype=object).get_indexer(column.astype(object))
