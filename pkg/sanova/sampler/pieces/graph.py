"""The map's structure matrix Q, for eight sites at a time.

Areas are held as *sites*: reordered, and padded with empty ones, so that no two in a block of eight are
neighbours. Fields lie in an array of (2, field, site): their VALUES, and then Q times them, which is ROUGH.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sanova.mcmc.native.compiling import inlined, keep_small, kernel
from sanova.mcmc.native.lanes import WIDTH, Lanes, gather, load, splat, store, total
from sanova.sampler.arrays import Floats, Integers

VALUES, ROUGH = 0, 1


class Graph(NamedTuple):
    """Q = diag(diagonal) - link × adjacency + Σ pool × mass mass′ over the parts of the map."""

    neighbours: NDArray[np.int32]  # (slot, lane); spare slots point at an empty site
    strengths: Floats  # like the neighbours: the entries of the adjacency
    first_slot: Integers  # by block
    part: Integers  # by block; 0 where it is not pooled
    pool: Floats  # by part
    real: Floats  # by site: 1, or 0 if it is empty
    diagonal: Floats
    link: Floats
    mass: Floats


@inlined
def local_product(graph: Graph, rows: Floats, field: int, block: int) -> Lanes:
    """One block of Q times a field, but for the term that pools the parts."""
    keep_small()
    site, neighbours, around = block * WIDTH, graph.neighbours, splat(0.0)
    for slot in range(graph.first_slot[block], graph.first_slot[block + 1]):
        around = around + load(graph.strengths, (slot, 0)) * gather(
            rows, (VALUES, field, 0), neighbours, slot
        )
    own = load(graph.diagonal, (site,)) * load(rows, (VALUES, field, site))
    return own - load(graph.link, (site,)) * around


@inlined
def massed(graph: Graph, rows: Floats, field: int, block: int) -> Lanes:
    """What a block's sites add to their part's sum."""
    return load(graph.mass, (block * WIDTH,)) * load(rows, (VALUES, field, block * WIDTH))


@kernel
def sum_parts(graph: Graph, rows: Floats, field: int, sums: Floats) -> None:
    """Fill `sums[field]` for the pooled parts. Their blocks are consecutive, and the last is never pooled."""
    keep_small()
    parts, running = graph.part, splat(0.0)
    for block in range(len(parts)):
        if parts[block]:
            running = running + massed(graph, rows, field, block)
            if parts[block + 1] != parts[block]:
                sums[field, parts[block]] = total(running)
                running = splat(0.0)


@kernel
def roughen(graph: Graph, rows: Floats, field: int, sums: Floats) -> None:
    """Bring Q times a field up to date."""
    keep_small()
    sum_parts(graph, rows, field, sums)
    for block in range(len(graph.part)):
        site, part = block * WIDTH, graph.part[block]
        pooled = graph.pool[part] * sums[field, part] * load(graph.mass, (site,))
        store(rows, (ROUGH, field, site), local_product(graph, rows, field, block) + pooled)


@kernel
def shift_parts(graph: Graph, rows: Floats, field: int, moved: Floats) -> None:
    """Tell Q times a field by how much the sum of each part has moved."""
    keep_small()
    for block in range(len(graph.part)):
        cell, part = (ROUGH, field, block * WIDTH), graph.part[block]
        store(rows, cell, load(rows, cell) + graph.pool[part] * moved[part] * load(graph.mass, (cell[2],)))


@kernel
def form(left: Floats, one: int, right: Floats, other: int, slabs: int, mix: float) -> float:
    """one′ (mix Q + (1 - mix) I) other, for two runs of `slabs` fields."""
    keep_small()
    sums = splat(0.0)
    for site in range(0, slabs * left.shape[2], WIDTH):
        product = load(left, (ROUGH if mix else VALUES, one, site))
        if 0 < mix < 1:
            product = mix * product + (1 - mix) * load(left, (VALUES, one, site))
        sums = sums + product * load(right, (VALUES, other, site))
    return total(sums)


@kernel
def blend(
    target: Floats, one: int, keep: float, source: Floats, other: int, factor: float, slabs: int
) -> None:
    """target = keep × target + factor × source, for two runs of `slabs` fields."""
    keep_small()
    for half in range(2):
        for site in range(0, slabs * target.shape[2], WIDTH):
            added = factor * load(source, (half, other, site))
            store(
                target, (half, one, site), keep * load(target, (half, one, site)) + added if keep else added
            )
