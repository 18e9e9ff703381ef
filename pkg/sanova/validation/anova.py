"""Check an ANOVA table against R's anova and car::Anova."""

import numpy as np

from sanova.classical.anova import AnovaResult
from sanova.classical.result import model_of
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.linear import ROUNDING, design_for_r, p_value_slack, term_order
from sanova.validation.strata import strata_checks


def checks(result: AnovaResult, *, posterior: bool) -> Checks:
    """Every number in the table. The effect sizes are worked out again from R's sums of squares."""
    ours, (design, type) = result.summary(), model_of(result)
    if design.strata:
        return strata_checks(result)
    theirs = call_r("classical", "anova_table", design=design_for_r(design), type=type)
    df, total = theirs["df"], theirs["total"][0]
    sum_sq = np.where(df > 0, theirs["sum_sq"], np.nan)
    error_ss, error_ms, slack = sum_sq[-1], sum_sq[-1] / df[-1], ROUNDING * total
    f_slack = slack / error_ms
    of_terms = {
        "f": (theirs["f"], f_slack),
        "p_value": (theirs["p_value"], p_value_slack(theirs["f"], f_slack, df, df[-1])[:-1]),
        "eta_sq": (sum_sq / total, ROUNDING),
        "partial_eta_sq": (sum_sq / (sum_sq + error_ss), slack / error_ss),
        "omega_sq": ((sum_sq - df * error_ms) / (total + error_ms), ROUNDING),
    }
    terms = ours.iloc[:-1]
    return [
        term_order(design, terms["term"], theirs["term"]),
        exact("df", ours["df"], df, ours["term"], relative=0),
        exact("sum_sq", ours["sum_sq"], sum_sq, ours["term"], absolute=slack),
        exact("mean_sq", ours["mean_sq"], sum_sq / df, ours["term"], absolute=slack),
        *(
            exact(column, terms[column], values[:-1], terms["term"], absolute=allowed)
            for column, (values, allowed) in of_terms.items()
        ),
    ]
