"""Check Tukey's comparisons against R's TukeyHSD."""

import numpy as np

from sanova.classical.tukey import TukeyResult, comparisons_of
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks
from sanova.validation.linear import CRITICAL_VALUE, ROUNDING, design_for_r, pair_checks


def checks(result: TukeyResult, *, posterior: bool) -> Checks:
    """Every difference, interval and p-value."""
    (fit, families, level), ours = comparisons_of(result), result.summary()
    compared = np.array([fit.design.terms.index(family.term) + 1 for family in families])
    tables = call_r(
        "classical", "tukey_tables", design=design_for_r(fit.design), compared=compared, level=level
    )
    slack = ROUNDING * float(np.linalg.norm(fit.responses))
    found: Checks = []
    for family, theirs in zip(families, tables, strict=True):
        counts = family.levels["n"].to_numpy()
        spread = np.add.outer(1 / counts, 1 / counts)[np.triu_indices(len(counts), 1)]
        error = np.sqrt(fit.residual_ss[0] / fit.residual_df / 2 * spread)
        pairs = ours[ours["term"] == family.term.label]
        found += pair_checks(pairs, theirs, slack, CRITICAL_VALUE * error, family.size)
    return found
