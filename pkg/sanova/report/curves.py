"""Curves with their intervals, and their axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from sanova import plotting

_MOST_LABELS = 7


def band(ax: Axes, across: Any, series: list[Any], colour: str, label: str) -> None:
    """`series` is the median, the lower limit and the upper."""
    median, lower, upper = series
    ax.fill_between(across, lower, upper, color=colour, alpha=0.14, lw=0)
    ax.plot(across, median, color=colour, marker="o", ms=3, label=plotting.literal(label))


def shade_projected(ax: Axes, across: Any, projected: Any) -> None:
    """A grey ground behind each run of projected periods, the last of which is named."""
    if len(across) < 2 or not np.any(projected):
        return
    edges = np.concatenate([across[:1], (across[1:] + across[:-1]) / 2, across[-1:]])
    runs = edges[np.flatnonzero(np.diff(projected, prepend=False, append=False))].reshape(-1, 2)
    for start, end in runs:
        ax.axvspan(start, end, color="0.92", lw=0, zorder=0)
    ax.text(
        runs[-1, 1],
        1,
        "Projected",
        transform=ax.get_xaxis_transform(),
        ha="right",
        va="bottom",
        size=9,
        color="0.35",
    )


def label_ticks(ax: Axes, across: Any, labels: Sequence[object]) -> None:
    """Name as many of the points as there is room for."""
    every = -(-len(labels) // _MOST_LABELS)
    ax.set_xticks(across[::every], [plotting.literal(label) for label in labels[::every]])


def plain_log_ticks(axis: Axis, span: float) -> None:
    """Round numbers in place of powers of ten, given the ratio of the axis's ends."""
    if span < 8:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if span < 60 else (1, 3) if span < 2000 else (1,))
        )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axis.set_minor_locator(ticker.NullLocator())
