"""How a CAR field extends over a large part of the map that has no data."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sanova.mapping.core.arrays import Floats, Integers, in_blocks
from sanova.mapping.core.layout import Layout
from sanova.mapping.core.problem import Problem
from sanova.mapping.core.structure import factorise

# Fewer areas without data hold nothing back, and a longer border would cost more than the sweep.
_MOSTLY_SEEN, _LONGEST_BORDER = 0.75, 400


@dataclass(frozen=True)
class Extension:
    """The first four are as in `Unseen`. `constant` is the extension of a field that is 1 where seen."""

    mask: Floats
    sources: Integers
    route: Integers
    response: Floats
    constant: Floats


def extend(problem: Problem, layout: Layout) -> Extension | None:
    """None if there is no such part, or if the prior is Leroux's, whose extension changes with its mix."""
    seen, mixes = problem.size.any(axis=0), [mix for m in problem.margins for t in m.terms for mix in t.mixes]
    if seen.mean() > _MOSTLY_SEEN or None in mixes or not mixes:
        return None
    sources, unseen = layout.sites[seen], layout.sites[~seen]
    local, pool = sparse.csr_array(layout.local)[unseen], layout.graph.pool
    border = np.asarray(abs(local[:, sources]).sum(axis=0)) > 0
    if border.sum() > _LONGEST_BORDER:
        return None
    # Away from the border, a site acts only through the pooled level of its part.
    part = layout.part[sources] * np.isin(layout.part[sources], layout.part[unseen])
    _, first, route = np.unique(np.where(border, -1 - sources, part), return_index=True, return_inverse=True)
    units = np.zeros((len(first), layout.size))
    units[np.arange(len(first)), sources[first]] = 1
    # A part with no data at all has a mean of 0, and no part of it is linked to the others.
    linked = unseen[np.isin(layout.part[unseen], layout.part[sources])]
    response = np.zeros_like(units)
    if len(linked):
        factor = factorise(sparse.csc_array(sparse.csr_array(layout.local)[linked][:, linked]))
        parts = np.unique(layout.part[linked])
        roots = (layout.part[linked, None] == parts) * np.sqrt(pool[parts])
        plain, pulled = factor.solve(-layout.times_q(units)[:, linked].T), factor.solve(roots)
        # Woodbury's identity adds the pools.
        pooled = np.linalg.solve(np.eye(len(parts)) + roots.T @ pulled, roots.T @ plain)
        response[:, linked] = (plain - pulled @ pooled).T
    mask = layout.spread(np.where(seen, 0.0, 1.0))
    constant = layout.graph.real - mask + np.bincount(route) @ response
    return Extension(mask, sources, route.astype(np.int64), in_blocks(response), constant)
