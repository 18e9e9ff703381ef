"""Adjusted means: the call and its result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.classical import plots
from sanova.classical.advice import nesting, nesting_doubts
from sanova.classical.core.adjustments import ADJUSTMENTS
from sanova.classical.fit import fit_linear
from sanova.classical.grid import covariate_values
from sanova.classical.marginal import Margins, cell_labels
from sanova.classical.multivariate_error import sphericity_doubt
from sanova.classical.pairs import level_notes
from sanova.classical.result import describe_data
from sanova.design.levels import plain_level
from sanova.design.model import Design, Level
from sanova.design.spec import build_linear_design, table_for
from sanova.design.variables import Weights
from sanova.errors import InputError, listing, require_choice, suggestion, warn
from sanova.report.blocks import Block, Figure, Section, Table
from sanova.report.cells import plain_table
from sanova.results.base import Caution, Result
from sanova.tables.source import TableLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure as MatplotlibFigure

Names = str | Sequence[str] | None
_ADJUSTED = {
    "tukey": "Differences, adjusted by Tukey's method",
    "holm": "Differences, with Holm's p-values and Bonferroni's intervals",
    "dunnett": "Differences from the control, adjusted by Dunnett's method as emmeans approximates it",
    "none": "Differences, with no adjustment",
}


class MeansResult(Result):
    """A model's marginal means, and the differences between them."""

    _kind = "means"

    def __init__(self, margins: Margins, notes: list[str]) -> None:
        super().__init__([*margins.fit.design.notes, *notes])
        self._margins, self._design = margins, margins.fit.design

    def summary(self) -> pd.DataFrame:
        """The factors, then `mean`, `se`, `df`, `lower` and `upper`; NaN where a mean cannot be estimated."""
        return self._margins.means.copy()

    def pairs(self) -> pd.DataFrame:
        """The factors of `by`, then the columns of `tukey_hsd`, where `diff` is `level_a` less `level_b`."""
        return self._margins.pairs.copy()

    def plot_means(self, *, ax: Any = None) -> "MatplotlibFigure":
        """Plot the means with their intervals, in a colour for each level of `by`."""
        margins = self._margins
        names = cell_labels(self._design, margins.by, margins.codes[:, len(margins.compared) :])
        table = margins.means[["mean", "lower", "upper"]].assign(level=margins.labels, series=names)
        by = ":".join(self._design.factors[axis].name for axis in margins.by)
        return plots.plot_means(table, margins.term, by, self._design.response_names[0], margins.level, ax)

    def plot_intervals(self, *, ax: Any = None) -> "MatplotlibFigure":
        """Plot the differences with their intervals."""
        margins, pairs = self._margins, self._margins.pairs.dropna(subset="diff")
        if pairs.empty:
            raise InputError("No difference can be estimated, so there is nothing to plot.")
        if margins.by:
            within = [":".join(map(str, cell)) for cell in pairs.iloc[:, : len(margins.by)].to_numpy(object)]
            pairs = pairs.assign(level_a=[f"{a}: {b}" for a, b in zip(within, pairs["level_a"], strict=True)])
        response = self._design.response_names[0]
        return plots.plot_intervals(pairs, response, margins.level, ax, together=margins.adjust != "none")

    def _title(self) -> str:
        return f"Marginal means of {self._margins.term}: {self._design.formula}"

    def _lead(self) -> list[str]:
        margins, design = self._margins, self._design
        lines = [describe_data(margins.fit), f"Each mean has its own {100 * margins.level:g}% interval."]
        if margins.multivariate:
            lines.append("The errors are multivariate, and do not assume sphericity.")
        shown = {*margins.compared, *margins.by}
        if others := [factor.name for axis, factor in enumerate(design.factors) if axis not in shown]:
            lines.append(f"Averaged equally over the levels of {listing(others)}.")
        held = [
            f"{item.name} = {value:.4g}" for item, value in zip(design.covariates, margins.held, strict=True)
        ]
        return [*lines, f"Adjusted to {listing(held)}."] if held else lines

    def _pairs_caption(self) -> str:
        by = listing(self._design.factors[axis].name for axis in self._margins.by)
        return _ADJUSTED[self._margins.adjust] + (f", within each level of {by}." if by else ".")

    def _sections(self) -> list[Section]:
        caption = "Judge a difference by its own interval, not by whether these overlap."
        pairs: list[Block] = [Table(self.pairs(), self._pairs_caption())]
        if self._margins.pairs["diff"].notna().any():
            pairs.append(Figure(self.plot_intervals(), "Intervals that exclude 0 are in colour."))
        means: list[Block] = [Table(self.summary()), Figure(self.plot_means(), caption)]
        return [Section("Means", means), Section("Differences", pairs), self._notes_section()]

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self._pairs_caption()}\n\n{plain_table(self.pairs())}"


def margins_of(result: MeansResult) -> Margins:
    """What a result was computed from, to check it against R."""
    return result._margins


def marginal_means(
    formula: str,
    data: TableLike,
    terms: Names = None,
    *,
    by: Names = None,
    adjust: str | None = None,
    control: Level | None = None,
    level: float = 0.95,
    weights: Weights = None,
    model: str = "univariate",
) -> MeansResult:
    """A model's means, adjusted for its covariates and its other factors, as R's `emmeans` gives them.

    Args:
        formula: An R-style formula with one response. It may have Error() strata.
        data: A DataFrame or the path of a table.
        terms: The factor to compare. Several, as "a:b" or ["a", "b"], give each combination of their levels.
            By default, all that are not in `by`.
        by: Factors within whose levels to compare. `terms="a | b"` is the same as `by="b"`.
        adjust: For the pairs: "tukey", "holm", "dunnett" or "none". By default Tukey's method, or
            Dunnett's if there is a `control`.
        control: The level with which Dunnett's method compares the others; by default the first.
        level: The coverage of intervals.
        weights: As for `anova`. They are not survey weights.
        model: With Error(), "univariate" pools the error of each stratum, which assumes sphericity.
            "multivariate" gives each mean and pair its own, as R's afex does.

    Raises:
        InputError: The formula does not fit the table, or the design is one that is not supported.
    """
    adjust = ("tukey" if control is None else "dunnett") if adjust is None else adjust
    adjust = adjust.casefold() if isinstance(adjust, str) else adjust
    require_choice("adjust", adjust, ADJUSTMENTS)
    if control is not None and adjust != "dunnett":
        raise InputError(
            f"control is for adjust='dunnett', and {adjust!r} compares all pairs. Leave one out."
        )
    require_choice("model", model, ("univariate", "multivariate"))
    notes = level_notes(level)
    table = table_for(formula, data)
    design = build_linear_design(formula, table, weights=weights, strata=True)
    design.require_one_response("marginal_means")
    multivariate = model == "multivariate"
    if multivariate and not design.strata:
        raise InputError("model='multivariate' is for repeated measures. Add Error(id / ...) to the formula.")
    compared, within = _chosen(design, terms, by)
    fit = fit_linear(design, 3)
    # A nested level has a meaning only beside the level that holds it.
    outers = [outer for axis in (*compared, *within) for outer in nesting(fit).get(axis, [])]
    compared += [axis for axis in dict.fromkeys(outers) if axis not in (*compared, *within)]
    label = None if control is None else str(plain_level(control))
    margins = Margins(
        fit, compared, within, covariate_values(design, table), adjust, label, level, multivariate
    )
    if not margins.differences:
        raise InputError(f"{margins.term} has one level within each level of by. Leave by out.")
    if design.strata and not multivariate and (doubt := sphericity_doubt(fit, [*compared, *within])):
        warn(doubt)
        notes.append(Caution(doubt))
    return MeansResult(margins, notes + ([] if design.strata else nesting_doubts(fit)) + _notes(margins))


def _chosen(design: Design, terms: Names, by: Names) -> tuple[list[int], list[int]]:
    names = [factor.name for factor in design.factors]
    if not names:
        raise InputError("marginal_means needs a factor in the model. For numeric codes, write factor(x).")
    if isinstance(terms, list | tuple) and len(terms) == 1:
        terms = terms[0]
    if isinstance(terms, str) and terms not in names and "|" in terms and not by:
        terms, by = terms.split("|", 1)
    within = _axes(names, by)
    compared = _axes(names, terms) or [axis for axis in range(len(names)) if axis not in within]
    if not compared or set(compared) & set(within):
        raise InputError("terms and by must name different factors, with at least one in terms.")
    return compared, within


def _axes(names: list[str], wanted: Names) -> list[int]:
    axes = []
    for text in map(str, wanted if isinstance(wanted, list | tuple) else [] if wanted is None else [wanted]):
        for part in [text] if text.strip("` ") in names else text.replace("*", ":").split(":"):
            if (name := part if part in names else part.strip("` ")) not in names:
                raise InputError(
                    f"{name!r} is not a factor of the model.{suggestion(name, names)} "
                    f"Choose from {listing(map(repr, names), most=30)}."
                )
            axes.append(names.index(name))
    return list(dict.fromkeys(axes))


def _notes(margins: Margins) -> list[str]:
    design, notes, shown = margins.fit.design, [], [*margins.compared, *margins.by]
    nested = set(nesting(margins.fit))
    if interactions := [
        term.label
        for term in design.terms
        if set(margins.compared) & set(term.factors)
        and (term.covariates or set(term.factors) - {*shown, *nested})
    ]:
        notes.append(
            f"The model has {listing(interactions)}, so the differences may not be the same throughout."
        )
    unknown = cell_labels(design, shown, margins.codes[margins.means["mean"].isna().to_numpy()])
    n_unknown = sum(int(np.isnan(family.value).sum()) for family in margins.differences.values())
    if len(unknown):
        notes.append(
            f"The mean of {listing(unknown)} cannot be estimated, nor {n_unknown:,} of the differences: they "
            "need an empty cell, or terms that are confounded. They are left blank, and the adjustment "
            "still counts them."
        )
        warn(notes[-1])
    return notes
