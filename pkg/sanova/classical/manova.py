"""Multivariate analysis of variance."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sanova.classical.advice import nesting_doubts
from sanova.classical.core.multivariate import TESTS, Statistic, characteristic_roots
from sanova.classical.fit import NUMERALS, LinearFit, fit_linear, rank_notes
from sanova.classical.result import ModelResult
from sanova.design.spec import build_linear_design
from sanova.design.variables import Weights
from sanova.errors import InputError, counted, listing, require_choice, whole
from sanova.tables.source import TableLike

_NAMES = {
    "pillai": "Pillai's trace",
    "wilks": "Wilks's lambda",
    "hotelling-lawley": "the Hotelling-Lawley trace",
    "roy": "Roy's largest root",
}
# R's limit, on the share of a response's residual variance that the earlier responses leave unexplained.
_COLLINEAR = 1e-7


class ManovaResult(ModelResult):
    """A multivariate analysis of variance."""

    _kind = "manova"

    def __init__(
        self, fit: LinearFit, type: int, test: str, table: pd.DataFrame, notes: Iterable[str]
    ) -> None:
        super().__init__(fit, type, table, notes)
        self._test = test

    def summary(self) -> pd.DataFrame:
        """A row for each term: `term`, `df`, `statistic`, `f`, `num_df`, `den_df` and `p_value`."""
        return self._table.copy()

    def _title(self) -> str:
        return f"MANOVA by {_NAMES[self._test]}: {self._design.formula}"

    def _lead(self) -> list[str]:
        return [*super()._lead(), f"Residual degrees of freedom: {self._fit.residual_df:,}."]


def statistic_of(result: ManovaResult) -> str:
    """The name of a result's statistic."""
    return result._test


def manova(
    formula: str, data: TableLike, test: str = "pillai", *, type: int = 1, weights: Weights = None
) -> ManovaResult:
    """Test each term against several responses at once, as R's `summary(manova(...))` does.

    Args:
        formula: An R-style formula with several responses, such as "y1 + y2 ~ a * b".
        data: A DataFrame or the path of a table.
        test: "pillai", "wilks", "hotelling-lawley" or "roy".
        type: The sums of squares and products, as for `anova`.
        weights: As for `anova`. They are not survey weights.

    Raises:
        InputError: The formula does not fit the table, or the responses are collinear.
    """
    test = test.casefold().replace("_", "-") if isinstance(test, str) else test
    require_choice("test", test, TESTS)
    require_choice("type", type := whole(type), NUMERALS)
    design = build_linear_design(formula, data, weights=weights)
    if len(design.responses) < 2:
        raise InputError("manova needs several responses, written 'y1 + y2 ~ a * b'. For one, use anova.")
    fit = fit_linear(design, type)
    error_root = _error_root(fit)
    effects = fit.term_effects(type)
    notes = rank_notes(fit, [len(effect) for effect in effects], type) + nesting_doubts(fit)
    if test == "roy" and any(len(effect) > 1 for effect in effects):
        notes.append("Roy's F is an upper bound, so its p-value is too small for a term with over 1 df.")
    rows = [
        (term.label, len(effect), *_statistic(test, effect, error_root, fit.residual_df))
        for term, effect in zip(design.terms, effects, strict=True)
        if len(effect) or type != 1
    ]
    table = pd.DataFrame(rows, columns=["term", "df", *Statistic._fields])
    table["p_value"] = fdtrc(table["num_df"], table["den_df"].where(table["den_df"] > 0), table["f"])
    return ManovaResult(fit, type, test, table, notes)


def _statistic(test: str, effect: np.ndarray, error_root: np.ndarray, residual_df: int) -> Statistic:
    if not len(effect):
        return Statistic(np.nan, np.nan, np.nan, np.nan)
    return TESTS[test](characteristic_roots(effect, error_root), len(error_root), len(effect), residual_df)


def _error_root(fit: LinearFit) -> np.ndarray:
    names = fit.design.response_names
    if fit.residual_df < len(names):
        freedom = counted(fit.residual_df, "residual degree of freedom", "residual degrees of freedom")
        raise InputError(
            f"The model leaves {freedom} for {len(names)} responses. Use fewer responses or terms."
        )
    root = np.asarray(np.linalg.qr(fit.projection.residuals, mode="r"))
    dependent = np.flatnonzero(root.diagonal() ** 2 < _COLLINEAR * fit.residual_ss)
    if len(dependent):
        raise InputError(
            f"The response {names[dependent[0]]!r} follows from {listing(map(repr, names[: dependent[0]]))} "
            "and the model, as a total follows from its parts. Leave it out."
        )
    return root
