"""The result of `bayes_anova`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.components.fit import ComponentsFit, beside
from sanova.bayes.table import wording
from sanova.bayes.table.model import TableModel
from sanova.design.new_data import code_new_data
from sanova.errors import require_choice
from sanova.mcmc.settings import Sampling
from sanova.report.blocks import Block, Figure, Section, Table, Text
from sanova.results.draws import summarize
from sanova.tables.source import TableLike, as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as MatplotlibFigure

_MOST_REGIONS = 3
# An unbalanced design's likelihood costs the cube of this.
_MOST_EFFECTS = 1500


class BayesAnovaFit(ComponentsFit):
    """The Bayesian ANOVA table, and the draws behind it.

    Attributes:
        posterior: `finite_sd` and `super_sd` (term), `error_sd`, `grand_mean`, and `effect` (level).
    """

    _kind = "bayes"

    def __init__(
        self, posterior: xr.Dataset, sampling: Sampling, notes: Iterable[str], model: TableModel
    ) -> None:
        super().__init__(posterior, sampling, notes, model.data)
        self._model = model

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Two standard deviations for each term, then the error's (Table 2 of the paper).

        Args:
            level: The coverage of the intervals.

        Returns:
            `term`; `kind`, which is "finite" for the levels seen, "super" for the population that they
            come from, or "error"; `df`; `mean`, `median`, `lower`, `upper`; `p_exceeds_error`, the
            probability of exceeding the error's standard deviation; and `p_zero`, the mass at 0.
        """
        model, draws = self._model, self._table_draws()
        table = summarize(draws, level=level).drop(columns="sd")
        table.insert(0, "term", [*np.repeat(model.labels, 2).tolist(), "error"])
        table.insert(1, "kind", ["finite", "super"] * len(model.labels) + ["error"])
        table.insert(2, "df", [*np.repeat([batch.df for batch in model.batches], 2), model.problem.df[-1]])
        table["p_exceeds_error"] = np.append((draws[..., :-1] > draws[..., -1:]).mean(axis=(0, 1)), np.nan)
        table["p_zero"] = np.append(np.repeat(self._p_zero(), 2), np.nan)
        return table

    def cell_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The shrunken mean of each cell that holds data, beside its count `n` and `raw` mean."""
        cells = self._data.cells
        return self._cell_table(cells.codes, cells.counts, cells.means[:, 0], level)

    def predict(self, data: TableLike, *, interval: str = "observation", level: float = 0.95) -> pd.DataFrame:
        """Predict at levels that were seen, or at new ones from the same population.

        Args:
            data: A table with a column for each factor. A label that the fit did not see is a new level.
            interval: What `sd`, `lower` and `upper` describe: one new "observation", or the "mean".
            level: The coverage of the intervals.

        Returns:
            For each row, its factors, whether it has a `new_level`, and `mean`, `sd`, `median`, `lower`
            and `upper`.
        """
        require_choice("interval", interval, ("observation", "mean"))
        table, model = as_table(data), self._model
        codes = code_new_data(self._data.design, table, allow_unseen=True)[0]
        distinct, rows = np.unique(codes, axis=0, return_inverse=True)
        positions = self._positions(distinct)
        unseen = (positions < 0).T * np.array([batch.new_level_variance(distinct) for batch in model.batches])
        variances = self.posterior["super_sd"].values ** 2 / model.concentration
        error = self.posterior["error_sd"].values[..., None] ** 2 * (interval == "observation")
        # One set of deviates serves every row, so a row's answer does not depend on the others.
        deviates = np.random.default_rng([self.sampling.seed or 0, 1]).standard_normal(error.shape)

        def draws(block: slice) -> np.ndarray:
            spread = np.sqrt(variances @ unseen[:, block] + error)
            return self._mean_draws(positions[block]) + spread * deviates

        estimates = self._summarise(len(distinct), draws, level)
        # The deviates add nothing to the mean but Monte Carlo error.
        effects = np.append(self._effects().mean(axis=(0, 1)), 0)
        estimates["mean"] = float(self.posterior["grand_mean"].mean()) + effects[positions].sum(axis=1)
        estimates.insert(0, "new_level", (positions < 0).any(axis=1))
        levels = {factor.name: table.column(factor.name).to_numpy() for factor in self._data.design.factors}
        return beside(levels, estimates.iloc[rows.ravel()].reset_index(drop=True))

    def plot_intervals(self, *, level: float = 0.95, ax: "Axes | None" = None) -> "MatplotlibFigure":
        """Plot the table (Figures 3 and 4 of the paper). A dot marks an interval that reaches 0."""
        from sanova.bayes.table.plots import plot_intervals

        response = self._data.design.response_names[0]
        return plot_intervals(self.summary(level=level), self._table_draws(), response, level, ax)

    def plot_region(
        self,
        term: str | None = None,
        *,
        levels: Sequence[float] = (0.5, 0.75, 0.95),
        ax: "Axes | None" = None,
    ) -> "MatplotlibFigure":
        """Plot joint regions for a term's super-population standard deviation and the error's (Figure 2).

        Dotted lines bound the highest posterior density, given that the term's variance is not 0.
        Solid lines bound the likelihood's confidence regions, by the χ² approximation.

        Args:
            term: By default the first.
            levels: The coverage of each region.
            ax: Axes to draw on.
        """
        from sanova.bayes.table.plots import plot_region

        return plot_region(self._model, self.posterior, term, levels, ax)

    def _table_draws(self) -> np.ndarray:
        """The draws of each row of the summary."""
        pairs = np.stack([self.posterior["finite_sd"].values, self.posterior["super_sd"].values], axis=3)
        error = self.posterior["error_sd"].values
        return np.concatenate([pairs.reshape(*error.shape, -1), error[..., None]], axis=2)

    def _p_zero(self) -> np.ndarray:
        share = (self.posterior["super_sd"].values == 0).mean(axis=(0, 1))
        if self._model.strata is None:
            return share
        exact = self._model.strata.p_zero()
        return np.where(np.isnan(exact), share, exact)

    def _effects(self) -> np.ndarray:
        return self.posterior["effect"].values

    def _positions(self, codes: np.ndarray) -> np.ndarray:
        batches = self._model.batches
        own = np.column_stack([batch.positions(codes) for batch in batches])
        return np.where(own < 0, -1, own + np.cumsum([0] + [batch.size for batch in batches[:-1]]))

    def _is_direct(self) -> bool:
        return self._model.strata is not None

    def _monitored(self) -> xr.Dataset:
        return self.posterior if self._model.grand_mean is None else self.posterior.drop_vars("grand_mean")

    def _title(self) -> str:
        return f"Bayesian ANOVA: {self._data.design.formula}"

    def _sections(self) -> list[Section]:
        model = self._model
        caption = "The dotted line is the error's median. A dot at 0 marks an interval that reaches it."
        blocks: list[Block] = [
            Table(self.summary()),
            Text(wording.READING),
            Figure(self.plot_intervals(), caption),
        ]
        if model.strata is not None or self.posterior.sizes["level"] <= _MOST_EFFECTS:
            blocks += [
                Figure(
                    self.plot_region(term), f"The standard deviations of {term} and of the error, together."
                )
                for term in model.labels[:_MOST_REGIONS]
            ]
        means = Table(self.cell_means(), "Raw means, and posterior means with 95% intervals.")
        return [
            Section("How much each term varies", blocks),
            Section("Cell means", [means]),
            Section("Methods", [Text(wording.methods(model), quoted=True)]),
            self._notes_section(),
            self._convergence_section(),
        ]

    def _state(self) -> dict[str, Any]:
        model = self._model
        own = {"priors": model.priors, "grand_mean": model.grand_mean, "concentration": model.concentration}
        return super()._state() | own

    @classmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        model = TableModel(
            cls._restore_data(state), state["priors"], state["grand_mean"], state["concentration"]
        )
        return cls(posterior, sampling, notes, model)


def model_of(fit: BayesAnovaFit) -> TableModel:
    """What a fit was made from, to check it against R."""
    return fit._model
