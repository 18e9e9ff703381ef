"""Maps and curves of rates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sanova import plotting
from sanova.counts.table import Grid
from sanova.errors import InputError, listing
from sanova.geography import scales
from sanova.geography.areas import Areas
from sanova.geography.ids import locate
from sanova.rates.answers import as_list, level_position
from sanova.rates.colours import rate_scale, require_limit
from sanova.rates.selection import Labels, Selection
from sanova.report.curves import band, label_ticks, plain_log_ticks
from sanova.report.panels import Panel, draw_panels

_MOST_PANELS = 24
_LIMITS = ("median", "lower", "upper")


def _panels(columns: Labels, where: Mapping[str, Any], along: str | None = None) -> list[tuple[str, Any]]:
    """The title of each panel and its column, or with `along` its run of columns."""
    free = [dim for dim in columns if dim != along]
    if unknown := [name for name in where if name not in free]:
        raise InputError(
            f"{listing(unknown)} cannot be chosen here. The dimensions are {listing(free) or 'none'}."
        )
    chosen = []
    for dim in free:
        usual = columns[dim][-1:] if dim == "period" else columns[dim]
        chosen.append([level_position(label, columns[dim], dim) for label in as_list(where.get(dim, usual))])
    if not 0 < (count := math.prod(map(len, chosen))) <= _MOST_PANELS:
        raise InputError(
            f"That makes {count} panels, and a figure holds 1 to {_MOST_PANELS}. Choose levels of "
            f"{listing(free)}, as in {free[0]}={columns[free[0]][0]!r}."
        )
    sizes = [len(levels) for levels in columns.values()]
    numbers = np.arange(math.prod(sizes)).reshape(sizes)
    if along is not None:
        numbers = np.moveaxis(numbers, list(columns).index(along), -1)
    return [
        (", ".join(str(columns[dim][level]) for dim, level in zip(free, at, strict=True)), numbers[at])
        for at in product(*chosen)
    ]


def rate_maps(
    selection: Selection,
    areas: Areas,
    rates: Grid,
    whole: Grid,
    has_data: NDArray[np.bool_],
    where: Mapping[str, Any],
    limit: float | None,
    ax: Any,
) -> Figure:
    require_limit(limit, is_ratio=True)
    chosen = _panels(selection.columns, where)
    # A group that is not at risk has no map.
    chosen = [panel for panel in chosen if not np.isnan(whole[panel[1]])] or chosen
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.where(has_data, rates / whole, np.nan)[:, [column for _, column in chosen]]
    shared = scales.ratio_scale(ratios, label="Rate per 100,000", limit=limit)
    panels = []
    for title, column in chosen:
        marks = {
            scales.NO_DATA: ~has_data[:, column],
            replace(scales.SUPPRESSED, label="No rate"): has_data[:, column] & np.isnan(rates[:, column]),
        }
        panels.append(Panel(title, rates[:, column], rate_scale(shared, whole[column]), marks))
    return draw_panels(areas, panels, ax)


def exceedance_maps(
    selection: Selection, areas: Areas, chances: Grid, where: Mapping[str, Any], ax: Any
) -> Figure:
    scale = scales.probability_scale("Probability of being above the whole map's rate")
    panels = [
        Panel(title, chances[:, column], scale, {scales.NO_DATA: np.isnan(chances[:, column])})
        for title, column in _panels(selection.columns, where)
    ]
    return draw_panels(areas, panels, ax)


def curves(
    selection: Selection,
    dim: str,
    whole: Mapping[str, Grid],
    by_unit: Callable[[], Mapping[str, Grid]],
    areas: Any,
    where: Mapping[str, Any],
    ax: Any,
) -> Figure:
    """Rates along periods or ages. `by_unit` may take a pass over the draws, so it waits to be needed."""
    ids: Any = selection.regions.labels
    units = locate(as_list(areas), ids, "areas=").tolist()
    chosen, levels = _panels(selection.columns, where, dim), selection.columns[dim]
    times = selection.table.times
    across = times if dim == "period" and times is not None else np.arange(len(levels))
    columns = min(len(chosen), 2 if len(chosen) % 2 == 0 else 1)
    rows = len(chosen) // columns
    grid = plotting.axes_grid(ax, rows, columns, (1.5 + 4.5 * columns, 0.6 + 3 * rows))
    for (title, run), panel in zip(chosen, grid.flat, strict=True):
        band(panel, across, [whole[name][run] for name in _LIMITS], "black", "Whole map")
        for index, unit in enumerate(units):
            series = [by_unit()[name][unit, run] for name in _LIMITS]
            band(panel, across, series, plotting.colour(index), str(ids[unit]))
        panel.set_title(plotting.literal(title), loc="left", fontsize=11)
        panel.set_ylabel("Rate per 100,000")
        if dim == "age" and np.isfinite(whole["median"][run]).any():
            panel.set_yscale("log")
            plain_log_ticks(panel.yaxis, panel.get_ylim()[1] / panel.get_ylim()[0])
        label_ticks(panel, across, levels)
    if units:
        grid[0, 0].legend(frameon=False, fontsize=9)
    return plotting.figure_of(grid[0, 0])
