"""The pictures of an array fit: Figures 11 to 13 of Volfovsky and Hoff."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.array.combinations import factor_axes
from sanova.bayes.array.estimates import ols_coefficients
from sanova.bayes.array.specification import Specification
from sanova.design.model import Design
from sanova.design.plots import draw_interaction, interaction_axes, label_levels
from sanova.errors import InputError, require_choice
from sanova.plotting import RAW, SMOOTHED, axes_grid, figure_of, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12


def default_axes(shape: tuple[int, ...]) -> list[int]:
    """The first three factors; of those, the one with the fewest levels makes the panels, if they fit."""
    axes = sorted(range(min(3, len(shape))), key=lambda axis: -shape[axis])
    return axes[:2] if len(axes) == 3 and shape[axes[2]] > MOST_PANELS else axes


def plot_interaction(
    posterior: xr.Dataset, spec: Specification, names: Sequence[str | None], response: str | None, ax: Any
) -> "Figure":
    design = spec.design
    named = [None if name is None else factor_axes(spec, [name])[0] for name in names]
    axes = default_axes(design.shape) if set(named) == {None} else interaction_axes(named, len(design.shape))
    response = design.response_names[0] if response is None else response
    require_choice("response", response, design.response_names)
    x = design.factors[axes[0]]
    lines, panels = (design.factors[axes[place]] if place < len(axes) else None for place in (1, 2))
    count = len(panels.levels) if panels else 1
    if panels and count > MOST_PANELS and ax is None:
        raise InputError(f"{panels.name!r} would make {count} panels. Give it as x instead.")

    rows, columns = (2, count) if panels else (1, 2)
    grid = axes_grid(
        ax, rows, columns, (max(8, 2.4 * columns + 1.4), 2.5 * rows + 1), sharex=True, sharey=True
    )
    smoothed = posterior["cell_mean"].values.mean(axis=(0, 1))
    others = spec.n_cells // np.prod([design.shape[axis] for axis in axes])
    for title, cells, row in zip(
        ("Least squares", "Smoothed"), (ols_coefficients(spec, 0), smoothed), grid.reshape(2, -1), strict=True
    ):
        shown = np.moveaxis(cells[..., design.response_names.index(response)], axes, range(len(axes)))
        means = shown.reshape(len(x.levels), -1, count, others).mean(axis=-1)
        for number, panel in enumerate(row):
            draw_interaction(panel, means[:, :, number], x, lines)
            where = f"\n{panels.name}: {panels.levels[number]}" if panels else ""
            panel.set_title(literal(title + where), fontsize="medium")
    for panel in grid[:, 0]:
        panel.set_ylabel(literal(f"Mean {response}"))
    for panel in grid[:-1].flat:
        panel.set_xlabel("")
    if lines:
        columns = 1 + (len(lines.levels) - 1) // 10
        grid[0, -1].legend(
            title=literal(lines.name), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns
        )
    return figure_of(grid[0, 0])


def plot_effects(design: Design, effects_of: Callable[[str], pd.DataFrame], ax: Any) -> "Figure":
    rows, columns = len(design.responses), len(design.factors)
    grid = axes_grid(ax, rows, columns, (max(5, 3 * columns), 2 * rows + 1.2), sharex="col", sharey="row")
    for factor, column in zip(design.factors, grid.T, strict=True):
        table = effects_of(factor.name)
        for name, panel in zip(design.response_names, column, strict=True):
            own, positions = table[table["response"] == name], np.arange(len(factor.levels))
            panel.axhline(0, color=RAW, linewidth=0.8)
            panel.vlines(positions, own["lower"], own["upper"], color=SMOOTHED)
            panel.plot(positions, own["mean"], "o", color=SMOOTHED, markersize=4)
            panel.set_xlim(-0.5, len(positions) - 0.5)
            label_levels(panel, factor.levels)
        column[-1].set_xlabel(literal(factor.name))
    for name, panel in zip(design.response_names, grid[:, 0], strict=True):
        panel.set_ylabel(literal(f"Effect on {name}"))
    return figure_of(grid[0, 0])


def plot_shrinkage(posterior: xr.Dataset, spec: Specification, ax: Any) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    names = spec.design.response_names
    panels = axes_grid(ax, 1, len(names), (max(6, 3.3 * len(names)), 3.4))[0]
    moved = ols_coefficients(spec, 0) - posterior["cell_mean"].values.mean(axis=(0, 1))
    occupied = spec.counts > 0
    for number, (name, panel) in enumerate(zip(names, panels, strict=True)):
        panel.axhline(0, color=RAW, linewidth=0.8)
        panel.scatter(
            spec.counts[occupied], moved[occupied, number], s=14, color=SMOOTHED, alpha=0.6, linewidths=0
        )
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        panel.set_xlabel("Rows in the cell")
        panel.set_title(literal(name), fontsize="medium")
    panels[0].set_ylabel("Least squares minus smoothed")
    return figure_of(panels[0])
