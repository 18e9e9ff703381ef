"""The result of `collapse_levels`."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sanova.collapse.core.tuning import CRITERIA, Solution, Tuning, bootstrap_groups, criterion
from sanova.collapse.outcome import Outcome
from sanova.collapse.spec import CollapseSpec
from sanova.design.model import Level
from sanova.design.new_data import code_factor, code_new_data
from sanova.errors import InputError, checked_whole
from sanova.report.blocks import Section
from sanova.results.base import Result
from sanova.tables.source import TableLike, as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class CollapseFit(Result):
    """Groups of levels, and the path on which they were chosen.

    Attributes:
        t: The bound that was used.
        seed: The seed that repeats the fit.
    """

    _kind = "collapse"

    def __init__(
        self, spec: CollapseSpec, tuning: Tuning, solution: Solution, seed: int | None, notes: list[str]
    ) -> None:
        super().__init__([*spec.notes, *notes])
        self._spec, self._tuning, self._solution = spec, tuning, solution
        self._factors, self._layout = spec.design.factors, spec.problem.layout
        self._outcome = Outcome(spec, tuning, solution, seed)
        self.t = self._outcome.t
        self.seed = seed

    @property
    def groups(self) -> dict[str, list[list[Level]]]:
        """Each factor's groups of levels, from the lowest effect to the highest."""
        return self._outcome.groups

    @property
    def dropped(self) -> list[str]:
        """The factors whose levels are all one group, so that they have no effect."""
        return self._outcome.dropped

    @property
    def coef(self) -> pd.Series:
        """The intercept, each level's effect, as in "variety[T]", and the slopes. Effects sum to zero."""
        return self._outcome.coef

    @property
    def refit_coef(self) -> pd.Series:
        """As `coef`, but fitted to the chosen groups by least squares, so without shrinkage."""
        return self._outcome.refit_coef

    @property
    def path(self) -> pd.DataFrame:
        """A row for each knot, from all levels fused to least squares. Between knots it is linear in `t`.

        The columns are `t`, `penalty` (the Lagrange multiplier of the bound), `df`, `rss`, `bic`, `aic`
        and `gcv`, and then those of `coef`, with a covariate x named "slope(x)".
        """
        path, names = self._solution.path, self._spec.names
        columns = {"t": path.bound, "penalty": 2 * path.penalty, "df": path.df, "rss": path.rss}
        columns |= {rule: criterion(rule, path.rss, path.df, self._spec.problem) for rule in CRITERIA}
        first_slope = self._spec.spans[-1].stop
        names = names[:first_slope] + [f"slope({name})" for name in names[first_slope:]]
        coefficients = pd.DataFrame(self._spec.coefficients(path.values), columns=names)
        return pd.concat([pd.DataFrame(columns), coefficients], axis=1)

    def summary(self) -> pd.DataFrame:
        """A row for each level: `factor`, `level`, `group` (1 is the lowest), `n`, and its effect.

        The effect is given three ways: `ols` with no fusing, `coef` at the chosen bound, and `refit`.
        """
        return self._outcome.summary()

    def predict(self, data: TableLike, *, refit: bool = False) -> pd.Series:
        """The mean response in each row of a table, from `coef`, or with `refit` from `refit_coef`."""
        table, spans = as_table(data), self._spec.spans
        codes, covariates = code_new_data(self._spec.design, table)
        coef = (self.refit_coef if refit else self.coef).to_numpy()
        effects = coef[codes + np.array([span.start for span in spans])].sum(axis=1)
        means = coef[0] + effects + covariates @ coef[spans[-1].stop :]
        return pd.Series(means, index=table.frame.index, name=self._spec.design.response_names[0])

    def recode(self, data: TableLike) -> pd.DataFrame:
        """A copy of a table with each factor's levels replaced by their group, such as "D + GR".

        The groups of a map are "region 1", "region 2" and so on. Missing values stay missing.
        """
        table = as_table(data)
        recoded = table.frame.copy()
        for factor, ranks in zip(self._factors, self._outcome.ranks, strict=True):
            codes = np.append(ranks, -1)[code_factor(factor, table)]
            recoded[table.column(factor.name).name] = pd.Categorical.from_codes(
                codes, self._labels[factor.name]
            )
        return recoded

    def bootstrap(self, replicates: int = 200, *, seed: int | None = None) -> pd.DataFrame:
        """How often each pair of levels fuses when the whole analysis is repeated on resampled residuals.

        Args:
            replicates: The number of resampled data sets.
            seed: By default the fit's own.

        Returns:
            A row for each pair that may fuse directly: `factor`, `level_a`, `level_b`, `fused` (in this
            fit) and `share` (of the replicates in which it is).
        """
        replicates = checked_whole("replicates", replicates, least=1)
        seed = checked_whole("seed", self.seed if seed is None else seed, least=0)
        if self._layout.residual_df == 0:
            raise InputError("There are as many coefficients as rows, so there are no residuals to resample.")
        problem, pairs, group = self._spec.problem, self._solution.path.pairs, self._solution.group
        groups = bootstrap_groups(problem, self._tuning, replicates, np.random.default_rng(seed).spawn(1)[0])
        rows = [
            (factor.name, factor.values[a], factor.values[b])
            for factor, allowed in zip(self._factors, problem.allowed, strict=True)
            for a, b in allowed
        ]
        return pd.DataFrame(rows, columns=["factor", "level_a", "level_b"]).assign(
            fused=group[pairs.tail] == group[pairs.head],
            share=sum(replicate[pairs.tail] == replicate[pairs.head] for replicate in groups) / replicates,
        )

    def plot_path(self, factor: str | None = None, *, ax: Any = None) -> "Figure":
        """Draw the effects against the bound: one factor, or by default a panel for each."""
        from sanova.collapse.plots import plot_path

        return plot_path(self._outcome, factor, ax)

    def plot_tuning(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the criterion against the bound. If the bound was given, the criterion is the RSS."""
        from sanova.collapse.plots import plot_tuning

        return plot_tuning(self._outcome, ax)

    def plot_groups(
        self, factor: str | None = None, *, tukey: Sequence[float] = (0.95, 0.65), ax: Any = None
    ) -> "Figure":
        """Draw the groups beside those of Tukey's HSD at each confidence level in `tukey` (Figure 1)."""
        from sanova.collapse.group_plot import plot_groups

        return plot_groups(self._outcome, factor, tukey, ax)

    def plot_map(self, factor: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the regions of a factor that was given `areas`, coloured by their effect."""
        from sanova.collapse.region_plot import plot_regions

        return plot_regions(self._outcome, factor, ax)

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        labels = {}
        for name, groups in self.groups.items():
            joined = [" + ".join(map(str, group)) for group in groups]
            noun = "region" if name in self._spec.regions else "group"
            numbered = noun == "region" or len(set(joined)) < len(joined)
            labels[name] = [f"{noun} {rank + 1}" for rank in range(len(groups))] if numbered else joined
        return labels

    def _title(self) -> str:
        return f"Collapsed levels: {self._spec.design.formula}"

    def _lead(self) -> list[str]:
        from sanova.collapse.report import lead

        return lead(self._outcome)

    def _status(self) -> list[str]:
        from sanova.collapse.report import group_lines

        return group_lines(self._outcome)

    def _sections(self) -> list[Section]:
        from sanova.collapse.report import sections

        return [*sections(self._outcome), self._notes_section()]


def outcome_of(fit: CollapseFit) -> Outcome:
    """A fit's problem and solution, to check them against R."""
    return fit._outcome
