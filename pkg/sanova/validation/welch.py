"""Check Welch's test against R's oneway.test, and Games and Howell's pairs against t.test and ptukey."""

import numpy as np

from sanova.classical.welch import WelchResult, groups_of
from sanova.errors import counted
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.linear import CRITICAL_VALUE, ROUNDING, pair_checks


def checks(result: WelchResult, *, posterior: bool) -> Checks:
    """The test, and every difference, interval and p-value."""
    groups, ours, pairs = groups_of(result), result.summary(), result.pairs()
    y = groups.design.y[:, 0] - groups.shift
    theirs = call_r("classical", "welch_tables", y=y, group=groups.index + 1, level=groups.level)
    found: Checks = [
        exact(column, ours[column], value, absolute=ROUNDING if column == "f" else 1e-300)
        for column, value in zip(("f", "num_df", "den_df", "p_value"), theirs["test"], strict=True)
    ]
    known = ~np.isnan(theirs["pairs"]).any(axis=1)
    if not known.all():
        found.append(
            f"Not compared: {counted(int((~known).sum()), 'pair')} for which R's ptukey or qtukey has no "
            "answer, as with fewer than 2 degrees of freedom."
        )
    if known.any():
        slack, limits = ROUNDING * np.abs(y).max(), CRITICAL_VALUE * theirs["pairs"][known, 4]
        found += pair_checks(pairs[known], theirs["pairs"][known, :4], slack, limits, len(groups.counts))
    return found
