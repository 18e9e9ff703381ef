"""Figures 2 to 8 of Zhang, Hodges and Banerjee."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from replications import minnesota
from replications.harness import Study
from replications.minnesota_simulation import DESIGNS, METHODS
from sanova import plotting
from sanova.models.risks.fit import MapFit
from sanova.report.panels import Panel, draw_panels

SANOVA, MCAR, CAR = "SANOVA, HA₁", "MCAR, R = 1", "CAR, a = 1"
# As in the paper, all the maps share one scale.
LIMIT = 3.0


def _design_panels(table: pd.DataFrame, label: str, *, sharex: bool) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Axes with a line for each method, and that design's outcomes, with a row for each method."""
    grid = plotting.axes_grid(None, 2, 3, (10, 5.2), sharey=True, sharex=sharex)
    grid[0, 0].figure.supxlabel(label, fontsize=10)
    grid[0, 0].set(yticks=range(len(METHODS)), yticklabels=list(METHODS), ylim=(len(METHODS) - 0.5, -0.5))
    for ax, (name, design) in zip(grid.T.flat, DESIGNS.items(), strict=True):
        errors = (
            f"normal, error precision {design.error_precision:g}" if design.family == "normal" else "Poisson"
        )
        ax.set_title(f"{name}: {errors}", loc="left", fontsize=10)
        yield ax, table.loc[name].unstack().loc[list(METHODS)]


def _colours() -> list[str]:
    return [plotting.ACCENT if "model" in options else plotting.SMOOTHED for options in METHODS.values()]


def bias(table: pd.DataFrame) -> Figure:
    label = "Bias: the median over the 60 cells, and the 2.5th to 97.5th percentiles"
    for ax, own in _design_panels(table, label, sharex=False):
        ax.axvline(0, color="black", lw=0.6, ls=":")
        ax.hlines(range(len(own)), own["value", "2.5%"], own["value", "97.5%"], colors=_colours())
        ax.scatter(own["value", "50%"], range(len(own)), c=_colours())
        ax.locator_params(axis="x", nbins=5)
    return cast("Figure", ax.figure)


def coverage(table: pd.DataFrame) -> Figure:
    label = "Coverage of 95% intervals, ± 2 Monte Carlo errors"
    for ax, own in _design_panels(table, label, sharex=True):
        share, reach = own["value", "coverage"], 2 * own["error", "coverage"]
        ax.axvline(0.95, color="black", lw=0.6, ls=":")
        ax.hlines(range(len(own)), share - reach, share + reach, colors=_colours())
        ax.scatter(share, range(len(own)), c=_colours(), s=18)
    return cast("Figure", ax.figure)


def maps(fits: Mapping[str, MapFit], cancer: str) -> Figure:
    """Figures 4 to 6: observed over expected, and the posterior medians of two models."""
    position = {model: fits[model].diseases.index(cancer) for model in (SANOVA, MCAR)}
    measures = {model: fits[model]._shown().raw_and_smoothed(LIMIT) for model in position}
    panels = [measures[SANOVA][0].panel("Observed / expected", position[SANOVA], 0)]
    panels += [measures[model][1].panel(model, at, 0) for model, at in position.items()]
    shared = [Panel(panel.title, panel.values, panels[0].scale) for panel in panels]
    figure = draw_panels(minnesota.counties(), shared, None, columns=3)
    figure.suptitle(f"{cancer.capitalize()} cancer", fontsize=11)
    return figure


def densities(fits: Mapping[str, MapFit]) -> Figure:
    """Figure 7: the spread over the counties, of the data and of each model's posterior medians."""
    panels = {"Data": fits[SANOVA].summary().rename(columns={"smr": "risk"})}
    panels |= {model: fit.summary().rename(columns={"median": "risk"}) for model, fit in fits.items()}
    grid = plotting.axes_grid(None, 2, 2, (8, 5.2), sharex=True, sharey=True)
    risks = np.linspace(0, panels["Data"]["risk"].max() + 0.3, 400)
    for ax, (title, table) in zip(grid.flat, panels.items(), strict=True):
        for index, cancer in enumerate(minnesota.CANCERS):
            kernel = gaussian_kde(table.loc[table["disease"] == cancer, "risk"])
            # A ratio cannot be negative, so what the kernel puts below 0 is folded back.
            ax.plot(risks, kernel(risks) + kernel(-risks), color=plotting.colour(index), label=cancer)
        ax.axvline(1, color="black", lw=0.6, ls=":")
        ax.set(xlabel="Relative risk", ylabel="Density over the counties")
        ax.set_title(title, loc="left", fontsize=10)
        ax.label_outer()
    grid[0, 0].set_ylim(bottom=0)
    grid[0, 0].legend(frameon=False)
    return grid[0, 0].figure


def of_the_data(study: Study) -> dict[int, Figure]:
    """Figures 4 to 8, by number."""
    draws = study.size(4000, quick=100)
    fits = {model: minnesota.fit_model(model, draws, study.seed) for model in (CAR, SANOVA, MCAR)}
    figures = {number: maps(fits, cancer) for number, cancer in enumerate(minnesota.CANCERS, start=4)}
    return figures | {7: densities(fits), 8: fits[SANOVA].plot_contrasts(limit=LIMIT)}
