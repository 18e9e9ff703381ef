"""Tukey's honest significant differences."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sanova.classical import plots
from sanova.classical.advice import nesting_doubts, variance_notes
from sanova.classical.comparisons import Family, compare_means
from sanova.classical.fit import LinearFit, fit_linear, rank_notes
from sanova.classical.marginal import Margins
from sanova.classical.pairs import level_notes
from sanova.classical.result import describe_data
from sanova.design.cells import name_empty_cells
from sanova.design.model import Term
from sanova.design.spec import build_linear_design
from sanova.errors import InputError, counted, listing, require_choice, suggestion, warn
from sanova.report.blocks import Block, Figure, Section, Table
from sanova.report.cells import plain_table
from sanova.results.base import Caution, Result
from sanova.tables.source import TableLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as MatplotlibFigure

_FEW_DF = 5
# In standard errors.
_HARMLESS_GAP = 0.05
_SHARED_LETTER = "Levels that share a letter do not differ significantly."


class TukeyResult(Result):
    """All pairwise comparisons within each of a model's terms."""

    _kind = "tukey"

    def __init__(self, fit: LinearFit, families: list[Family], level: float, notes: list[str]) -> None:
        super().__init__([*fit.design.notes, *notes])
        self._fit, self._design, self._level = fit, fit.design, level
        self._families = {family.term.label: family for family in families}

    def summary(self) -> pd.DataFrame:
        """A row for each pair: `term`, `level_a`, `level_b`, `diff` (a - b), `lower`, `upper`, `p_value`."""
        return pd.concat([family.pairs for family in self._families.values()], ignore_index=True)

    def letters(self) -> pd.DataFrame:
        """Each term's levels from the largest mean down: `term`, `level`, `n`, `mean` and `letters`.

        Two levels of a term share a letter exactly when their interval holds 0.
        """
        return pd.concat(self._letters.values(), ignore_index=True)

    def plot_intervals(self, term: str | None = None, *, ax: "Axes | None" = None) -> "MatplotlibFigure":
        """Plot one term's differences with their intervals; by default, the first term's."""
        pairs = self._families[self._label(term)].pairs
        return plots.plot_intervals(pairs, self._design.response_names[0], self._level, ax)

    def plot_letters(self, term: str | None = None, *, ax: "Axes | None" = None) -> "MatplotlibFigure":
        """Plot one term's means with their letters; by default, the first term's."""
        return plots.plot_letters(self._letters[self._label(term)], self._design.response_names[0], ax)

    def _label(self, term: str | None) -> str:
        label = next(iter(self._families)) if term is None else term
        require_choice("term", label, self._families)
        return label

    @cached_property
    def _letters(self) -> dict[str, pd.DataFrame]:
        return {label: family.letters(self._level) for label, family in self._families.items()}

    def _title(self) -> str:
        return f"Tukey's honest significant differences: {self._design.formula}"

    def _lead(self) -> list[str]:
        coverage = f"The intervals of each term hold together with {100 * self._level:g}% confidence."
        return [describe_data(self._fit), coverage]

    def _sections(self) -> list[Section]:
        return [*map(self._term_section, self._families), self._notes_section()]

    def _term_section(self, label: str) -> Section:
        letters = self._letters[label]
        blocks: list[Block] = [Table(letters.drop(columns="term"), _SHARED_LETTER)]
        if len(letters) <= plots.MOST_ROWS:
            blocks.append(Figure(self.plot_letters(label), _SHARED_LETTER))
        blocks.append(Figure(self.plot_intervals(label), "Intervals that exclude 0 are in colour."))
        return Section(label, [*blocks, Table(self._families[label].pairs.drop(columns="term"))])

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{_SHARED_LETTER}\n\n{plain_table(self.letters())}"


def comparisons_of(result: TukeyResult) -> tuple[LinearFit, list[Family], float]:
    """A result's fit, families and level, to check it against R."""
    return result._fit, list(result._families.values()), result._level


def tukey_hsd(
    formula: str, data: TableLike, level: float = 0.95, *, terms: str | Sequence[str] | None = None
) -> TukeyResult:
    """Compare every pair of means within each term, as R's `TukeyHSD(aov(...))` does.

    Its means are not adjusted for covariates or imbalance. It warns then; `marginal_means` adjusts them.

    Args:
        formula: An R-style formula with one response. The error variance comes from this whole model.
        data: A DataFrame or the path of a table.
        level: The chance that all the intervals of one term hold their true differences.
        terms: The terms to compare, such as "a" or ["a", "a:b"]. By default, all that hold only factors.

    Raises:
        InputError: The formula does not fit the table, has no factor, or leaves no error to test against.
    """
    notes = level_notes(level)
    design = build_linear_design(formula, data)
    design.require_one_response("tukey_hsd")
    fit = fit_linear(design)
    if fit.residual_df < 2:
        raise InputError(
            "Tukey's method needs at least 2 residual degrees of freedom, and the model leaves 1. "
            "Drop a term or add replicates."
        )
    dfs = [len(effect) for effect in fit.term_effects(1)]
    notes += rank_notes(fit, dfs, 1)
    comparable = [term for term, df in zip(design.terms, dfs, strict=True) if df and not term.covariates]
    families = [compare_means(fit, term, level) for term in _chosen(comparable, terms)]
    notes += _misleading(fit, families) + nesting_doubts(fit) + _notes(fit, families) + variance_notes(fit)
    return TukeyResult(fit, families, level, notes)


def _misleading(fit: LinearFit, families: list[Family]) -> list[str]:
    """Warn where R's means are not the adjusted ones, to which the error variance belongs."""
    design = fit.design
    if design.covariates:
        doubt = (
            "As in R, these means are not properly adjusted for "
            f"{listing(item.name for item in design.covariates)}, although the error is, so the differences "
            "and p-values can be far off."
        )
    elif off := [family.term.label for family in families if not _is_adjusted(fit, family)]:
        doubt = (
            f"The design is not balanced. As in R, the means of {listing(off)} are what is left by the terms "
            "before it, so they are not adjusted for the other factors, and depend on the order of the "
            "formula."
        )
    else:
        return []
    doubt += " Use marginal_means (sanova means)."
    warn(doubt)
    return [Caution(doubt)]


def _is_adjusted(fit: LinearFit, family: Family) -> bool:
    if fit.balanced or len(fit.design.terms) == 1:
        return True
    margins = Margins(fit, list(family.term.factors), [], np.empty(0))
    adjusted = pd.Series(margins.means["mean"].to_numpy(), margins.labels)
    gaps = (
        adjusted[~adjusted.index.duplicated()].reindex(family.levels["level"])
        - family.levels["mean"].to_numpy()
    )
    error = np.sqrt(fit.residual_ss[0] / fit.residual_df / family.levels["n"].max())
    return bool(np.ptp(gaps.to_numpy()) <= _HARMLESS_GAP * error)


def _chosen(comparable: list[Term], wanted: str | Sequence[str] | None) -> list[Term]:
    if not comparable:
        raise InputError("tukey_hsd needs a term made of factors alone. For numeric codes, write factor(x).")
    if wanted is None:
        return comparable
    labels = [term.label for term in comparable]
    by_parts = {frozenset(term.label.split(":")): term for term in comparable}
    chosen = []
    for name in wanted if isinstance(wanted, list | tuple) and wanted else [wanted]:
        term = by_parts.get(frozenset(str(name).replace("`", "").split(":")))
        if term is None:
            raise InputError(
                f"{name!r} is not a term that can be compared.{suggestion(name, labels)} "
                f"Choose from {listing(map(repr, labels), most=30)}."
            )
        chosen.append(term)
    return list(dict.fromkeys(chosen))


def _notes(fit: LinearFit, families: list[Family]) -> list[str]:
    notes = [
        f"{family.term.label} has {counted(family.size - len(family.levels), 'empty cell')} "
        f"({name_empty_cells(fit.design, fit.cells, family.term.factors)}), left out of the table. "
        f"As in R, the adjustment still counts all {family.size:,} cells, which is conservative."
        for family in families
        if len(family.levels) < family.size
    ]
    if fit.residual_df < _FEW_DF:
        notes.append(
            f"With {fit.residual_df} residual degrees of freedom, R's integration, which sanova follows, "
            "is coarse: trust the p-values to two decimals."
        )
    return notes
