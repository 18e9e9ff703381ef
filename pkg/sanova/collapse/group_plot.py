"""The groups beside Tukey's, as in Figure 1 of the paper."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from sanova.classical.comparisons import compare_means
from sanova.classical.core.letters import overlapping_groups
from sanova.classical.fit import LinearFit, fit_linear
from sanova.collapse.outcome import Outcome
from sanova.collapse.plots import each_factor, group_colour
from sanova.errors import InputError, require_probability
from sanova.plotting import RAW, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 40


def tukey_groups(linear: LinearFit, position: int, level: float, order: np.ndarray) -> list[np.ndarray]:
    """The sets of a factor's levels that `tukey_hsd` does not tell apart, as places in `order`."""
    term = next(term for term in linear.design.terms if term.factors == (position,))
    pairs = compare_means(linear, term, level).pairs
    alike = np.eye(len(order), dtype=bool)
    alike[np.triu_indices(len(order), 1)] = (pairs["lower"] <= 0) & (pairs["upper"] >= 0)
    return overlapping_groups((alike | alike.T)[np.ix_(order, order)])


def plot_groups(outcome: Outcome, factor: str | None, tukey: Sequence[float], ax: Any) -> "Figure":
    confidences: list[Any] = [tukey] if isinstance(tukey, Real) else list(tukey)
    for confidence in confidences:
        require_probability("tukey", confidence)
    linear = _linear_fit(outcome) if confidences else None

    def draw(panel: "Axes", position: int) -> None:
        ranks, ols = outcome.ranks[position], outcome.ols[outcome.spec.spans[position]]
        order = np.lexsort([ols, ranks])
        for column, confidence in enumerate(confidences):
            assert linear is not None
            groups = tukey_groups(linear, position, confidence, order)
            lanes = _lanes(groups)
            step = min(0.16, 0.7 / (max(lanes) + 1))
            for rows, lane in zip(groups, lanes, strict=True):
                _draw_group(panel, column + step * (lane - max(lanes) / 2), rows, RAW)
        for rank in range(ranks.max() + 1):
            _draw_group(panel, len(confidences), np.flatnonzero(ranks[order] == rank), group_colour(rank))
        _label(panel, [outcome.factors[position].levels[level] for level in order], confidences)
        panel.set_title(literal(outcome.factors[position].name), fontsize="medium")

    most = max((len(item.levels) for item in outcome.factors if factor in (None, item.name)), default=0)
    return each_factor(outcome, factor, ax, 1.7 + 0.22 * min(most, MOST_ROWS), draw)


def _linear_fit(outcome: Outcome) -> LinearFit:
    try:
        return fit_linear(outcome.spec.design)
    except InputError as error:
        raise InputError(
            "The model fits exactly, so Tukey's test has no error to use. Pass tukey=()."
        ) from error


def _lanes(groups: list[np.ndarray]) -> list[int]:
    """Put each group in the first lane in which it overlaps no other."""
    ends: list[int] = []
    lanes = []
    for rows in groups:
        lane = next((lane for lane, end in enumerate(ends) if end < rows[0]), len(ends))
        ends[lane : lane + 1] = [rows[-1]]
        lanes.append(lane)
    return lanes


def _draw_group(ax: "Axes", across: float, rows: np.ndarray, colour: str) -> None:
    ax.plot(np.full(len(rows), across), rows, color=colour, marker="o", markersize=4.5, linewidth=2)


def _label(ax: "Axes", levels: list[str], confidences: Sequence[float]) -> None:
    named = slice(None, None, math.ceil(len(levels) / MOST_ROWS))
    ax.set_yticks(np.arange(len(levels))[named], [literal(level) for level in levels[named]])
    methods = [*(f"Tukey\n{100 * confidence:g}%" for confidence in confidences), "Collapsed"]
    ax.set_xticks(range(len(methods)), methods)
    ax.set(xlim=(-0.5, len(methods) - 0.5), ylim=(-0.6, len(levels) - 0.4))
    ax.grid(axis="y", linewidth=0.3)
    ax.tick_params(length=0)
