"""Decide how each term of a formula is coded."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import and_

from sanova.design.expansion import MOST_TERMS, too_many_terms
from sanova.design.formula import Formula
from sanova.design.model import Design, Term


def code_terms(formula: Formula, factors: list[str], widths: Mapping[str, int]) -> tuple[Term, ...]:
    """R's rule: a factor gets contrasts if the rest of its term lies within an earlier term.

    `widths` gives the number of columns of each numeric variable.
    """
    ends = dict(zip(widths, accumulate(widths.values()), strict=True))
    axes = {name: axis for axis, name in enumerate(factors)}
    written = {variable.name: variable.written for variable in formula.variables}
    # For each variable, the earlier terms that hold it, as the bits of a number.
    holders: dict[str, int] = defaultdict(int)
    terms, needs_level, n_slopes = [], not formula.intercept, 0
    for position, names in enumerate(formula.terms):
        own, numeric = [name for name in names if name in axes], [name for name in names if name in widths]
        indicators = [not _held([holders[other] for other in names if other != name]) for name in own]
        if needs_level and own:
            # Without an intercept, the first factor met stands in for it.
            indicators[0], needs_level = True, False
        bundles = tuple(tuple(range(ends[name] - widths[name], ends[name])) for name in numeric)
        if (n_slopes := n_slopes + math.prod(map(len, bundles))) > MOST_TERMS:
            raise too_many_terms()
        terms.append(
            Term(
                label=":".join(names),
                factors=tuple(axes[name] for name in own),
                covariates=sum(bundles, ()),
                indicators=tuple(indicators),
                bundles=bundles if any(bundle[1:] for bundle in bundles) else (),
                written=tuple(written[name] for name in own + numeric),
            )
        )
        for name in names:
            holders[name] |= 1 << position
    return tuple(terms)


def _held(holders: list[int]) -> bool:
    return bool(reduce(and_, holders, -1))


def split_terms(design: Design) -> Design:
    """The same model, with a term for each column of a poly()."""
    terms = []
    for term in design.terms:
        if not term.bundles:
            terms.append(term)
            continue
        for which in term.products:
            names = [design.factors[at].name for at in term.factors] + [
                design.covariates[at].name for at in which
            ]
            terms.append(Term(":".join(names), term.factors, which, term.indicators))
    return replace(design, terms=tuple(terms))
