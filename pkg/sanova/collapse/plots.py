"""The solution path, and the criterion along it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from sanova.collapse.outcome import Outcome
from sanova.collapse.spec import find_factor
from sanova.plotting import RAW, SMOOTHED, axes, axes_grid, colour, figure_of, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED_LEVELS = 20
_MOST_COLUMNS = 3
_SCORES = {
    "cv": "Mean squared error of prediction",
    "fsr": "Estimated false selection rate",
    "given": "Residual sum of squares",
}


def each_factor(
    outcome: Outcome, factor: str | None, ax: Any, height: float, draw: Callable[["Axes", int], None]
) -> "Figure":
    """Draw the named factor on one axes, or every factor on an array of axes."""
    if factor is not None:
        position = find_factor(outcome.spec.design, factor, "factor")
        ax = axes(ax, (5.6, height))
        draw(ax, position)
        return figure_of(ax)
    count = len(outcome.factors)
    rows = 1 if ax is not None else math.ceil(count / _MOST_COLUMNS)
    columns = math.ceil(count / rows)
    panels = axes_grid(ax, rows, columns, (1.6 + 3.0 * columns, height * rows)).ravel()
    for position in range(count):
        draw(panels[position], position)
    for spare in panels[count:]:
        spare.remove()
    return figure_of(panels[0])


def group_colour(rank: int) -> str:
    """A group's colour. The palette's last, yellow, is too faint for thin lines."""
    return colour(rank % 7)


def plot_path(outcome: Outcome, factor: str | None, ax: Any) -> "Figure":
    bounds = outcome.solution.path.bound
    coefficients = outcome.spec.coefficients(outcome.solution.path.values)

    def draw(panel: "Axes", position: int) -> None:
        levels, ranks = outcome.factors[position].levels, outcome.ranks[position]
        effects = coefficients[:, outcome.spec.spans[position]]
        few = len(levels) <= _MOST_NAMED_LEVELS
        for line, rank in zip(effects.T, ranks, strict=True):
            panel.plot(bounds, line, color=group_colour(rank), linewidth=1.4 if few else 0.6)
        if few:
            _name_ends(panel, levels, effects[-1], ranks)
        _mark_choice(panel, outcome.t)
        panel.set_title(literal(outcome.factors[position].name), fontsize="medium")
        panel.set_ylabel(literal(f"Effect on {outcome.spec.design.response_names[0]}"))

    return each_factor(outcome, factor, ax, 3.8, draw)


def plot_tuning(outcome: Outcome, ax: "Axes | None") -> "Figure":
    ax, rule = axes(ax, (5.6, 3.4)), outcome.tuning.rule
    path, choice = outcome.solution.path, outcome.solution.choice
    bounds, scores = (path.bound, path.rss) if rule == "given" else (choice.candidates, choice.scores)
    ax.plot(bounds, scores, color=SMOOTHED, marker="o" if len(bounds) <= 60 else "", markersize=3.5)
    if rule == "fsr":
        ax.axhline(outcome.tuning.rate, color=RAW, linewidth=0.8)
    _mark_choice(ax, outcome.t)
    ax.set_ylabel(_SCORES.get(rule, rule.upper()))
    return figure_of(ax)


def _mark_choice(ax: "Axes", bound: float) -> None:
    ax.axvline(bound, color=RAW, linestyle="--", linewidth=1)
    ax.set_xlabel(f"Bound t (dashed: {bound:.3g})")


def _name_ends(ax: "Axes", levels: tuple[str, ...], ends: np.ndarray, ranks: np.ndarray) -> None:
    """Label the lines at the right edge, moving apart the labels that would overlap."""
    order = np.argsort(ends, kind="stable")
    room = 0.05 * np.ptp(ax.get_ylim()) * np.arange(len(ends))
    wanted = ends[order] - room
    heights = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2 + room
    for level, height in zip(order, heights, strict=True):
        style: dict[str, Any] = {"color": group_colour(ranks[level]), "fontsize": "small", "va": "center"}
        ax.text(0.98, height, literal(levels[level]), transform=ax.get_yaxis_transform(), **style)
