"""The analysis of variance table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sanova.classical.advice import nesting_doubts, variance_notes
from sanova.classical.fit import NUMERALS, LinearFit, fit_linear, rank_notes
from sanova.classical.result import ModelResult
from sanova.classical.sphericity import sphericity_table
from sanova.classical.strata import StratumFit, fit_strata, strata_notes
from sanova.design.spec import build_linear_design
from sanova.design.variables import Weights
from sanova.errors import InputError, require_choice, whole
from sanova.report.blocks import Section, Table
from sanova.report.cells import plain_table
from sanova.tables.source import TableLike

_SPHERICITY = (
    "Mauchly's test of sphericity, and the Greenhouse-Geisser (gg) and Huynh-Feldt (hf) corrections."
)


class AnovaResult(ModelResult):
    """An analysis of variance."""

    _kind = "anova"

    def __init__(
        self,
        fit: LinearFit,
        type: int,
        table: pd.DataFrame,
        notes: Iterable[str],
        sphericity: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(fit, type, table, notes)
        self._sphericity = sphericity

    def summary(self) -> pd.DataFrame:
        """A row for each term, and a last one for the residuals; with Error(), those of each `stratum`.

        The columns are `term`, `df`, `sum_sq`, `mean_sq`, `f` and `p_value`, then the effect sizes
        `eta_sq`, `partial_eta_sq` and `omega_sq`.
        """
        return self._table.copy()

    def sphericity(self) -> pd.DataFrame:
        """A row for each within-subject term with over two conditions. `notes` says why any is left out.

        The columns are `term`, `mauchly_w` and `mauchly_p_value`, then `gg_epsilon` and `gg_p_value` for
        Greenhouse and Geisser's correction, and `hf_epsilon` and `hf_p_value` for Huynh and Feldt's.
        """
        if self._sphericity is None:
            raise InputError(
                "Sphericity concerns repeated measures, written as 'y ~ visit + Error(id / visit)'."
            )
        return self._sphericity.copy()

    def _title(self) -> str:
        return f"Analysis of variance: {self._design.formula}"

    def _sections(self) -> list[Section]:
        sections = super()._sections()
        if self._sphericity is not None and len(self._sphericity):
            sections.insert(1, Section("Sphericity", [Table(self._sphericity, _SPHERICITY)]))
        return sections

    def __repr__(self) -> str:
        if self._sphericity is None or self._sphericity.empty:
            return super().__repr__()
        return f"{super().__repr__()}\n\n{_SPHERICITY}\n\n{plain_table(self._sphericity)}"


def anova(formula: str, data: TableLike, type: int = 1, *, weights: Weights = None) -> AnovaResult:
    """Test each term of a linear model, as R's `anova`, `aov` and `car::Anova` do.

    Args:
        formula: An R-style formula with one response, such as "y ~ a * b + x". Blocks, split plots and
            repeated measures take error strata: "y ~ group * visit + Error(id / visit)".
        data: A DataFrame or the path of a table.
        type: The sums of squares. 1 adjusts each term for the earlier ones; 2 for all that do not contain
            it; 3 for all others, with sum-to-zero coding.
        weights: A column, or a number for each row, inversely proportional to the row's variance, as in
            R's `lm`. They are not survey weights.

    Raises:
        InputError: The formula does not fit the table, or leaves no error to test against.
    """
    require_choice("type", type := whole(type), NUMERALS)
    design = build_linear_design(formula, data, weights=weights, strata=True)
    design.require_one_response("anova", "Use manova, or write I(y1 + y2) for their sum.")
    fit = fit_linear(design, type)
    if design.strata:
        return _in_strata(fit, type)
    effects, mean_square = fit.term_effects(type), fit.residual_ss[0] / fit.residual_df
    notes = (
        rank_notes(fit, [len(effect) for effect in effects], type) + nesting_doubts(fit) + variance_notes(fit)
    )
    terms = _term_rows(fit, effects, mean_square, fit.residual_df, mean_square)
    # R's sequential table leaves out a term that adds nothing; car's tables keep its empty row.
    rows = [
        terms[terms["df"] > 0] if type == 1 else terms,
        _residual_row(fit.residual_ss[0], fit.residual_df),
    ]
    return AnovaResult(fit, type, pd.concat(rows, ignore_index=True), notes)


def _in_strata(fit: LinearFit, type: int) -> AnovaResult:
    strata = fit_strata(fit.design, type)
    dfs = np.sum([[len(effect) for effect in stratum.effects] for stratum in strata], axis=0)
    sphericity, remarks = sphericity_table(fit.design, strata)
    notes = rank_notes(fit, dfs.tolist(), type) + strata_notes(fit.design, strata) + remarks
    highest = next((stratum.mean_square for stratum in strata if stratum.mean_square > 0), np.nan)
    table = pd.concat([_stratum_rows(fit, stratum, highest) for stratum in strata], ignore_index=True)
    return AnovaResult(fit, type, table, notes, sphericity)


def _stratum_rows(fit: LinearFit, stratum: StratumFit, highest_error: float) -> pd.DataFrame:
    terms = _term_rows(fit, stratum.effects, stratum.mean_square, stratum.residual_df, highest_error)
    residuals = [_residual_row(stratum.residual_ss, stratum.residual_df)] if stratum.residual_df else []
    rows = pd.concat([terms, *residuals])
    rows.insert(0, "stratum", stratum.label)
    return rows[rows["df"] > 0]


def _term_rows(
    fit: LinearFit, effects: list[np.ndarray], error_ms: float, error_df: int, highest_error: float
) -> pd.DataFrame:
    df, total = np.array([len(effect) for effect in effects]), fit.total_ss[0]
    sum_sq = np.array([np.square(effect).sum() if len(effect) else np.nan for effect in effects])
    f = sum_sq / df / error_ms
    return pd.DataFrame(
        {
            "term": [term.label for term in fit.design.terms],
            "df": df,
            "sum_sq": sum_sq,
            "mean_sq": sum_sq / df,
            "f": f,
            "p_value": fdtrc(df, error_df, f),
            "eta_sq": sum_sq / total,
            "partial_eta_sq": sum_sq / (sum_sq + error_ms * error_df),
            "omega_sq": (sum_sq - df * error_ms) / (total + highest_error),
        }
    )


def _residual_row(sum_sq: float, df: int) -> pd.DataFrame:
    return pd.DataFrame([{"term": "Residuals", "df": df, "sum_sq": sum_sq, "mean_sq": sum_sq / df}])
