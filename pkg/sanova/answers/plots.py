"""Maps and curves of any measure."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sanova import plotting
from sanova.answers.colours import facing, require_limit, scale_around
from sanova.answers.estimates import Estimates
from sanova.answers.outlines import outlines_of
from sanova.answers.summaries import LIMITS
from sanova.errors import InputError, listing
from sanova.geography import scales
from sanova.geography.ids import locate
from sanova.rates.labels import as_list, level_position
from sanova.rates.selection import Selection
from sanova.report.curves import band, label_ticks, plain_log_ticks, shade_projected
from sanova.report.panels import Panel, draw_panels

_MOST_PANELS = 24


def choose_panels(
    selection: Selection, where: Mapping[str, Any], along: str | None = None
) -> list[tuple[str, Any]]:
    """The title of each panel and its column, or with `along` its run of columns."""
    columns = selection.columns
    free = [dim for dim in columns if dim != along]
    if unknown := [name for name in where if name not in free]:
        raise InputError(
            f"{listing(unknown)} cannot be chosen here. The dimensions are {listing(free) or 'none'}."
        )
    chosen = []
    for dim in free:
        usual = columns[dim]
        if dim == "period":
            seen = np.flatnonzero(~selection.along(selection.projected[None], dim)[0, 0])
            usual = (usual[seen[-1] if len(seen) else -1],)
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


def _marked(title: str, estimates: Estimates, columns: Any) -> str:
    return f"{title} (projected)".strip() if estimates.projected[0, columns].all() else title


def named_units(estimates: Estimates, areas: Any) -> dict[int, str]:
    """The position and name of each area or region, which is given by id or by name."""
    regions = estimates.selection.regions
    ids: Any = regions.labels
    names = [estimates.source.name(at) if regions.dim == "area" else str(ids[at]) for at in range(len(ids))]
    wanted = [
        ids[names.index(each)] if each not in ids and names.count(each) == 1 else each
        for each in as_list(areas)
    ]
    return {unit: names[unit] for unit in locate(wanted, ids, "areas=").tolist()}


def panel_grid(ax: Any, count: int, height: float = 3) -> Any:
    columns = min(count, 2 if count % 2 == 0 else 1)
    rows = count // columns
    return plotting.axes_grid(ax, rows, columns, (1.5 + 4.5 * columns, 0.6 + height * rows))


def estimate_maps(estimates: Estimates, where: Mapping[str, Any], limit: float | None, ax: Any) -> Figure:
    is_ratio = estimates.measure.is_ratio
    require_limit(limit, is_ratio)
    areas, chosen = outlines_of(estimates), choose_panels(estimates.selection, where)
    values, centre, has_data = estimates.limits()["median"], estimates.centre, estimates.has_basis
    # A group that is not at risk has no map.
    chosen = [panel for panel in chosen if not np.isnan(centre[panel[1]])] or chosen
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = np.where(has_data, values / centre if is_ratio else values - centre, np.nan)
    label = estimates.measure.title(estimates.selection)
    make = scales.ratio_scale if is_ratio else partial(scales.centred_scale, 0)
    shared = make(relative[:, [column for _, column in chosen]], label=label, limit=limit)
    shared = facing(shared, estimates.measure)
    no_value = replace(scales.SUPPRESSED, label=f"No {estimates.measure.noun}")
    panels = []
    for title, column in chosen:
        seen = has_data[:, column]
        marks = {scales.NO_DATA: ~seen, no_value: seen & np.isnan(values[:, column])}
        panels.append(
            Panel(
                _marked(title, estimates, column),
                values[:, column],
                scale_around(shared, centre[column]),
                marks,
            )
        )
    return draw_panels(areas, panels, ax)


def exceedance_maps(estimates: Estimates, where: Mapping[str, Any], ax: Any) -> Figure:
    areas, chances, measure = outlines_of(estimates), estimates.p_exceeds(), estimates.measure
    scale = facing(scales.probability_scale(f"Probability of being above {measure.usual}"), measure)
    panels = [
        Panel(
            _marked(title, estimates, column),
            chances[:, column],
            scale,
            {scales.NO_DATA: np.isnan(chances[:, column])},
        )
        for title, column in choose_panels(estimates.selection, where)
    ]
    return draw_panels(areas, panels, ax)


def curves(estimates: Estimates, dim: str, areas: Any, where: Mapping[str, Any], ax: Any) -> Figure:
    """Along periods or ages: the whole map, and the `areas`, which are given by id or by name."""
    selection, whole = estimates.selection, estimates.whole.limits()
    units = named_units(estimates, areas)
    by_unit = estimates.limits() if units else {}
    chosen, levels = choose_panels(selection, where, dim), selection.columns[dim]
    across = selection.times if dim == "period" else np.arange(len(levels))
    grid = panel_grid(ax, len(chosen))
    for (title, run), panel in zip(chosen, grid.flat, strict=True):
        band(panel, across, [whole[name][0, run] for name in LIMITS], "black", "Whole map")
        for index, unit in enumerate(units):
            band(
                panel,
                across,
                [by_unit[name][unit, run] for name in LIMITS],
                plotting.colour(index),
                units[unit],
            )
        if dim == "period":
            shade_projected(panel, across, estimates.projected[0, run])
        panel.set_title(plotting.literal(_marked(title, estimates, run)), loc="left", fontsize=11)
        panel.set_ylabel(estimates.measure.title(selection).replace(" per ", "\nper ", 1))
        if dim == "age" and estimates.measure.is_ratio and (whole["median"][0, run] > 0).any():
            panel.set_yscale("log")
            plain_log_ticks(panel.yaxis, panel.get_ylim()[1] / panel.get_ylim()[0])
        label_ticks(panel, across, levels)
    if units:
        grid[0, 0].legend(frameon=False, fontsize=9)
    return plotting.figure_of(grid[0, 0])
