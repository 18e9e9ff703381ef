"""Integrate out a large part of the map that has no data, for the updates of the priors' parameters.

There a field is its mean given the rest, H x, plus a residual that is independent of all else but for its
scale τ^(-1/2). The residuals are set aside, standardised, and brought back at the new scale. In between, a
field's energy is that of the areas with data alone, which pin τ and the loadings far less.
"""

import math
from typing import NamedTuple

from sanova.mapping.core.arrays import Floats, Integers
from sanova.mapping.core.pieces.fields import Fields, MarginSums, commit, follow_line
from sanova.mapping.core.pieces.graph import VALUES, blend, roughen
from sanova.mcmc.native.compiling import keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, item, load, splat, store


class Unseen(NamedTuple):
    fields: Fields
    margin: MarginSums
    first: int  # the margin's components, each a CAR or unstructured
    last: int
    mask: Floats  # by site: 1 if it has no data
    sources: Integers  # the sites with data
    route: Integers  # by source: the row of H that it acts through; those away from the border share one
    response: Floats  # H, as (block, row, lane)
    totals: Floats  # by row of H, scratch
    residuals: Floats  # (2, field, site)
    line: Floats  # (2, 1, site), scratch


@kernel
def _find_residual(state: Unseen, field: int, mix: float) -> None:
    keep_small()
    rows, totals = state.fields.rows, state.totals
    for row in range(len(totals)):
        totals[row] = 0.0
    for index in range(len(state.sources)):
        totals[state.route[index]] += mix * rows[VALUES, field, state.sources[index]]
    for block in range(len(state.response)):
        site = block * WIDTH
        residual = load(state.mask, (site,)) * load(rows, (VALUES, field, site))
        for row in range(len(totals)):
            residual = residual - item(totals, (row,)) * load(state.response, (block, row, 0))
        store(state.residuals, (VALUES, field, site), residual)
    roughen(state.fields.graph, state.residuals, field, state.fields.sums)


def shift_unseen(state: Unseen, back: int) -> None:
    """Set the residuals aside or, if `back`, bring them back."""
    keep_small()
    fields, margin = state.fields, state.margin
    for index in range(state.first, state.last):
        own, root = fields.components[index], math.sqrt(fields.priors.tau[index])
        for field in range(own.field, own.field + own.slabs):
            if not back:
                _find_residual(state, field, fields.mix[index])
            blend(state.line, 0, 0.0, state.residuals, field, 1 / root if back else -1.0, 1)
            blend(fields.rows, field, 1.0, state.line, 0, 1.0, 1)
            follow_line(margin, fields.weights, field, state.line, 1, own.low, own.high, 1.0)
            blend(state.residuals, field, 0.0, state.line, 0, -root, 1)
    for block in range(len(margin.change) * back):
        commit(margin, block, margin.change, block)
        for place in range(margin.change.shape[1]):
            store(margin.change, (block, place, 0), splat(0.0))
