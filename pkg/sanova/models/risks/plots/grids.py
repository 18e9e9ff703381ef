"""The quantities that can be mapped, each with its colour scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sanova.answers.colours import require_limit
from sanova.geography import scales
from sanova.geography.areas import Areas
from sanova.geography.scales import Mark, Scale

if TYPE_CHECKING:
    from sanova.report.panels import Panel

Grid = NDArray[np.float64]


@dataclass(frozen=True)
class Layer:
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


@dataclass(frozen=True, eq=False)
class Grids:
    """A fit's summary, with each column as an (area, period, disease) grid.

    Attributes:
        table: The summary, whose rows are in the grids' order.
        is_ratio: False for measurements.
        threshold: That of `p_exceeds`, if it is not the usual one.
    """

    table: pd.DataFrame
    areas: Areas
    diseases: tuple[str, ...]
    periods: tuple[Any, ...] | None
    is_ratio: bool
    threshold: float | None = None

    def __getitem__(self, column: str) -> Grid:
        return self.grid(self.table[column].to_numpy(float, na_value=np.nan))

    def grid(self, values: ArrayLike) -> NDArray[Any]:
        return np.reshape(values, (len(self.areas), -1, len(self.diseases)))

    def has_status(self, status: str) -> NDArray[np.bool_]:
        return self.grid((self.table["status"] == status).to_numpy())

    @property
    def raw(self) -> Grid:
        """Observed over expected, or the measurement itself. NaN where suppressed or missing."""
        return self["smr" if self.is_ratio else "observed"]

    def centre(self, disease: int) -> float:
        """The value that stands for neither high nor low."""
        return 1.0 if self.is_ratio else float(np.nanmean(self["observed"][..., disease]))

    def raw_and_smoothed(self, limit: float | None = None, *, fit_raw: bool = True) -> tuple[Layer, Layer]:
        """The data and the posterior medians, on the same scales."""
        require_limit(limit, self.is_ratio)
        raw, smoothed = self.raw, self["median"]
        seen = raw if fit_raw else raw[:0]
        if self.is_ratio:
            shared = scales.ratio_scale(smoothed, seen, label="Relative risk", limit=limit)
            by_disease = (shared,) * len(self.diseases)
        else:
            by_disease = tuple(
                scales.centred_scale(
                    self.centre(at), smoothed[..., at], seen[..., at], label=name, limit=limit
                )
                for at, name in enumerate(self.diseases)
            )
        suppressed = self.has_status("suppressed")
        marks = {scales.SUPPRESSED: suppressed, scales.NO_DATA: np.isnan(raw) & ~suppressed}
        title = "Observed / expected" if self.is_ratio else "Observed"
        return Layer(title, raw, by_disease, marks), Layer("Smoothed", smoothed, by_disease, {})

    def exceedance(self) -> Layer:
        if self.is_ratio:
            label = f"Probability that the relative risk exceeds {self.threshold or 1:g}"
        else:
            label = "Probability of exceeding " + (
                "the mean" if self.threshold is None else f"{self.threshold:g}"
            )
        scale = scales.probability_scale(label)
        return Layer("Exceedance probability", self["p_exceeds"], (scale,) * len(self.diseases), {})

    def uncertainty(self) -> Layer:
        if self.is_ratio:
            # A ratio, unlike a width, does not grow with the risk itself.
            spread = self["upper"] / self["lower"]
            shared = scales.size_scale(spread, label="Upper / lower limit of the 95% interval", log=True)
            return Layer("Uncertainty", spread, (shared,) * len(self.diseases), {})
        spread = self["upper"] - self["lower"]
        by_disease = tuple(
            scales.size_scale(spread[..., at], label="Width of the 95% interval", log=False)
            for at in range(len(self.diseases))
        )
        return Layer("Uncertainty", spread, by_disease, {})


def contrast_effects(
    table: pd.DataFrame, is_ratio: bool, limit: float | None = None
) -> tuple[dict[str, Grid], Scale]:
    """From SANOVA's `effects()`: the median of each contrast in each area, and the scale that they share."""
    require_limit(limit, is_ratio)
    by_contrast = table.groupby("contrast", sort=False, observed=True)["median"]
    effects = {str(contrast): medians.to_numpy(float) for contrast, medians in by_contrast}
    # The widest sets the scale: that the others are paler is the finding.
    if is_ratio:
        options = [
            scales.ratio_scale(each, label="Effect, as a ratio", limit=limit) for each in effects.values()
        ]
    else:
        options = [scales.centred_scale(0, each, label="Effect", limit=limit) for each in effects.values()]
    return effects, max(options, key=lambda scale: scale.ticks[-1])
