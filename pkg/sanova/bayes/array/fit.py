"""The result of `array_anova`."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.array import combinations, estimates, likelihood, report
from sanova.bayes.array.combinations import Contrast, Names
from sanova.bayes.array.core.model import Floats
from sanova.bayes.array.hyperpriors import find_term
from sanova.bayes.array.specification import Specification
from sanova.design.new_data import code_new_data
from sanova.design.state import design_state, restore_design
from sanova.errors import InputError, counted, require_choice
from sanova.mcmc.settings import Sampling
from sanova.priors import Gamma, Wishart
from sanova.report.blocks import Section, Table
from sanova.results.bayesian import BayesianResult
from sanova.results.draws import exceedance
from sanova.tables.source import TableLike, as_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ArrayFit(BayesianResult):
    """The posterior of every cell's mean.

    Attributes:
        posterior: `cell_mean`, with a dimension for each factor and `response`; `slope`, if there are
            covariates; each term's `precision`; `error_covariance`; `covariance_<factor>`, or for AR(1)
            `variance_<factor>` and `autocorrelation_<factor>`; and `response_covariance`, if estimated.
    """

    _kind = "array"

    def __init__(
        self,
        posterior: xr.Dataset,
        sampling: Sampling,
        notes: Iterable[str],
        spec: Specification,
        priors: dict[str, Any],
    ) -> None:
        super().__init__(posterior, sampling, notes)
        self._spec, self._priors = spec, priors

    @property
    def priors(self) -> dict[str, Any]:
        """The priors that were used, as keyword arguments of `array_anova`."""
        return deepcopy(self._priors)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """The mean of every cell, empty ones too.

        Returns:
            A column for each factor; `response`; `n`, the rows in the cell; `ols`, the least-squares estimate
            under the same formula, which with every interaction is the cell's own average; and the posterior
            `mean`, `sd`, `lower` and `upper`.
        """
        return self._cells(0, level)

    def slopes(self, *, level: float = 0.95) -> pd.DataFrame:
        """Every cell's slope on each covariate: `covariate`, then the columns of `summary`."""
        names = self._spec.predictor_names
        if len(names) == 1:
            raise InputError('The formula has no covariate, so there are no slopes. Write "y ~ a * b * x".')
        tables = {name: self._cells(number, level) for number, name in enumerate(names) if number}
        return pd.concat(tables, names=["covariate"]).reset_index(level=0).reset_index(drop=True)

    def effects(self, term: str | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """The identifiable effects: they sum to zero along each factor, and add up to the cell means.

        Args:
            term: One term, such as "a:b". By default the grand mean, as "(mean)", and every term.
            level: The coverage of the intervals.
        """
        spec = self._spec
        terms = spec.terms if term is None else [spec.terms[0] if term == "(mean)" else find_term(spec, term)]
        return estimates.effect_table(self.posterior, spec, terms, level)

    def marginal_means(
        self, by: Names = (), *, weights: str = "equal", slope: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Cell means averaged over all factors but some.

        Args:
            by: The factors that are kept.
            weights: "equal" counts each cell once. "counts" standardises directly to the whole sample's
                distribution of the other factors.
            slope: Average this covariate's slopes instead.
            level: The coverage of the intervals.
        """
        axes = combinations.factor_axes(self._spec, by)
        draws = self._combined(combinations.averaging_weights(self._spec, axes, weights), axes, slope)
        counts = np.einsum(self._spec.counts, range(self._spec.counts.ndim), axes)
        return estimates.cell_table(self._spec, draws, axes, level, n=counts[..., None])

    def contrast(
        self,
        contrast: Contrast,
        *,
        by: Names = (),
        weights: str = "equal",
        slope: str | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Any weighted sum of cell means, with `p_positive`, the probability that it is above 0.

        Args:
            contrast: For each factor that matters, one level or weights by level, which multiply:
                `{"dose": {"high": 1, "low": -1}, "sex": "female"}`. Or a Series of weights whose index is
                named for one or more factors.
            by: Repeat the contrast in each level of these factors.
            weights: How the remaining factors are averaged, as in `marginal_means`.
            slope: Contrast this covariate's slopes instead.
            level: The coverage of the intervals.
        """
        axes = combinations.factor_axes(self._spec, by)
        draws = self._combined(
            combinations.contrast_weights(self._spec, contrast, axes, weights), axes, slope
        )
        return estimates.cell_table(self._spec, draws, axes, level).assign(
            p_positive=exceedance(draws, 0).ravel()
        )

    def level_correlations(self, factor: str) -> pd.DataFrame:
        """The posterior mean correlations between a factor's levels: which levels have similar effects."""
        (axis,) = combinations.factor_axes(self._spec, [factor])
        levels = pd.Index(self._spec.design.factors[axis].values, name=factor)
        return pd.DataFrame(estimates.mean_correlations(self.posterior, self._spec, axis), levels, levels)

    def predict(self, data: TableLike, *, interval: str = "observation", level: float = 0.95) -> pd.DataFrame:
        """Predict rows that hold the factors and covariates. Each response's row keeps the data's index.

        Args:
            data: A DataFrame or the path of a table.
            interval: What `sd`, `lower` and `upper` describe: one new "observation", or the "mean".
            level: The coverage of the intervals.
        """
        require_choice("interval", interval, ("observation", "mean"))
        table = as_table(data)
        codes, x = code_new_data(self._spec.design, table)
        seed = self.sampling.seed if interval == "observation" else None
        predictions = estimates.prediction_table(self.posterior, self._spec, codes, x, level, seed)
        index = data.index if isinstance(data, pd.DataFrame) else table.frame.index
        return predictions.set_axis(index.repeat(len(self._spec.design.responses)))

    def plot_interaction(
        self,
        x: str | None = None,
        lines: str | None = None,
        panels: str | None = None,
        *,
        response: str | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Plot the least-squares means beside the smoothed ones.

        Args:
            x: The factor along the axis. If no factor is named, the first three are used.
            lines: The factor with a line for each level.
            panels: The factor with a panel for each level. Factors that are not named are averaged.
            response: By default the first.
            ax: Axes to draw on, two for each panel.
        """
        from sanova.bayes.array.plots import plot_interaction

        return plot_interaction(self.posterior, self._spec, (x, lines, panels), response, ax)

    def plot_effects(self, *, level: float = 0.95, ax: Any = None) -> "Figure":
        """Plot the main effects with their intervals. `ax` is a grid of responses by factors."""
        from sanova.bayes.array.plots import plot_effects

        return plot_effects(self._spec.design, lambda name: self.effects(name, level=level), ax)

    def plot_correlations(self, *, ax: Any = None) -> "Figure":
        """Plot each factor's `level_correlations` as a heat map. `ax` has one for each factor."""
        from sanova.design.plots import plot_correlations

        factors = self._spec.design.factors
        return plot_correlations(
            {each: self.level_correlations(each.name).to_numpy() for each in factors}, ax
        )

    def plot_shrinkage(self, *, ax: Any = None) -> "Figure":
        """Plot how far each cell's estimate moved, against its size. `ax` has one for each response."""
        from sanova.bayes.array.plots import plot_shrinkage

        return plot_shrinkage(self.posterior, self._spec, ax)

    def _cells(self, predictor: int, level: float) -> pd.DataFrame:
        spec, draws = self._spec, estimates.coefficient_draws(self.posterior, predictor)
        ols = estimates.ols_coefficients(spec, predictor)
        return estimates.cell_table(
            spec, draws, range(spec.counts.ndim), level, n=spec.counts[..., None], ols=ols
        )

    def _combined(self, weights: Floats, axes: list[int], slope: str | None) -> np.ndarray:
        draws = estimates.coefficient_draws(self.posterior, estimates.predictor_number(self._spec, slope))
        return combinations.combine(draws, weights, axes)

    def _title(self) -> str:
        return f"Cell means under the {self._spec.prior} prior: {self._spec.design.formula}"

    def _lead(self) -> list[str]:
        spec, counts = self._spec, self._spec.counts
        shape = " × ".join(map(str, spec.design.shape))
        sizes = (
            f"{counts.min():,}" if counts.min() == counts.max() else f"{counts.min():,} to {counts.max():,}"
        )
        return [f"{counted(spec.design.n_rows, 'row')} in {shape} cells, {sizes} in each."]

    def _sections(self) -> list[Section]:
        spec = self._spec
        interactions = {name: self.plot_interaction(response=name) for name in spec.design.response_names}
        return [
            report.cell_means(self.summary(), interactions, self.plot_shrinkage()),
            report.effects(self.effects(), self.plot_effects()),
            *([Section("Slopes", [Table(self.slopes())])] if len(spec.predictors) > 1 else []),
            *([report.correlations(self.plot_correlations())] if spec.prior == "array" else []),
            report.errors(self.posterior, spec),
            self._convergence_section(),
            self._notes_section(),
            report.methods(spec, self.priors, self._sampling_sentence()),
        ]

    def _observed(self) -> Floats:
        return self._spec.design.y

    def _log_likelihood(self, observations: slice) -> Floats:
        return likelihood.log_likelihood(self.posterior, self._spec, observations)

    def _mean_deviance(self) -> float:
        return float(likelihood.deviances(self.posterior, self._spec).mean())

    def _deviance_at_mean(self) -> float:
        return float(
            likelihood.deviances(self.posterior.mean(("chain", "draw"), keepdims=True), self._spec)[0, 0]
        )

    def _state(self) -> dict[str, Any]:
        spec = self._spec
        description, arrays = design_state(spec.design)
        options = {
            name: getattr(spec, name) for name in ("prior", "ar1", "response_covariance", "standardize")
        }
        return {"design": description, "arrays": arrays, "options": options, "priors": _plain(self._priors)}

    @classmethod
    def _from_state(
        cls, posterior: xr.Dataset, sampling: Sampling, notes: tuple[str, ...], state: dict[str, Any]
    ) -> Self:
        spec = Specification(restore_design(state["design"], state["arrays"]), **state["options"])
        return cls(posterior, sampling, notes, spec, _revived(state["priors"]))


def specification_of(fit: ArrayFit) -> Specification:
    """What a fit was made from, to check it against R."""
    return fit._spec


def _plain(priors: Any) -> Any:
    """Each prior as (its kind, its fields), each dict as ("dict", its items), a pair as ("normal", it)."""
    if isinstance(priors, Gamma | Wishart):
        return (type(priors).__name__, asdict(priors))
    if isinstance(priors, dict):
        return ("dict", {name: _plain(value) for name, value in priors.items()})
    return ("list", [_plain(item) for item in priors]) if isinstance(priors, list) else ("normal", priors)


def _revived(saved: tuple[str, Any]) -> Any:
    kind, content = saved
    if kind == "dict":
        return {name: _revived(value) for name, value in content.items()}
    if kind == "list":
        return [_revived(item) for item in content]
    if kind == "normal":
        return content
    return Gamma(**content) if kind == "Gamma" else Wishart(**content)
