"""Smooth bumps that cover the map at several scales, by smoothed aggregation (Vaněk and others 1996)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler.arrays import Floats, Integers, aligned_zeros
from sanova.sampler.layout import Layout
from sanova.sampler.pieces.patches import BUMP, Bumps

_DAMPING = 0.75
# A bump is worth moving if the next finer moves would need so many sweeps to do its work.
_SLOW_BY_SITES, _SLOW_BY_BUMPS = 8.0, 1.5
_FEWEST_SITES = 200


@dataclass(frozen=True)
class Cover:
    """`shapes` is (bump, site). A bump is useful where its posterior precision is below `limit` times τ."""

    bumps: Bumps
    shapes: sparse.csr_array
    limit: Floats
    stiffness: Floats


def _aggregate(links: sparse.csr_array) -> Integers:
    """Number each node's cluster: a node with all its neighbours, and then those left over beside it."""
    starts, others = links.indptr.tolist(), links.indices.tolist()
    cluster, count = [-1] * links.shape[0], 0
    for node in range(len(cluster)):
        around = [node, *others[starts[node] : starts[node + 1]]]
        if all(cluster[other] < 0 for other in around):
            for other in around:
                cluster[other] = count
            count += 1
    seeds = cluster.copy()
    for node in range(len(cluster)):
        if seeds[node] < 0:
            cluster[node] = next(seeds[o] for o in others[starts[node] : starts[node + 1]] if seeds[o] >= 0)
    return np.array(cluster)


def _levels(layout: Layout) -> list[sparse.csr_array]:
    """Each level's (bump, site) shapes, from the finest."""
    links = sparse.csr_array(sparse.diags_array(layout.graph.diagonal) - layout.local)
    links.eliminate_zeros()
    laplacian = sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)
    shapes, levels = sparse.eye_array(layout.size, format="csr"), []
    while len(layout.sites) >= _FEWEST_SITES and links.nnz:
        cluster = _aggregate(links)
        members = sparse.csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
        inverse = _DAMPING / np.maximum(laplacian.diagonal(), 1e-6)
        smoothed = members - members @ laplacian @ sparse.diags_array(inverse)
        laplacian, shapes = smoothed @ laplacian @ smoothed.T, smoothed @ shapes
        links = sparse.csr_array(sparse.triu(members @ links @ members.T, 1))
        links = sparse.csr_array(links + links.T)
        # A cluster with no neighbour is a whole part.
        levels.append(sparse.csr_array(shapes[np.flatnonzero(np.diff(links.indptr))]))
    return [level for level in levels if level.shape[0]]


def pack(layout: Layout, shapes: sparse.csr_array) -> Bumps:
    """`shapes` is (bump, site). `part` and `mass` hold only for a bump that lies within one part."""
    blocks, rough = layout.size // WIDTH, shapes @ layout.local
    halves = [half.tocoo() for half in (shapes, rough)]
    keys = [half.row.astype(np.int64) * blocks + half.col // WIDTH for half in halves]
    entries = np.unique(np.concatenate(keys))
    packed = aligned_zeros(len(entries), 2, WIDTH)
    for number, (half, key) in enumerate(zip(halves, keys, strict=True)):
        packed[np.searchsorted(entries, key), number, half.col % WIDTH] = half.data
    table = np.zeros(shapes.shape[0], BUMP)
    starts = np.searchsorted(entries // blocks, np.arange(len(table) + 1))
    table["first"], table["last"] = starts[:-1], starts[1:]
    table["part"] = layout.graph.part[np.append(entries, 0)[starts[:-1]] % blocks]
    table["mass"], table["energy"] = shapes @ layout.graph.mass, np.maximum((shapes * rough).sum(axis=1), 0)
    return Bumps(table, entries % blocks * WIDTH, packed)


def cover(layout: Layout) -> Cover:
    """Bumps, and each part as a whole.

    Over-relaxed sites do the work of the finest level, but for narrow places and for parts that are too small
    to have coarser bumps.
    """
    levels, diagonal = _levels(layout), layout.graph.diagonal
    parts = layout.members[np.flatnonzero(layout.members.sum(axis=1) > 1)]
    shapes, limits, finer = [], [], 1 / _SLOW_BY_SITES
    for level in levels[:1]:
        own, energy = level**2 @ diagonal, ((level @ layout.local) * level).sum(axis=1)
        small = layout.members.sum(axis=1)[layout.part[level.argmax(axis=1)]] < _FEWEST_SITES
        kept = np.flatnonzero(small | (energy < finer * own))
        shapes.append(level[kept])
        limits.append(own[kept] / 3)
    for level in levels[1:]:
        shapes.append(level)
        limits.append(finer * (level**2 @ diagonal))
        finer = ((level @ layout.local) * level).sum() / (level**2 @ diagonal).sum() / _SLOW_BY_BUMPS
    stacked = sparse.csr_array(sparse.vstack([*shapes, parts]))
    limit = np.concatenate([*limits, parts @ diagonal / 3])
    bumps = pack(layout, stacked)
    table = bumps.table
    return Cover(
        bumps, stacked, limit, table["energy"] + layout.graph.pool[table["part"]] * table["mass"] ** 2
    )
