"""Pack the areas into blocks of eight that can be updated at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sanova.mcmc.native.lanes import WIDTH
from sanova.sampler.arrays import Floats, Integers, aligned, aligned_zeros
from sanova.sampler.pieces.graph import Graph
from sanova.sampler.structure import Structure

# On a map this small, a sparse product costs more to call than a dense one does to make.
_MOST_DENSE = 128


@dataclass(frozen=True)
class Layout:
    """A structure in the order of the sites. `sites` gives each area's place; the other places are empty."""

    sites: Integers
    size: int
    graph: Graph
    local: sparse.csr_array
    part: Integers  # by site, from 1; 0 if it is empty
    members: sparse.csr_array  # (part, site)

    def spread(self, values: Floats) -> Floats:
        """Move the last axis from areas to sites."""
        spread = np.zeros((*values.shape[:-1], self.size))
        spread[..., self.sites] = values
        return spread

    def times_q(self, vectors: Floats) -> Floats:
        """Q times each row."""
        if self.size <= _MOST_DENSE:
            return vectors @ self._dense
        return self._times_sparse_q(vectors)

    @cached_property
    def _dense(self) -> Floats:
        return self._times_sparse_q(np.eye(self.size))

    def _times_sparse_q(self, vectors: Floats) -> Floats:
        product = (self.local @ vectors.T).T
        if self.graph.pool.any():
            pooled = self.graph.pool * (self.members @ (self.graph.mass * vectors).T).T
            return np.asarray(product + self.graph.mass * pooled[:, self.part])
        return np.ascontiguousarray(product)


def _pack(order: Integers, adjacency: sparse.csr_array, block_of: list[int], first: int) -> list[list[int]]:
    """Put each area in the earliest block with room and none of its neighbours."""
    starts, neighbours = adjacency.indptr, adjacency.indices
    blocks: list[list[int]] = []
    with_room: list[int] = []
    for area in order.tolist():
        taken = {block_of[other] for other in neighbours[starts[area] : starts[area + 1]].tolist()}
        block = next((block for block in with_room if first + block not in taken), len(blocks))
        if block == len(blocks):
            blocks.append([])
            with_room.append(block)
        blocks[block].append(area)
        block_of[area] = first + block
        if len(blocks[block]) == WIDTH:
            with_room.remove(block)
    return blocks


def _place(structure: Structure) -> tuple[Integers, Integers]:
    """Each area's site, and each block's part: its number plus 1, or 0 for a block of lone islands."""
    # Neighbours end up near each other in memory. A part has blocks of its own, to sum it.
    order = reverse_cuthill_mckee(structure.adjacency, symmetric_mode=True)
    group = np.where(np.diff(structure.adjacency.indptr) > 0, structure.part + 1, 0)
    order = order[np.argsort(-group[order], kind="stable")]
    groups, starts = np.unique(-group[order], return_index=True)
    sites, block_of = np.empty(len(order), np.int64), [-1] * len(order)
    block_group: list[int] = []
    for number, areas in zip(-groups, np.split(order, starts[1:]), strict=True):
        for block in _pack(areas, structure.adjacency, block_of, len(block_group)):
            sites[block] = len(block_group) * WIDTH + np.arange(len(block))
            block_group.append(number)
    # Spare neighbour slots need an empty site, and sums an end.
    if len(block_group) * WIDTH == len(sites) or block_group[-1]:
        block_group.append(0)
    return sites, np.array(block_group, dtype=np.int64)


def lay_out(structure: Structure) -> Layout:
    sites, block_group = _place(structure)
    size = len(block_group) * WIDTH
    edges = structure.adjacency.tocoo()
    here, there = sites[edges.row], sites[edges.col]

    degree = np.bincount(here, minlength=size)
    first_slot = np.concatenate([[0], np.cumsum(degree.reshape(-1, WIDTH).max(axis=1))])
    empty = np.setdiff1d(np.arange(size), sites)[0]
    neighbours = np.full((first_slot[-1], WIDTH), empty, dtype=np.int32)
    rank = np.arange(len(here)) - structure.adjacency.indptr[edges.row]
    slots, strengths = (first_slot[here // WIDTH] + rank, here % WIDTH), aligned_zeros(*neighbours.shape)
    neighbours[slots], strengths[slots] = there, edges.data
    pool = np.concatenate([[0.0], structure.pool])
    pooled = np.where(pool[block_group] > 0, block_group, 0)

    diagonal, link, mass = np.ones(size), np.zeros(size), np.zeros(size)
    mass[sites] = structure.mass
    diagonal[sites], link[sites] = structure.diagonal, structure.link * (degree[sites] > 0)
    links = sparse.csr_array((link[here] * edges.data, (here, there)), shape=(size, size))
    part = np.zeros(size, np.int64)
    part[sites] = structure.part + 1
    members = sparse.csr_array((np.ones(len(sites)), (part[sites], sites)), shape=(len(pool), size))
    local = sparse.csr_array(sparse.diags_array(diagonal) - links)
    vectors = map(aligned, (part > 0, diagonal, link, mass))
    graph = Graph(neighbours, strengths, first_slot.astype(np.int64), pooled, pool, *vectors)
    return Layout(sites, size, graph, local, part, members)
