"""Welch's one-way test and Games and Howell's pairs, for groups whose variances differ."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sanova.classical import plots
from sanova.classical.core.estimates import Estimates
from sanova.classical.marginal import cell_labels
from sanova.classical.pairs import level_notes, pair_table, require_room_for_pairs
from sanova.design.cells import name_empty_cells, summarise_cells, summarise_codes
from sanova.design.model import Design
from sanova.design.spec import build_design
from sanova.errors import InputError, counted, listing
from sanova.report.blocks import Figure, Section, Table
from sanova.report.cells import plain_table
from sanova.results.base import Result
from sanova.tables.source import TableLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure as MatplotlibFigure


class Groups:
    """The groups of a one-way design, with the first factor fastest. `means` are less `shift`."""

    def __init__(self, design: Design, level: float) -> None:
        self.design, self.level, self.shift = design, level, float(np.median(design.y))
        cells = summarise_codes(design.codes[:, ::-1], design.shape[::-1], design.y - self.shift)
        self.index, self.counts, self.means = cells.index, cells.counts, cells.means[:, 0]
        self.term = ":".join(factor.name for factor in design.factors)
        self.labels = cell_labels(design, range(len(design.factors)), cells.codes[:, ::-1])
        spread = pd.Series(design.y[:, 0]).groupby(self.index).agg(["min", "max"])
        if (flat := (spread["min"] == spread["max"]).to_numpy()).any():
            raise InputError(
                f"Welch's test needs two or more different values in every group, and {self.term} has only "
                f"one in {listing(map(repr, self.labels[flat]))}. Remove those groups, or merge them with "
                "others."
            )
        self.variances = cells.within[:, 0, 0] / (self.counts - 1)

    def test(self) -> pd.DataFrame:
        """Welch's F and its degrees of freedom."""
        count, weights = len(self.counts), self.counts / self.variances
        shares = weights / weights.sum()
        excess = (np.square(1 - shares) / (self.counts - 1)).sum() / (count**2 - 1)
        between = weights @ np.square(self.means - shares @ self.means) / (count - 1)
        f, den_df = between / (1 + 2 * (count - 2) * excess), 1 / (3 * excess)
        row = {"term": self.term, "f": f, "num_df": count - 1, "den_df": den_df}
        return pd.DataFrame([row | {"p_value": fdtrc(count - 1, den_df, f)}])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Each pair has its own standard error and Welch's degrees of freedom."""
        require_room_for_pairs(len(self.counts), self.term)
        pair = np.array(np.triu_indices(len(self.counts), 1))
        parts = (self.variances / self.counts)[pair]
        df = 1 / (np.square(parts / parts.sum(axis=0)) / (self.counts[pair] - 1)).sum(axis=0)
        differences = Estimates(self.means[pair[1]] - self.means[pair[0]], np.sqrt(parts.sum(axis=0)), df)
        return pair_table(self.term, self.labels, differences, "tukey", self.level)


class WelchResult(Result):
    """A one-way analysis of variance in which each group has a variance of its own."""

    _kind = "welch"

    def __init__(self, groups: Groups, notes: list[str]) -> None:
        super().__init__([*groups.design.notes, *notes])
        self._groups = groups

    def summary(self) -> pd.DataFrame:
        """One row: `term`, `f`, `num_df`, `den_df` and `p_value`."""
        return self._groups.test()

    def pairs(self) -> pd.DataFrame:
        """Games and Howell's test, with the columns of `tukey_hsd`."""
        return self._groups.pairs.copy()

    def plot_intervals(self, *, ax: Any = None) -> "MatplotlibFigure":
        """Plot the differences with their intervals."""
        groups = self._groups
        return plots.plot_intervals(groups.pairs, groups.design.response_names[0], groups.level, ax)

    def _title(self) -> str:
        return f"Welch's analysis of variance: {self._groups.design.formula}"

    def _lead(self) -> list[str]:
        rows, count = counted(self._groups.design.n_rows, "row"), len(self._groups.counts)
        return [f"{rows} in {count:,} groups, each with a variance of its own."]

    def _pairs_caption(self) -> str:
        return f"Games and Howell's pairs, with family-wise {100 * self._groups.level:g}% confidence."

    def _sections(self) -> list[Section]:
        groups = self._groups
        described = {"level": groups.labels, "n": groups.counts, "mean": groups.means + groups.shift}
        figure = Figure(self.plot_intervals(), "Intervals that exclude 0 are in colour.")
        return [
            Section("Test", [Table(self.summary())]),
            Section("Groups", [Table(pd.DataFrame(described | {"sd": np.sqrt(groups.variances)}))]),
            Section("Differences", [Table(self.pairs(), self._pairs_caption()), figure]),
            self._notes_section(),
        ]

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self._pairs_caption()}\n\n{plain_table(self.pairs())}"


def groups_of(result: WelchResult) -> Groups:
    """What a result was computed from, to check it against R."""
    return result._groups


def welch_anova(formula: str, data: TableLike, level: float = 0.95) -> WelchResult:
    """Test whether groups share a mean, whatever their variances, as R's `oneway.test` does.

    Args:
        formula: Such as "y ~ group". Numbers are taken as levels. With several factors, each combination
            of their levels is a group.
        data: A DataFrame or the path of a table.
        level: The chance that all the intervals of `pairs()` hold their true differences.

    Raises:
        InputError: The formula has a slope, or a group has no variance.
    """
    notes = level_notes(level)
    design = build_design(formula, data, numeric="factor")
    design.require_one_response("welch_anova")
    if design.covariates or not design.factors:
        raise InputError("welch_anova compares groups, as in 'y ~ group'. Covariates are not supported.")
    groups = Groups(design, level)
    if design.factors[1:]:
        empty = name_empty_cells(design, summarise_cells(design), range(len(design.factors)))
        notes.append(
            f"As in R, each combination in {groups.term} is one group, so no factor is tested by itself."
            + (f" There are no data for {empty}." if empty else "")
        )
    return WelchResult(groups, notes)
