"""Fused groups, and when they next meet.

The solver's state is one sign a pair: 0 if its levels are fused, or else the sign of tail minus head.
"""

import numpy as np

from sanova.collapse.core.pairs import Pairs
from sanova.mcmc.native.cache import njit


@njit(cache=True, nogil=True)
def find_groups(pairs: Pairs, sign: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Join the nodes along the fused pairs, and fuse every other pair that lies inside a group.

    Returns:
        Each node's group, numbered by first node; the nodes, group after group; where each group
        starts among them; and the gradient of the penalty's unfused pairs at each node.
    """
    tail, head, weight, starts, link_pair, link_node = pairs
    n_nodes = len(starts) - 1
    group = np.full(n_nodes, -1)
    members = np.empty(n_nodes, np.int64)
    group_starts = np.zeros(n_nodes + 1, np.int64)
    n_groups, n_placed, at = 0, 0, 0
    for first in range(n_nodes):
        if group[first] >= 0:
            continue
        group[first] = n_groups
        members[n_placed] = first
        n_placed += 1
        while at < n_placed:
            node = members[at]
            at += 1
            for link in range(starts[node], starts[node + 1]):
                other = link_node[link]
                if group[other] < 0 and sign[link_pair[link]] == 0:
                    group[other] = n_groups
                    members[n_placed] = other
                    n_placed += 1
        n_groups += 1
        group_starts[n_groups] = n_placed

    pull = np.zeros(n_nodes)
    for pair in range(len(sign)):
        if group[tail[pair]] == group[head[pair]]:
            sign[pair] = 0
        else:
            pull[tail[pair]] += sign[pair] * weight[pair]
            pull[head[pair]] -= sign[pair] * weight[pair]
    return group, members, group_starts[: n_groups + 1], pull


@njit(cache=True, nogil=True)
def fuse_touching(
    pairs: Pairs, sign: np.ndarray, flow: np.ndarray, values: np.ndarray, penalty: float, tie: float
) -> tuple[bool, float]:
    """Fuse the pairs whose gap has closed. Returns whether there were any, and the others' weighted gaps."""
    fused, bound = False, 0.0
    for pair in range(len(sign)):
        if sign[pair] != 0:
            gap = sign[pair] * (values[pairs.tail[pair]] - values[pairs.head[pair]])
            if gap > tie:
                bound += pairs.weight[pair] * gap
            else:
                flow[pair] = sign[pair] * penalty * pairs.weight[pair]
                sign[pair] = 0
                fused = True
    return fused, bound


@njit(cache=True, nogil=True)
def next_meeting(
    pairs: Pairs, sign: np.ndarray, line: np.ndarray, allowed_slope: np.ndarray, penalty: float, tie: float
) -> float:
    """The first penalty at which two groups meet, as the nodes move along `line[0] + penalty * line[1]`.

    Groups that touch at `penalty` itself and would pass through each other are fused, one pair a call.
    `allowed_slope` is a slope under which none would. It is moved toward the line's slope until a pair
    blocks it, and that pair is the one fused: this is Lawson and Hanson's rule, which cannot cycle.
    """
    first, blocking, reach = np.inf, -1, 1.0
    for pair in range(len(sign)):
        tail, head = pairs.tail[pair], pairs.head[pair]
        closing = sign[pair] * (line[1, head] - line[1, tail])
        if closing > 0:
            gap = sign[pair] * (line[0, tail] - line[0, head]) - penalty * closing
            if gap > tie:
                first = min(first, penalty + gap / closing)
            else:
                opening = max(sign[pair] * (allowed_slope[tail] - allowed_slope[head]), 0.0)
                if opening / (opening + closing) <= reach:
                    blocking, reach = pair, opening / (opening + closing)
    for node in range(len(allowed_slope)):
        allowed_slope[node] += reach * (line[1, node] - allowed_slope[node])
    if blocking < 0:
        return first
    sign[blocking] = 0
    return penalty
