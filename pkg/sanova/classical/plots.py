"""Plots of main effects and of Tukey's comparisons."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.design.model import Factor
from sanova.design.plots import label_levels
from sanova.plotting import ACCENT, RAW, SMOOTHED, axes, axes_grid, colour, figure_of, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 45
_MOST_SERIES = 12


def plot_main_effects(effects: Mapping[Factor, np.ndarray], responses: Sequence[str], ax: Any) -> "Figure":
    """A panel for each factor's effects (levels × responses)."""
    panels = axes_grid(ax, 1, len(effects), (2.9 * len(effects) + 1.6, 3.3), sharey=True)[0]
    for panel, (factor, values) in zip(panels, effects.items(), strict=True):
        panel.axhline(0, color=RAW, linewidth=0.8)
        for at, response in enumerate(responses):
            panel.plot(values[:, at], marker="o", markersize=4, color=colour(at), label=literal(response))
        label_levels(panel, factor.levels)
        panel.set_xlabel(literal(factor.name))
    panels[0].set_ylabel("Main effect" if responses[1:] else literal(f"Main effect on {responses[0]}"))
    if responses[1:]:
        panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure_of(panels[0])


def plot_intervals(
    pairs: pd.DataFrame, response: str, level: float, ax: "Axes | None", *, together: bool = True
) -> "Figure":
    """One term's differences; of very many, those with the smallest p-values."""
    title = str(pairs["term"].iloc[0])
    if len(pairs) > MOST_ROWS:
        title += f": the {MOST_ROWS} clearest of {len(pairs):,} differences"
        clarity = pairs["diff"].abs() / (pairs["upper"] - pairs["lower"])
        pairs = pairs.loc[clarity.nlargest(MOST_ROWS).index]
    ax = axes(ax, (6.8, 1.3 + 0.22 * len(pairs)))
    rows = np.arange(len(pairs))
    colours = np.where((pairs["lower"] > 0) | (pairs["upper"] < 0), ACCENT, RAW).tolist()
    ax.axvline(0, color="black", linewidth=0.8)
    ax.hlines(rows, pairs["lower"], pairs["upper"], colors=colours)
    ax.scatter(pairs["diff"], rows, c=colours, s=18, zorder=3)
    ax.set_yticks(
        rows, [literal(f"{a} − {b}") for a, b in zip(pairs["level_a"], pairs["level_b"], strict=True)]
    )
    ax.set_ylim(len(pairs) - 0.4, -0.6)
    kind = "family-wise interval" if together else "interval"
    ax.set_xlabel(literal(f"Difference in {response}, with {100 * level:g}% {kind}"))
    ax.set_title(literal(title), fontsize="medium")
    return figure_of(ax)


def plot_letters(letters: pd.DataFrame, response: str, ax: "Axes | None") -> "Figure":
    """One term's means, largest first, with their letters down the right side."""
    ax = axes(ax, (6.4, 1.3 + 0.26 * min(len(letters), MOST_ROWS)))
    rows = np.arange(len(letters))
    named = slice(None, None, math.ceil(len(letters) / MOST_ROWS))
    ax.scatter(letters["mean"], rows, color=SMOOTHED, s=24, zorder=3)
    ax.set_yticks(rows[named], [literal(level) for level in letters["level"].iloc[named]])
    ax.set_ylim(len(letters) - 0.4, -0.6)
    ax.grid(axis="y", linewidth=0.4)
    for row, text in zip(rows[named], letters["letters"].iloc[named], strict=True):
        shown = text if len(text) <= 24 else f"{text[:10]} … {text[-10:]}"
        ax.text(1.02, row, shown, transform=ax.get_yaxis_transform(), va="center", family="monospace")
    ax.set_xlabel(literal(f"Mean {response}"))
    ax.set_title(literal(letters["term"].iloc[0]), fontsize="medium")
    return figure_of(ax)


def plot_means(table: pd.DataFrame, term: str, by: str, response: str, level: float, ax: Any) -> "Figure":
    """Means with intervals, from the columns `level`, `series`, `mean`, `lower` and `upper`."""
    places, levels = pd.factorize(table["level"])
    colours, names = pd.factorize(table["series"])
    ax = axes(ax, (6.4 + 1.2 * bool(by), 3.8))
    for at, name in enumerate(names):
        own = table[colours == at]
        x = places[colours == at] + 0.5 * ((at + 0.5) / len(names) - 0.5)
        ax.vlines(x, own["lower"], own["upper"], color=colour(at))
        ax.plot(x, own["mean"], "o", markersize=5, color=colour(at), label=literal(name))
        for place in x[own["mean"].isna().to_numpy()]:
            style: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center", "fontsize": "small"}
            ax.text(
                place, 0.5, "not estimable", color=colour(at), transform=ax.get_xaxis_transform(), **style
            )
    label_levels(ax, list(levels))
    ax.set_xlim(-0.5, len(levels) - 0.5)
    ax.set_xlabel(literal(term))
    ax.set_ylabel(literal(f"Marginal mean of {response}, {100 * level:g}% interval"))
    if by and len(names) <= _MOST_SERIES:
        ax.legend(title=literal(by), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure_of(ax)
