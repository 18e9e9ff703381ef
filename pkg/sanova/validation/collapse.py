"""`collapse_levels` against the paper's quadratic programme, solved by R's quadprog."""

from typing import Any

import numpy as np

from sanova.collapse.fit import CollapseFit, outcome_of
from sanova.errors import InputError
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact

_TOLERANCE = 1e-6
_FRACTIONS = (0.1, 0.5, 0.9)
# quadprog has an unknown for each pair, and its time grows as their cube.
_MOST_PAIRS = 2500


def checks(result: CollapseFit, *, posterior: bool) -> Checks:
    """The objective and coefficients at the fit's own bound and at three others, and the path's end."""
    outcome = outcome_of(result)
    spec, path = outcome.spec, outcome.solution.path
    if len(path.pairs.tail) > _MOST_PAIRS:
        raise InputError(
            f"This fit has {len(path.pairs.tail):,} pairs of levels, and quadprog is too slow beyond "
            f"{_MOST_PAIRS:,}. Validate a fit to fewer levels. Every fit checks its optimality conditions."
        )
    full = path.bound[-1]
    # At a bound of 0 the constraints leave no interior, and quadprog takes that for inconsistency.
    bounds = np.unique([max(result.t, 1e-8 * full), *(full * np.array(_FRACTIONS))])
    reference = solve_in_r(result, bounds)
    values, problem = path.at(bounds), spec.problem
    rss = ((problem.response[:, None] - problem.layout.matrix @ values.T) ** 2).sum(axis=0)
    units = problem.response.std() / np.concatenate([np.ones(spec.spans[-1].stop), spec.scales])
    labels = [f"t = {bound:.6g}" for bound in bounds]
    comparisons: Checks = [
        exact("bound at least squares", full, reference["full_bound"], relative=_TOLERANCE, absolute=1e-9),
        exact(
            "residual sum of squares", rss, reference["rss"], labels, absolute=_TOLERANCE * path.rss[0] / 100
        ),
    ]
    for label, ours, theirs in zip(labels, spec.coefficients(values), reference["coef"], strict=True):
        comparisons.append(
            exact(f"coefficient at {label}", ours, theirs, spec.names, absolute=_TOLERANCE * units)
        )
    return comparisons


def solve_in_r(fit: CollapseFit, bounds: np.ndarray, *, polish: bool = True) -> Any:
    """quadprog's `coef` and `rss` at each bound, the least-squares `full_bound`, and the `seconds` taken."""
    spec = outcome_of(fit).spec
    design = spec.design
    restricted = [factor.name in (*spec.adjacent, *spec.regions) for factor in design.factors]
    reference = call_r(
        "collapse",
        "cas_anova",
        y=design.y[:, 0],
        codes=design.codes,
        covariates=(design.x - spec.centres) / spec.scales if design.covariates else None,
        neighbors=[
            pairs if own else None for pairs, own in zip(spec.problem.allowed, restricted, strict=True)
        ],
        adaptive=spec.problem.adaptive,
        bounds=bounds,
        polish=polish,
    )
    slopes = reference["coef"][:, spec.spans[-1].stop :] / spec.scales
    intercept = reference["coef"][:, :1] - slopes @ spec.centres[:, None]
    return reference | {"coef": np.hstack([intercept, reference["coef"][:, 1 : spec.spans[-1].stop], slopes])}
