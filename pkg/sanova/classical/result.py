"""What the results of anova and manova share: the table, the effects and their plots."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.classical import decomposition, plots
from sanova.classical.fit import NUMERALS, LinearFit
from sanova.design import plots as design_plots
from sanova.design.cells import name_empty_cells
from sanova.design.effects import Axes, level_correlations
from sanova.design.model import Design, Factor
from sanova.errors import InputError, counted, require_choice
from sanova.report.blocks import Block, Figure, Section, Table, Text
from sanova.results.base import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure as MatplotlibFigure

_MOST_REPORTED_CELLS = 2000
_MOST_LINES = 12
_MEANING = {
    1: "Each term is adjusted for those above it.",
    2: "Each term is adjusted for all others that do not contain it.",
    3: "Each term is adjusted for all others, with sum-to-zero coding.",
}


class ModelResult(Result):
    """The tests of a linear model's terms, with its least-squares effects."""

    def __init__(self, fit: LinearFit, type: int, table: pd.DataFrame, notes: Iterable[str]) -> None:
        super().__init__([*fit.design.notes, *notes, *_order_note(fit, type)])
        self._fit, self._design, self._type, self._table = fit, fit.design, type, table

    def effects(self) -> pd.DataFrame:
        """The least-squares main effects and interactions: `term`, `level`, `response` and `effect`.

        They split the model's fitted cell means, at the covariates' means, into parts that sum to zero
        over each factor, every cell counting once. An empty cell has no effect of its own.
        """
        return decomposition.effects_table(self._design, self._effects)

    def level_correlations(self, factor: str) -> pd.DataFrame:
        """How alike a factor's levels are, over their main effects and two-way interactions."""
        axis = self._axis("factor", factor)
        if self._design.factors[axis] not in self._correlations:
            raise _too_few_effects()
        levels = pd.Index(self._design.factors[axis].levels, name=factor)
        return pd.DataFrame(self._correlations[self._design.factors[axis]], levels, levels, copy=True)

    def plot_interaction(
        self,
        x: str | None = None,
        lines: str | None = None,
        panels: str | None = None,
        *,
        response: str | None = None,
        ax: Any = None,
    ) -> "MatplotlibFigure":
        """Plot observed means, as in Figure 1 of Volfovsky and Hoff (2014).

        Args:
            x: The factor along the axis. If no factor is named, the first three are used.
            lines: The factor with a line for each level.
            panels: The factor with a panel for each level. Rows are pooled over factors that are not named.
            response: By default, the first.
            ax: Axes to draw on, one for each panel.
        """
        design = self._design
        named = {"x": x, "lines": lines, "panels": panels}
        axes = [None if name is None else self._axis(role, name) for role, name in named.items()]
        used = tuple(design_plots.interaction_axes(axes, len(design.factors)))
        response = design.response_names[0] if response is None else response
        require_choice("response", response, design.response_names)
        means = decomposition.observed_means(self._fit, used)[1][..., design.response_names.index(response)]
        return design_plots.plot_interactions(means, [design.factors[axis] for axis in used], response, ax)

    def plot_effects(self, *, ax: Any = None) -> "MatplotlibFigure":
        """Plot the main effects, a panel for each factor and a line for each response."""
        mains = {
            self._design.factors[axes[0]]: values for axes, values in self._effects.items() if len(axes) == 1
        }
        if not mains:
            raise InputError("The model has no main effect to plot. Write a * b in place of a:b.")
        return plots.plot_main_effects(mains, self._design.response_names, ax)

    def plot_correlations(self, *, ax: Any = None) -> "MatplotlibFigure":
        """Plot each factor's `level_correlations`, as in Figure 2 of Volfovsky and Hoff (2014)."""
        if not self._correlations:
            raise _too_few_effects()
        return design_plots.plot_correlations(self._correlations, ax)

    def _axis(self, argument: str, name: str) -> int:
        names = [factor.name for factor in self._design.factors]
        require_choice(argument, name, names)
        return names.index(name)

    @cached_property
    def _effects(self) -> dict[Axes, np.ndarray]:
        return decomposition.model_effects(self._fit)

    @cached_property
    def _correlations(self) -> dict[Factor, np.ndarray]:
        factors = enumerate(self._design.factors)
        found = {
            factor: level_correlations(self._effects, at) for at, factor in factors if (at,) in self._effects
        }
        return {factor: matrix for factor, matrix in found.items() if np.isfinite(matrix).any()}

    def _lead(self) -> list[str]:
        return [describe_data(self._fit), f"Type {NUMERALS[self._type]}. {_MEANING[self._type]}"]

    def _sections(self) -> list[Section]:
        sections = [Section("Tests", [Table(self.summary())])]
        if has_few_effects(self._design):
            sections += [Section("Means", self._mean_blocks()), Section("Effects", self._effect_blocks())]
        return [*sections, self._notes_section()]

    def _mean_blocks(self) -> list[Block]:
        shown = _readable_factors(self._design)
        caption = "Observed means. Lines that are far from parallel suggest an interaction."
        return [
            Figure(self.plot_interaction(*shown, response=name), caption if shown[1:] else "Observed means.")
            for name in self._design.response_names
        ]

    def _effect_blocks(self) -> list[Block]:
        blocks: list[Block] = [Text("An effect is a departure from the grand mean and from all lower terms.")]
        if any(len(axes) == 1 for axes in self._effects):
            blocks.append(Figure(self.plot_effects(), "Least-squares main effects."))
        if any(len(factor.levels) > 2 for factor in self._correlations):
            caption = "Correlations between levels, over their main effects and two-way interactions."
            blocks.append(Figure(self.plot_correlations(), caption))
        return [*blocks, Table(self.effects())]


def model_of(result: ModelResult) -> tuple[Design, int]:
    """A result's design and its type of sums of squares, to check it against R."""
    return result._design, result._type


def has_few_effects(design: Design) -> bool:
    """Whether there are effects, and few enough to show unasked."""
    of_factors = any(not term.covariates for term in design.terms)
    return of_factors and math.prod(design.shape) <= _MOST_REPORTED_CELLS


def describe_data(fit: LinearFit) -> str:
    """One line on the rows and how they fall into cells."""
    rows, counts = counted(fit.design.n_rows, "row"), fit.cells.counts
    if not fit.design.factors:
        return f"{rows}."
    each = (
        f"{counts[0]:,} in each" if np.ptp(counts) == 0 else f"{counts.min():,} to {counts.max():,} in each"
    )
    names = name_empty_cells(fit.design, fit.cells, range(len(fit.design.factors)), most=3)
    empty = f", and {counted(fit.cells.n_empty, 'empty cell')} ({names})" if names else ""
    return f"{rows} in {counted(len(counts), 'cell')} ({each}){empty}."


def _order_note(fit: LinearFit, type: int) -> list[str]:
    design = fit.design
    if type == 3 and any(term.covariates and term.factors for term in design.terms):
        return [
            "Type III compares levels where the covariates are 0. Write center(x) to compare at the mean."
        ]
    orders = [len(term.written) for term in design.terms]
    if type == 1 and len(set(orders)) < len(orders) and (design.covariates or not fit.balanced):
        return ["The design is not balanced, so Type I depends on the order of the terms. Type II does not."]
    return []


def _readable_factors(design: Design) -> list[str]:
    longest, *others = sorted(design.factors, key=lambda factor: -len(factor.levels))
    return [longest.name, *(factor.name for factor in others if len(factor.levels) <= _MOST_LINES)][:3]


def _too_few_effects() -> InputError:
    return InputError(
        "Level correlations need a factor's main effect, and also a two-way interaction without empty cells "
        "('y ~ a * b') or several responses."
    )
