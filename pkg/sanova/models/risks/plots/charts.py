"""The plots of a disease map that are not maps: shrinkage and trends."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sanova import plotting
from sanova.models.risks.plots.choices import heading
from sanova.models.risks.plots.grids import Grid, Grids
from sanova.report.curves import band, label_ticks, plain_log_ticks

_MOST_PERIOD_LABELS = 7
_BAND = ("median", "lower", "upper")


def draw_shrinkage(estimates: Grids, diseases: list[int], ax: Any) -> Figure:
    grid = plotting.axes_grid(ax, len(diseases), 2, (9, 0.4 + 2.5 * len(diseases)))
    for disease, (spread, moves) in zip(diseases, grid, strict=True):
        raw, smoothed, expected = (
            values[..., disease].ravel()
            for values in (estimates.raw, estimates["median"], estimates["expected"])
        )
        seen = ~np.isnan(raw)
        label = "Relative risk" if estimates.is_ratio else estimates.diseases[disease]
        spread.set_title(plotting.literal(heading(estimates, disease)), loc="left", fontsize=11)
        if not seen.any():
            spread.text(0.5, 0.5, "No count is known exactly", ha="center", transform=spread.transAxes)
            continue
        _densities(spread, raw[seen], smoothed[seen], estimates.is_ratio)
        spread.axvline(estimates.centre(disease), color="black", lw=0.6, ls=":")
        spread.set(xlabel=plotting.literal(label), ylabel="Density")
        _moves(moves, raw[seen], smoothed[seen], expected[seen] if estimates.is_ratio else None)
        moves.axhline(estimates.centre(disease), color="black", lw=0.6, ls=":")
        moves.set_ylabel(plotting.literal(label))
    if grid[0, 0].get_legend_handles_labels()[0]:
        grid[0, 0].legend(frameon=False, fontsize=9)
    return plotting.figure_of(grid[0, 0])


def _densities(ax: Axes, raw: Grid, smoothed: Grid, is_ratio: bool) -> None:
    from scipy.stats import gaussian_kde

    low, high = np.quantile(np.concatenate([raw, smoothed]), [0.002, 0.998])
    points = np.linspace(0 if is_ratio else low - 0.15 * (high - low), high + 0.15 * (high - low), 400)
    for values, name, colour in ((raw, "Raw", plotting.RAW), (smoothed, "Smoothed", plotting.SMOOTHED)):
        if np.ptp(values) == 0:
            ax.axvline(values[0], color=colour, label=name)
            continue
        kernel = gaussian_kde(values)
        # A ratio cannot be negative, so what the kernel puts below 0 is folded back.
        density = kernel(points) + (kernel(-points) if is_ratio else 0)
        ax.fill_between(points, density, color=colour, alpha=0.2, lw=0)
        ax.plot(points, density, color=colour, label=name)
    ax.set_ylim(bottom=0)


def _moves(ax: Axes, raw: Grid, smoothed: Grid, expected: Grid | None) -> None:
    across = raw.argsort().argsort() + 1 if expected is None else expected
    size, many = float(np.clip(1500 / len(raw), 1.5, 14)), len(raw) > 5000
    ax.vlines(across, raw, smoothed, color=plotting.RAW, lw=size / 25, alpha=0.6, rasterized=many)
    ax.scatter(across, raw, s=size, fc="white", ec=plotting.RAW, lw=size / 16, rasterized=many, zorder=2)
    ax.scatter(across, smoothed, s=size, color=plotting.SMOOTHED, lw=0, rasterized=many, zorder=3)
    if expected is None:
        ax.set_xlabel("Rank of the observed value")
    else:
        ax.set(xscale="log", xlabel="Expected cases")
        plain_log_ticks(ax.xaxis, float(expected.max() / expected.min()))


def draw_trend(
    estimates: Grids, trend: pd.DataFrame, diseases: list[int], areas: list[int], ax: Any
) -> Figure:
    periods = list(estimates.periods or ())
    named = isinstance(periods[0], str)
    times = np.arange(len(periods)) if named else np.array(periods)
    grid = plotting.axes_grid(ax, len(diseases), 1, (7.5 if areas else 6.4, 0.6 + 3 * len(diseases)))
    for disease, panel in zip(diseases, grid.flat, strict=True):
        rows = trend[trend["disease"] == estimates.diseases[disease]].set_index("period").loc[periods]
        band(panel, times, [rows[name] for name in _BAND], "black", "Whole map")
        for index, area in enumerate(areas):
            series = [estimates[name][area, :, disease] for name in _BAND]
            band(panel, times, series, plotting.colour(index), estimates.areas.label(area))
        panel.set_title(plotting.literal(heading(estimates, disease)), loc="left", fontsize=11)
        if estimates.is_ratio:
            panel.axhline(1, color="black", lw=0.6, ls=":")
            panel.set(yscale="log", ylabel="Relative risk, with 95% interval")
            plain_log_ticks(panel.yaxis, panel.get_ylim()[1] / panel.get_ylim()[0])
        if named or len(periods) <= _MOST_PERIOD_LABELS:
            label_ticks(panel, times, periods)
        else:
            panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if areas:
        grid[0, 0].legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return plotting.figure_of(grid[0, 0])
