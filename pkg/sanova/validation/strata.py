"""Check a table with Error() strata against R's aov, and its sphericity against car."""

import numpy as np

from sanova.classical.anova import AnovaResult
from sanova.classical.result import model_of
from sanova.classical.sphericity import COLUMNS, within_cells
from sanova.classical.strata import WITHIN
from sanova.design.model import Design
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.linear import ROUNDING, design_for_r, p_value_slack


def strata_checks(result: AnovaResult) -> Checks:
    """Every test in every stratum."""
    ours, (design, type) = result.summary(), model_of(result)
    theirs = call_r("classical", "strata_table", design=design_for_r(design), type=type)
    stratum, term, df, sum_sq, f, p_value, error_df = theirs.T
    strata, terms = (
        [*(own.label for own in design.strata), WITHIN],
        ["Residuals", *(own.label for own in design.terms)],
    )
    labels = [f"{strata[int(at) - 1]}: {terms[int(own)]}" for at, own in zip(stratum, term, strict=True)]
    agreeing = sum(map(str.__eq__, ours["stratum"] + ": " + ours["term"], labels))
    found: Checks = [exact("terms in R's order", agreeing, max(len(ours), len(labels)), relative=0)]
    if len(ours) != len(labels):
        return found
    slack = ROUNDING * sum_sq.sum()
    error_ss = np.array([sum_sq[(stratum == at) & (term == 0)].sum() for at in stratum])
    # Where only rounding is left for an error, R divides by it and sanova gives no test.
    error_ss[error_ss <= ROUNDING * slack] = np.nan
    f, p_value = (np.where(np.isnan(error_ss), np.nan, values) for values in (f, p_value))
    f_slack = slack * error_df / error_ss
    return [
        *found,
        exact("df", ours["df"], df, labels, relative=0),
        exact("sum_sq", ours["sum_sq"], sum_sq, labels, absolute=slack),
        exact("mean_sq", ours["mean_sq"], sum_sq / df, labels, absolute=slack),
        exact("f", ours["f"], f, labels, absolute=f_slack),
        exact("p_value", ours["p_value"], p_value, labels, absolute=p_value_slack(f, f_slack, df, error_df)),
        *_sphericity_checks(
            result, design, dict(zip(labels, zip(f, df, error_df, strict=True), strict=True))
        ),
    ]


def _sphericity_checks(result: AnovaResult, design: Design, tests: dict[str, tuple[float, ...]]) -> Checks:
    ours, table = result.sphericity(), result.summary()
    if ours.empty:
        return []
    labels = [term.label for term in design.terms]
    strata = dict(zip(table["term"], table["stratum"], strict=True))
    theirs = call_r(
        "classical",
        "sphericity_table",
        design=design_for_r(design),
        within=np.array(within_cells(design)[0]) + 1,
        terms=np.array([labels.index(label) + 1 for label in ours["term"]]),
        tests=np.array([tests[f"{strata[label]}: {label}"] for label in ours["term"]]),
    )
    return [
        exact(column, ours[column], values, ours["term"], absolute=1e-300)
        for column, values in zip(COLUMNS[1:], theirs.T, strict=True)
    ]
