"""Plots of joinpoints, and of the cases against a baseline."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sanova import plotting
from sanova.answers.baseline import AboveBaseline
from sanova.answers.estimates import Estimates
from sanova.answers.plots import choose_panels, named_units, panel_grid
from sanova.answers.trend import Joinpoints
from sanova.errors import InputError
from sanova.report.curves import label_ticks


def broken_lines(
    estimates: Estimates, most: int | None, areas: Any, where: Mapping[str, Any], ax: Any
) -> Figure:
    """The estimates are dots. The legend has each segment's change, with a star if it is clear."""
    units, whole = named_units(estimates, areas), Joinpoints(estimates.whole, estimates.level, most)
    series = [(whole, 0, "Whole map", "black")]
    if units:
        own = Joinpoints(estimates, estimates.level, most)
        series += [(own, unit, name, plotting.colour(at)) for at, (unit, name) in enumerate(units.items())]
    selection, times = whole.estimates.selection, np.array(whole.times)
    chosen = choose_panels(selection, where, "period")
    runs = selection.along(np.arange(selection.shape[1])[None], "period")[0, :, 0].tolist()
    grid = panel_grid(ax, len(chosen), height=3.6)
    for (title, run), panel in zip(chosen, grid.flat, strict=True):
        level = runs.index(run[0])
        for answer, unit, name, colour in series:
            values, spans = answer.estimates.limits()["median"][unit, run], answer.spans[unit, level]
            spans = spans[spans[:, 0] >= 0]
            changes, words = (
                answer.columns[key][unit, level, : len(spans)] for key in ("median", "direction")
            )
            rise = np.clip(times[:, None] - times[spans[:, 0]], 0, np.diff(times[spans]).ravel())
            shape = np.exp(rise @ np.log1p(changes / 100))
            line = shape * np.nansum(values) / shape[~np.isnan(values)].sum()
            told = [
                f"{change:+.1f}%{'*' * (word != 'stable')}"
                for change, word in zip(changes, words, strict=True)
            ]
            label = f"{name}: {'no trend can be given' if np.isnan(changes).any() else ', '.join(told)}"
            panel.plot(times, values, "o", color=colour, ms=3, alpha=0.55)
            bends = spans[1:, 0].tolist()
            panel.plot(times, line, "-D", color=colour, ms=5, markevery=bends, label=plotting.literal(label))
        panel.set_title(plotting.literal(title), loc="left", fontsize=11)
        panel.set_ylabel(estimates.measure.title(selection).replace(" per ", "\nper ", 1))
        unit_of_time = "year" if selection.table.times_are_years else "period"
        heading = f"Change a {unit_of_time} in each segment (* clear)"
        panel.legend(frameon=False, fontsize=8, title=heading, title_fontsize=8, alignment="left")
        label_ticks(panel, times, whole.periods)
    return plotting.figure_of(grid[0, 0])


def against_baseline(estimates: Estimates, areas: Any, where: Mapping[str, Any], ax: Any) -> Figure:
    """The counts of every period, and in the later ones those projected, with their predictive interval."""
    if "period" in estimates.selection.pooled:
        raise InputError("This plot runs along the periods, so do not pool 'period'.")
    units = named_units(estimates, areas)
    shown = estimates if units else estimates.whole
    above, selection = AboveBaseline(shown, estimates.level), shown.selection
    later, cases = above.estimates.selection, np.where(shown.counts.has_data, shown.counts.cases, np.nan)
    chosen = zip(*(choose_panels(each, where, "period") for each in (selection, later)), strict=True)
    panels = [
        (", ".join(filter(None, [name, title])), unit, run, later_run)
        for (title, run), (_, later_run) in chosen
        for unit, name in (units or {0: ""}).items()
    ]
    grid, colour = panel_grid(ax, len(panels)), plotting.colour(0)
    for (title, unit, run, later_run), panel in zip(panels, grid.flat, strict=True):
        expected, lower, upper = (
            above.columns[f"expected{end}"][unit, later_run] for end in ("", "_lower", "_upper")
        )
        label = f"Projected, with {100 * above.level:g}% interval"
        if len(later.times) > 1:
            panel.fill_between(later.times, lower, upper, color=colour, alpha=0.18, lw=0)
            panel.plot(later.times, expected, "--", color=colour, label=label)
        else:
            panel.errorbar(
                later.times,
                expected,
                [expected - lower, upper - expected],
                fmt="s",
                color=colour,
                capsize=4,
                label=label,
            )
        size = 3 if len(run) < 60 else 0
        panel.plot(selection.times, cases[unit, run], "-o", color="black", lw=1, ms=size, label="Counted")
        panel.set_title(plotting.literal(title or "Whole map"), loc="left", fontsize=11)
        panel.set_ylabel("Cases")
        panel.yaxis.set_major_formatter("{x:,g}")
        label_ticks(panel, selection.times, selection.columns["period"])
    grid[0, 0].legend(frameon=False, fontsize=9)
    return plotting.figure_of(grid[0, 0])
