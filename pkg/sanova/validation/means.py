"""Check marginal means and their differences against the R package emmeans."""

import numpy as np

from sanova.classical.advice import nesting
from sanova.classical.core.adjustments import ADJUSTMENTS
from sanova.classical.means import MeansResult, margins_of
from sanova.classical.sphericity import within_cells
from sanova.design.terms import split_terms
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact
from sanova.validation.linear import CRITICAL_VALUE, ROUNDING, design_for_r, pair_checks

# emmeans searches for Dunnett's critical value only to this accuracy.
_DUNNETT_VALUE = 5e-4


def checks(result: MeansResult, *, posterior: bool) -> Checks:
    """Every mean, standard error, difference, interval and p-value."""
    margins, ours = margins_of(result), result.summary()
    fit, families = margins.fit, [margins.families[cell] for cell in margins.differences]
    theirs = call_r(
        "classical",
        "marginal_tables",
        design=design_for_r(split_terms(fit.design)),
        shown=np.array([*margins.compared, *margins.by]) + 1,
        cells=margins.codes + 1,
        families=[members + 1 for members in families],
        controls=np.array([(margins.control_among(members) or 0) + 1 for members in families]),
        nesting=[np.array([inner, *outers]) + 1 for inner, outers in nesting(fit).items()],
        held=margins.held,
        adjust=ADJUSTMENTS.index(margins.adjust) + 1,
        level=margins.level,
        within=np.array(within_cells(fit.design)[0] if margins.multivariate else [], dtype=int) + 1,
    )
    slack = ROUNDING * float(np.abs(fit.design.y).max()) * fit.design.n_rows**0.5
    labels = [":".join(map(str, cell)) for cell in ours.iloc[:, :-5].to_numpy(object)]
    columns = dict(zip(("mean", "se", "df", "lower", "upper"), theirs["means"].T, strict=True))
    found: Checks = []
    if fit.design.strata and not fit.balanced and not margins.multivariate:
        columns = {"mean": columns["mean"]}
        found.append(
            "With Error() and unequal groups, emmeans's means from aov are biased. The means were compared "
            "with those from lm, their standard errors not at all, and the differences with those from aov."
        )
    found += [
        exact(name, ours[name], values, labels, absolute=0 if name in ("se", "df") else slack)
        for name, values in columns.items()
    ]
    accuracy = {"tukey": CRITICAL_VALUE, "dunnett": _DUNNETT_VALUE}.get(margins.adjust, 1e-8)
    limits = accuracy * np.concatenate([family.se for family in margins.differences.values()])
    return found + pair_checks(result.pairs(), theirs["pairs"], slack, limits, max(map(len, families)))
