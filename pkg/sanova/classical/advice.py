"""Spot the designs for which an ordinary linear model misleads, and say what to use instead."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sanova.classical.core.strata import is_constant_within
from sanova.classical.fit import LinearFit
from sanova.design.core import cell_index
from sanova.design.model import Design, Term
from sanova.errors import listing, warn
from sanova.results.base import Caution

_SIGNIFICANT = 0.05
# In a large table, even a harmless difference between the variances is significant.
_HARMLESS_RATIO = 2


def nesting(fit: LinearFit) -> dict[int, list[int]]:
    """For each nested factor, those that it lies within: by the data, or because it is never without them."""
    design, codes, found = fit.design, fit.cells.codes, {}
    shape = design.shape
    company = [
        set.intersection(*(set(term.factors) for term in design.terms if axis in term.factors))
        for axis in range(len(shape))
    ]
    for inner in range(len(shape)):
        outers = [
            outer
            for outer in range(len(shape))
            if (outer in company[inner] and inner not in company[outer])
            or (shape[outer] < shape[inner] and is_constant_within(codes[:, outer], codes[:, inner]))
        ]
        if outers:
            found[inner] = outers
    return found


def nesting_doubts(fit: LinearFit) -> list[str]:
    """Warn if a variable is constant within the levels of another term, and give the formula with Error()."""
    design, nested = fit.design, nesting(fit)
    of_factors = {term.factors for term in design.terms if not term.covariates}
    candidates = [
        inner
        for inner, outers in nested.items()
        if any((outer,) in of_factors for outer in outers)
        and any(inner in axes and set(axes) <= {inner, *outers} for axes in of_factors)
    ]
    slopes = {
        axis: names
        for axis in range(len(design.factors))
        if (axis,) in of_factors and (names := _slopes_between(design, axis))
    }
    if not candidates and not slopes:
        return []
    inner = min(candidates or slopes, key=lambda axis: (len(nested.get(axis, [])), design.shape[axis]))
    codes, outers = fit.cells.codes, nested.get(inner, [])
    # Labels that start again in each group need the group to tell them apart.
    unit = [*(at for at in outers if not is_constant_within(codes[:, at], codes[:, inner])), inner]
    groups = cell_index(codes[:, unit], tuple(design.shape[at] for at in unit))[0]
    gone = {inner, *(axis for axis, own in nested.items() if inner in own)}
    kept = [term for term in design.terms if not gone & set(term.factors)]
    varying = sorted(
        {at for term in kept for at in term.factors if not is_constant_within(codes[:, at], groups)}
    )
    outer, name = (
        listing([*(design.factors[at].name for at in outers), *slopes.get(inner, [])]),
        ":".join(design.factors[at].name for at in unit),
    )
    verb = "is" if len(outers) + len(slopes.get(inner, [])) == 1 else "are"
    doubt = (
        f"{outer} {verb} constant within each level of {name}. If those levels are subjects, plots or "
        f"other sampled units, this model compares {outer} against the wrong error, and the p-values can "
        "be far too small. Give anova or marginal_means this formula instead: "
        f"{_with_error(design, kept, unit, varying)}"
    )
    warn(doubt)
    return [Caution(doubt)]


def _slopes_between(design: Design, axis: int) -> list[str]:
    """The covariates that are constant within a factor's levels, but for those computed from that factor."""
    factor = design.factors[axis]
    own = set(factor.expression.names() if factor.expression else [factor.name])
    mains = [term for term in design.terms if not term.factors and len(term.written) == 1]
    return [
        term.label
        for term in mains
        for at in term.covariates[:1]
        if not own & set(design.covariates[at].expression.names())
        and is_constant_within(design.covariates[at].values, factor.codes)
    ]


def _with_error(design: Design, terms: list[Term], unit: list[int], varying: list[int]) -> str:
    written = {
        at: text for term in design.terms for at, text in zip(term.factors, term.written, strict=False)
    }
    error, within = ":".join(written[at] for at in unit), " * ".join(written[at] for at in varying)
    if varying:
        error += f"/({within})" if varying[1:] else f"/{within}"
    side = " + ".join(":".join(term.written) for term in terms)
    return f"{design.responses[0].expression.render(quoted=True)} ~ {side} + Error({error})"


def variance_notes(fit: LinearFit) -> list[str]:
    """Point to Welch's test if the cells' variances differ, by Brown and Forsythe's test."""
    design, cells = fit.design, fit.cells
    # The two distances from the median of two rows are equal, which would pass for precision.
    usable = cells.counts > 2
    if design.covariates or design.weights is not None or usable.sum() < 2:
        return []
    variances = cells.within[usable, 0, 0] / (cells.counts[usable] - 1)
    if variances.max() <= _HARMLESS_RATIO * variances.min():
        return []
    rows = usable[cells.index]
    values, index = pd.Series(design.y[rows, 0]), cells.index[rows]
    distances = (values - values.groupby(index).transform("median")).abs()
    means = distances.groupby(index).transform("mean")
    between, within = np.square(means - distances.mean()).sum(), np.square(distances - means).sum()
    num_df, den_df = len(variances) - 1, len(values) - len(variances)
    p_value = fdtrc(num_df, den_df, between / num_df / (within / den_df)) if within else 0.0
    if p_value >= _SIGNIFICANT:
        return []
    note = (
        f"The variances differ: the cells' standard deviations run from {variances.min() ** 0.5:.3g} to "
        f"{variances.max() ** 0.5:.3g} (Brown-Forsythe p = {p_value:.2g}). welch_anova (sanova welch) "
        "compares the cells without assuming one variance."
    )
    return [Caution(note)]
