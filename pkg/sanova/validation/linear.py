"""What the checks of the classical tests share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sanova.design.model import Design
from sanova.errors import counted
from sanova.validation.comparison import Checks, Comparison, exact

# R finds some sums of squares by subtraction, which leaves an error of about this share of the total.
ROUNDING = 1e-13
_P_VALUE = 1e-6
# R's qtukey searches for the critical value only to this accuracy.
CRITICAL_VALUE = 1e-4
# With this many means, R's ptukey can stop early and return a p-value of exactly 1 in place of a large one.
_MANY_MEANS, _LARGE_P_VALUE = 20, 0.8


def design_for_r(design: Design) -> dict[str, Any]:
    """The `design` that r_reference/classical.R takes: numbers alone, with no names."""
    bundles = [term.bundles or tuple((at,) for at in term.covariates) for term in design.terms]
    slopes = sorted({bundle for own in bundles for bundle in own})
    terms = [
        [*term.factors, *(len(design.factors) + slopes.index(bundle) for bundle in own)]
        for term, own in zip(design.terms, bundles, strict=True)
    ]
    return {
        "y": design.y,
        "codes": design.codes + 1,
        "x": [design.x[:, list(bundle)] for bundle in slopes],
        "terms": [np.array(term) + 1 for term in terms],
        "intercept": design.intercept,
        "weights": design.weights,
        "strata": [stratum.groups + 1 for stratum in design.strata],
    }


def term_order(design: Design, ours: pd.Series, theirs: np.ndarray) -> Comparison:
    """Both tables must hold the same terms in the same order."""
    labels = [design.terms[position - 1].label for position in theirs]
    agreeing = sum(mine == label for mine, label in zip(ours, labels, strict=False))
    return exact("terms in R's order", agreeing, max(len(ours), len(labels)), relative=0)


def p_value_slack(f: np.ndarray, slack: float, num_df: np.ndarray, den_df: np.ndarray) -> np.ndarray:
    """How far a p-value moves when its F moves by `slack`. Below 1e-300 floats lose their digits."""
    return np.asarray(np.abs(fdtrc(num_df, den_df, f + slack) - fdtrc(num_df, den_df, f)) + 1e-300)


def pair_checks(
    pairs: pd.DataFrame, theirs: np.ndarray, slack: float, limits: np.ndarray, size: int
) -> Checks:
    """A table with the columns of `tukey_hsd`, against R's `diff`, `lower`, `upper` and `p_value`.

    `slack` is the rounding of a difference, `limits` the accuracy of R's, and `size` the means in a family.
    """
    if len(pairs) != len(theirs):
        return [exact(f"pairs of {pairs['term'].iloc[0]}", len(pairs), len(theirs), relative=0)]
    term, names = pairs["term"].iloc[0], (pairs["level_a"] + " − " + pairs["level_b"]).to_numpy()
    diff, lower, upper, p_value = theirs.T
    ours = pairs["p_value"].to_numpy()
    cut_short = (size >= _MANY_MEANS) & (p_value == 1) & (ours > _LARGE_P_VALUE) & (ours < 1 - _P_VALUE)
    found: Checks = [exact(f"diff of {term}", pairs["diff"], diff, names, absolute=slack)]
    if np.isnan(lower).all() and not np.isnan(diff).all():
        found.append(f"R's qtukey found no critical value for {term}, so its intervals were not compared.")
    else:
        found += [
            exact(f"{end} of {term}", pairs[end], values, names, absolute=slack + limits)
            for end, values in (("lower", lower), ("upper", upper))
        ]
    kept = ~cut_short
    found.append(
        exact(f"p_value of {term}", ours[kept], p_value[kept], names[kept], relative=0, absolute=_P_VALUE)
    )
    if cut_short.any():
        found.append(
            f"Not compared: {counted(int(cut_short.sum()), 'p-value')} of {term} above {_LARGE_P_VALUE}, "
            "for which R's ptukey stops early and gives exactly 1."
        )
    return found
