"""The result of `smooth_anova`."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.components.fit import ComponentsFit
from sanova.bayes.smooth import wording
from sanova.bayes.smooth.contrasts import Contrasts
from sanova.bayes.smooth.core import kept_shares
from sanova.bayes.smooth.model import UNSMOOTHED, Coding, SmoothModel
from sanova.mcmc.settings import Sampling
from sanova.memory import require_memory
from sanova.report.blocks import Figure, Section, Table, Text
from sanova.results.draws import summarize

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as MatplotlibFigure

# In an unbalanced design each draw's degrees of freedom cost the cube of the number of contrasts.
_DF_BUDGET = 4e9
_FEWEST_DF_DRAWS = 200


class SmoothAnovaFit(ComponentsFit):
    """A smoothed ANOVA.

    Attributes:
        posterior: `coefficient` (contrast), which is the paper's θ; `precision` (group), its η, if anything
            is smoothed; `error_sd` and `grand_mean`.
    """

    _kind = "smooth"

    def __init__(
        self, posterior: xr.Dataset, sampling: Sampling, notes: Iterable[str], model: SmoothModel
    ) -> None:
        super().__init__(posterior, sampling, notes, model.coding.data)
        self._model = model

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """The degrees of freedom that each term keeps in the fit, then those left to the error.

        Args:
            level: The coverage of the intervals.

        Returns:
            `term`; whether any of it is `smoothed`; its `df` in an ordinary ANOVA with no empty cell; and
            the posterior mean `df_kept`, with `lower` and `upper`. With 1 for the grand mean, `df_kept`
            adds up to the number of rows.
        """
        model, design = self._model, self._data.design
        term_of, df = model.coding.term_of, np.bincount(model.coding.term_of)
        kept = summarize(self._term_df(), level=level)
        return pd.DataFrame(
            {
                "term": [*(term.label for term in design.terms), "error"],
                "smoothed": np.append(np.bincount(term_of, model.group_of != UNSMOOTHED) > 0, False),
                "df": np.append(df, design.n_rows - min(len(self._data.cells.counts), df.sum() + 1)),
                "df_kept": kept["mean"],
                "lower": kept["lower"],
                "upper": kept["upper"],
            }
        )

    def coefficients(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each contrast's `term`, `contrast`, `group`, `df_kept`, and the posterior of its coefficient."""
        model, terms = self._model, self._data.design.terms
        labels = {
            "term": [terms[term].label for term in model.coding.term_of],
            "contrast": model.coding.labels,
            "group": np.array([*model.groups, None], dtype=object)[model.group_of],
            "df_kept": self._shares.mean(axis=0),
        }
        return pd.concat(
            [pd.DataFrame(labels), summarize(self.posterior["coefficient"], level=level)], axis=1
        )

    def cell_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The smoothed mean of every cell, empty ones too, beside its count `n` and `raw` mean."""
        cells = self._data.cells
        size = math.prod(cells.shape)
        needed = 8.0 * size * (3 * len(cells.shape) + len(self._model.coding.basis.pieces) + 16)
        require_memory(needed, f"A table of {size:,} cells", "Use coefficients() instead.")
        codes = np.indices(cells.shape).reshape(len(cells.shape), -1).T
        raw = cells.on_grid(cells.means[:, 0], np.nan).ravel()
        return self._cell_table(codes, cells.on_grid(cells.counts).ravel(), raw, level)

    def plot_df(self, *, level: float = 0.95, ax: "Axes | None" = None) -> "MatplotlibFigure":
        """Plot the degrees of freedom that each term keeps, against those that it has."""
        from sanova.bayes.smooth.plots import plot_df

        return plot_df(self.summary(level=level).iloc[:-1], self._term_df()[..., :-1], level, ax)

    def plot_contrasts(
        self, term: str | None = None, *, level: float = 0.95, ax: "Axes | None" = None
    ) -> "MatplotlibFigure":
        """Plot the coefficients of one term, or by default all that are smoothed; at most 60."""
        from sanova.bayes.smooth.plots import plot_contrasts

        return plot_contrasts(
            self.coefficients(level=level), self.posterior["coefficient"].values, term, level, ax
        )

    @cached_property
    def _shares(self) -> np.ndarray:
        """Draws × contrasts of degrees of freedom; evenly spaced draws only, if unbalanced and large."""
        model, error = self._model, self.posterior["error_sd"].values.reshape(-1, 1)
        ratios = np.zeros((len(error), len(model.groups) + 1))
        if not model.groups:
            return np.ones((len(error), len(model.group_of)))
        ratios[:, :-1] = self.posterior["precision"].values.reshape(len(error), -1) * error**2
        if self._data.balanced:
            return kept_shares(ratios[:, model.group_of], None)
        columns = model.coding.weighted_columns()
        wanted = max(_FEWEST_DF_DRAWS, _DF_BUDGET / columns.shape[1] ** 3)
        ratios = ratios[:: max(1, int(len(error) / wanted)), np.append(model.group_of, UNSMOOTHED)]
        return kept_shares(ratios, columns.T @ columns)[:, :-1]

    def _term_df(self) -> np.ndarray:
        """(1, draw, term) degrees of freedom, with the error's last."""
        term_of = self._model.coding.term_of
        kept = np.add.reduceat(self._shares, np.flatnonzero(np.diff(term_of, prepend=-1)), axis=1)
        return np.column_stack([kept, self._data.design.n_rows - 1 - kept.sum(axis=1)])[None]

    @cached_property
    def _effect_draws(self) -> np.ndarray:
        basis = self._model.coding.basis
        return np.stack([basis.effects(chain) for chain in self.posterior["coefficient"].values])

    def _effects(self) -> np.ndarray:
        return self._effect_draws

    def _positions(self, codes: np.ndarray) -> np.ndarray:
        return self._model.coding.basis.positions(codes)

    def _title(self) -> str:
        return f"Smoothed ANOVA: {self._data.design.formula}"

    def _sections(self) -> list[Section]:
        kept = Figure(self.plot_df(), "How much of each term stays in the self.")
        means = Table(self.cell_means(), "Raw means, and smoothed means with 95% intervals.")
        scale = "Before smoothing, the standard error of a coefficient in a balanced design is the error's."
        return [
            Section("What each term keeps", [Table(self.summary()), Text(wording.READING), kept]),
            Section("Cell means", [means]),
            Section("Contrasts", [Figure(self.plot_contrasts(), scale), Table(self.coefficients())]),
            Section("Methods", [Text(wording.methods(self._model), quoted=True)]),
            self._notes_section(),
            self._convergence_section(),
        ]

    def _state(self) -> dict[str, Any]:
        model = self._model
        return super()._state() | {
            "contrasts": [{"matrix": each.matrix, "names": each.names} for each in model.coding.contrasts],
            "groups": model.groups,
            "group_of": model.group_of,
            "priors": model.priors,
        }

    @classmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        contrasts = [Contrasts(each["matrix"], each["names"]) for each in state["contrasts"]]
        coding = Coding(cls._restore_data(state), contrasts)
        model = SmoothModel(coding, state["groups"], state["group_of"], state["priors"])
        return cls(posterior, sampling, notes, model)


def model_of(fit: SmoothAnovaFit) -> SmoothModel:
    """What a fit was made from, to check it against R."""
    return fit._model


def term_df_of(fit: SmoothAnovaFit) -> np.ndarray:
    """The draws of the degrees of freedom that each term keeps."""
    return fit._term_df()
